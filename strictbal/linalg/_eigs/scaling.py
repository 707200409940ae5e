"""The problem as ARPACK is to see it: balanced first, and then as the caller gave it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from strictbal import _sparse
from strictbal._operator import estimate_scales, probe
from strictbal._options import Options
from strictbal._products import NoAdjoint, Products, scipy_sparse_linalg
from strictbal._solve import solve
from strictbal.linalg._arguments import Array
from strictbal.linalg._eigs.factor import Factors
from strictbal.linalg._eigs.powers_of_two import ldexp, unit_columns
from strictbal.linalg._eigs.problem import Problem, length

# Chains and grids meet a loose eps long before their eigenvalues are well conditioned.
_EPS = 1e-8
_OPERATOR_PRODUCTS = 48

# ARPACK's test of convergence turns absolute for values under 4e-11, so it needs a norm near 1.
_LOG2_USUAL_NORM = 8


class Scaled(NamedTuple):
    """A pair (μ, y) that ARPACK finds for `arguments` stands for (2**log2_unit μ, T y)."""

    arguments: dict[str, Any]
    log2_scale: Array
    log2_unit: int = 0
    problem: Problem | None = None  # what (μ, y) solves, where that is cheap to check

    def in_callers_coordinates(self, values: Array, vectors: Array) -> tuple[Array, Array]:
        return ldexp(values, self.log2_unit), unit_columns(vectors, self.log2_scale[:, None])

    def residuals(self, given: Problem, values: Array, vectors: Array) -> Array:
        """Of ARPACK's pairs on `problem`, or else on A."""
        if self.problem is None:
            return given.residuals(*self.in_callers_coordinates(values, vectors))
        return self.problem.residuals(values, vectors)

    def balanced_residuals(self, values: Array, vectors: Array) -> Array:
        """Of pairs in the caller's coordinates."""
        problem = self.problem or Problem(Products(self.arguments["A"], "A"))
        mapped = ldexp(values, -self.log2_unit), unit_columns(vectors, -self.log2_scale[:, None])
        return problem.residuals(*mapped)

    def start(self, v0: Array) -> Array:
        """T⁻¹v0, with no entry so small that ARPACK would end before finding it."""
        if not (self.log2_scale.any() and v0.any()):
            return v0
        with np.errstate(under="ignore"):
            y = unit_columns(v0[:, None], -self.log2_scale[:, None])[:, 0]
            least = v0 / length(v0) * np.finfo(v0.dtype).eps ** 0.75
        return np.where(abs(y) < abs(least), least, y).astype(v0.dtype)


def _operator(problem: Problem, product: Callable[[Array], Array], dtype: Any = None) -> Any:
    linear_operator, n = scipy_sparse_linalg("eigs").LinearOperator, problem.a.n
    return linear_operator((n, n), product, dtype=dtype or problem.dtype)


def _dense_inverse(problem: Problem) -> dict[str, Any]:
    """SciPy goes on with a dense factor that is singular, and hands NaN to ARPACK."""
    if problem.shifted_inverse or problem.m_inverse:
        return {}
    if problem.sigma is None:
        name, matrix = "Minv", problem.m and problem.m.matrix
    else:
        parts = problem.a, problem.m
        dense = problem.has_entries and any(x and isinstance(x.matrix, np.ndarray) for x in parts)
        name, matrix = "OPinv", problem.shifted(problem.sigma) if dense else None
    if not isinstance(matrix, np.ndarray):
        return {}
    return {name: _operator(problem, Factors(matrix).solve, matrix.dtype)}


def as_given(problem: Problem) -> Scaled:
    parts = dict(A=problem.a, M=problem.m, Minv=problem.m_inverse, OPinv=problem.shifted_inverse)
    arguments = {
        name: _operator(problem, part.times, part.dtype) if part.matrix is None else part.matrix
        for name, part in parts.items()
        if part is not None
    }
    arguments |= _dense_inverse(problem)
    return Scaled(arguments | {"sigma": problem.sigma}, np.zeros(problem.a.n, np.int64))


def _times_powers(a: Any, rows: Array, columns: Array) -> Any:
    """a[i, j] * 2**(rows[i] + columns[j])."""
    if not _sparse.is_sparse(a):
        return ldexp(a, rows[:, None] + columns)
    return _sparse.with_values(
        a, ldexp(a.data, rows.repeat(np.diff(a.indptr)) + columns[a.indices])
    )


def _similar_product(a: Products, rows: Array, columns: Array) -> Callable[[Array], Array]:
    return lambda v: ldexp(a.times(ldexp(np.ravel(v), columns)), rows)


def _log2(norm: float) -> int:
    return int(np.frexp(norm)[1])


def _shift_in(sigma: complex | None, log2_unit: int) -> complex | None:
    return sigma and ldexp(np.array([sigma]), -log2_unit).item()


def _balanced_entries(problem: Problem) -> Scaled | None:
    """Bring M to a unit diagonal by a congruence, and then balance A - sigma M."""
    a, m, n = problem.a, problem.m, problem.a.n
    inverse = problem.shifted_inverse or problem.m_inverse
    congruence, subject = np.zeros(n, np.int64), a.matrix
    if m is not None:
        congruence -= np.frexp(abs(m.matrix.diagonal()))[1] // 2
        subject = _times_powers(problem.shifted(problem.sigma or 0), congruence, congruence)
    x = solve(subject, Options(_EPS, radix=2)).balanced.log2_scale.astype(np.int64)
    x *= np.ptp(x) > 1  # so small a change is not worth a second run, should this one fail
    rows, columns = congruence - x, congruence + x

    b = _times_powers(a.matrix, rows, columns)
    log2_unit = _log2(max(abs(b).max(), abs(problem.sigma or 0)))
    if not x.any() and abs(log2_unit) <= _LOG2_USUAL_NORM:
        return None
    b = _times_powers(a.matrix, rows - log2_unit, columns)
    sigma = _shift_in(problem.sigma, log2_unit)
    mass = None if m is None else Products(_times_powers(m.matrix, rows, columns), "M")
    scaled = Problem(Products(b, "A"), mass, sigma)

    arguments: dict[str, Any] = {"A": b, "sigma": sigma}
    if inverse is not None:
        solve_with = _similar_product(inverse, (sigma is not None) * log2_unit - columns, -rows)
    elif mass is not None:
        solve_with = Factors(mass.matrix if sigma is None else scaled.shifted(sigma)).solve
    else:
        arguments |= _dense_inverse(scaled)
        return Scaled(arguments, columns, log2_unit, scaled)
    # A similarity leaves M unsymmetric, which ARPACK does not allow: give it a standard problem.
    if sigma is None:
        arguments["A"] = _operator(problem, lambda v: solve_with(b @ v))
    else:
        arguments["OPinv"] = _operator(problem, lambda v: solve_with(scaled.mass_times(v)))
    return Scaled(arguments, columns, log2_unit, scaled)


def _is_far_from_normal(problem: Problem, rng: np.random.Generator) -> bool:
    """A normal A stretches each vector as much as Aᴴ does. Try one that A's heaviest rows make."""
    a = problem.a
    y = a.times(probe(a.n, rng))
    if not y.any():
        return False
    y = y / length(y)
    try:
        back = length(a.times(y, adjoint=True))
    except NoAdjoint:
        return False
    problem.a_norm = back  # a good lower bound, and paid for
    return back > 4 * length(a.times(y))


def _balanced_products(problem: Problem, rng: np.random.Generator) -> Scaled | None:
    x = np.zeros(problem.a.n, np.int64)
    if _is_far_from_normal(problem, rng):
        x = np.round(estimate_scales(problem.a, _OPERATOR_PRODUCTS, rng)).astype(np.int64)
    # Only small values trouble ARPACK: those of a small A, or of the inverse of a large one.
    log2_unit = _log2(max(problem.a_norm, abs(problem.sigma or 0)))
    if (-log2_unit if problem.sigma is None else log2_unit) <= _LOG2_USUAL_NORM:
        log2_unit = 0
    log2_unit = max(log2_unit, np.finfo(problem.dtype).minexp)
    if not (x.any() or log2_unit):
        return None
    b = problem.a.similar(x.astype(float))
    if log2_unit:
        b = b * np.finfo(problem.dtype).dtype.type(2) ** -log2_unit
    arguments = {"A": b, "sigma": _shift_in(problem.sigma, log2_unit)}
    if (inverse := problem.shifted_inverse) is not None:
        arguments["OPinv"] = _operator(problem, _similar_product(inverse, log2_unit - x, x))
    return Scaled(arguments, x, log2_unit)


def balanced(problem: Problem, rng: np.random.Generator) -> Scaled | None:
    """None where balancing would change nothing, or where ARPACK has to be given M itself."""
    if problem.m is None:
        return (
            _balanced_entries(problem) if problem.has_entries else _balanced_products(problem, rng)
        )
    # For a complex shift of a real problem, SciPy takes the values from Rayleigh quotients in M.
    needs_m = problem.dtype.kind == "f" and np.imag(problem.sigma or 0) != 0
    return _balanced_entries(problem) if problem.has_entries and not needs_m else None
