"""Algebraic Riccati equations: SciPy's two calls, and the checks of their arguments."""

import numpy as np
from numpy.typing import ArrayLike

from strictbal._control.arguments import in_stack
from strictbal._options import flag
from strictbal.linalg._arguments import Array, warn_if_uncertain
from strictbal.linalg._equations import matrices, solutions


def solve_continuous_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> Array:
    """The stabilising X with AᴴXE + EᴴXA - (EᴴXB + S) R⁻¹ (BᴴXE + Sᴴ) + Q = 0. Needs SciPy.

    The accuracy does not depend on the units of the states, the inputs, the cost or time.

    Parameters
    ----------
    a, b : array_like
        Of shapes (..., n, n) and (..., n, m). The leading axes of all arguments broadcast.
    q, r : array_like
        Hermitian, of orders n and m. They may be indefinite. `r` is nonsingular.
    e : array_like, optional
        Nonsingular, of order n. By default the identity.
    s : array_like, optional
        Of shape (..., n, m). By default zero.
    balanced : bool
        If false, the only start is SciPy's: QZ on the equation in the units given. It is still
        corrected and checked.

    Returns
    -------
    ndarray
        X, exactly Hermitian, in double precision.

    Raises
    ------
    LinAlgError
        If no stabilising solution is found. Poles on the boundary of stability are accepted, as in
        SciPy. A pole outside counts as on it only if a change of 2⁻⁴⁰ of the closed loop's size
        can account for it.
    OverflowError
        If X is too large for a double.

    Warns
    -----
    AccuracyWarning
        If the estimated error leaves under three digits of X in balanced units.

    Examples
    --------
    >>> solve_continuous_are([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]], 1).round(12)
    array([[2., 1.],
           [1., 2.]])
    """
    return _solve({"a": a, "b": b, "q": q, "r": r, "e": e, "s": s}, False, balanced)


def solve_discrete_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> Array:
    """The stabilising X with AᴴXA - EᴴXE - (AᴴXB + S)(R + BᴴXB)⁻¹(BᴴXA + Sᴴ) + Q = 0. Needs SciPy.

    Parameters
    ----------
    a, b, q, r, e, s : array_like
        As for `solve_continuous_are`, but `r` may be singular.
    balanced : bool
        As for `solve_continuous_are`.

    Returns
    -------
    ndarray
        X, with the errors and the warning of `solve_continuous_are`.

    Examples
    --------
    >>> solve_discrete_are(1, 1, 1, 2).round(12)
    array([[2.]])
    """
    return _solve({"a": a, "b": b, "q": q, "r": r, "e": e, "s": s}, True, balanced)


def _solve(arguments: dict[str, ArrayLike | None], discrete: bool, balanced: bool) -> Array:
    as_given = not flag("balanced", balanced)
    given, _ = matrices({k: x for k, x in arguments.items() if x is not None or k not in "es"})
    for name in "qr":
        _check_hermitian(name, given[name])
    if given["b"].shape[-1] == 0:  # no input is as good as one that does nothing
        given.pop("s", None)
        given["b"] = np.zeros((*given["b"].shape[:-1], 1), given["a"].dtype)
        given["r"] = np.ones((*given["r"].shape[:-2], 1, 1), given["a"].dtype)
    x, error = solutions(given, discrete, as_given)
    warn_if_uncertain("the solution of the Riccati equation", error, 3)
    return x


def _check_hermitian(name: str, x: Array) -> None:
    """To SciPy's tolerance."""
    adjoint = x.swapaxes(-1, -2).conj()
    if (x == adjoint).all():
        return
    defect, size = abs(x / 4 - adjoint / 4), abs(x / 4)
    with np.errstate(all="ignore"):
        wrong = defect.sum(-2).max(-1) > 100 * np.spacing(size.sum(-2).max(-1))
    if wrong.any():
        at = tuple(np.argwhere(wrong)[0].tolist())
        i, j = divmod(int(defect[at].argmax()), x.shape[-1])
        raise ValueError(
            f"{in_stack(at)}{name} must be symmetric or Hermitian: see row {i}, column {j}"
        )
