"""Eigenvectors for given eigenvalues: independent, and with small residuals against A itself."""

import numpy as np

from strictbal.linalg._arrays import UNIT, Array, ldexp, unit_columns
from strictbal.linalg._enclosure import enclose
from strictbal.linalg._inverse_iteration import InverseIteration
from strictbal.linalg._pairs import Pairs
from strictbal.linalg._stacks import (
    alike,
    components,
    diagonals,
    distances,
    groups,
    normalized,
    numpy_eig,
    numpy_eigvals,
    paired,
)

# Residuals, in units of n * u * norm(A): one above the first is repaired, and none above the
# second is returned.
REPAIR_ABOVE = 4
REFUSE_ABOVE = 50

# An unlucky start, nearly orthogonal to what it should bring out, is cured by another.
STARTS = 3

# How far beside a repeated eigenvalue its shifts are, in the same units: beyond its rounding.
OFFSET = 4


def eigenvectors(
    a: Array, b: Array, exponents: Array, values: Array, radii: Array, known: Array | None
) -> Array:
    """Right vectors of the stack `a`, which `exponents` balance to `b`.

    `known` are unchecked vectors of `b`, or NaN. A column is NaN if its value is too far from being
    an eigenvalue of `a` to have a vector.
    """
    x = np.full(a.shape, complex(np.nan)) if known is None else known.copy()
    at = np.flatnonzero(np.isnan(x).any(axis=(1, 2)))
    if at.size:
        x[at] = _matched(a[at], b[at], exponents[at], values[at])

    original = _Problem(a, values)
    x = original.conforming(x)
    repeated = _repeated(values, radii)
    if (repeated >= 0).any():
        # Only the balanced matrix shows whether there is a full set of vectors.
        x, repeated = _Problem(b, values).orthonormal(unit_columns(x), repeated, exponents)
    scaled = np.ptp(exponents, axis=1) > 0
    scaled |= ~(abs(np.linalg.norm(x, axis=1) - 1) < 4 * UNIT).all(axis=1)
    x[scaled] = unit_columns(x[scaled], exponents[scaled, :, None])
    if (repeated >= 0).any():
        x, repeated = original.orthonormal(x, repeated)
    return original.repaired(x, repeated < 0)


def unbalanced_eigvals(a: Array) -> Array:
    """Values that have vectors with small residuals, from a solver that always balances.

    LAPACK counts the diagonal in the norms that it compares, so it leaves alone a matrix whose
    diagonal is large enough. A shift makes it so.
    """
    shifted, size = normalized(a)
    norms = np.maximum(np.linalg.norm(shifted, axis=1), np.linalg.norm(shifted, axis=2))
    shift = np.max(norms - diagonals(shifted).real, axis=1, keepdims=True)
    diagonals(shifted)[:] += shift
    return ldexp(numpy_eigvals(shifted) - shift, size)


def _matched(a: Array, b: Array, exponents: Array, values: Array) -> Array:
    """Unchecked vectors of `b`, a different one for each value."""
    own_values, vectors = numpy_eig(b)
    # Values that differ by less than the solver's rounding need vectors that are refined as far.
    gaps = distances(values, values)
    close = (gaps > 0) & (gaps < UNIT**0.5 * abs(values).max(axis=1)[:, None, None])
    at = np.flatnonzero(close.any(axis=(1, 2)))
    if at.size:
        own_values[at], _, vectors[at] = enclose(a[at], b[at], exponents[at], vectors=True)
    return np.take_along_axis(vectors, paired(values, own_values)[:, None], axis=2)


def _repeated(values: Array, radii: Array) -> Array:
    """A label for each set of values that may be one eigenvalue, and -1 for the others."""
    rounding = REPAIR_ABOVE * values.shape[1] * UNIT * abs(values)
    reach = np.minimum(radii, rounding.max(axis=1, keepdims=True)) + rounding
    close = distances(values, values) <= reach[:, None] + reach[:, :, None]
    labels = np.full(values.shape, -1)
    at = np.flatnonzero(close.sum(axis=(1, 2)) > values.shape[1])
    labels[at] = np.where(close[at].sum(axis=2) > 1, components(close[at]), -1)
    return labels


class _Problem:
    """A stack and its eigenvalues, scaled to entries near 1."""

    def __init__(self, a: Array, values: Array) -> None:
        self._a, size = normalized(a)
        self._values = ldexp(values, -size)
        self._pairs = Pairs(values, np.isrealobj(a))
        # The longest row or column is at most the 2-norm, so the bound holds in the usual norms.
        norms = np.maximum(np.linalg.norm(self._a, axis=1), np.linalg.norm(self._a, axis=2))
        self._unit = a.shape[1] * UNIT * np.maximum(norms.max(axis=1, keepdims=True), 0.5)
        # A subnormal eigenvalue is rounded by more than that, and no vector can make up for it.
        self._unit += ldexp(np.array(np.finfo(float).smallest_subnormal), -size - 2)

    def conforming(self, x: Array) -> Array:
        """For real matrices: real vectors for real values, and conjugate ones for a pair."""
        pairs = self._pairs
        if not pairs.real:
            return x
        # A double real eigenvalue may have come as a pair: the sum keeps its vectors apart.
        x = np.where((pairs.upper | pairs.lower)[:, None], x, x.real + x.imag)
        return pairs.unpack(np.where(pairs.lower[:, None], np.roll(x.imag, 1, axis=2), x.real))

    def orthonormal(
        self, x: Array, labels: Array, exponents: Array | None = None
    ) -> tuple[Array, Array]:
        """`x` with an orthonormal basis for each labelled set of values that has an eigenspace of
        its size, and the labels of those sets alone. It stays independent if its rows are then
        scaled by 2**exponents."""
        pairs, together = self._pairs, alike(labels)
        on_axis = pairs.real & (labels == pairs.of_mates(labels))
        spans = np.where(on_axis[:, None], pairs.pack(x), x)
        x, worst = x.copy(), np.where(labels < 0, 0, np.inf)
        for afresh in False, True:
            pending = worst > REPAIR_ABOVE
            if not pending.any():
                break
            solver = InverseIteration(self._a, np.nonzero(pending)[0]) if afresh else None
            for at, members in groups(np.where(pending, labels, -1)):
                if solver:
                    rows = self._eigenspaces(solver, at, members, on_axis)
                else:
                    rows = _gram_schmidt(spans[at, :, members])
                spans[at, :, members] = rows if exponents is None else _echelon(rows, exponents[at])
            trial = self.conforming(np.where(on_axis[:, None], pairs.unpack(spans.real), spans))
            trial = unit_columns(trial)
            new = np.where(together, self._residuals(trial)[:, None], 0).max(axis=2)
            # The values of a set may themselves be this far apart.
            better = pending & (new < np.minimum(worst, 2 * REPAIR_ABOVE))
            x, worst = np.where(better[:, None], trial, x), np.where(better, new, worst)
        return x, np.where(np.isfinite(worst), labels, -1)

    def _eigenspaces(
        self, solver: InverseIteration, at: Array, members: Array, on_axis: Array
    ) -> Array:
        """For each set, orthonormal rows that span its eigenspace, from twice as many samples.

        The resolvents on the two sides of the eigenvalue are opposite on that space, and all but
        equal on the rest. So their difference is a multiple of the projector onto it.
        """
        shape = len(at), 2 * members.shape[1] + 2, self._a.shape[1]
        starts = np.tile(np.random.default_rng(0).standard_normal(shape[1:]), (len(at), 1))
        centres = self._values[at, members].mean(axis=1, keepdims=True)
        centres = np.where(on_axis[at, members[:, :1]], centres.real, centres)
        above, below = (
            solver.step(at.repeat(shape[1]), (centres + offset).repeat(shape[1]), starts)
            for offset in (OFFSET * self._unit[at, 0], -OFFSET * self._unit[at, 0])
        )
        samples = np.nan_to_num(above - below).reshape(shape)
        # Sums of samples stay in their span, which right singular vectors may miss by 100 u.
        weights = np.linalg.svd(samples, full_matrices=False)[0][:, :, : members.shape[1]]
        return _gram_schmidt(weights.conj().swapaxes(1, 2) @ samples)

    def repaired(self, x: Array, free: Array) -> Array:
        """`x`, with the `free` vectors that balancing has damaged found again without it."""
        residuals = np.where(free & ~self._pairs.lower, self._residuals(x), 0)
        k, j = np.nonzero(residuals > REPAIR_ABOVE)
        if not k.size:
            return self.conforming(x)
        solver, random = InverseIteration(self._a, k), np.random.default_rng(0)
        for _ in range(STARTS):
            trial, starts = x.copy(), random.standard_normal(x.shape[1:])
            trial[k, :, j] = unit_columns(solver.step(k, self._values[k, j], starts[j]).T).T
            new = self._residuals(trial)
            better = (residuals > REPAIR_ABOVE) & (new < residuals)
            x, residuals = np.where(better[:, None], trial, x), np.where(better, new, residuals)
            k, j = np.nonzero(residuals > REPAIR_ABOVE)
            if not k.size:
                break
        return self.conforming(np.where(residuals[:, None] <= REFUSE_ABOVE, x, np.nan))

    def _residuals(self, x: Array) -> Array:
        norms = np.linalg.norm(self._a @ x - x * self._values[:, None], axis=1) / self._unit
        return np.where(np.isnan(norms), np.inf, norms)


def _gram_schmidt(rows: Array) -> Array:
    """Each set of rows made orthonormal in place, from the last. Unlike a reflection, this adds no
    noise to small entries."""
    for k in reversed(range(rows.shape[1])):
        row, later = rows[:, k : k + 1], rows[:, k + 1 :]
        for _ in range(2):
            row -= (row.conj() @ later.swapaxes(1, 2)).conj() @ later
            row /= np.linalg.norm(row, axis=2, keepdims=True)
    return rows


def _echelon(rows: Array, exponents: Array) -> Array:
    """Each set of orthonormal rows, rotated so that row k is zero in the k columns that
    2**exponents makes heaviest. Otherwise those columns would make all the rows alike."""
    weights = np.log2(np.linalg.norm(rows, axis=1, keepdims=True)) + exponents
    order = np.argsort(-weights, kind="stable")
    rotated = np.linalg.qr(np.take_along_axis(rows, order, axis=2), mode="r")
    return np.take_along_axis(rotated, np.argsort(order), axis=2)
