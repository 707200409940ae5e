"""`gebal`, `gebak` and `matrix_balance`: LAPACK's and SciPy's call shapes and formats."""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _core, _sparse
from strictbal._arrays import LAPACK_TYPES, as_array, check_square, readable
from strictbal._options import tolerance, whole
from strictbal._result import ConvergenceWarning

_JOBS = {letter: ord(letter) for letter in "NPSBnpsb"}
_SIDES = {letter: ord(letter) for letter in "RLrl"}

# Looked up once: on a small matrix each look-up is a share of the time.
_gebal_if_small, _DEFAULT_JOB, _B = _core.gebal_if_small, "B", _JOBS["B"]


def gebal(
    a: ArrayLike, job: str = "B", *, eps: float | None = None, overwrite_a: bool = False
) -> tuple[NDArray[Any], int, int, NDArray[Any]]:
    """Permute and scale a dense matrix as LAPACK's ?gebal does.

    Parameters
    ----------
    a : array_like
        Square and finite. Its type is chosen as in SciPy.
    job : {"B", "P", "S", "N"}
        Both, permute only, scale only, or neither; in either case.
    eps : float, optional
        By default the result is that of LAPACK 3.12, to the bit but for ties between norms, which
        each BLAS breaks in its own way. With `eps` the factors come from strict balancing to that
        bound, with the diagonal counted, rounded to powers of two.
    overwrite_a : bool
        Allow `b` to take the memory of `a`. After an error `a` is as it was.

    Returns
    -------
    b : ndarray
        Upper triangular outside rows and columns `lo` to `hi`.
    lo, hi : int
        The first and last index of the block that was scaled, from zero.
    pivscale : ndarray
        From `lo` to `hi`, the factors. Elsewhere, the index that each was swapped with, from one.

    Warns
    -----
    ConvergenceWarning
        If `eps` needs factors that the type cannot hold, or that would more than double the norm
        off the diagonal. The result is still an exact similarity.

    Examples
    --------
    >>> gebal([[0, 64.0], [1 / 64, 0]])
    (array([[0., 1.],
           [1., 0.]]), 0, 1, array([64.,  1.]))
    """
    if eps is None:
        code = _B if job is _DEFAULT_JOB else _letter("job", job, _JOBS)
        if result := _gebal_if_small(a, code, overwrite_a):
            return result
    code, bound = _letter("job", job, _JOBS), 0.0 if eps is None else tolerance(eps)
    if type(a) is not np.ndarray and _sparse.is_sparse(a):
        raise ValueError("gebal takes a dense matrix: use matrix_balance for a sparse one")
    values, b = _input_and_output(a if type(a) is np.ndarray else as_array(a), overwrite_a)
    pivscale = np.empty(len(b))
    lo, hi, cut_short = _core.gebal(values, None, b, code, bound, pivscale, None)
    if cut_short:
        _warn(cut_short, b.dtype)
    return b, lo, hi, pivscale.astype(np.float32) if b.dtype.char in "fF" else pivscale


def gebak(
    v: ArrayLike, lo: int, hi: int, pivscale: ArrayLike, *, job: str = "B", side: str = "R"
) -> NDArray[Any]:
    """Turn eigenvectors of `gebal`'s b into those of its a, as LAPACK's ?gebak does.

    Parameters
    ----------
    v : array_like
        One vector, or one in each column. It is not changed, and the result has its type.
    lo, hi, pivscale
        As `gebal` returned them.
    job : {"B", "P", "S", "N"}
        As `gebal` was given it.
    side : {"R", "L"}
        Whether these are right or left eigenvectors.

    Examples
    --------
    >>> b, lo, hi, pivscale = gebal([[0, 64.0], [1 / 64, 0]])
    >>> gebak([1.0, 1.0], lo, hi, pivscale)
    array([64.,  1.])
    """
    codes = _letter("job", job, _JOBS), _letter("side", side, _SIDES)
    ends = whole("lo", lo, 0, sys.maxsize), whole("hi", hi, -1, sys.maxsize)
    vectors, encoded = _in_scipys_type(as_array(v)), as_array(pivscale)
    if vectors.ndim not in (1, 2):
        raise ValueError(f"v must have one or two dimensions, not shape {vectors.shape}")
    if encoded.shape != vectors.shape[:1] or encoded.dtype.kind not in "iuf":
        raise ValueError(
            f"pivscale must hold a real number for each of the {len(vectors)} rows of v, "
            f"not shape {encoded.shape} of {encoded.dtype}"
        )
    out = vectors.copy("K")
    columns = out if out.ndim == 2 else out[:, None]
    _core.gebak(columns, *codes, *ends, np.array(encoded, np.float64))
    return out


def matrix_balance(
    A: Any,
    permute: bool = True,
    scale: bool = True,
    separate: bool = False,
    overwrite_a: bool = False,
    *,
    eps: float | None = None,
) -> tuple[Any, Any]:
    """`scipy.linalg.matrix_balance`, for sparse matrices too: B = T⁻¹AT and T.

    Parameters
    ----------
    A : array_like of shape (..., n, n), or SciPy sparse array or matrix
        Square and finite.
    permute, scale : bool
        Whether to isolate eigenvalues, and whether to scale by powers of two.
    separate : bool
        Return `(scale, perm)` in place of T, where `T[perm[j], j] = scale[j]`. For a batch they
        come as in SciPy: stacked in one float array of shape (..., 2, n).
    overwrite_a : bool
        Allow B to take the memory of a single dense `A`. After an error `A` is as it was.
    eps : float, optional
        Balance strictly, as in `gebal`.

    Returns
    -------
    B : ndarray, or sparse in the class and format of `A`
    T : ndarray of float64, or CSR for a sparse `A`

    Examples
    --------
    >>> B, T = matrix_balance([[0, 64.0], [1 / 64, 0]])
    >>> T
    array([[64.,  0.],
           [ 0.,  1.]])
    """
    job = _JOBS[("B" if scale else "P") if permute else ("S" if scale else "N")]
    bound = 0.0 if eps is None else tolerance(eps)
    if type(A) is not np.ndarray and _sparse.is_sparse(A):
        b, t, cut_short = _balance_sparse(A, job, bound, separate)
    elif (array := as_array(A)).ndim > 2:
        b, t, cut_short = _balance_batch(array, job, bound, separate)
    else:
        array = array if array.ndim == 2 else array.reshape(1, array.size)
        b, t, cut_short = _balance_one(array, job, bound, separate, overwrite_a)
    if cut_short:
        _warn(cut_short, b.dtype)
    return b, t


_Result = tuple[Any, Any, str]
"""B, T in the form asked for, and what cut any factors short, if anything did."""


def _balance_one(a: NDArray[Any], job: int, eps: float, separate: bool, overwrite: bool) -> _Result:
    values, b = _input_and_output(a, overwrite)
    n = len(b)
    # T is allocated first, because nothing may fail once the input is overwritten.
    scale, perm, t = np.empty(n), np.empty(n, np.intp), None if separate else np.zeros((n, n))
    cut_short = _core.gebal(values, None, b, job, eps, scale, perm)[2]
    if t is None:
        return b, (scale, perm), cut_short
    _core.fill_transform(t, scale, perm)
    return b, t, cut_short


def _balance_batch(a: NDArray[Any], job: int, eps: float, separate: bool) -> _Result:
    check_square(a.shape[-2:])
    if 0 in a.shape[:-2]:
        raise ValueError(f"a batch must hold at least one matrix, not have shape {a.shape}")
    values = np.require(_in_scipys_type(a), requirements=["C", "A"])
    b, scale, perm = np.empty_like(values), np.empty(a.shape[:-1]), np.empty(a.shape[:-1], np.intp)
    cut_short = _core.gebal(values, None, b, job, eps, scale, perm)[2]
    if separate:
        return b, np.stack((scale, perm), axis=-2), cut_short
    t = np.zeros(a.shape)
    _core.fill_transform(t, scale, perm)
    return b, t, cut_short


def _balance_sparse(a: Any, job: int, eps: float, separate: bool) -> _Result:
    compressed = _sparse.compressed(a)
    n = a.shape[0]
    scale, perm = np.empty(n), np.empty(n, np.intp)

    def solve(rows: Any) -> tuple[Any, str]:
        out, structure = np.empty_like(rows.data), _sparse.structure_of(rows)
        cut_short = _core.gebal(rows.data, structure, out, job, eps, scale, perm)[2]
        return _sparse.with_own_indices(rows, out), cut_short

    b, cut_short = _sparse.with_distinct_entries(compressed, solve)
    if (perm[1:] < perm[:-1]).any():
        b = _sparse.permuted(b, perm)
    b = _sparse.in_format_of(a, b)
    if separate:
        return b, (scale, perm), cut_short
    module = sys.modules["scipy.sparse"]
    csr = module.csr_matrix if isinstance(a, module.spmatrix) else module.csr_array
    return b, csr((scale, (perm, np.arange(n))), shape=a.shape), cut_short


def _letter(name: str, value: object, codes: dict[str, int]) -> int:
    if isinstance(value, str) and value in codes:
        return codes[value]
    choices = ", ".join(repr(letter) for letter in codes if letter.isupper())
    raise ValueError(f"{name} must be one of {choices}, not {value!r}")


def _in_scipys_type(array: NDArray[Any]) -> NDArray[Any]:
    """Unlike `balance`, SciPy takes narrow integers to float32, and rounds long doubles."""
    dtype = array.dtype
    if dtype in LAPACK_TYPES:
        return array
    if dtype.kind not in "biufc":
        raise ValueError(f"the array must hold real or complex numbers, not dtype {dtype}")
    if dtype.kind == "c":
        return array.astype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    single = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return array.astype(np.float32 if single else np.float64)


def _input_and_output(a: NDArray[Any], overwrite: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """A square array that the core can read, and room for B. They may be one array."""
    check_square(a.shape)
    flags = a.flags
    if not (a.dtype in LAPACK_TYPES and flags.forc and flags.aligned):
        a = readable(_in_scipys_type(a))
        return a, a
    if overwrite and flags.writeable:
        return a, a
    return a, np.empty(a.shape, a.dtype, "C" if flags.c_contiguous else "F")


def _warn(constraint: str, dtype: np.dtype[Any]) -> None:
    harm = {
        "range": f"take a factor or an entry out of the range of {dtype}",
        "norm": "more than double the norm, through the entries outside the block",
    }[constraint]
    warnings.warn(f"eps is not met: better balance would {harm}", ConvergenceWarning, stacklevel=3)
