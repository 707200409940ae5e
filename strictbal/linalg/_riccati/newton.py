"""Measure an approximate solution of a Riccati equation, and correct it by Newton's method.

With the gain K, Z = [I; -K], the closed loop F = [A, B] Z and W = [[Q, S], [Sᴴ, R]], the residual is
ZᴴWZ + FᴴXE + EᴴXF, or in discrete time ZᴴWZ + FᴴXF - EᴴXE. It is stationary in K, so K's own
rounding does not show in it.
"""

from typing import NamedTuple

import numpy as np

from strictbal._control.arguments import Array
from strictbal._options import Options
from strictbal._solve import solve
from strictbal.linalg._riccati.equation import Equation, hermitian_part, scale
from strictbal.linalg._riccati.products import Pair, product, total
from strictbal.linalg._scipy import scipy_linalg

UNIT = 2.0**-52
MOST_STEPS = 20


class Estimate(NamedTuple):
    x: Array
    error: float  # the largest entry of Newton's correction
    residual: float  # over the size of its terms
    growth: float  # how far a pole of the closed loop is on the unstable side, over the loop's size


def refined(equation: Equation, x: Array) -> Estimate:
    """The best of Newton's iterates from x. Raises ValueError if x cannot be measured."""
    best, correction = _measure(equation, x)
    for _ in range(MOST_STEPS):
        sizes = np.sqrt(abs(best.x.diagonal()))
        if (abs(correction) <= 2 * UNIT * sizes * sizes[:, None]).all():
            break
        try:
            estimate, correction = _measure(equation, best.x + correction)
        except ValueError:
            break
        if not estimate.error < best.error or estimate.growth > max(best.growth, 0):
            break
        best = estimate
    return best


def _measure(equation: Equation, x: Array) -> tuple[Estimate, Array]:
    """And Newton's correction."""
    residual, size, loop = _residual(equation, x)
    if equation.e is not None:
        loop = np.linalg.solve(equation.e, loop)
    correction, growth = _lyapunov(loop, residual, equation.discrete)
    if equation.e is not None:
        adjoint = equation.e.conj().T
        correction = np.linalg.solve(adjoint, np.linalg.solve(adjoint, correction).conj().T)
    correction = hermitian_part(correction)
    error = abs(correction).max() if np.isfinite(correction).all() else np.inf
    return Estimate(x, error, abs(residual).max() / (size or 1), growth), correction


def _residual(equation: Equation, x: Array) -> tuple[Array, float, Array]:
    """In extra precision; with the size of its terms, and the closed loop."""
    a, b, q, r, e, s, discrete = equation
    one = np.eye(len(a))
    e = one if e is None else e
    bx = b.conj().T @ x
    weight, pull = (r + bx @ b, bx @ a) if discrete else (r, bx @ e)
    z = Pair.of(np.vstack([one, -_gain(weight, pull + s.conj().T)]))
    loop = product(Pair.of(np.hstack([a, b])), z)
    cost = product(z.adjoint, product(Pair.of(np.block([[q, s], [s.conj().T, r]])), z))
    xe = product(Pair.of(x), Pair.of(e))
    if discrete:
        terms = product(loop.adjoint, product(Pair.of(x), loop)), product(Pair.of(-e).adjoint, xe)
    else:
        half = product(loop.adjoint, xe)
        terms = half, half.adjoint
    # Balanced units give X the natural size 1, which stands in where it is 0 but for rounding.
    reach = max(abs(a).max(), abs(loop.high).max())
    size = abs(cost.high).max() + (1 + abs(x).max()) * (reach**2 + 1 if discrete else reach)
    return total(cost, *terms), size, loop.high


def _gain(weight: Array, pull: Array) -> Array:
    try:
        return np.linalg.solve(weight, pull)
    except np.linalg.LinAlgError:  # an input that neither costs nor does anything
        return np.linalg.lstsq(weight, pull, rcond=None)[0]


def _lyapunov(loop: Array, residual: Array, discrete: bool) -> tuple[Array, float]:
    """The Y with FᴴY + YF = -residual, or FᴴYF - Y = -residual, and F's growth.

    By columns on the Schur form (Bartels and Stewart). Y is not finite if there is none.
    """
    scipy = scipy_linalg("a Riccati equation")
    balanced = solve(loop, Options(radix=2, diagonal=True)).balanced
    t, u = scipy.schur(balanced.matrix)
    if np.isrealobj(t):
        t, u = scipy.rsf2csf(t, u)
    poles, adjoint, units = t.diagonal(), t.conj().T, balanced.log2_scale
    growth = abs(poles).max() - 1 if discrete else poles.real.max() / (abs(t).max() or 1)

    y = -u.conj().T @ scale(residual, units, units) @ u
    one = np.eye(len(t))
    for j, pole in enumerate(poles if residual.any() else ()):
        known = y[:, :j] @ t[:j, j]
        shifted = pole * adjoint - one if discrete else adjoint + pole * one
        if not shifted.diagonal().all():
            return np.full_like(residual, np.nan), growth
        rest = y[:, j] - (adjoint @ known if discrete else known)
        y[:, j] = scipy.solve_triangular(shifted, rest, lower=True, check_finite=False)
    y = u @ y @ u.conj().T
    return scale(y if np.iscomplexobj(residual) else y.real, -units, -units), growth
