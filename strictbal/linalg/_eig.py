"""eigvals and eig: their arguments, stacks and result types."""

import math
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from strictbal._options import flag
from strictbal._stack import BalancedStack, balance_stack
from strictbal.linalg._arrays import Array, checked_stack
from strictbal.linalg._generalized import solve_pencil
from strictbal.linalg._spectrum import spectrum
from strictbal.linalg._vectors import eigenvectors, unbalanced_eigvals

# Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n**2 * eps.
TIGHT_EPS = 1e-10

# A stack is solved in pieces of about this many entries, which bounds the working memory.
PIECE = 2**16


class EigResult(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array


@overload
def eigvals(
    a: ArrayLike,
    b: ArrayLike | None = ...,
    overwrite_a: bool = ...,
    check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
    *,
    overwrite_b: bool = ...,
    return_bounds: Literal[False] = ...,
) -> Array: ...
@overload
def eigvals(
    a: ArrayLike,
    b: ArrayLike | None = ...,
    overwrite_a: bool = ...,
    check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
    *,
    overwrite_b: bool = ...,
    return_bounds: Literal[True],
) -> tuple[Array, Array]: ...
@overload
def eigvals(
    a: ArrayLike,
    b: ArrayLike | None = ...,
    overwrite_a: bool = ...,
    check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
    *,
    overwrite_b: bool = ...,
    return_bounds: bool,
) -> Array | tuple[Array, Array]: ...
def eigvals(
    a: ArrayLike,
    b: ArrayLike | None = None,
    overwrite_a: bool = False,
    check_finite: bool = True,
    homogeneous_eigvals: bool = False,
    *,
    overwrite_b: bool = False,
    return_bounds: bool = False,
) -> Array | tuple[Array, Array]:
    """The eigenvalues of a square matrix, or of each in a stack ``(..., n, n)``.

    Each irreducible block is balanced strictly by powers of two, and its eigenvalues are enclosed
    in proved discs. NumPy's values are returned except where the discs show better ones.

    The arguments are those of `scipy.linalg.eigvals`; see `eig`. The result is in no particular
    order. It is real if the input and all its eigenvalues are, whatever the version of NumPy.

    With `return_bounds`, the result is ``(w, radius)``. The true eigenvalues pair off one to one
    with ``w``, each within its radius, rounding included. A radius is ``inf`` where nothing can be
    proved. Asking for the bounds does not change ``w``.

    >>> w, radius = eigvals([[0, 1e200], [4e-200, 0]], return_bounds=True)
    >>> np.sort(w).round(12), bool(radius.max() < 1e-15)
    (array([-2.,  2.]), True)
    """
    bounds = flag("return_bounds", return_bounds)
    results = _solve(a, b, False, False, homogeneous_eigvals, bounds)
    return (results[0], results[1]) if bounds else results[0]


def eig(
    a: ArrayLike,
    b: ArrayLike | None = None,
    left: bool = False,
    right: bool = True,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    homogeneous_eigvals: bool = False,
) -> Any:
    """The eigenvalues and eigenvectors of a square matrix, or of each in a stack ``(..., n, n)``.

    The eigenvalues are found as in `eigvals`. Each vector has unit length and is checked against
    `a` itself. One that balancing has damaged is found again without it, so that
    ``norm(a @ v - w * v) <= 100 * n * u * norm(a)``, with u the spacing of the dtype at 1. A
    repeated eigenvalue that has a full set of vectors gets independent ones.

    Parameters
    ----------
    a
        Dense, real or complex. Single precision is solved in double and rounded, as in NumPy.
    b
        The other side of a generalized problem, which needs SciPy. The pencil is balanced by rows
        and columns, and the result is checked: see docs/pencils.md.
    left, right
        Which eigenvectors to return. A left one satisfies ``v.conj() @ a == w * v.conj()``.
    overwrite_a, overwrite_b, check_finite
        Accepted for SciPy's sake. The input is never changed and always checked.
    homogeneous_eigvals
        Return the eigenvalues with shape ``(..., 2, n)``, as numerators and denominators.

    Returns
    -------
    ``w``, ``(w, vr)``, ``(w, vl)`` or ``(w, vl, vr)``, with the vectors in columns. A pair has
    NumPy's fields ``eigenvalues`` and ``eigenvectors``.

    Raises
    ------
    ValueError, TypeError
        If `a` is not a square, dense, finite matrix of numbers.
    OverflowError
        If an eigenvalue is too large for the dtype.
    numpy.linalg.LinAlgError
        If NumPy's solver does not converge.

    >>> a = np.array([[-1, -1, 9e-32], [1, 0, 0], [0, 1, 0]])
    >>> w, v = eig(a)
    >>> bool(np.linalg.norm(a @ v - v * w) < 1e-14)
    True
    """
    results = _solve(a, b, bool(left), bool(right), homogeneous_eigvals, False)
    if len(results) == 1:
        return results[0]
    return EigResult(*results) if len(results) == 2 else tuple(results)


def _solve(
    a: ArrayLike, b: ArrayLike | None, left: bool, right: bool, homogeneous: bool, bounds: bool
) -> list[Array]:
    """The eigenvalues, then those asked for of the left vectors, right vectors and radii."""
    if b is not None:
        return solve_pencil(a, b, left=left, right=right, homogeneous=homogeneous, bounds=bounds)
    stack, dtype = checked_stack(a)
    n, count = stack.shape[-1], math.prod(stack.shape[:-2])
    flat = stack.reshape(count, n, n)
    values, radii = np.empty((count, n), complex), np.empty((count, n))
    sides = [np.empty(flat.shape, np.result_type(dtype, np.complex64)) for _ in range(left + right)]

    # What is out of range on the way is expected, and shows in the radii and residuals.
    with np.errstate(all="ignore"):
        step = PIECE // max(n * n, 1) + 1
        for first in range(0, count if n else 0, step):
            at = slice(first, first + step)
            parts = _solve_piece(flat[at], left, right, bounds)
            for result, part in zip([values, radii, *sides], parts, strict=True):
                result[at] = part
        rounded = values.astype(np.result_type(dtype, np.complex64))
        if not np.isfinite(rounded).all():
            raise OverflowError(f"an eigenvalue is too large for {dtype}")
        if rounded.dtype != values.dtype:
            radii = _single_above(radii + abs(rounded - values))
    if bounds:
        # Such an integer may have been rounded, and the proof is then of another matrix.
        radii[_long_integers(a, stack).reshape(flat.shape).any(axis=(1, 2))] = np.inf

    results = [rounded.reshape(stack.shape[:-1]), *(side.reshape(stack.shape) for side in sides)]
    if dtype.kind == "f" and not any(result.imag.any() for result in results):
        results = [result.real.copy() for result in results]
    if homogeneous:
        results[0] = np.stack([results[0], np.ones_like(results[0])], axis=-2)
    return [*results, radii.reshape(stack.shape[:-1])] if bounds else results


def _long_integers(a: ArrayLike, stack: Array) -> Array:
    """Where `a` has an integer of 2**53 or more. Among floats in a list, no dtype shows it."""
    long: Array = abs(stack.real) >= 2.0**53
    if isinstance(a, list | tuple) and long.any():
        long[long] = [isinstance(x, int | np.integer) for x in np.array(a, object)[long]]
        return long
    return long & (np.asarray(a).dtype.kind in "iu")


def _single_above(x: Array) -> Array:
    """Single precision numbers above x by more than its own rounding. Zero stays zero."""
    above = np.nextafter(x.astype(np.float32), np.float32(np.inf))
    return np.where(x == 0, np.float32(0), above)


def _solve_piece(a: Array, left: bool, right: bool, bounds: bool) -> list[Array]:
    """The eigenvalues, their radii, and the sides asked for."""
    balanced = balance_stack(a, TIGHT_EPS)
    values, radii, known = spectrum(a, balanced, right, bounds)
    if np.isinf(values).any():
        raise OverflowError("an eigenvalue is too large for float64")
    if np.isnan(values).any():
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    sides = _sides(a, balanced, values, radii, known, left, right)
    if (at := _lacking(sides)).size:
        # Some value is not an eigenvalue of any matrix near A, so it has no vector.
        values[at], radii[at] = unbalanced_eigvals(a[at]), np.inf
        part = BalancedStack(*(field[at] for field in balanced))
        again = _sides(a[at], part, values[at], radii[at], None, left, right)
        if _lacking(again).size:
            raise np.linalg.LinAlgError("no eigenvectors with small residuals were found")
        for side, vectors in zip(sides, again, strict=True):
            side[at] = vectors
    return [values, radii, *sides]


def _sides(
    a: Array,
    balanced: BalancedStack,
    values: Array,
    radii: Array,
    known: Array | None,
    left: bool,
    right: bool,
) -> list[Array]:
    b, exponents, _ = balanced
    sides = []
    if left:
        transposed = a.swapaxes(1, 2), b.swapaxes(1, 2), -exponents
        sides.append(eigenvectors(*transposed, values, radii, None).conj())
    if right:
        sides.append(eigenvectors(a, b, exponents, values, radii, known))
    return sides


def _lacking(sides: list[Array]) -> Array:
    """The matrices that lack a vector."""
    return np.flatnonzero(np.any([np.isnan(side).any(axis=(1, 2)) for side in sides], axis=0))
