"""Carry a matrix into a basis of approximate eigenvectors, with a bound on every rounding error.

With R = A X - X W, A is similar to W + inv(X) R. docs/eigenvalue-bounds.md has the proof.
"""

import numpy as np

from strictbal.linalg._arrays import UNIT, Array, exponents
from strictbal.linalg._pairs import Pairs
from strictbal.linalg._stacks import diagonals, inverses

# More than all that underflow can take from one sum of products.
TINY = 2.0**-980

# More than the relative error of any short chain of sums and products of positive numbers.
SLACK = 1 + 2.0**-16

# Tries at a bound that reproduces itself. Each follows the errors along one more link.
TRIES = 6


def product_above(p: Array, q: Array) -> Array:
    """At least the exact p @ q, for factors with no negative entry."""
    product: Array = p @ q
    product *= SLACK
    product += TINY
    return product


def remainder(a: Array, doubt: Array, values: Array, x: Array) -> tuple[Array, Array]:
    """E and D such that every matrix within `doubt` of `a` is similar to one within D of W + E.

    All are stacks, and "within" is entry by entry. `x` holds approximate eigenvectors, packed as
    `Pairs` describes, with entries of about 1 at most. W holds `values`: on its diagonal, or in a
    real block of order 2 for a pair. D is inf where `x` cannot be shown to be invertible.
    """
    # Neither result depends on the scales of x's rows, but the rounding does.
    scales = np.ldexp(1.0, -exponents(x, axis=2).clip(-500, 500))
    ratios = scales / scales.swapaxes(1, 2)
    x = x * scales
    r, r_doubt = _residual(a * ratios, doubt * ratios, values, x)

    # Elimination makes x @ inv(x) close to the identity, and y @ x is what counts here.
    y = inverses(x.swapaxes(1, 2)).swapaxes(1, 2)
    y_size, rounding = abs(y), _rounding(a)
    defect = y @ x
    diagonals(defect)[:] -= 1
    defect = SLACK * abs(defect) + rounding * product_above(y_size, abs(x)) + TINY
    e = y @ r
    return e, _fixed_bound(product_above(y_size, r_doubt + rounding * abs(r)), defect, abs(e))


def _rounding(a: Array) -> float:
    """Times abs(p) @ abs(q), this exceeds the error of p @ q and of three additions to it."""
    n: int = a.shape[-1]
    return (n + 4) * UNIT * (1.5 if np.iscomplexobj(a) else 0.51)


def _fixed_bound(direct: Array, defect: Array, size: Array) -> Array:
    """A bound on any D with D <= direct + defect @ (size + D), from a trial that this shrinks."""
    bound = np.full_like(direct, np.inf)
    trial = 2 * (direct + defect @ size)
    left = np.arange(len(bound))
    for _ in range(TRIES):
        image = SLACK * direct + product_above(defect, size + trial)
        holds = (image < trial).all(axis=(1, 2))
        bound[left[holds]] = image[holds]
        if holds.all():
            break
        left, direct, defect, size, trial = (z[~holds] for z in (left, direct, defect, size, image))
        trial *= 2
    return bound


def _residual(a: Array, doubt: Array, values: Array, x: Array) -> tuple[Array, Array]:
    """A X - X W beyond double precision, and a bound on its error.

    In doubles the residual is mostly rounding. The heads of the three factors have so few bits that
    their products are exact, and what involves a tail is smaller by as many bits.
    """
    pairs = Pairs(values, np.isrealobj(a))
    bits = (51 - a.shape[-1].bit_length()) // 2
    columns = exponents(x, axis=1)[:, 0]
    x_head = _rounded(x, np.maximum(columns, pairs.of_mates(columns))[:, None] - bits)
    a_head, w_head = _head(a, 2, bits), _head(values[:, None], 1, bits)[:, 0]
    a_tail, x_tail, w_tail = a - a_head, x - x_head, values - w_head

    heads = a_head @ x_head - pairs.times(x_head, w_head)
    tails = (a_tail @ x + a_head @ x_tail) - (pairs.times(x, w_tail) + pairs.times(x_tail, w_head))
    residual = heads + tails

    rounding, x_size, tail_size = _rounding(a), abs(x), abs(x_tail)
    error = product_above(doubt + rounding * abs(a_tail) + TINY, x_size)
    error += rounding * product_above(abs(a_head), tail_size)
    for size, w in (x_size, w_tail), (tail_size, w_head):
        error += 4 * UNIT * pairs.mixed(size, abs(w), abs(w))
    error += UNIT * (abs(heads) + abs(residual))
    return residual, error


def _head(x: Array, axis: int, bits: int) -> Array:
    """x rounded to `bits` bits of the largest part along the axis."""
    return _rounded(x, exponents(x, axis) - bits)


def _rounded(x: Array, exponent: Array) -> Array:
    """To a multiple of 2**exponent, which is the last bit of the lever."""
    lever = np.ldexp(1.5, exponent + 52) * (1 + 1j if np.iscomplexobj(x) else 1)
    rounded: Array = (x + lever) - lever
    return rounded
