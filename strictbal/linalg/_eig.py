"""eigvals and eig: their arguments, stacks and result types."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from strictbal.linalg._arrays import Array, checked_stack
from strictbal.linalg._generalized import solve_pencil
from strictbal.linalg._scaling import Scaling
from strictbal.linalg._spectrum import eig_unbalanced, eigenpairs, eigenvalues
from strictbal.linalg._vectors import matched_vectors, repaired_vectors


class EigResult(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array


def eigvals(
    a: ArrayLike,
    b: ArrayLike | None = None,
    overwrite_a: bool = False,
    check_finite: bool = True,
    homogeneous_eigvals: bool = False,
) -> Array:
    """The eigenvalues of a square matrix, or of each in a stack ``(..., n, n)``.

    Each irreducible block is balanced strictly by powers of two and solved by NumPy. The error is
    then measured and, as far as it is known, corrected. Where more than rounding is left, LAPACK's
    balancing and none are tried too, and the most accurate of the three is returned.

    The arguments are those of `scipy.linalg.eigvals`; see `eig`. As in NumPy, the result is in no
    particular order, and is real if the matrix and all its eigenvalues are.

    >>> np.sort(eigvals([[0, 1e200], [4e-200, 0]])).round(12)
    array([-2.,  2.])
    """
    values: Array = eig(
        a, b, right=False, check_finite=check_finite, homogeneous_eigvals=homogeneous_eigvals
    )
    return values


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
    ``norm(a @ v - w * v) <= 100 * n * u * norm(a)``, with u the spacing of the dtype at 1.

    Parameters
    ----------
    a
        Dense, real or complex. Single precision is solved in double and rounded, as in NumPy.
    b
        The other side of a generalized problem. A similarity does not balance a pencil, so SciPy
        solves it as it is.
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
    if b is not None:
        results = solve_pencil(a, b, left=left, right=right, homogeneous=homogeneous_eigvals)
    else:
        results = _solve_stack(*checked_stack(a), left, right)
        if homogeneous_eigvals:
            results[0] = np.stack([results[0], np.ones_like(results[0])], axis=-2)
    if len(results) == 1:
        return results[0]
    return EigResult(*results) if len(results) == 2 else tuple(results)


def _solve_stack(stack: Array, dtype: np.dtype[Any], left: bool, right: bool) -> list[Array]:
    shapes = [stack.shape[:-1]] + [stack.shape] * (bool(left) + bool(right))
    results = [np.empty(shape, np.result_type(dtype, np.complex64)) for shape in shapes]
    # What is out of range on the way is expected, and shows in the errors and residuals measured.
    with np.errstate(all="ignore"):
        for at in np.ndindex(stack.shape[:-2]) if stack.size else ():
            for result, part in zip(results, _solve(stack[at], left, right), strict=True):
                result[at] = part
    if not np.isfinite(results[0]).all():
        raise OverflowError(f"an eigenvalue is too large for {dtype}")
    if dtype.kind == "f" and not any(result.imag.any() for result in results):
        return [result.real.copy() for result in results]
    return results


def _solve(a: Array, left: bool, right: bool) -> list[Array]:
    scaling = Scaling.of(a)
    if right and scaling.is_irreducible:
        values, vectors = eigenpairs(scaling)
    else:
        values, vectors = eigenvalues(scaling), None
    if not np.isfinite(values).all():
        raise OverflowError("an eigenvalue is too large for float64")
    sides = _checked_vectors(scaling, values, vectors, left, right)
    if sides is None:
        # Some eigenvalue is not one of any matrix near A, so balancing has not served it either.
        values, vectors = eig_unbalanced(a)
        sides = _checked_vectors(scaling, values, vectors, left, right)
    if sides is None:
        raise np.linalg.LinAlgError("no eigenvectors with small residuals were found")
    return [values, *sides]


def _checked_vectors(
    scaling: Scaling, values: Array, known: Array | None, left: bool, right: bool
) -> list[Array] | None:
    """The sides asked for, or None if one cannot be had. `known` are unchecked right vectors."""
    sides = []
    if left:
        transposed = scaling.transposed()
        vectors = repaired_vectors(transposed.original, values, matched_vectors(transposed, values))
        if vectors is None:
            return None
        sides.append(vectors.conj())
    if right:
        start = matched_vectors(scaling, values) if known is None else known
        vectors = repaired_vectors(scaling.original, values, start)
        if vectors is None:
            return None
        sides.append(vectors)
    return sides
