"""Measure the errors of a pencil's computed eigenvalues, correct them, and choose between two sets.

With right and left vectors x and y, the error of t in P x = t Q x is y'(P - t Q) x / y'Q x to first
order. No scaling of rows or columns changes that, or the terms of second order, so they compare
solutions that were computed in different units. They are estimates; bounds.py has proofs.
"""

from typing import NamedTuple

import numpy as np

from strictbal.linalg._arrays import UNIT, Array, unit_columns
from strictbal.linalg._generalized.residual import chordal, homogeneous, reciprocal, residual
from strictbal.linalg._stacks import components

# A correction is trusted when it is this many times what it leaves out.
TRUST = 10

# An estimate may be this many times too small.
MARGIN = 4

# A backward stable solver moves even a defective eigenvalue less than this, but for long chains.
FARTHEST = 1e-3

MOST_STEPS = 4


class Spectrum(NamedTuple):
    """Of a balanced pencil. The last axis of each field runs over the eigenvalues."""

    values: Array
    right: Array
    left: Array  # conjugated: left.T @ A = values * left.T @ B
    mates: Array  # the offset to a value's conjugate, if the pencil is real
    errors: Array  # of a value inside the unit disc, and otherwise of its reciprocal
    backward: Array  # the length of the residuals, as the solver left them
    blur: Array  # how far the rounding of B's entries alone could move a reciprocal

    def taken(self, order: Array) -> "Spectrum":
        place = np.argsort(order)
        mates = place[order + self.mates[order]] - np.arange(len(order))
        return Spectrum(*(field[..., order] for field in self))._replace(mates=mates)

    def replaced(self, where: Array, other: "Spectrum") -> "Spectrum":
        return Spectrum(*(np.where(where, *pair) for pair in zip(other, self, strict=True)))

    def clusters(self, width: float, *others: "Spectrum") -> Array:
        """A label that values within this relative width share, as do the others' conjugates."""
        linked = chordal(self.values[:, None], self.values) <= width * self.sizes
        for other in others:
            linked[np.arange(len(linked)), other.partners] = True
        labels: Array = components(linked[None])[0]
        return labels

    @property
    def partners(self) -> Array:
        """The index of each value's conjugate, or its own."""
        return np.arange(len(self.mates)) + self.mates

    @property
    def sizes(self) -> Array:
        """What the errors are relative to."""
        return abs(reciprocal(self.values, abs(self.values) > 1))

    @property
    def settled(self) -> Array:
        """Whether each value is right to rounding, or is 0 or inf to far less than that."""
        return self.errors <= np.where(self.sizes == 0, UNIT**1.25, 4 * UNIT * self.sizes)


def mirrored(x: Array, mates: Array) -> Array:
    """Values or vectors of a real pencil: real, or the conjugates of their mates'."""
    partners = x[..., np.arange(len(mates)) + mates].conj()
    return np.where(mates == 0, x.real, np.where(mates < 0, partners, x))


def refined(a: Array, b: Array, solution: Spectrum) -> Spectrum:
    """Newton steps on all simple eigenpairs at once, for as long as they help."""
    best, gaining = _step(a, b, solution)
    for _ in range(MOST_STEPS - 1):
        if not (gaining & ~best.settled).any():
            break
        new, gaining = _step(a, b, best)
        gaining &= new.errors < best.errors / 2
        best = best.replaced(gaining, new._replace(backward=best.backward))
    return best


def _step(a: Array, b: Array, now: Spectrum) -> tuple[Spectrum, Array]:
    """The corrected eigenpairs, and which values were corrected."""
    x, y, flipped = now.right, now.left, abs(now.values) > 1
    t = np.nan_to_num(reciprocal(now.values, flipped))
    if np.isrealobj(a) and not now.mates.any():
        x, y, t = x.real, y.real, t.real
    right, left = residual(a, b, t, flipped, x), residual(a.T, b.T, t, flipped, y)
    # [j, i] is the part of residual i along eigenvector j.
    along_right, along_left = y.T @ right.r, x.T @ left.r
    slope = (y * right.q).sum(axis=0)
    first = np.where(along_right.diagonal() == 0, 0, along_right.diagonal() / slope)
    noise = (abs(y) * (right.r_error + abs(first) * right.q_error)).sum(axis=0)
    noise = np.where(noise < UNIT**15, 0, noise / abs(slope))

    top, bottom = homogeneous(reciprocal(t + first, flipped))
    gaps = top[:, None] * bottom - bottom[:, None] * top
    # The slope of a defective eigenvalue is as small as rounding happens to make it.
    coupling = np.sqrt(abs(along_right * along_left) / abs(slope).clip(UNIT)[:, None])
    coupling = np.where(coupling == 0, 0, coupling / np.sqrt(abs(slope)))
    np.fill_diagonal(coupling, 0)
    left_out = noise + (coupling * np.fmin(coupling / abs(gaps), 1)).sum(axis=0)

    trusted = (TRUST * left_out < abs(first)) & (abs(first) < 1 / TRUST)
    trusted &= (now.mates == 0) | (abs(first.imag) < abs(t.imag) / 2)
    errors = np.where(trusted, left_out, left_out + abs(first))
    t = np.where(trusted, np.where(abs(t + first) <= errors, 0, t + first), t)
    # Toward a defective zero each step goes a part of the way, so only a short one rules zero out.
    errors = np.where(TRUST * abs(first) > abs(t), np.maximum(errors, abs(t)), errors)
    values = np.where(trusted, reciprocal(t, flipped), now.values)
    errors[np.isnan(errors) | np.isnan(values)] = np.inf

    # The diagonal of y'(P - t Q) x, for the P, Q and t of each eigenvalue in turn.
    pivots = slope[:, None] * gaps * np.where(flipped, -1, 1)
    apart = abs(gaps) > TRUST * (errors + abs(first)).clip(UNIT * abs(t))
    vectors = []
    for v, along in (x, along_right), (y, along_left):
        moves = along / pivots
        moves = np.where(apart & (abs(moves) < 1 / TRUST), moves, 0)
        vectors.append(unit_columns(v - v @ moves))

    backward = np.linalg.norm(right.r, axis=0) + np.linalg.norm(left.r, axis=0)
    blur = len(a) * UNIT * (abs(y) * (abs(b) @ abs(x))).sum(axis=0) / abs(slope)
    x, y = vectors
    if np.isrealobj(a):
        values, x, y = (mirrored(field, now.mates) for field in (values, x, y))
        errors, trusted = np.maximum(errors, errors[now.partners]), trusted & trusted[now.partners]
    return Spectrum(values, x, y, now.mates, errors, backward, blur), trusted


def better_of(ours: Spectrum, other: Spectrum) -> Spectrum:
    """For two solutions in matching order. `ours` must be backward stable.

    The other's value is taken if ours allows for it and cannot be shown to be better. Conjugates
    and near neighbours, whose vectors belong together, come from one solution.
    """
    n = len(ours.values)
    allowed = chordal(ours.values, other.values) <= MARGIN * ours.errors
    as_stable = other.backward <= MARGIN * ours.backward + n * UNIT
    wins = ~ours.settled & allowed & ((other.errors < ours.errors) | as_stable)
    wins &= ~(MARGIN * ours.errors < np.fmin(other.errors, chordal(ours.values, other.values)))
    if not wins.any():
        return ours
    group = ours.clusters(UNIT**0.5, ours, other)
    harmless = wins | (allowed & (other.errors <= MARGIN * ours.errors))
    harmless |= chordal(ours.values, other.values) <= MARGIN * UNIT * ours.sizes
    return ours.replaced(np.isin(group, group[wins]) & ~np.isin(group, group[~harmless]), other)
