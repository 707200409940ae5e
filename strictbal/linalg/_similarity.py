"""Carry a matrix into a basis of approximate eigenvectors, with a bound on every rounding error.

With R = A X - X W, A is similar to W + inv(X) R. docs/accuracy.md has the proof.
"""

from collections.abc import Callable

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

# Up to this order products are cheap, and residuals get two heads in place of one.
SMALL_ORDER = 64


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
    n, pairs, rounding = a.shape[-1], Pairs(values, np.isrealobj(a)), _rounding(a)
    bits, depth = (51 - n.bit_length()) // 2, 2 if n <= SMALL_ORDER else 1

    def column_head(z: Array) -> Array:
        sizes = exponents(z, axis=1)[:, 0]
        return _rounded(z, np.maximum(sizes, pairs.of_mates(sizes))[:, None] - bits)

    a_heads, a_tails = _split(a, lambda z: _head(z, 2, bits), depth)
    w_heads, w_tails = _split(values, lambda z: _head(z[:, None], 1, bits)[:, 0], depth)
    x_heads, x_tails = _split(x, column_head, depth)

    # The small terms: each part of A or W, with the tail of X that the exact terms leave it.
    a_parts, w_parts = [a_tails[-1], *a_heads[::-1]], [w_tails[-1], *w_heads[::-1]]
    small = list(zip(a_parts, w_parts, x_tails, strict=True))
    low = sum(p @ z for p, _, z in small) - sum(pairs.times(z, w) for _, w, z in small)
    error = np.zeros(a.shape)
    for p, w, z in small:
        size, entries = abs(z), rounding * abs(p) + TINY
        error += product_above(entries + doubt if z is x else entries, size)
        error += 4 * UNIT * pairs.mixed(size, abs(w), abs(w))

    exact = []
    for k, (p, w) in enumerate(zip(a_heads, w_heads, strict=True)):
        for z in x_heads[: depth - k]:
            exact += [p @ z, pairs.times(z, -w)]
    high = exact[0]
    for term in exact[1:]:
        high, lost = _two_sum(high, term)
        low += lost
        error += UNIT * abs(low)
    residual = high + low
    return residual, error + UNIT * abs(residual)


def _split(x: Array, head: Callable[[Array], Array], depth: int) -> tuple[list[Array], list[Array]]:
    """Heads and tails such that x is exactly tails[k] plus the first k heads."""
    heads, tails = [], [x]
    for _ in range(depth):
        heads.append(head(tails[-1]))
        tails.append(tails[-1] - heads[-1])
    return heads, tails


def _two_sum(x: Array, y: Array) -> tuple[Array, Array]:
    """x + y, and exactly what its rounding lost."""
    total = x + y
    share = total - x
    return total, (x - (total - share)) + (y - share)


def _head(x: Array, axis: int, bits: int) -> Array:
    """x rounded to `bits` bits of the largest part along the axis."""
    return _rounded(x, exponents(x, axis) - bits)


def _rounded(x: Array, exponent: Array) -> Array:
    """To a multiple of 2**exponent, which is the last bit of the lever."""
    lever = np.ldexp(1.5, exponent + 52) * (1 + 1j if np.iscomplexobj(x) else 1)
    rounded: Array = (x + lever) - lever
    return rounded
