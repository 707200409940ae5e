"""Proved discs around the eigenvalues of a stack, made as small as they will go.

Any basis of approximate eigenvectors yields discs. So a basis is judged by its discs, and replaced
only by one whose discs are smaller.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from strictbal.linalg._arrays import UNIT, Array, ldexp, unit_columns
from strictbal.linalg._discs import discs
from strictbal.linalg._pairs import Pairs
from strictbal.linalg._refine import newton_step, rediagonalized, shaken_eig
from strictbal.linalg._similarity import SLACK, TINY, remainder
from strictbal.linalg._stacks import alike, diagonals, normalized, numpy_eig

# A step gains 12 digits or more on an eigenvalue that is lost in the rounding of larger ones.
MOST_STEPS = 12


class Enclosure(NamedTuple):
    """The eigenvalues pair off one to one with `centres`, each within its radius."""

    centres: Array  # for a real matrix, in the order that `Pairs` describes
    radii: Array
    vectors: Array | None  # of the balanced matrix; not checked


class _Trial(NamedTuple):
    """A basis for each matrix of a stack, and what it proves."""

    values: Array
    basis: Array
    e: Array
    doubt: Array
    centres: Array
    radii: Array
    labels: Array  # shared by the members of a cluster
    final: Array  # whether rounding alone accounts for the radii

    def at(self, which: Array) -> "_Trial":
        return _Trial(*(field[which] for field in self))


def enclose(a: Array, balanced: Array, exponents: Array, vectors: bool = False) -> Enclosure:
    """For a stack `a` of shape (count, n, n), which `exponents` turn into `balanced`."""
    b, size = normalized(balanced)
    underflow = TINY * (balanced != 0)
    real = np.isrealobj(b)

    def numpys(at: Array) -> _Trial:
        values, vectors = numpy_eig(a[at])
        vectors = unit_columns(vectors, -exponents[at, :, None])
        return _trial(b[at], underflow[at], ldexp(values, -size[at]), vectors)

    def shaken(at: Array, _: _Trial) -> _Trial:
        return _trial(b[at], underflow[at], *shaken_eig(b[at], underflow[at]))

    def refined(at: Array, last: _Trial) -> _Trial:
        values, z = rediagonalized(last.values, last.e, last.doubt, last.labels)
        vectors = unit_columns(Pairs(values, real).unpack(last.basis @ z))
        return _trial(b[at], underflow[at], values, vectors)

    # Where discs overlap, NumPy's vectors may be parallel, or its balancing may have fallen short.
    best = numpys(np.arange(len(b)))
    clustered = alike(best.labels).sum(axis=(1, 2)) > b.shape[1]
    _improve(best, shaken, clustered, steps=1)
    # Discs that are no smaller than Gershgorin's of B itself leave nothing to refine.
    useful = best.radii.min(axis=1) < abs(b).sum(axis=2).max(axis=1)
    _improve(best, refined, useful, MOST_STEPS)

    pairs = Pairs(best.values, real)
    x = None
    if vectors:
        step = newton_step(best.values, pairs.to_complex(best.e), alike(best.labels))
        x = pairs.unpack(best.basis @ pairs.to_real(step))
    centres = best.centres
    if real:
        centres.imag = np.sign(best.values.imag) * abs(centres.imag)
    radii = np.maximum(best.radii, pairs.of_mates(best.radii))
    # Scaling back can underflow.
    radii = ldexp(radii, size) + 4 * np.finfo(float).smallest_subnormal
    return Enclosure(ldexp(centres, size), radii, x)


def _trial(b: Array, doubt: Array, values: Array, vectors: Array) -> _Trial:
    pairs = Pairs(values, np.isrealobj(b))
    basis = pairs.pack(vectors)
    e, doubt = remainder(b, doubt, values, basis)
    complex_e = pairs.to_complex(e)
    centres = values + diagonals(complex_e)
    bound = abs(complex_e)
    rounding = pairs.spread(doubt) + UNIT * bound + TINY
    diagonals(rounding)[:] += UNIT / 2 * abs(centres)
    diagonals(bound)[:] = 0
    bound = SLACK * (bound + rounding)

    proved = np.isfinite(bound).all(axis=(1, 2))
    radii, labels = np.full(values.shape, np.inf), np.zeros(values.shape, int)
    radii[proved], labels[proved] = discs(centres[proved], bound[proved])
    centres[~proved] = values[~proved]
    sizes = abs(centres)
    least = 16 * np.where(alike(labels), rounding, 0).sum(axis=2) + b.shape[1] * UNIT * sizes
    final = radii <= np.minimum(least, UNIT**0.5 * sizes.max(axis=1, keepdims=True))
    return _Trial(values, basis, e, doubt, centres, radii, labels, final.all(axis=1))


def _improve(
    best: _Trial, propose: Callable[[Array, _Trial], _Trial], wanted: Array, steps: int
) -> None:
    """Replace the `wanted` trials by those proposed, where that shrinks the discs."""
    at = np.flatnonzero(wanted & _may_improve(best))
    last = best.at(at)
    for _ in range(steps):
        if not at.size:
            return
        new = propose(at, last)
        # A limit on each ratio keeps one disc from outweighing all the others.
        gains = np.log2(np.sort(best.radii[at]) / np.sort(new.radii)).clip(-10, 10)
        better = (new.final & ~best.final[at]) | (gains.sum(axis=1) > 1)
        for field, replacement in zip(best, new, strict=True):
            field[at[better]] = replacement[better]
        # A step that splits a cluster can widen what is left of it, until the next step.
        onward = (better | (_clusters(new) > _clusters(last))) & _may_improve(new)
        at, last = at[onward], new.at(onward)


def _clusters(trial: _Trial) -> Array:
    count: Array = np.count_nonzero(np.diff(np.sort(trial.labels)), axis=1) + 1
    return count


def _may_improve(trial: _Trial) -> Array:
    """Even a final trial may, if a disc is wide for its centre and yet smaller than cancellation
    would leave it. Its rounding then comes from the errors in its vector, and falls with them.
    """
    sizes = abs(trial.centres)
    wide = trial.radii > UNIT**0.75 * sizes
    graded = wide & (trial.radii < UNIT**2 * sizes.max(axis=1, keepdims=True))
    hopeful: Array = ~trial.final | graded.any(axis=1)
    return hopeful
