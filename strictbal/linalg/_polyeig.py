"""Polynomial eigenproblems, through their companion pencil."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from strictbal._options import flag
from strictbal.linalg._arguments import Array
from strictbal.linalg._eig import EigResult
from strictbal.linalg._eigenproblem import broadcast, lapack_type, named, solve_stacks, warn

Coefficients = Sequence[ArrayLike] | Array


@overload
def polyeig(
    matrices: Coefficients, *, left: Literal[False] = ..., right: Literal[True] = ...,
    return_bounds: Literal[False] = ...,
) -> EigResult: ...  # fmt: skip
@overload
def polyeig(
    matrices: Coefficients, *, left: Literal[False] = ..., right: Literal[False],
    return_bounds: Literal[False] = ...,
) -> Array: ...  # fmt: skip
@overload
def polyeig(
    matrices: Coefficients, *, left: Literal[True], right: Literal[True] = ...,
    return_bounds: Literal[False] = ...,
) -> tuple[Array, Array, Array]: ...  # fmt: skip
@overload
def polyeig(
    matrices: Coefficients, *, left: bool = ..., right: bool = ..., return_bounds: Literal[True],
) -> tuple[Array, ...]: ...  # fmt: skip
@overload
def polyeig(
    matrices: Coefficients, *, left: bool = ..., right: bool = ..., return_bounds: bool = ...,
) -> Any: ...  # fmt: skip
def polyeig(
    matrices: Coefficients,
    *,
    left: bool = False,
    right: bool = True,
    return_bounds: bool = False,
) -> Any:
    """The eigenvalues and vectors of ``sum(w**k * matrices[k]) @ x = 0``, in any units.

    The companion pencil is solved as in `eig`, which needs SciPy. A singular first or last
    coefficient gives eigenvalues that are exactly 0 or ``inf``.

    Parameters
    ----------
    matrices
        Two or more dense coefficients of one order n, or stacks of them that broadcast.
    left, right
        Which vectors to return. A left one satisfies ``v.conj() @ P(w) == 0``.
    return_bounds
        Also return proved radii, as `eigvals` does.

    Returns
    -------
    w, vl, vr, radius
        Those that were asked for: n * degree complex values in no particular order, unit vectors
        of length n in columns, and a radius for each value. ``w`` alone is not in a tuple.

    Warns
    -----
    AccuracyWarning
        As in `eig`, unless the radii are returned.

    Examples
    --------
    >>> w, x = polyeig([[[6e20]], [[-5e10]], [[1]]])
    >>> np.sort(w.real).tolist()
    [20000000000.0, 30000000000.0]
    """
    left, right = flag("left", left), flag("right", right)
    bounds, arguments = flag("return_bounds", return_bounds), list(matrices)
    if len(arguments) < 2:
        raise ValueError(f"a polynomial needs two or more coefficients, not {len(arguments)}")
    names = [f"matrices[{k}]" for k in range(len(arguments))]
    given = {name: (a, named(a, name)) for name, a in zip(names, arguments, strict=True)}
    *lower, last = broadcast([stack for _, stack in given.values()], "the coefficients")
    n, degree, dtype = last.shape[-1], len(lower), lapack_type(arguments)

    # Its right vectors are (x, w x, w**2 x, ...), and its left ones end in those of the polynomial.
    order, rest = n * degree, slice(n * degree - n, None)
    a, b = np.zeros((2, *last.shape[:-2], order, order), last.dtype)
    a[...], b[...] = np.eye(order, k=n), np.eye(order)
    a[..., rest, :], b[..., rest, rest] = -np.concatenate(lower, axis=-1), last
    results, errors = solve_stacks([a, b], given, dtype, left, right, False, bounds, ordered=False)
    if left:
        results[1] = _unit_columns(results[1][..., rest, :])
    if right:
        x = results[1 + left]
        is_large = ~(abs(results[0][..., None, :]) <= 1)
        results[1 + left] = _unit_columns(np.where(is_large, x[..., rest, :], x[..., :n, :]))
    if not bounds:
        warn(*errors, stacklevel=2)
    if len(results) == 1:
        return results[0]
    return EigResult(*results) if len(results) == 2 and not bounds else tuple(results)


def _unit_columns(x: Array) -> Array:
    with np.errstate(all="ignore"):
        x = x / abs(x).max(axis=-2, keepdims=True, initial=0)
        unit: Array = x / np.linalg.norm(x, axis=-2, keepdims=True)
    return unit
