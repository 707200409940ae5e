"""One pencil, solved as it is given and balanced, and the better of the two answers."""

from importlib import import_module
from typing import Any

import numpy as np

from strictbal._options import Options
from strictbal._pencil import BalancedPencil, solve_balance
from strictbal.linalg._arrays import UNIT, Array, ldexp, unit_columns
from strictbal.linalg._generalized.bounds import radii
from strictbal.linalg._generalized.poles import with_exact_poles, with_poles_of
from strictbal.linalg._generalized.qz import QZ
from strictbal.linalg._generalized.residual import chordal
from strictbal.linalg._generalized.spectrum import FARTHEST, Spectrum, better_of, refined
from strictbal.linalg._generalized.vectors import Residuals, spread

# Tighter than rounding to powers of two shows, because an imbalance adds up along a chain.
BALANCING = Options(1e-3, radix=2)


class Solution:
    """SciPy's eigenvalues, in its order, but for those that balancing improves."""

    def __init__(self, a: Array, b: Array, vectors: bool) -> None:
        balanced, _ = solve_balance([a, b], BALANCING)
        self.given, self.balanced = (a, b), (balanced.matrices[0], balanced.matrices[1])
        self.rows, self.columns = balanced.log2_row[:, None], balanced.log2_column[:, None]
        self.unit = int(balanced.log2_unit)

        ours = _balanced_spectrum(balanced)
        self.scipys = QZ.of(a, b, vectors or not ours.settled.all())
        theirs = self.scipys.unmeasured(self.rows, self.columns, self.unit)
        if np.isnan([ours.values, theirs.values]).all() and self.scipys.failed:
            raise np.linalg.LinAlgError("the QZ iteration did not converge")
        best = ours.taken(_matching(theirs.values, ours.values))
        if not best.settled.all():
            best = better_of(best, refined(*self.balanced, theirs))
        best = with_poles_of(best, theirs.values)

        # A pair goes where its first member stands, with the positive imaginary part first.
        self.order = np.lexsort((-best.values.imag, np.minimum(np.arange(len(a)), best.partners)))
        self.best, theirs = best.taken(self.order), theirs.taken(self.order)
        self.same_pairs = np.array_equal(self.best.mates, theirs.mates)
        gaps = chordal(self.best.values, theirs.values)
        self.kept = self.same_pairs & (gaps <= 2 * UNIT * self.best.sizes)
        self.close = self.same_pairs & (gaps <= UNIT**0.5 * self.best.sizes)
        self.kept &= self.kept[self.best.partners]

    def values(self) -> Array:
        ours = ldexp(self.best.values.astype(complex), self.unit)
        values = np.where(self.kept, self.scipys.values()[self.order], ours)
        return np.where(np.isinf(values), np.inf, values)

    def fractions(self, dtype: np.dtype[Any]) -> Array:
        """With real denominators, as LAPACK's are. They hold what a quotient might not."""
        limits, finite = np.finfo(dtype), np.isfinite(self.best.values)
        top = np.where(finite, self.best.values, np.isinf(self.best.values)).astype(complex)
        unit = np.where(finite & (top != 0), self.unit, 0)
        size = np.frexp(abs(top))[1] + unit
        # The two share the exponent, but the smaller turns subnormal before the larger overflows.
        shift = np.minimum(-(size // 2), limits.maxexp - 1 - size.clip(0))
        ours = np.array([ldexp(top, unit + shift), ldexp(1.0 * finite, shift)])
        # A value that corrects only SciPy's last digits keeps SciPy's denominator.
        theirs = self.scipys.fractions[:, self.order]
        corrected = ~self.kept & self.close & (top != 0) & finite
        theirs[0] = np.where(corrected, self.values() * theirs[1], theirs[0])
        normal = (abs(theirs) > limits.tiny) & (abs(theirs) < limits.max)
        normal[0] &= ~corrected | (abs(self.values()) > limits.tiny)
        fits = self.kept & (normal | (theirs == 0)).all(0) | corrected & normal.all(0)
        return np.where(fits, theirs, ours)

    def vectors(self, side: str) -> Array:
        """SciPy's, if they are right in the balanced units too."""
        is_left, best = side == "left", self.best
        scales = self.rows if is_left else self.columns
        a, b, p, q = (m.T if is_left else m for m in (*self.given, *self.balanced))
        given, balanced = Residuals(a, b, best.values, self.unit), Residuals(p, q, best.values)

        def passing(x: Array) -> Array:
            return np.maximum(given.of(x), balanced.of(unit_columns(x, -scales))) <= 1

        theirs = getattr(self.scipys, side)[:, self.order] if self.same_pairs else None
        if theirs is not None and passing(theirs).all():
            vectors: Array = theirs
        else:
            vectors = given.repaired(unit_columns(getattr(best, side), scales), theirs, best.mates)
        vectors = spread(vectors, best, passing)
        return vectors.conj() if is_left else vectors

    def radii(self, returned: Array, is_quotient: bool) -> Array:
        """Around the values as returned, or around the exact quotients that they round."""
        values = self.best.values.astype(complex)
        proved = ldexp(radii(*self.balanced, values, self.best.right), self.unit)
        moved = abs(returned - ldexp(values, self.unit)) + 4 * UNIT * is_quotient * abs(returned)
        # Scaling back can underflow.
        total = (proved + moved) * (1 + 8 * UNIT) + 8 * np.finfo(float).smallest_subnormal
        return np.where(np.isnan(total), np.inf, total)


def _balanced_spectrum(balanced: BalancedPencil) -> Spectrum:
    """It is the same in any units. In block triangular order QZ keeps the blocks apart."""
    a, b = balanced.matrices
    rows = np.argsort(balanced.row_blocks, kind="stable")
    columns = np.argsort(balanced.column_blocks, kind="stable")
    qz = QZ.of(a[np.ix_(rows, columns)], b[np.ix_(rows, columns)])
    qz = qz._replace(left=qz.left[np.argsort(rows)], right=qz.right[np.argsort(columns)])
    ours = refined(a, b, qz.unmeasured())
    ours = ours._replace(errors=np.where(np.isnan(ours.values), 1, ours.errors.clip(0, FARTHEST)))
    return with_poles_of(with_exact_poles(ours, a, b), qz.values())


def _matching(first: Array, second: Array) -> Array:
    """For each of the first values, one of the second. The logarithm keeps close pairs together."""
    cost = np.log(chordal(first[:, None], second) + UNIT**4)
    order: Array = cost.argmin(axis=1)
    if len(set(order)) < len(order):
        order = import_module("scipy.optimize").linear_sum_assignment(cost)[1]
    return order
