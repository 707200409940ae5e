"""Stacks of dense matrices: checking them, and scaling them by powers of two."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal._arrays import as_array, working_type
from strictbal._sparse import is_sparse

Array = NDArray[Any]

UNIT = 2.0**-52


def checked_stack(a: ArrayLike) -> tuple[Array, np.dtype[Any]]:
    """The input in double precision, and the type that results made from it are to have."""
    if is_sparse(a):
        raise TypeError(
            "strictbal.linalg takes dense matrices: call .toarray(), or find a few "
            "eigenvalues with strictbal.linalg.eigs"
        )
    stack = as_array(a)
    dtype = working_type(stack.dtype)
    if stack.ndim < 2 or stack.shape[-1] != stack.shape[-2]:
        raise ValueError(f"expected a square matrix or a stack of them, not shape {stack.shape}")
    if not np.isfinite(stack).all():
        position = tuple(np.argwhere(~np.isfinite(stack))[0].tolist())
        raise ValueError(f"the matrix holds a NaN or an infinity at {position}")
    return stack.astype(np.result_type(dtype, np.float64), copy=False), dtype


def ldexp(x: Array, exponent: Array | int) -> Array:
    """x * 2**exponent, for complex x too."""
    bounded = np.minimum(np.maximum(exponent, -4096), 4096).astype(np.intc)
    result: Array = np.ldexp(x.real, bounded).astype(x.dtype, copy=False)
    if np.iscomplexobj(x):
        result.imag = np.ldexp(x.imag, bounded)
    return result


def magnitudes(x: Array) -> Array:
    """abs(x) within a factor of 1.5, without its overflow on complex numbers."""
    result: Array = np.maximum(abs(x.real), abs(x.imag)) if np.iscomplexobj(x) else abs(x)
    return result


def exponents(x: Array, axis: int) -> Array:
    """For each row or column, the least e with all its parts under 2**e. The axis is kept."""
    result: Array = np.frexp(magnitudes(x).max(axis=axis, keepdims=True))[1]
    return result


def exponent(x: Array) -> int:
    """The least e with all parts of x under 2**e."""
    return int(np.frexp(magnitudes(x).max())[1])


def unit_columns(vectors: Array, row_exponents: Array | int = 0) -> Array:
    """The columns of 2**row_exponents * vectors, a product which may be far out of range, with
    unit length and, as in LAPACK, a real largest entry. A zero column becomes NaN."""
    sizes = np.where(vectors == 0, -np.inf, np.frexp(magnitudes(vectors))[1] + row_exponents)
    scaled = ldexp(vectors, row_exponents - sizes.max(axis=-2, keepdims=True))
    scaled /= np.linalg.norm(scaled, axis=-2, keepdims=True)
    if np.iscomplexobj(scaled):
        at = abs(scaled).argmax(axis=-2, keepdims=True)
        largest = np.take_along_axis(scaled, at, axis=-2)
        scaled *= largest.conj() / abs(largest)
        np.put_along_axis(scaled, at, abs(largest), axis=-2)
    return scaled
