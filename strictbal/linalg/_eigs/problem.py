"""The problem A x = λ M x, and how well a pair solves it."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from strictbal._operator import probe
from strictbal._products import Products
from strictbal._sparse import is_sparse
from strictbal.linalg._arguments import Array


def length(v: Array) -> float:
    """The 2-norm, without overflow or underflow."""
    return float(import_module("scipy.linalg").norm(v, check_finite=False))


def _norm(a: Products) -> float:
    """A lower bound on the 2-norm, so that no residual seems smaller than it is."""
    if a.matrix is not None:
        size = abs(a.matrix)
        top = float(size.max())
        if top < np.finfo(a.dtype).tiny:
            return top
        squares = (size / top) ** 2
        return top * float(max(squares.sum(axis=0).max(), squares.sum(axis=1).max()) ** 0.5)
    z = probe(a.n, np.random.default_rng(0))
    y = a.times(z / length(z))
    return max(length(y), length(a.times(y / length(y)))) if y.any() else 0.0


def _checked_shift(sigma: Any) -> complex:
    shift = np.asarray(sigma)
    if shift.dtype.kind not in "iufc" or shift.size != 1:
        raise TypeError(f"sigma must be a number, not {type(sigma).__name__}")
    if not np.isfinite(shift):
        raise ValueError(f"sigma must be finite, not {sigma}")
    return complex(shift.item()) if shift.dtype.kind == "c" else float(shift.item())


@dataclass
class Problem:
    a: Products
    m: Products | None = None
    sigma: complex | None = None
    m_inverse: Products | None = None
    shifted_inverse: Products | None = None

    def __post_init__(self) -> None:
        n = self.a.n
        for other in self.m, self.m_inverse, self.shifted_inverse:
            if other is not None and other.n != n:
                raise ValueError(f"{other.name} must have A's order, {n}, not {other.n}")
        if self.sigma is not None:
            self.sigma = _checked_shift(self.sigma)
        if self.sigma is None and self.shifted_inverse is not None:
            raise ValueError("OPinv needs sigma")
        if self.m_inverse is not None and (self.m is None or self.sigma is not None):
            raise ValueError("Minv needs M, and no sigma")
        if self.m is not None:
            # SciPy would drop M's imaginary part, or factor it in too low a precision.
            self.a = self.a.widened(self.m.dtype)
            self.m = self.m.widened(np.finfo(self.a.dtype).dtype)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.a.dtype

    @property
    def unit(self) -> float:
        return float(np.finfo(self.dtype).eps)

    @property
    def has_entries(self) -> bool:
        return self.a.matrix is not None and (self.m is None or self.m.matrix is not None)

    @cached_property
    def a_norm(self) -> float:
        return _norm(self.a)

    @cached_property
    def m_norm(self) -> float:
        return 1.0 if self.m is None else _norm(self.m)

    def mass_times(self, v: Array) -> Array:
        return v if self.m is None else self.m.times(v)

    def shifted(self, shift: complex) -> Any:
        """A - shift M, which is sparse if both are."""
        a, sparse = self.a.matrix, import_module("scipy.sparse")
        if self.m is None:
            at = np.arange(
                self.a.n + 1, dtype=np.int32
            )  # the SuperLU of an older SciPy needs these
            m = sparse.csr_array((np.ones(self.a.n, self.dtype), at[:-1], at))
        else:
            m = self.m.matrix
        difference = a - (float(shift.real) if shift.imag == 0 else complex(shift)) * m
        return difference if is_sparse(difference) else np.asarray(difference)

    def scale(self, value: Any) -> Any:
        """The size of the two terms of a residual, for a vector of length 1."""
        return np.maximum(self.a_norm, abs(value) * self.m_norm)

    def residual(self, value: complex, v: Array) -> float:
        """‖A v - λ M v‖ over the size of its terms; infinite unless v is finite and not zero."""
        if not (np.isfinite(value) and np.isfinite(v).all() and v.any()):
            return np.inf
        size = length(self.a.times(v) - value * self.mass_times(v))
        residual = size and size / length(v) / self.scale(value)
        return np.inf if np.isnan(residual) else float(residual)

    def residuals(self, values: Array, vectors: Array) -> Array:
        return np.array([*map(self.residual, values, vectors.T)], float)

    def allowed_by(self, tol: float, values: Array) -> Array:
        """The residuals at which ARPACK would stop, if it were given this problem as it is."""
        if tol <= 0 or self.sigma is not None:
            return np.full(len(values), max(tol, 0))
        allowed: Array = np.nan_to_num(tol * abs(values) * self.m_norm / self.scale(values))
        return allowed

    def tolerable(self, tol: float) -> float:
        """The residual above which a pair cannot be trusted."""
        return max(float(np.sqrt(self.unit)), 10 * tol)

    def normalised(self, vectors: Array) -> Array:
        """Vectors of length 1 brought to xᴴMx = 1, as ARPACK gives them."""
        if self.m is None:
            return vectors
        mass = [abs(np.vdot(v, self.m.times(v))) if np.isfinite(v).all() else 0 for v in vectors.T]
        scaled: Array = vectors / np.sqrt([each or 1 for each in mass])
        return scaled
