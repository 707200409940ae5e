"""eigvals and eig: their arguments, stacks and result types."""

from typing import Any, Literal, NamedTuple, overload

from numpy.typing import ArrayLike

from strictbal._options import flag
from strictbal.linalg._arguments import Array
from strictbal.linalg._eigenproblem import solve


class EigResult(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array


@overload
def eigvals(
    a: ArrayLike, b: ArrayLike | None = ..., overwrite_a: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ..., *, overwrite_b: bool = ...,
    return_bounds: Literal[False] = ...,
) -> Array: ...  # fmt: skip
@overload
def eigvals(
    a: ArrayLike, b: ArrayLike | None = ..., overwrite_a: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ..., *, overwrite_b: bool = ..., return_bounds: Literal[True],
) -> tuple[Array, Array]: ...  # fmt: skip
@overload
def eigvals(
    a: ArrayLike, b: ArrayLike | None = ..., overwrite_a: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ..., *, overwrite_b: bool = ..., return_bounds: bool,
) -> Array | tuple[Array, Array]: ...  # fmt: skip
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
    """The eigenvalues of a square matrix or a pencil, or of each in a stack ``(..., n, n)``.

    The problem is balanced by powers of two, and its eigenvalues are refined inside proved discs.
    The other parameters, the errors and the warning are those of `eig`.

    Parameters
    ----------
    return_bounds
        Also return radii. The true eigenvalues pair off one to one with ``w``, each within its
        radius, rounding included. Asking for them does not change ``w``, and spares the warning.

    Returns
    -------
    w
        In no particular order. Without `b` it is real if the input and all its eigenvalues are.
    radius
        With `return_bounds`. It is ``inf`` where nothing is proved.

    Examples
    --------
    >>> w, radius = eigvals([[0, 1e200], [4e-200, 0]], return_bounds=True)
    >>> np.sort(w).round(12), bool(radius.max() < 1e-15)
    (array([-2.,  2.]), True)
    """
    bounds = flag("return_bounds", return_bounds)
    results = solve(a, b, False, False, homogeneous_eigvals, bounds)
    return (results[0], results[1]) if bounds else results[0]


@overload
def eig(
    a: ArrayLike, b: ArrayLike | None = ..., left: Literal[False] = ..., right: Literal[True] = ...,
    overwrite_a: bool = ..., overwrite_b: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
) -> EigResult: ...  # fmt: skip
@overload
def eig(
    a: ArrayLike, b: ArrayLike | None = ..., *, left: Literal[True], right: Literal[True] = ...,
    overwrite_a: bool = ..., overwrite_b: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
) -> tuple[Array, Array, Array]: ...  # fmt: skip
@overload
def eig(
    a: ArrayLike, b: ArrayLike | None, left: Literal[True], right: Literal[True] = ...,
    overwrite_a: bool = ..., overwrite_b: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
) -> tuple[Array, Array, Array]: ...  # fmt: skip
@overload
def eig(
    a: ArrayLike, b: ArrayLike | None = ..., left: Literal[False] = ..., *, right: Literal[False],
    overwrite_a: bool = ..., overwrite_b: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
) -> Array: ...  # fmt: skip
@overload
def eig(
    a: ArrayLike, b: ArrayLike | None = ..., *, left: Literal[True], right: Literal[False],
    overwrite_a: bool = ..., overwrite_b: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
) -> EigResult: ...  # fmt: skip
@overload
def eig(
    a: ArrayLike, b: ArrayLike | None = ..., left: bool = ..., right: bool = ...,
    overwrite_a: bool = ..., overwrite_b: bool = ..., check_finite: bool = ...,
    homogeneous_eigvals: bool = ...,
) -> Any: ...  # fmt: skip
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
    """The eigenvalues and vectors of a matrix or a pencil, or of each in a stack ``(..., n, n)``.

    The values are those of `eigvals`. Each vector has unit length, and a residual that is small in
    every row beside the terms of that row. A matrix's also have
    ``norm(a @ v - w * v) <= 100 * n * u * norm(a)``, with u the spacing of the dtype at 1, beyond
    the rounding of a subnormal value. A repeated eigenvalue that has a full set of vectors gets
    independent ones.

    Parameters
    ----------
    a
        Dense, real or complex. Single precision is solved in double and rounded, as in NumPy.
    b
        The other side of ``a @ v = w * b @ v``, which needs SciPy. The values then come in SciPy's
        order and are always complex. An infinite one is ``inf``.
    left, right
        Which eigenvectors to return. A left one satisfies ``v.conj() @ a == w * v.conj()``. For a
        pencil's left vectors alone, SciPy before 1.18 scales all but the first to a largest
        ``abs(real) + abs(imag)`` of 1, and so does this function beside it.
    overwrite_a, overwrite_b, check_finite
        Accepted for SciPy's sake. The input is never changed and always checked.
    homogeneous_eigvals
        Return the eigenvalues with shape ``(..., 2, n)``, as numerators and denominators. These
        also hold a pencil's values that lie beyond the range of the dtype.

    Returns
    -------
    w, vl, vr
        Those that were asked for, with the vectors in columns. ``w`` alone is not in a tuple, and a
        pair has NumPy's fields ``eigenvalues`` and ``eigenvectors``.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the input is not square or not finite, or NumPy's solver does not converge.
    TypeError
        If it is sparse, or does not hold numbers.
    OverflowError
        If a matrix's eigenvalue is too large for the dtype.

    Warns
    -----
    AccuracyWarning
        If a value may be wrong by 1e-3 of the largest, or for a pencil of itself; or if a residual
        stays above 1e-3 of its row.

    Examples
    --------
    >>> a = np.array([[-1, -1, 9e-32], [1, 0, 0], [0, 1, 0]])
    >>> w, v = eig(a)
    >>> bool(np.linalg.norm(a @ v - v * w) < 1e-14)
    True
    """
    results = solve(a, b, bool(left), bool(right), homogeneous_eigvals, False)
    if len(results) == 1:
        return results[0]
    return EigResult(*results) if len(results) == 2 else tuple(results)


def quiet_eig(a: Array) -> tuple[Array, Array]:
    """`eig` for a caller that checks the result itself."""
    w, v = solve(a, None, False, True, False, False, quiet=True)
    return w, v
