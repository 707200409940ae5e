"""Scaling arrays by powers of two, without overflow on the way."""

import numpy as np

from strictbal.linalg._arguments import Array


def ldexp(x: Array, exponent: Array | int) -> Array:
    """x * 2**exponent, for complex x too."""
    bounded = np.minimum(np.maximum(exponent, -4096), 4096).astype(np.intc)
    result: Array = np.ldexp(x.real, bounded).astype(x.dtype, copy=False)
    if np.iscomplexobj(x):
        result.imag = np.ldexp(x.imag, bounded)
    return result


def _magnitudes(x: Array) -> Array:
    """abs(x) within a factor of 1.5, without its overflow on complex numbers."""
    result: Array = np.maximum(abs(x.real), abs(x.imag)) if np.iscomplexobj(x) else abs(x)
    return result


def exponent(x: Array) -> int:
    """The least e with all parts of x under 2**e."""
    return int(np.frexp(_magnitudes(x).max())[1])


def unit_columns(vectors: Array, row_exponents: Array | int = 0) -> Array:
    """The columns of 2**row_exponents * vectors, a product which may be far out of range, with
    unit length and, as in LAPACK, a real largest entry. A zero column becomes NaN."""
    sizes = np.where(vectors == 0, -np.inf, np.frexp(_magnitudes(vectors))[1] + row_exponents)
    scaled = ldexp(vectors, row_exponents - sizes.max(axis=-2, keepdims=True))
    scaled /= np.linalg.norm(scaled, axis=-2, keepdims=True)
    if np.iscomplexobj(scaled):
        at = abs(scaled).argmax(axis=-2, keepdims=True)
        largest = np.take_along_axis(scaled, at, axis=-2)
        scaled *= largest.conj() / abs(largest)
        np.put_along_axis(scaled, at, abs(largest), axis=-2)
    return scaled
