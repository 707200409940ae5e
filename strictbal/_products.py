"""A caller's operator: its products, checked, and the same under a diagonal similarity."""

from functools import partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal import _sparse
from strictbal._arrays import as_array, check_square, readable, working_type

Array = NDArray[Any]


class NoAdjoint(TypeError):
    """The operator has no `rmatvec`."""


def scipy_sparse_linalg(purpose: str) -> Any:
    try:
        return import_module("scipy.sparse.linalg")
    except ImportError as error:
        raise ImportError(f"{purpose} needs SciPy: install strictbal[scipy]") from error


def _checked_matrix(a: Any, name: str) -> Any:
    """An array, or a sparse copy by rows, that is square, finite and of a LAPACK type."""
    if not _sparse.is_sparse(a):
        array = as_array(a)
        check_square(array.shape)
        array = readable(array)
        if np.isfinite(array).all():
            return array
        i, j = np.argwhere(~np.isfinite(array))[0]
    else:
        copy = _sparse.compressed(a).copy()
        copy.check_format(full_check=True)
        rows = import_module("scipy.sparse").csr_array(copy)
        rows.sum_duplicates()
        if max(rows.nnz, rows.shape[0]) < 2**31:  # the SuperLU of an older SciPy takes no others
            rows.indptr, rows.indices = (x.astype(np.int32) for x in (rows.indptr, rows.indices))
        if np.isfinite(rows.data).all():
            return rows
        at = np.isfinite(rows.data).argmin()
        i, j = np.searchsorted(rows.indptr, at, "right") - 1, rows.indices[at]
    raise ValueError(f"{name} holds a NaN or an infinity at row {i}, column {j}")


class Products:
    """Anything with `shape` and `matvec`, or a dense or sparse matrix."""

    def __init__(self, source: Any, name: str) -> None:
        self.name = name
        self.matrix: Any = None if hasattr(source, "matvec") else _checked_matrix(source, name)
        self.source = source if self.matrix is None else self.matrix
        if not hasattr(self.source, "shape"):
            raise TypeError(f"{name} has a matvec but no shape")
        check_square(tuple(self.source.shape))
        self.n = int(self.source.shape[0])
        # An operator that states no type is taken to be real until a product is complex.
        self.dtype = working_type(np.dtype(getattr(self.source, "dtype", None)))

    @property
    def log2_reach(self) -> int:
        """How far from 1 a factor on a vector may be, and leave room for the product."""
        return np.finfo(self.dtype).maxexp // 3

    def _unchecked(self, v: Array, adjoint: bool) -> Any:
        if self.matrix is not None:
            return (self.matrix.T @ v.conj()).conj() if adjoint else self.matrix @ v
        if not adjoint:
            return self.source.matvec(v)
        message = f"{self.name} has no adjoint: give it an rmatvec, which the column norms need"
        if getattr(self.source, "rmatvec", None) is None:
            raise NoAdjoint(message)
        try:
            return self.source.rmatvec(v)
        except NotImplementedError as error:
            raise NoAdjoint(message) from error

    def times(self, v: Array, adjoint: bool = False) -> Array:
        """A v or Aᴴv. The operator sees only vectors of its own type."""
        if v.dtype.kind == "c" and self.dtype.kind != "c":
            real = self.times(v.real, adjoint)
            return real + 1j * self.times(v.imag, adjoint) if v.imag.any() else real
        product = np.asarray(self._unchecked(v.astype(self.dtype), adjoint))
        method = "rmatvec" if adjoint else "matvec"
        if product.size != self.n:
            raise ValueError(f"{self.name}'s {method} gave shape {product.shape}, not ({self.n},)")
        product = product.reshape(self.n)
        if not np.isfinite(product).all():
            at = np.isfinite(product).argmin()
            raise ValueError(f"{self.name}'s {method} gave a NaN or an infinity at index {at}")
        if product.dtype.kind == "c":
            self.dtype = np.result_type(self.dtype, np.complex64)
        return product

    def widened(self, dtype: np.dtype[Any]) -> "Products":
        """The same, in a type that holds `dtype` too. An operator cannot gain precision."""
        if self.matrix is None:
            dtype = np.dtype(np.complex64 if dtype.kind == "c" else np.float32)
        if (wide := np.result_type(self.dtype, dtype)) == self.dtype:
            return self
        if self.matrix is not None:
            return Products(self.matrix.astype(wide), self.name)
        adjoint = partial(self.times, adjoint=True)
        shape = self.n, self.n
        return Products(
            SimpleNamespace(shape=shape, dtype=wide, matvec=self.times, rmatvec=adjoint), self.name
        )

    def similar(self, log2_scale: NDArray[np.float64]) -> Any:
        """T⁻¹AT as a `LinearOperator`."""
        t = np.exp2(log2_scale).astype(np.finfo(self.dtype).dtype)
        return scipy_sparse_linalg("an operator").LinearOperator(
            (self.n, self.n),
            matvec=lambda v: self.times(np.ravel(v) * t) / t,
            rmatvec=lambda v: self.times(np.ravel(v) / t, adjoint=True) * t,
            dtype=self.dtype,
        )
