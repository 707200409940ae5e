"""Residuals of a pencil's eigenpairs, beyond double precision.

An eigenvalue w outside the unit disc is read as the eigenvalue 1 / w of the pencil (B, A), so that
an infinite one is like any other.
"""

from typing import NamedTuple

import numpy as np

from strictbal.linalg._arrays import UNIT, Array
from strictbal.linalg._similarity import TINY, _head, _rounding, product_above


class Residual(NamedTuple):
    """Column j is for P x = t Q x, where (P, Q) is (A, B), or (B, A) if it is flipped."""

    r: Array  # P x - t Q x
    r_error: Array  # a bound
    q: Array  # Q x
    q_error: Array


def reciprocal(values: Array, where: Array) -> Array:
    """Of the values `where` says, with 0 and inf each other's."""
    inverse = np.where(np.isinf(values), 0, np.where(values == 0, np.inf, 1 / values))
    return np.where(where, np.where(np.isinf(inverse), np.inf, inverse), values)


def chordal(x: Array, y: Array) -> Array:
    """The distance on the Riemann sphere, which is 1 from 0 to inf, and 1 from a NaN."""
    (a, b), (c, d) = homogeneous(x), homogeneous(y)
    distance: Array = np.fmin(abs(a * d - b * c) / np.hypot(abs(a * c), abs(b * d)).clip(1), 1)
    return distance


def homogeneous(values: Array) -> tuple[Array, Array]:
    """Numerators and denominators, of which the larger is 1."""
    large = abs(values) > 1
    return np.where(large, 1, values), np.where(large, reciprocal(values, large), 1)


def times(m: Array, x: Array) -> Array:
    """m @ x, for which NumPy would make a real m complex, and do twice the work."""
    if np.isrealobj(m) and np.iscomplexobj(x):
        return np.asarray(m @ np.ascontiguousarray(x).view(float)).view(complex)
    return np.asarray(m @ x)


def residual(a: Array, b: Array, t: Array, flipped: Array, x: Array) -> Residual:
    """The heads of the factors have so few bits that their products are exact."""
    bits = (51 - len(a).bit_length()) // 2
    x_head = _head(x, 0, bits)
    x_tail = x - x_head
    sizes = np.vstack([abs(x), abs(x_tail)])

    def product(m: Array) -> tuple[Array, Array, Array]:
        head = _head(m, 1, bits)
        error = _rounding(x) * product_above(abs(np.hstack([m - head, head])), sizes)
        return times(head, x_head), times(m - head, x) + times(head, x_tail), error

    ax, bx = product(a), product(b)
    p, p_tail, p_error = (np.where(flipped, *pair) for pair in zip(bx, ax, strict=True))
    q, q_tail, q_error = (np.where(flipped, *pair) for pair in zip(ax, bx, strict=True))
    q_head, t_head = _head(q[None], 0, 25)[0], _head(t[None], 0, 25)[0]
    heads = p - q_head * t_head
    tails = [p_tail, -(q - q_head) * t_head, -q * (t - t_head), -q_tail * t]
    r_error = p_error + abs(t) * q_error + 5 * UNIT * sum(map(abs, tails), abs(heads))
    q = q + q_tail
    return Residual(heads + sum(tails), r_error + TINY, q, q_error + UNIT * abs(q) + TINY)
