"""`gebal`, `gebak` and `matrix_balance`: LAPACK's and SciPy's call shapes and formats."""

import sys
import warnings
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _core, _sparse, _stack
from strictbal._arrays import LAPACK_TYPES, as_array, check_square, readable
from strictbal._options import tolerance, whole
from strictbal._result import ConvergenceWarning, as_columns
from strictbal._solve import Outcome
from strictbal._sparse import SparseT

Job = Literal["B", "P", "S", "N", "b", "p", "s", "n"]
Side = Literal["R", "L", "r", "l"]

_JOBS = {letter: ord(letter) for letter in "NPSBnpsb"}
_SIDES = {letter: ord(letter) for letter in "RLrl"}

# Looked up once: on a small matrix each look-up is a share of the time.
_gebal_if_small, _DEFAULT_JOB, _B, _ONE = _core.gebal_if_small, "B", _JOBS["B"], 1


def gebal(
    a: ArrayLike,
    job: Job = "B",
    *,
    eps: float | None = None,
    overwrite_a: bool = False,
    workers: int = 1,
) -> tuple[NDArray[Any], int, int, NDArray[Any]]:
    """Permute and scale a dense matrix, or each of a stack, as LAPACK's ?gebal does.

    Parameters
    ----------
    a : array_like of shape (..., n, n)
        Finite. Its type is chosen as in SciPy.
    job : {"B", "P", "S", "N"}
        Both, permute only, scale only, or neither; in either case.
    eps : float, optional
        By default the result is that of LAPACK 3.12, to the bit but for ties between norms, which
        each BLAS breaks in its own way. With `eps` the factors come from strict balancing to that
        bound, with the diagonal counted, rounded to powers of two.
    overwrite_a : bool
        Allow `b` to take the memory of `a`. After an error `a` is as it was.
    workers : int
        Threads to share a stack among. The result does not depend on it.

    Returns
    -------
    b : ndarray
        Upper triangular outside rows and columns `lo` to `hi`.
    lo, hi : int, or for a stack arrays with its leading axes
        The first and last index of the block that was scaled, from zero; 0 and -1 if n is 0.
    pivscale : ndarray
        From `lo` to `hi`, the factors. Elsewhere, the index that each was swapped with, from one.
        The swaps go from n - 1 down to `hi` + 1, then from 0 up to `lo` - 1.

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
    threads = 1 if workers is _ONE else whole("workers", workers, 1, 2**31 - 1)
    if eps is None:
        code = _B if job is _DEFAULT_JOB else _letter("job", job, _JOBS)
        if result := _gebal_if_small(a, code, overwrite_a):
            return result
    code, bound = _letter("job", job, _JOBS), 0.0 if eps is None else tolerance(eps)
    if type(a) is not np.ndarray and _sparse.is_sparse(a):
        raise ValueError("gebal takes a dense matrix: use matrix_balance for a sparse one")
    array = a if type(a) is np.ndarray else as_array(a)
    lo: Any
    hi: Any
    outcome: Any
    if array.ndim > 2:
        dtype = _scipys_type(array.dtype)
        b, lo, hi, pivscale, outcome = _stack.gebal(array, dtype, code, bound, threads, overwrite_a)
    else:
        values, b = _input_and_output(array, overwrite_a)
        pivscale = np.empty(len(b))
        lo, hi, outcome = _core.gebal(values, None, b, code, bound, pivscale, None)
    if bound:
        _warn_if_cut_short(outcome, b.dtype)
    return b, lo, hi, pivscale.astype(np.float32) if b.dtype.char in "fF" else pivscale


def gebak(
    v: ArrayLike,
    lo: ArrayLike,
    hi: ArrayLike,
    pivscale: ArrayLike,
    *,
    job: Job = "B",
    side: Side = "R",
) -> NDArray[Any]:
    """Turn eigenvectors of `gebal`'s b into those of its a, as LAPACK's ?gebak does.

    Parameters
    ----------
    v : array_like
        One vector, or one in each column. It is not changed, and the result has its type. For a
        stack, the shapes are those of `Balanced.right`.
    lo, hi, pivscale
        As `gebal` returned them.
    job : {"B", "P", "S", "N"}
        As `gebal` was given it.
    side : {"R", "L"}
        Whether these are right or left eigenvectors.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> b, lo, hi, pivscale = gebal([[0, 64.0], [1 / 64, 0]])
    >>> gebak([1.0, 1.0], lo, hi, pivscale)
    array([64.,  1.])
    """
    codes = _letter("job", job, _JOBS), _letter("side", side, _SIDES)
    vectors, encoded = _in_scipys_type(as_array(v)), as_array(pivscale)
    if encoded.ndim < 2 and vectors.ndim not in (1, 2):
        raise ValueError(f"v must have one or two dimensions, not shape {vectors.shape}")
    if encoded.dtype.kind not in "iuf" or (encoded.ndim < 2 and encoded.shape != vectors.shape[:1]):
        raise ValueError(
            "pivscale must hold a real number for each of the rows of v, "
            f"not shape {encoded.shape} of {encoded.dtype}"
        )
    columns, flat = as_columns("v", vectors, encoded.shape)
    out = columns.copy("K" if columns.ndim == 2 else "C")
    ends = _end("lo", lo, 0, encoded.shape[:-1]), _end("hi", hi, -1, encoded.shape[:-1])
    if out.ndim > 2:
        ends = np.broadcast_to(ends[0], out.shape[:-2]), np.broadcast_to(ends[1], out.shape[:-2])
        encoded = np.broadcast_to(encoded, out.shape[:-1])
    first, last = (np.array(end, np.int64, order="C") for end in ends)
    _core.gebak(out, *codes, first, last, np.array(encoded, np.float64, order="C"))
    return out[..., 0] if flat else out


def _end(name: str, value: Any, least: int, members: tuple[int, ...]) -> int | NDArray[Any]:
    if not members or np.ndim(value) == 0:
        return whole(name, value, least, sys.maxsize)
    array = as_array(value)
    if array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not dtype {array.dtype}")
    if array.shape != members:
        raise ValueError(f"{name} must have the stack's shape {members}, not {array.shape}")
    return array


class _Keywords(TypedDict, total=False):
    eps: float | None
    workers: int


# For a batch, `separate` gives one array in place of this pair, as in SciPy.
_Separate = tuple[NDArray[np.float64], NDArray[np.intp]]


@overload
def matrix_balance(
    A: SparseT,
    permute: bool = ...,
    scale: bool = ...,
    *,
    separate: Literal[True],
    overwrite_a: bool = ...,
    **options: Unpack[_Keywords],
) -> tuple[SparseT, _Separate]: ...
@overload
def matrix_balance(
    A: SparseT,
    permute: bool = ...,
    scale: bool = ...,
    separate: bool = ...,
    overwrite_a: bool = ...,
    **options: Unpack[_Keywords],
) -> tuple[SparseT, Any]: ...
@overload
def matrix_balance(
    A: ArrayLike,
    permute: bool = ...,
    scale: bool = ...,
    separate: Literal[False] = ...,
    overwrite_a: bool = ...,
    **options: Unpack[_Keywords],
) -> tuple[NDArray[Any], NDArray[np.float64]]: ...
@overload
def matrix_balance(
    A: ArrayLike,
    permute: bool = ...,
    scale: bool = ...,
    *,
    separate: Literal[True],
    overwrite_a: bool = ...,
    **options: Unpack[_Keywords],
) -> tuple[NDArray[Any], _Separate]: ...
@overload
def matrix_balance(
    A: ArrayLike,
    permute: bool = ...,
    scale: bool = ...,
    separate: bool = ...,
    overwrite_a: bool = ...,
    **options: Unpack[_Keywords],
) -> tuple[NDArray[Any], Any]: ...
def matrix_balance(
    A: Any,
    permute: bool = True,
    scale: bool = True,
    separate: bool = False,
    overwrite_a: bool = False,
    *,
    eps: float | None = None,
    workers: int = 1,
) -> tuple[Any, Any]:
    """`scipy.linalg.matrix_balance`, for sparse matrices too: B = T⁻¹AT and T.

    Parameters
    ----------
    A : array_like of shape (..., n, n), or SciPy sparse array or matrix
        Finite. As in SciPy, a batch must hold at least one matrix.
    permute, scale : bool
        Whether to isolate eigenvalues, and whether to scale by powers of two.
    separate : bool
        Return `(scale, perm)` in place of T, where `T[perm[j], j] = scale[j]`. For a batch they
        come as in SciPy: stacked in one float array of shape (..., 2, n).
    overwrite_a : bool
        Allow B to take the memory of a single dense `A`. After an error `A` is as it was.
    eps : float, optional
        Balance strictly, as in `gebal`.
    workers : int
        Threads to share a batch among.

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
    threads = 1 if workers is _ONE else whole("workers", workers, 1, 2**31 - 1)
    if type(A) is not np.ndarray and _sparse.is_sparse(A):
        b, t, outcome = _balance_sparse(A, job, bound, separate)
    elif (array := as_array(A)).ndim > 2:
        b, t, outcome = _balance_batch(array, job, bound, separate, threads)
    else:
        array = array if array.ndim == 2 else array.reshape(1, array.size)
        b, t, outcome = _balance_one(array, job, bound, separate, overwrite_a)
    if bound:
        _warn_if_cut_short(outcome, b.dtype)
    return b, t


_Result = tuple[Any, Any, Any]
"""B, T in the form asked for, and the outcome or an array of them."""


def _balance_one(a: NDArray[Any], job: int, eps: float, separate: bool, overwrite: bool) -> _Result:
    values, b = _input_and_output(a, overwrite)
    n = len(b)
    # T is allocated first, because nothing may fail once the input is overwritten.
    scale, perm, t = np.empty(n), np.empty(n, np.intp), None if separate else np.zeros((n, n))
    outcome = _core.gebal(values, None, b, job, eps, scale, perm)[2]
    if t is None:
        return b, (scale, perm), outcome
    _core.fill_transform(t, scale, perm)
    return b, t, outcome


def _balance_batch(a: NDArray[Any], job: int, eps: float, separate: bool, workers: int) -> _Result:
    check_square(a.shape[-2:])
    if 0 in a.shape[:-2]:
        raise ValueError(f"a batch must hold at least one matrix, not have shape {a.shape}")
    b, lo, hi, scale, outcome = _stack.gebal(a, _scipys_type(a.dtype), job, eps, workers, False)
    perm = np.empty(a.shape[:-1], np.intp)
    _core.decode_stack(lo, hi, scale, perm)
    if separate:
        return b, np.stack((scale, perm), axis=-2), outcome
    t = np.zeros(a.shape)
    _core.fill_transform(t, scale, perm)
    return b, t, outcome


def _balance_sparse(a: Any, job: int, eps: float, separate: bool) -> _Result:
    compressed = _sparse.compressed(a)
    n = a.shape[0]
    scale, perm = np.empty(n), np.empty(n, np.intp)

    def solve(rows: Any) -> tuple[Any, int]:
        out, structure = np.empty_like(rows.data), _sparse.structure_of(rows)
        outcome = _core.gebal(rows.data, structure, out, job, eps, scale, perm)[2]
        return _sparse.with_own_indices(rows, out), outcome

    b, outcome = _sparse.with_distinct_entries(compressed, solve)
    if (perm[1:] < perm[:-1]).any():
        b = _sparse.permuted(b, perm)
    b = _sparse.in_format_of(a, b)
    if separate:
        return b, (scale, perm), outcome
    module = sys.modules["scipy.sparse"]
    csr = module.csr_matrix if isinstance(a, module.spmatrix) else module.csr_array
    return b, csr((scale, (perm, np.arange(n))), shape=a.shape), outcome


def _letter(name: str, value: object, codes: dict[str, int]) -> int:
    if isinstance(value, str) and value in codes:
        return codes[value]
    choices = ", ".join(repr(letter) for letter in codes if letter.isupper())
    raise ValueError(f"{name} must be one of {choices}, not {value!r}")


def _scipys_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Unlike `balance`, SciPy takes narrow integers to float32, and rounds long doubles."""
    if dtype.kind not in "biufc":
        raise ValueError(f"the array must hold real or complex numbers, not dtype {dtype}")
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.itemsize <= (4 if dtype.kind == "f" else 2) else np.float64)


def _in_scipys_type(array: NDArray[Any]) -> NDArray[Any]:
    return array if array.dtype in LAPACK_TYPES else array.astype(_scipys_type(array.dtype))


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


def _warn_if_cut_short(outcome: int | NDArray[Any], dtype: np.dtype[Any]) -> None:
    outcomes = np.asarray(outcome)
    short = (outcomes == Outcome.CAPPED.value) | (outcomes == Outcome.OUT_OF_RANGE.value)
    if not short.any():
        return
    first = int(short.argmax())
    harm = f"take a factor or an entry out of the range of {dtype}"
    if outcomes.flat[first] == Outcome.CAPPED:
        harm = "more than double the norm, through the entries outside the block"
    message = f"eps is not met: better balance would {harm}"
    if outcomes.ndim:
        message += (
            f", in {np.count_nonzero(short)} of {short.size} matrices; the first is "
            + _core.member_name(first, outcomes.shape)
        )
    warnings.warn(message, ConvergenceWarning, stacklevel=3)
