"""Mend pairs that were good for B and are bad for A.

ARPACK's error is even over a vector's entries. T magnifies it where the factors are large, and if
the vector is small there, the error takes over.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from strictbal._operator import probe
from strictbal.linalg._arrays import Array, unit_columns
from strictbal.linalg._eigs.factor import Factors, is_cheap_to_factor
from strictbal.linalg._eigs.problem import Problem, length

Pairs = Iterator[tuple[complex, Array]]

_JACOBI_STEPS = 12
_FACTORIZATIONS = 3

# How far a value may move, as a share of the farthest one's distance from the shift. A longer way
# would end at a true pair, but not at one that was asked for.
_LONGEST_MOVE = 0.01


def _unit(v: Array) -> Array:
    return v / length(v)


def _jacobi_steps(problem: Problem, value: complex, v: Array) -> Pairs:
    """Solve each row for its own entry. Without a diagonal to see, that is the power method."""
    a, m = problem.a.matrix, problem.m
    if m is not None and m.matrix is None:
        return
    pivots = (0 if a is None else a.diagonal()) - value * (1 if m is None else m.matrix.diagonal())
    first = None
    for _ in range(_JACOBI_STEPS):
        if not np.isfinite(v).all():
            return
        defect = problem.defect(value, v)
        first = first or length(defect)
        if length(defect) > 1e3 * first:
            return
        # A row whose defect is rounding error has nothing to tell, and its pivot may be tiny.
        wrong = (abs(defect) > 0.01 * abs(defect).max()) & (pivots != 0)
        v = _unit(v - np.where(wrong, defect / pivots, 0))
        yield value, v


def _factors_near(problem: Problem, value: complex) -> Factors | None:
    for nudge in 0, abs(value), problem.scale(value) / problem.m_norm:
        try:
            return Factors(problem.shifted(value + 2 * problem.unit * nudge))
        except RuntimeError:  # the value is exact
            continue
    return None


def _best_value(problem: Problem, v: Array) -> complex:
    """The one with the least residual."""
    mass = problem.mass_times(v)
    return complex(np.vdot(_unit(mass), problem.a.times(v)) / length(mass))


def _inverse_iteration(problem: Problem, value: complex, v: Array, others: Array) -> Pairs:
    """Each vector is kept orthogonal to `others`, which belong to the same multiple eigenvalue."""
    basis = np.linalg.qr(others)[0]

    def apart(x: Array) -> Array:
        return _unit(x - basis @ (basis.conj().T @ x))

    # The error may have buried the vector deeper than a few steps can dig.
    v = v + np.sqrt(problem.unit) * _unit(probe(len(v), np.random.default_rng(0)))
    for _ in range(_FACTORIZATIONS):
        factors = _factors_near(problem, value)
        if factors is None:
            return
        for _ in range(2):
            v = apart(factors.solve(problem.mass_times(v)))
            if not np.isfinite(v).all():
                return
            yield value, v
        # Far from normal, an eigenvector is a poor start. The left singular vector is the best.
        yield value, apart(factors.solve(_unit(factors.solve(v, adjoint=True))))
        value = _best_value(problem, v)
        yield value, v


def _repeats_another(values: Array, vectors: Array, j: int, value: complex, v: Array) -> bool:
    """Whether pair j has wandered off to a pair that is there already."""
    nearer = abs(values - value) < abs(values[j] - value) / 2
    return bool((abs(v.conj() @ vectors[:, nearer]) > 0.99).any())


def repair_pairs(
    problem: Problem, values: Array, vectors: Array, residuals: Array, limits: Array
) -> None:
    """Improve each pair whose residual is over its limit, in place, and the residual with it."""
    mirrored = [problem.mirrors_the_last(values, vectors, j) for j in range(len(values))]
    spread = abs(values - (problem.sigma or 0)).max(initial=0)

    @cache
    def may_factor() -> bool:
        if not problem.has_entries:
            return False
        factored_once = problem.sigma is not None and problem.shifted_inverse is None
        return factored_once or is_cheap_to_factor(problem.shifted(1))

    def candidates(j: int) -> Pairs:
        yield from _jacobi_steps(problem, values[j], vectors[:, j].copy())
        if may_factor():
            same = abs(values - values[j]) <= problem.unit ** (2 / 3) * spread
            others = vectors[:, same & (residuals <= limits)]
            yield from _inverse_iteration(problem, values[j], vectors[:, j].copy(), others)
            if others.size:  # the values are close, but not one
                yield from _inverse_iteration(
                    problem, values[j], vectors[:, j].copy(), others[:, :0]
                )

    for j in np.flatnonzero((residuals > limits) & np.isfinite(residuals)).tolist():
        if mirrored[j]:
            values[j], vectors[:, j] = values[j - 1].conjugate(), vectors[:, j - 1].conj()
            residuals[j] = residuals[j - 1]
            continue
        found = values[j]
        for value, v in candidates(j):
            if not abs(value - found) <= _LONGEST_MOVE * spread:
                break
            residual = problem.residual(value, v)
            if residual < residuals[j] and not _repeats_another(values, vectors, j, value, v):
                values[j], vectors[:, j], residuals[j] = value, v, residual
                if residual <= limits[j]:
                    break
    vectors[...] = unit_columns(vectors)
