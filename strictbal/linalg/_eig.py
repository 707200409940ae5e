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
    results = solve(a, b, False, False, homogeneous_eigvals, bounds)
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
    results = solve(a, b, bool(left), bool(right), homogeneous_eigvals, False)
    if len(results) == 1:
        return results[0]
    return EigResult(*results) if len(results) == 2 else tuple(results)


def quiet_eig(a: Array) -> tuple[Array, Array]:
    """`eig` for a caller that checks the result itself."""
    w, v = solve(a, None, False, True, False, False, what=None)
    return w, v
