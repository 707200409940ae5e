"""Turn a caller's array-like into an array that the C core can read."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

LAPACK_TYPES = frozenset(map(np.dtype, (np.float32, np.float64, np.complex64, np.complex128)))


def working_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The LAPACK type, in native byte order, in which values of `dtype` are balanced."""
    if dtype.kind in "biu":
        return np.dtype(np.float64)
    if dtype.kind not in "fc":
        raise TypeError(f"the matrix must hold real or complex numbers, not dtype {dtype}")
    if dtype.itemsize > (8 if dtype.kind == "f" else 16):
        raise TypeError(f"dtype {dtype} would lose digits: convert it to double precision first")
    return np.dtype(f"{dtype.kind}{max(dtype.itemsize, 4)}")


def _holds_mask(a: object, masked: type) -> bool:
    if isinstance(a, list | tuple) and a and not isinstance(a[0], int | float | complex):
        return any(_holds_mask(part, masked) for part in a)
    return isinstance(a, masked)


def as_array(a: object) -> NDArray[Any]:
    """`a` as a plain array of any shape and type, unless that would change its meaning."""
    if type(a) is np.ndarray:
        return a
    if hasattr(a, "nnz") and not type(a).__module__.startswith("scipy."):
        raise TypeError(
            f"the sparse type {type(a).__module__}.{type(a).__name__} is not SciPy's: convert it "
            "to a scipy.sparse array first, as with a.asformat('coo').to_scipy_sparse() for "
            "pydata's sparse"
        )
    try:
        array = np.asarray(a)
    except ValueError as error:
        raise ValueError(f"the input is not a rectangular array: {error}") from None
    if array.ndim == 0 and array.dtype.kind in "OSU":
        raise ValueError(f"the input is not an array of numbers, but of type {type(a).__name__}")
    ma = sys.modules.get("numpy.ma")
    if ma is not None and _holds_mask(a, ma.MaskedArray):
        raise TypeError("a masked array would lose its mask: pass a.filled(0) if that is meant")
    return array


def check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"the matrix must be square and two-dimensional, not of shape {shape}")


def check_finite(name: str, array: NDArray[Any]) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        at = ", ".join(map(str, np.unravel_index(finite.argmin(), array.shape)))
        raise ValueError(f"{name} holds a NaN or an infinity at [{at}]")


def readable(array: NDArray[Any]) -> NDArray[Any]:
    """`array` itself if it is contiguous, aligned and of a LAPACK type; otherwise such a copy."""
    flags = array.flags
    if array.dtype in LAPACK_TYPES and flags.forc and flags.aligned:
        return array
    dtype = working_type(array.dtype)
    by_columns = array.ndim == 2 and 0 < abs(array.strides[0]) < abs(array.strides[1])
    return np.array(array, dtype=dtype, order="F" if by_columns else "C")
