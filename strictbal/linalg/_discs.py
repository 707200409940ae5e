"""Gershgorin's discs of nearly diagonal matrices, each under the scaling that suits it.

docs/accuracy.md has the proof.
"""

import numpy as np

from strictbal._stack import balance_stack
from strictbal.linalg._arrays import Array
from strictbal.linalg._similarity import SLACK, TINY, TRIES, product_above
from strictbal.linalg._stacks import alike, components, diagonals, distances


def discs(centres: Array, bound: Array) -> tuple[Array, Array]:
    """Radii for the eigenvalues of any matrix within `bound` of diag(centres), entry by entry.

    The arguments are finite stacks, of shapes (count, n) and (count, n, n). The eigenvalues pair
    off one to one with the centres, each within its radius. The second result labels the clusters:
    centres that share a label could not be told apart.
    """
    count, n = centres.shape
    gaps = distances(centres, centres)
    own = diagonals(bound)
    coupling = bound.copy()
    diagonals(coupling)[:] = 0
    labels = np.tile(np.arange(n), (count, 1))
    radii = _isolating(gaps, own, coupling, alike(labels), coupling)
    at = np.flatnonzero(np.isinf(radii).any(axis=1))
    if at.size:
        radii[at], labels[at] = _clustered(gaps[at], own[at], coupling[at], radii[at])
    return radii, labels


def _clustered(gaps: Array, own: Array, coupling: Array, single: Array) -> tuple[Array, Array]:
    """Start from the discs of one scaling for all. `single` has the radii of those isolated."""
    n = own.shape[1]
    coupling = balance_stack(coupling, 0.1).matrices
    plain = (SLACK * (own + coupling.sum(axis=2)) + TINY)[:, None]
    labels = components(gaps <= SLACK * (plain + plain.swapaxes(1, 2)))
    joined = alike(labels)
    cover = SLACK * np.where(joined, gaps + plain, 0).max(axis=2)
    # A disc that reaches into no other component holds eigenvalues of its own component only.
    room = np.where(joined, np.inf, gaps / SLACK - plain).min(axis=2)
    labels = np.where(single < room, n + np.arange(n), labels)
    inside = alike(labels)
    sharp = _isolating(gaps, own, coupling, inside, coupling @ inside)
    shared = np.where(sharp < np.minimum(room, cover), sharp, cover)
    return np.where(single < room, single, shared), labels


def _isolating(gaps: Array, own: Array, coupling: Array, inside: Array, sums: Array) -> Array:
    """For each centre, the radius of a disc with as many eigenvalues as are `inside` its cluster.

    It reaches less than halfway to any centre outside. It is inf if none is found. Column i of
    `scales` is the scaling for centre i. It lets the discs outside grow to about a quarter of
    their distance, which shrinks those inside from first order in the coupling to second.
    `sums` is coupling @ inside, from which the scalings start.
    """
    halfway = np.where(inside, np.inf, gaps / (2 * SLACK))
    nearest, own = halfway.min(axis=1), own[:, :, None]
    radii: Array = np.full_like(nearest, np.inf)
    hopeful = np.ones_like(radii, bool)
    for _ in range(TRIES):
        scales = np.where(inside, 1, 2 * sums / halfway + TINY)
        sums = product_above(coupling, scales)
        scaled = own + sums / scales
        reach = SLACK * np.where(inside, gaps + scaled, 0).max(axis=1) + TINY
        hopeful &= reach < nearest
        found = hopeful & (scaled < halfway).all(axis=1)
        radii[found] = reach[found]
        hopeful &= ~found
        if not hopeful.any():
            break
    return radii
