"""The result of balancing, and the way back from B to A."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _sparse
from strictbal._arrays import as_array, readable

if TYPE_CHECKING:  # the default keeps a bare `Balanced` a complete annotation
    import typing_extensions

    Matrix_co = typing_extensions.TypeVar("Matrix_co", covariant=True, default=Any)
else:
    Matrix_co = TypeVar("Matrix_co", covariant=True)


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


def as_columns(
    name: str, vectors: NDArray[Any], indices: tuple[int, ...]
) -> tuple[NDArray[Any], bool]:
    """Vectors for a matrix or a stack whose factors have the shape `indices`: as columns, broadcast
    to (..., n, k), and whether they came without the last axis."""
    shape, n = vectors.shape, indices[-1]
    flat = shape in (indices, (n,))
    if len(indices) == 1:
        if not flat and shape[:-1] != (n,):
            raise ValueError(f"{name} must have shape ({n},) or ({n}, k), not {shape}")
        return vectors[:, None] if flat else vectors, flat
    if flat and shape[-2:] == (n, n):
        raise ValueError(
            f"{name} of shape {shape} could be one vector for each matrix, or columns that the "
            "matrices share: pass v[..., None] for the first, or v[..., None, :, :] for the second"
        )
    columns = vectors[..., None] if flat else vectors
    members = _broadcast(columns.shape[:-2], indices[:-1])
    if members is None or columns.shape[-2:-1] != (n,):
        raise ValueError(
            f"{name} must have shape ({n},) or {indices}, or (..., {n}, k) with leading axes that "
            f"broadcast against {indices[:-1]}, not {shape}"
        )
    return np.broadcast_to(columns, (*members, *columns.shape[-2:])), flat


def _broadcast(*shapes: tuple[int, ...]) -> tuple[int, ...] | None:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        return None


def _reordered(values: NDArray[Any], order: NDArray[np.intp], axis: int) -> NDArray[Any]:
    """Each matrix's rows (axis -2) or columns (-1) in its own `order`, of shape (..., n)."""
    if (order == np.arange(order.shape[-1])).all():
        return values
    index = order[..., None] if axis == -2 else order[..., None, :]
    return np.take_along_axis(values, np.broadcast_to(index, values.shape), axis)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Balanced(Generic[Matrix_co]):
    """A balanced matrix B, the similarity that leads to it from A, and its certificate.

    For a stack of shape (..., n, n), every field but `method` gains the leading axes, so that
    `imbalance`, `converged`, `steps` and `phases` are arrays. It is frozen, and can be pickled.

    Attributes
    ----------
    matrix : ndarray, or sparse in the class and format of A
        `B[i, j] = A[perm[i], perm[j]] * scale[j] / scale[i]`.
    log2_scale : ndarray of float64
        Always finite, even where the factors span more than a double can.
    perm : ndarray of intp
        The identity, unless `permute=True`.
    blocks : ndarray of int64
        For each index of B, the number of its strongly connected component.
    imbalance : float
        Measured on `matrix` as returned, inside the blocks.
    converged : bool
        Whether `imbalance` meets the bound.
    steps : int
        Single-index steps taken. A sweep or a Newton step counts n.
    phases : int
        Phases of StrictBalance, if it ran.
    method : str
        The method asked for.
    """

    matrix: Matrix_co
    log2_scale: NDArray[np.float64]
    perm: NDArray[np.intp]
    blocks: NDArray[np.int64]
    imbalance: float
    converged: bool
    steps: int
    phases: int
    method: str

    def __init__(
        self,
        matrix: Matrix_co,
        log2_scale: NDArray[np.float64],
        perm: NDArray[np.intp] | None,
        blocks: NDArray[np.int64] | None,
        imbalance: float | NDArray[np.float64],
        converged: bool | NDArray[np.bool_],
        steps: int | NDArray[np.int64],
        phases: int | NDArray[np.int64],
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
            default = np.zeros(self.log2_scale.shape, np.intp if name == "perm" else np.int64)
            if name == "perm":
                default += np.arange(default.shape[-1])
            return self.__dict__.setdefault(name, default)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        if self.log2_scale.ndim > 1:
            return (
                f"Balanced(stack={self.log2_scale.shape[:-1]}, n={self.log2_scale.shape[-1]}, "
                f"imbalance<={np.max(self.imbalance, initial=0):.3g}, "
                f"converged={np.count_nonzero(self.converged)}/{np.size(self.converged)}, "
                f"steps={np.sum(self.steps)}, method={self.method!r})"
            )
        return (
            f"Balanced(n={len(self.perm)}, imbalance={self.imbalance:.3g}, "
            f"converged={self.converged}, steps={self.steps}, method={self.method!r})"
        )

    @property
    def scale(self) -> NDArray[np.float64]:
        """`2**log2_scale`. Raises OverflowError where a factor is not a normal double."""
        outside = (self.log2_scale >= 1024) | (self.log2_scale < -1022)
        if outside.any():
            at = np.unravel_index(outside.argmax(), outside.shape)
            raise OverflowError(
                f"scale[{', '.join(map(str, at))}] is 2**{self.log2_scale[at]:.6g}, outside the "
                "range of a double: use log2_scale"
            )
        return np.exp2(self.log2_scale)

    def right(self, v: ArrayLike) -> NDArray[Any]:
        """Map right eigenvectors of B to those of A: T v.

        Parameters
        ----------
        v : array_like of shape (n,) or (n, k)
            One vector, or one in each column. For a stack, also columns of shape (..., n, k), which
            broadcast against it, or one vector for each member in the shape of `log2_scale`.

        Returns
        -------
        ndarray
            A vector that would leave the range of its type is also scaled by a power of two.
        """
        return self._map_vectors(v, self.log2_scale)

    def left(self, v: ArrayLike) -> NDArray[Any]:
        """Map left eigenvectors of B to those of A, as `right` does the right ones."""
        return self._map_vectors(v, -self.log2_scale)

    def undo(self, m: Any) -> Any:
        """Map f(B), dense or sparse, to f(A) = T f(B) T⁻¹. For a stack, `m` broadcasts against it.

        It is safe if f(B) is accurate entry by entry, or if the factors span little: an error of δ
        in f(B) can become δ · max(scale) / min(scale) in f(A). A function computed only in norm,
        such as `scipy.linalg.logm`, can lose every digit that way; `max_condition` bounds the loss.
        """
        x, n = self.log2_scale, self.log2_scale.shape[-1]
        sparse = _sparse.is_sparse(m)
        m = m if sparse else as_array(m)
        if x.ndim == 1 and m.shape != (n, n):
            raise ValueError(f"undo needs a matrix of shape {(n, n)}, not {m.shape}")
        if x.ndim > 1 and (
            sparse or m.shape[-2:] != (n, n) or not _broadcast(m.shape[:-2], x.shape[:-1])
        ):
            raise ValueError(
                f"undo needs dense matrices that broadcast against {(*x.shape, n)}, not {m.shape}"
            )
        back = np.argsort(self.perm)
        if not sparse:
            scaled = times_power_of_two(readable(m), x[..., None] - x[..., None, :])
            return _reordered(_reordered(scaled, back, -2), back, -1)
        rows = _sparse.compressed(m).copy()
        rows.check_format(full_check=True)
        entries = rows.tocoo()
        entries.data = times_power_of_two(entries.data, x[entries.row] - x[entries.col])
        return _sparse.in_format_of(m, _sparse.permuted(entries.tocsr(), back))

    def _map_vectors(self, v: ArrayLike, log2_factor: NDArray[np.float64]) -> NDArray[Any]:
        vectors, flat = as_columns("the vectors", readable(as_array(v)), log2_factor.shape)
        power = log2_factor[..., None]

        parts = np.maximum(abs(vectors.real), abs(vectors.imag))
        sizes = np.frexp(parts)[1] + power
        top = np.max(sizes, axis=-2, where=parts > 0, initial=-np.inf, keepdims=True)
        limits = np.finfo(vectors.dtype)
        lost = np.isfinite(top) & ((top > limits.maxexp) | (top < limits.minexp))

        scaled = times_power_of_two(vectors, power - np.where(lost, np.ceil(top), 0))
        out = _reordered(scaled, np.argsort(self.perm), -2)
        return out[..., 0] if flat else out


# The usual values, which the call on a small matrix does not spend its time on storing.
for _name, _usual in {"converged": True, "phases": 0, "method": "auto"}.items():
    setattr(Balanced, _name, _usual)
