"""Matrix products with about 20 extra bits, from three of the BLAS's (Ozaki's splitting)."""

from typing import NamedTuple

import numpy as np

from strictbal._control.arguments import Array


class Pair(NamedTuple):
    """The matrix high + low."""

    high: Array
    low: Array

    @staticmethod
    def of(x: Array) -> "Pair":
        return Pair(x, np.zeros_like(x))

    @property
    def adjoint(self) -> "Pair":
        return Pair(self.high.conj().T, self.low.conj().T)


def product(x: Pair, y: Pair) -> Pair:
    bits = (52 - len(y.high).bit_length()) // 2
    left, right = _leading(x.high, 1, bits), _leading(y.high, 0, bits)
    rest = left @ (y.high - right + y.low) + (x.high - left + x.low) @ y.high
    return _sum(left @ right, rest)


def total(*terms: Pair) -> Array:
    high, low = terms[0]
    for term in terms[1:]:
        high, error = _sum(high, term.high)
        low = low + error + term.low
    result: Array = high + low
    return result


def _leading(x: Array, axis: int, bits: int) -> Array:
    """Each row or column on a grid so coarse that a product of two such has no rounding."""
    exponent = np.frexp(abs(x).max(axis=axis, keepdims=True))[1]
    grid = np.ldexp(1.0, np.maximum(exponent - bits, -1022))
    leading: Array = np.round(x / grid) * grid
    return leading


def _sum(x: Array, y: Array) -> Pair:
    """Exactly (Knuth)."""
    high = x + y
    part = high - x
    return Pair(high, (x - (high - part)) + (y - part))
