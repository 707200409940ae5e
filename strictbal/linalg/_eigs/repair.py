"""Repair pairs by two-sided Rayleigh quotient iteration. A pair may be good for B and bad for A.

ARPACK's error is even over a vector's entries. T magnifies it where the factors are large, and if
the vector is small there, the error takes over.
"""

from collections.abc import Iterator

import numpy as np

from strictbal._operator import probe
from strictbal.linalg._arguments import Array
from strictbal.linalg._eigs.factor import Factors, is_cheap_to_factor
from strictbal.linalg._eigs.powers_of_two import unit_columns
from strictbal.linalg._eigs.problem import Problem, length

Pairs = Iterator[tuple[complex, Array]]

_FACTORIZATIONS = 3


def _unit(v: Array) -> Array:
    return v / length(v)


def _may_factor(problem: Problem) -> bool:
    factored_once = problem.sigma is not None and problem.shifted_inverse is None
    return problem.has_entries and (factored_once or is_cheap_to_factor(problem.shifted(1)))


def _factors_near(problem: Problem, value: complex) -> Factors | None:
    for offset in 0, 2 * problem.unit * problem.scale(value) / problem.m_norm:
        try:
            return Factors(problem.shifted(value + offset))
        except RuntimeError:  # the value is exact
            continue
    return None


def _rayleigh_iteration(problem: Problem, value: complex, others: Array) -> Pairs:
    """The vectors are orthogonal to `others`, which belong to the same multiple eigenvalue."""
    basis = np.linalg.qr(others)[0]
    v = probe(problem.a.n, np.random.default_rng(others.shape[1]))
    for _ in range(_FACTORIZATIONS):
        if (factors := _factors_near(problem, value)) is None:
            return
        # Far from normal, an eigenvector is a poor start. The left singular vector is the best.
        left = _unit(factors.solve(v, adjoint=True))
        v = factors.solve(left)
        v = _unit(v - basis @ (basis.conj().T @ v))
        if not np.isfinite(v).all():
            return
        yield value, v
        value = complex(np.vdot(left, problem.a.times(v)) / np.vdot(left, problem.mass_times(v)))
        yield value, v


def repair_pairs(
    problem: Problem, values: Array, vectors: Array, residuals: Array, limits: Array
) -> None:
    """Improve each pair whose residual is over its limit, in place, and the residual with it."""
    poor = np.flatnonzero((residuals > limits) & np.isfinite(residuals)).tolist()
    if not poor or not _may_factor(problem):
        return
    spread = abs(values - (problem.sigma or 0)).max()
    for j in poor:
        found, gaps = values[j], abs(values - values[j])
        same = gaps <= problem.unit ** (2 / 3) * spread
        # A longer move would end at a true pair, but at one that is there already or not wanted.
        longest = gaps[~same].min(initial=spread) / 2
        others = vectors[:, same & (residuals <= limits)]
        for value, v in _rayleigh_iteration(problem, found, others):
            if not abs(value - found) <= longest:
                break
            if (residual := problem.residual(value, v)) < residuals[j]:
                values[j], vectors[:, j], residuals[j] = value, v, residual
            if residuals[j] <= limits[j]:
                break
    vectors[...] = unit_columns(vectors)
