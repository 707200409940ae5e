"""Lyapunov equations: SciPy's two calls."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from strictbal.linalg._arguments import Array, warn_if_uncertain
from strictbal.linalg._equations import matrices, solutions


def solve_continuous_lyapunov(a: ArrayLike, q: ArrayLike) -> Array:
    """The X with AX + XAᴴ = Q, as accurate in any units of the states. Needs SciPy.

    Parameters
    ----------
    a, q : array_like
        Real or complex, of shape (..., n, n). The leading axes broadcast.

    Returns
    -------
    ndarray
        X, exactly Hermitian if Q is. It is in single precision if both arguments are.

    Raises
    ------
    LinAlgError
        If the equation is singular to working precision, whether or not it has solutions.
    OverflowError
        If X is too large for its type.

    Warns
    -----
    AccuracyWarning
        If the equation is so ill-conditioned that the corrections leave under three digits of X in
        balanced units.

    Examples
    --------
    >>> solve_continuous_lyapunov([[-1, 0], [1, -1]], [[-4, 0], [0, 0]])
    array([[2., 1.],
           [1., 1.]])
    """
    return _solve(a, q, False)


def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: Literal["direct", "bilinear"] | None = None
) -> Array:
    """The X with AXAᴴ - X + Q = 0, as accurate in any units of the states. Needs SciPy.

    Parameters
    ----------
    a, q : array_like
        As for `solve_continuous_lyapunov`.
    method : {None, "direct", "bilinear"}
        Accepted as in SciPy. One method, on A's Schur form, serves for both.

    Returns
    -------
    ndarray
        X, with the errors and the warning of `solve_continuous_lyapunov`.

    Examples
    --------
    >>> solve_discrete_lyapunov(0.5, 3)
    array([[4.]])
    """
    if method is not None and str(method).lower() not in ("direct", "bilinear"):
        raise ValueError(f"method must be None, 'direct' or 'bilinear', not {method!r}")
    return _solve(a, q, True)


def _solve(a: ArrayLike, q: ArrayLike, discrete: bool) -> Array:
    given, dtype = matrices({"a": a, "q": q})
    x, error = solutions(given, discrete, False)
    if x.dtype != dtype:
        with np.errstate(all="ignore"):
            x = x.astype(dtype)
        if not np.isfinite(x).all():
            raise OverflowError(f"the solution overflows {dtype}")
    warn_if_uncertain("the solution of the Lyapunov equation", error, 3)
    return x
