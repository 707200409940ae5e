"""The eigenvalues of a stack: NumPy's, except where proved discs show better ones."""

from typing import NamedTuple

import numpy as np

from strictbal._stack import BalancedStack
from strictbal.linalg._arrays import UNIT, Array
from strictbal.linalg._enclosure import Enclosure, enclose
from strictbal.linalg._pairs import Pairs
from strictbal.linalg._similarity import SLACK
from strictbal.linalg._stacks import (
    blocks_of,
    diagonals,
    distances,
    groups,
    numpy_eig,
    numpy_eigvals,
    paired,
    picked,
)

# Factors that span no more than 2**this can change an error bound by a small constant at most.
NEGLIGIBLE_SPAN = 2


class Spectrum(NamedTuple):
    values: Array  # for a real matrix, in the order that `Pairs` describes
    radii: Array  # inf where none is proved; 0 where none was asked for or needed
    vectors: Array | None  # right ones of the balanced matrix, not checked; NaN where none is known


def spectrum(a: Array, balanced: BalancedStack, vectors: bool, bounds: bool) -> Spectrum:
    """For a stack of shape (count, n, n)."""
    count, n, _ = a.shape
    values, radii = np.full((count, n), complex(np.nan)), np.zeros((count, n))
    x = np.full(a.shape, complex(np.nan)) if vectors else None

    # Balancing has nothing to add to NumPy's answer for these, so no proof is spent on them.
    plain = np.ptp(balanced.exponents, axis=1) <= NEGLIGIBLE_SPAN
    plain &= ~balanced.blocks.any(axis=1)
    if x is None:
        values[plain] = numpy_eigvals(a[plain])
    else:
        values[plain], x[plain] = numpy_eig(a[plain])
        x[plain] *= np.exp2(balanced.exponents[plain, :1] - balanced.exponents[plain])[:, :, None]
    plain[plain] = _is_ordinary(values[plain])

    at = np.flatnonzero(~plain | bounds)
    if not at.size:
        return Spectrum(values, radii, x)
    ours = _by_blocks(a[at], BalancedStack(*(part[at] for part in balanced)), vectors)
    ours = _without_noise(ours)
    # NumPy cannot improve on values that are right to the last digits.
    theirs = values[at]
    settled = (ours.radii <= n * UNIT * abs(ours.centres)).all(axis=1) & ~plain[at]
    ask = ~settled & np.isnan(theirs[:, 0])
    theirs[ask] = numpy_eigvals(a[at[ask]])
    theirs[settled] = ours.centres[settled]
    values[at], radii[at], source = _chosen(ours, theirs, plain[at], np.isrealobj(a))
    if x is not None and ours.vectors is not None:
        x[at] = np.take_along_axis(ours.vectors, source[:, None], axis=2)
    return Spectrum(values, radii, x)


def _is_ordinary(values: Array) -> Array:
    """Whether no eigenvalue is far smaller than the rest, and no two are close together."""
    sizes, gaps = abs(values), distances(values, values)
    diagonals(gaps)[:] = np.inf
    largest = sizes.max(axis=1)
    ordinary: Array = sizes.min(axis=1) > largest / (64 * values.shape[1])
    ordinary &= gaps.min(axis=(1, 2)) > largest * 2.0**-20
    return ordinary


def _by_blocks(a: Array, balanced: BalancedStack, vectors: bool) -> Enclosure:
    """The enclosures of the irreducible blocks, side by side."""
    b, exponents, blocks = balanced
    n = b.shape[1]
    centres, radii = np.empty(blocks.shape, complex), np.zeros(blocks.shape)
    x = np.full(b.shape, complex(np.nan)) if vectors else None
    places = np.argsort(np.argsort(blocks, kind="stable"))
    for at, members in groups(blocks):
        to, size = (at, places[at, members]), members.shape[1]
        if size == 1:
            centres[to] = b[at, members, members]
            continue
        given, scaled = blocks_of(a, at, members), blocks_of(b, at, members)
        part = enclose(given, scaled, exponents[at, members], vectors and size == n)
        centres[to], radii[to] = part.centres, part.radii
        if x is not None and part.vectors is not None:
            x[at[:, 0]] = part.vectors
    return Enclosure(centres, radii, x)


def _without_noise(ours: Enclosure) -> Enclosure:
    """Set to zero the real and imaginary parts that a small disc cannot tell from it."""
    centres, radii = ours.centres.copy(), ours.radii.copy()
    small = radii < UNIT**0.5 * abs(centres).max(axis=1, keepdims=True)
    for part in centres.real, centres.imag:
        part[small & (abs(part) <= radii)] = 0
    radii = SLACK * (radii + abs(centres - ours.centres))
    return ours._replace(centres=centres, radii=np.where(np.isnan(radii), np.inf, radii))


def _chosen(ours: Enclosure, theirs: Array, keep: Array, real: bool) -> tuple[Array, Array, Array]:
    """The values in NumPy's order, their radii, and the disc that each belongs to.

    A value more than two radii from the centre is farther from the eigenvalue than the centre is.
    Conjugate pairs, on either side, are replaced only if that holds for all whom they involve.
    """
    place = paired(ours.centres, theirs)
    source = np.argsort(place)
    apart = abs(picked(theirs, place) - ours.centres)
    our_mates = Pairs(ours.centres, real).mates
    their_mates = picked(source, Pairs(theirs, real).mates)
    their_mates = picked(their_mates, place)
    refuted = ~(apart <= 2 * ours.radii) & ~keep[:, None]
    for _ in range(theirs.shape[1]):
        spared = refuted & ~(picked(refuted, our_mates) & picked(refuted, their_mates))
        if not spared.any():
            break
        refuted &= ~spared

    values = np.where(refuted, ours.centres, picked(theirs, place))
    radii = np.where(
        refuted | (apart == 0), ours.radii, np.nextafter(SLACK * (ours.radii + apart), np.inf)
    )
    mates = np.where(refuted, our_mates, their_mates)
    first = np.minimum(place, picked(place, mates))
    order = np.argsort(2 * first + (real & (values.imag < 0)))
    return picked(values, order), picked(radii, order), order
