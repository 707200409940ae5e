"""SciPy's sparse formats, to and from the compressed rows or columns that the C core reads.

SciPy's own conversions trust the indices and can crash on broken ones, so each format is checked
before it is converted. SciPy is never imported here: a caller with a sparse matrix has done that.
"""

import copy
import sys
import warnings
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from strictbal._arrays import check_square, readable, working_type

Sparse = Any
Structure = tuple[bool, NDArray[Any], NDArray[Any]]
"""(by_columns, indptr, indices), both of int32 or both of int64."""

T = TypeVar("T")


class SparseMatrix(Protocol):
    """What tells SciPy's sparse classes from arrays, for a type checker that may not have SciPy."""

    def tocsr(self) -> Any: ...


SparseT = TypeVar("SparseT", bound=SparseMatrix)


class DuplicateEntry(ValueError):
    """The core found an entry stored twice. The caller sums the duplicates and tries again."""


def is_sparse(a: object) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(a))


def _check_index_array(name: str, index: object, length: int) -> None:
    if not isinstance(index, np.ndarray) or index.dtype.kind not in "iu":
        raise TypeError(f"the sparse matrix's {name} must be an array of integers")
    if index.shape != (length,):
        raise ValueError(f"the sparse matrix's {name} has shape {index.shape}, not ({length},)")


def _check_range(name: str, index: NDArray[Any], end: int) -> None:
    if index.size and (index.min() < 0 or index.max() >= end):
        at = np.flatnonzero((index < 0) | (index >= end))[0]
        raise ValueError(f"a sparse index is outside the matrix: {name}[{at}] is {index[at]}")


def _check_data(a: Sparse, ndim: int) -> None:
    if type(a.data) is not np.ndarray and isinstance(a.data, np.ma.MaskedArray):
        raise TypeError("the sparse matrix's data is a masked array, which would lose its mask")
    if not isinstance(a.data, np.ndarray) or a.data.ndim != ndim:
        raise ValueError(f"the sparse matrix's data must be a {ndim}-dimensional array")


def _check_compressed(a: Sparse) -> None:
    """The C core checks the contents."""
    _check_data(a, 1)
    _check_index_array("indptr", a.indptr, a.shape[0] + 1)
    _check_index_array("indices", a.indices, len(a.data))


def _check_coo(a: Sparse) -> None:
    _check_data(a, 1)
    for name, index in (("row", a.row), ("col", a.col)):
        _check_index_array(name, index, len(a.data))
        _check_range(name, index, a.shape[0])


def _check_contents(a: Sparse, columns: int) -> None:
    broken = np.r_[a.indptr[0] != 0, a.indptr[1:] < a.indptr[:-1]] | (a.indptr > len(a.data))
    if broken.any():
        raise ValueError(f"the sparse offsets are out of order: see indptr[{broken.argmax()}]")
    _check_range("indices", a.indices[: a.indptr[-1]], columns)


def _check_bsr(a: Sparse) -> None:
    _check_data(a, 3)
    n, (count, height, width) = a.shape[0], a.data.shape
    if not height or not width or n % height or n % width:
        raise ValueError(f"blocks of {height} by {width} do not tile a matrix of order {n}")
    _check_index_array("indptr", a.indptr, n // height + 1)
    _check_index_array("indices", a.indices, count)
    _check_contents(a, n // width)


def _check_dia(a: Sparse) -> None:
    _check_data(a, 2)
    _check_index_array("offsets", a.offsets, len(a.data))
    offsets, counts = np.unique(a.offsets, return_counts=True)
    if (counts > 1).any():
        raise ValueError(f"the diagonal at offset {offsets[counts.argmax()]} is stored twice")


def _check_lil(a: Sparse) -> None:
    n = a.shape[0]
    if len(a.rows) != n or len(a.data) != n:
        raise ValueError(f"the sparse matrix's rows and data must each hold {n} lists")
    for i, (columns, values) in enumerate(zip(a.rows, a.data, strict=True)):
        if len(columns) != len(values):
            raise ValueError(f"row {i} has {len(columns)} indices but {len(values)} values")
        for j in columns:
            if not isinstance(j, int | np.integer) or not 0 <= j < n:
                raise ValueError(f"a sparse index is outside the matrix at row {i}, column {j}")


_CHECKS: dict[str, Callable[[Sparse], None]] = {
    "csr": _check_compressed,
    "csc": _check_compressed,
    "coo": _check_coo,
    "bsr": _check_bsr,
    "dia": _check_dia,
    "lil": _check_lil,
}


def with_values(a: Sparse, values: NDArray[Any]) -> Sparse:
    """A matrix that shares the indices of `a` and has these values."""
    b = copy.copy(a)
    b.data = values
    return b


def compressed(a: Sparse) -> Sparse:
    """`a` itself if the C core can read it; otherwise a CSR or CSC matrix of its own values."""
    check_square(a.shape)
    if a.format in _CHECKS:
        _CHECKS[a.format](a)
    dtype = working_type(a.dtype)
    if a.dtype == bool:  # duplicates merge while True + True is still True
        a = a if a.format in ("csr", "csc") else a.tocsr()
        _check_contents(a, a.shape[0])
        a = _summed(a)
    if a.format in ("csr", "csc"):
        values = readable(a.data)
        return a if values is a.data else with_values(a, values)
    if a.format in ("coo", "bsr", "dia"):
        a = with_values(a, a.data.astype(dtype, copy=False))  # so that duplicates sum in floats
    rows = a.tocsr(copy=True)
    return with_values(rows, readable(rows.data))


def structure_of(a: Sparse) -> Structure:
    narrow = a.indptr.dtype == np.int32 and a.indices.dtype == np.int32
    dtype = np.int32 if narrow else np.int64
    indptr, indices = (
        x if x.dtype == dtype and x.flags.c_contiguous and x.flags.aligned else np.array(x, dtype)
        for x in (a.indptr, a.indices)
    )
    return a.format == "csc", indptr, indices


def _summed(a: Sparse) -> Sparse:
    # Not a.copy(), and not a's own flags: they may say that there are no duplicates.
    _, indptr, indices = structure_of(a)
    summed = type(a)((a.data, indices, indptr), shape=a.shape, copy=True)
    summed.sum_duplicates()
    return summed


def with_distinct_entries(a: Sparse, work: Callable[[Sparse], T]) -> T:
    """`work(a)` for a compressed `a`, or on a copy with duplicates summed if the core finds one."""
    try:
        return work(a)
    except DuplicateEntry:
        pass
    return work(_summed(a))


def with_own_indices(a: Sparse, values: NDArray[Any]) -> Sparse:
    """A compressed matrix like `a`, with these values, that shares no memory with it."""
    stored = int(a.indptr[-1])
    b = with_values(a, values if stored == len(values) else values[:stored])
    b.indptr, b.indices = a.indptr.copy(), a.indices[:stored].copy()
    return b


def permuted(a: Sparse, perm: NDArray[np.intp]) -> Sparse:
    b = a[perm][:, perm]
    b.sort_indices()
    return b


def in_format_of(original: Sparse, b: Sparse) -> Sparse:
    if type(b) is type(original):
        return b
    with warnings.catch_warnings():
        # The caller chose the format, however many diagonals it takes.
        warnings.simplefilter("ignore", sys.modules["scipy.sparse"].SparseEfficiencyWarning)
        if original.format == "bsr":
            return type(original)(b.tobsr(blocksize=original.blocksize))
        return type(original)(b.asformat(original.format))
