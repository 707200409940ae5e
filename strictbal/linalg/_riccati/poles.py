"""Tell a pole that is on one side of the boundary of stability from one that may be on it."""

import numpy as np

from strictbal._control.arguments import Array
from strictbal.linalg._riccati.equation import Equation
from strictbal.linalg._scipy import scipy_linalg

# What rounding may leave, beside the size of the terms, of a residual or of a closed loop's error.
ROUNDING = 2.0**-40


def poles_of(a: Array, e: Array) -> Array:
    return np.asarray(scipy_linalg("a Riccati equation").eigvals(a, e))


def outermost(a: Array, e: Array, discrete: bool) -> tuple[complex, float]:
    """That pole, and the norm of the least change of `a` that puts one on the boundary beside it.

    Rounding moves a multiple pole far, so the pole's own distance says little.
    """
    values = poles_of(a, e)
    pole = values[(abs(values) if discrete else values.real).argmax()]
    beside = np.exp(1j * np.angle(pole)) if discrete else 1j * pole.imag
    return pole, float(np.linalg.norm(a - beside * e, -2))


def check_reach(equation: Equation) -> None:
    """Refuse unstable states that no chain of nonzeros leads to from an input.

    The closed loop has their poles, but under the large gain that they cause, rounding hides them.
    """
    a, discrete = equation.a, equation.discrete
    e = np.eye(len(a)) if equation.e is None else equation.e
    links, out = (a != 0) | (e != 0), ~equation.b.any(axis=1)
    reached = ~out
    while (reached := out & links[:, reached].any(axis=1)).any():
        out &= ~reached
    if not out.any() or not np.isfinite(size := np.linalg.norm(a)):
        return
    pole, distance = outermost(a[np.ix_(out, out)], e[np.ix_(out, out)], discrete)
    if (abs(pole) > 1 if discrete else pole.real > 0) and distance > ROUNDING * size:
        raise np.linalg.LinAlgError(
            "no stabilising solution exists: no input reaches the states "
            f"{np.array2string(np.flatnonzero(out), threshold=10)}, and they have an unstable mode"
        )
