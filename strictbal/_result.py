"""The result of balancing, and the way back from B to A."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _sparse
from strictbal._arrays import as_array, readable


class ConvergenceWarning(RuntimeWarning):
    """The bound on the imbalance is not met. The result is still a valid similarity."""


def times_power_of_two(values: NDArray[Any], power: NDArray[np.float64]) -> NDArray[Any]:
    """`values * 2**power` in the type of `values`: exact for whole powers, whatever their size."""
    whole = np.ceil(power)
    fraction = np.exp2(power - whole)
    exponent = np.clip(whole, -5000, 5000).astype(np.intc)

    def scaled(part: NDArray[Any]) -> Any:
        mantissa, own = np.frexp(part)
        return np.ldexp(mantissa * fraction, own + exponent)

    out = np.empty(np.broadcast_shapes(values.shape, power.shape), values.dtype)
    with np.errstate(under="ignore"):
        out.real[...] = scaled(values.real)
        if values.dtype.kind == "c":
            out.imag[...] = scaled(values.imag)
    return out


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Balanced:
    """A balanced matrix B, the similarity that leads to it from A, and its certificate."""

    matrix: Any
    """`B[i, j] = A[perm[i], perm[j]] * scale[j] / scale[i]`; sparse if A is, in A's format."""
    log2_scale: NDArray[np.float64]
    """Always finite, even where the factors span more than a double can."""
    perm: NDArray[np.intp]
    """The identity, unless `permute=True`."""
    blocks: NDArray[np.int64]
    """For each index of B, the number of its strongly connected component."""
    imbalance: float
    """Measured on `matrix` as returned, inside the blocks."""
    converged: bool
    """Whether `imbalance` meets the bound."""
    steps: int
    """Single-index steps taken. A sweep or a Newton step counts n."""
    phases: int
    """Phases of StrictBalance, if it ran."""
    method: str
    """The method asked for."""

    def __init__(
        self,
        matrix: Any,
        log2_scale: NDArray[np.float64],
        perm: NDArray[np.intp] | None,
        blocks: NDArray[np.int64] | None,
        imbalance: float,
        converged: bool,
        steps: int,
        phases: int,
        method: str,
    ) -> None:
        # The generated constructor of a frozen class takes longer than balancing a small matrix.
        own = self.__dict__
        own["matrix"], own["log2_scale"], own["method"] = matrix, log2_scale, method
        own["imbalance"], own["converged"] = imbalance, converged
        own["steps"], own["phases"] = steps, phases
        if perm is not None:
            own["perm"] = perm
        if blocks is not None:
            own["blocks"] = blocks

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """The identity and the single block, given as None, are made when first asked for."""
            if name not in ("perm", "blocks"):
                raise AttributeError(f"'Balanced' object has no attribute {name!r}")
            n = len(self.log2_scale)
            default = np.arange(n) if name == "perm" else np.zeros(n, np.int64)
            return self.__dict__.setdefault(name, default)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return (
            f"Balanced(n={len(self.perm)}, imbalance={self.imbalance:.3g}, "
            f"converged={self.converged}, steps={self.steps}, method={self.method!r})"
        )

    @property
    def scale(self) -> NDArray[np.float64]:
        """`2**log2_scale`. Raises OverflowError where a factor is not a normal double."""
        outside = (self.log2_scale >= 1024) | (self.log2_scale < -1022)
        if outside.any():
            i = outside.argmax()
            raise OverflowError(
                f"scale[{i}] is 2**{self.log2_scale[i]:.6g}, outside the range of a double: "
                "use log2_scale"
            )
        return np.exp2(self.log2_scale)

    def right(self, v: ArrayLike) -> NDArray[Any]:
        """Map right eigenvectors of B, one or the columns of an array, to those of A: T v.

        A vector that would leave the range of its type is also scaled by a power of two.
        """
        return self._map_vectors(v, self.log2_scale)

    def left(self, v: ArrayLike) -> NDArray[Any]:
        """Map left eigenvectors of B, one or the columns of an array, to those of A, as `right`."""
        return self._map_vectors(v, -self.log2_scale)

    def undo(self, m: Any) -> Any:
        """Map f(B), dense or sparse, to f(A) = T f(B) T⁻¹."""
        x, n = self.log2_scale, len(self.perm)
        sparse = _sparse.is_sparse(m)
        m = m if sparse else as_array(m)
        if m.shape != (n, n):
            raise ValueError(f"undo needs a matrix of shape {(n, n)}, not {m.shape}")
        back = np.argsort(self.perm)
        if not sparse:
            return times_power_of_two(readable(m), x[:, None] - x)[np.ix_(back, back)]
        rows = _sparse.compressed(m).copy()
        rows.check_format(full_check=True)
        entries = rows.tocoo()
        entries.data = times_power_of_two(entries.data, x[entries.row] - x[entries.col])
        return _sparse.in_format_of(m, _sparse.permuted(entries.tocsr(), back))

    def _map_vectors(self, v: ArrayLike, log2_factor: NDArray[np.float64]) -> NDArray[Any]:
        vectors, n = readable(as_array(v)), len(self.perm)
        if vectors.ndim not in (1, 2) or len(vectors) != n:
            raise ValueError(f"the vectors must have shape ({n},) or ({n}, k), not {vectors.shape}")
        power = log2_factor if vectors.ndim == 1 else log2_factor[:, None]

        parts = np.maximum(abs(vectors.real), abs(vectors.imag))
        top = np.max(np.frexp(parts)[1] + power, axis=0, where=parts > 0, initial=-np.inf)
        limits = np.finfo(vectors.dtype)
        lost = np.isfinite(top) & ((top > limits.maxexp) | (top < limits.minexp))

        out = np.empty_like(vectors)
        out[self.perm] = times_power_of_two(vectors, power - np.where(lost, np.ceil(top), 0))
        return out
