"""Measure an approximate solution of a Riccati equation, and correct it by Newton's method.

With the gain K, Z = [I; -K], the closed loop F = [A, B] Z and W = [[Q, S], [Sᴴ, R]], the residual
is ZᴴWZ + FᴴXE + EᴴXF, or in discrete time ZᴴWZ + FᴴXF - EᴴXE. It is stationary in K, so K's own
rounding does not show in it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from strictbal._control.arguments import Array
from strictbal.linalg._riccati.equation import Equation, hermitian_part
from strictbal.linalg._riccati.poles import ROUNDING, outermost, poles_of
from strictbal.linalg._riccati.products import Pair, product, total
from strictbal.linalg._scipy import scipy_linalg

UNIT = 2.0**-52
MOST_STEPS = 20

# An entry whose correction is a larger share of it may be a zero that rounding has filled.
RESOLVED = 2.0**-12


class Estimate(NamedTuple):
    x: Array
    correction: Array  # Newton's
    residual: float  # over the size of its terms
    growth: float  # how far a pole of the closed loop is on the unstable side

    @property
    def diagonal(self) -> Array:
        """The sizes on that of x, with zero for those that are not resolved."""
        sizes = abs(self.x.diagonal())
        return np.where(abs(self.correction.diagonal()) < RESOLVED * sizes, sizes, 0)


def errors(estimates: Sequence[Estimate]) -> list[float]:
    """The largest entry of each correction, in the units that give the solution a unit diagonal.

    A norm in any other units can hide the entries that are the largest in the caller's. A state
    that no estimate resolves counts as much as the costliest.
    """
    diagonal = np.max([estimate.diagonal for estimate in estimates], axis=0)
    roots = np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1))
    least = np.min([abs(estimate.x) for estimate in estimates], axis=0)
    sizes = np.maximum(roots * roots[:, None], least)  # an indefinite x is not led by its diagonal
    largest = [(abs(estimate.correction) / sizes).max() for estimate in estimates]
    return [np.inf if np.isnan(error) else float(error) for error in largest]


def refined(equation: Equation, x: Array) -> Estimate:
    """The best of Newton's iterates from x. Raises ValueError if x cannot be measured."""
    best = _measured(equation, x)
    for _ in range(MOST_STEPS):
        roots = np.sqrt(abs(best.x.diagonal()))
        if (abs(best.correction) <= 2 * UNIT * roots * roots[:, None]).all():
            break
        try:
            estimate = _measured(equation, best.x + best.correction)
        except ValueError:
            break
        old, new = errors([best, estimate])
        if not new < old or estimate.growth > max(best.growth, 0):
            break
        best = estimate
    return best


def is_off_boundary(equation: Equation, estimate: Estimate) -> bool:
    """Whether the outermost pole is further from the boundary than the errors can have moved it.

    The correction shows what the error of x does: nothing, to a pole out of reach.
    """
    e = np.eye(len(equation.a)) if equation.e is None else equation.e
    try:
        loop, corrected = (_residual(equation, estimate.x + y)[2] for y in (0, estimate.correction))
        pole, distance = outermost(loop, e, equation.discrete)
        move = abs(poles_of(corrected, e) - pole).min()
    except ValueError:  # on the boundary the correction may be NaN
        return False
    size = np.linalg.norm(equation.a) + np.linalg.norm(loop)
    return bool(distance > ROUNDING * size + 16 * move * np.linalg.norm(e, 2))


def _measured(equation: Equation, x: Array) -> Estimate:
    residual, size, loop = _residual(equation, x)
    if equation.e is not None:
        loop = np.linalg.solve(equation.e, loop)
    correction, growth = _lyapunov(loop, residual, equation.discrete)
    if equation.e is not None:
        adjoint = equation.e.conj().T
        correction = np.linalg.solve(adjoint, np.linalg.solve(adjoint, correction).conj().T)
    return Estimate(x, hermitian_part(correction), abs(residual).max() / (size or 1), growth)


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

    By columns on the Schur form (Bartels and Stewart). Y is not finite if there is none. F is not
    balanced again: a loop that is nilpotent but for rounding would be scaled by that rounding.
    """
    scipy = scipy_linalg("a Riccati equation")
    t, u = scipy.schur(loop)
    if np.isrealobj(t):
        t, u = scipy.rsf2csf(t, u)
    poles, adjoint = t.diagonal(), t.conj().T
    growth = abs(poles).max() - 1 if discrete else poles.real.max()

    y = -u.conj().T @ residual @ u
    one = np.eye(len(t))
    for j, pole in enumerate(poles if residual.any() else ()):
        known = y[:, :j] @ t[:j, j]
        shifted = pole * adjoint - one if discrete else adjoint + pole * one
        if not shifted.diagonal().all():
            return np.full_like(residual, np.nan), growth
        rest = y[:, j] - (adjoint @ known if discrete else known)
        y[:, j] = scipy.solve_triangular(shifted, rest, lower=True, check_finite=False)
    y = u @ y @ u.conj().T
    return y if np.iscomplexobj(residual) else y.real, growth
