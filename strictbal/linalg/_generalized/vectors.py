"""Eigenvectors with small residuals on the pencil as it was given."""

from collections.abc import Callable

import numpy as np

from strictbal.linalg._arrays import UNIT, Array, exponent, ldexp, unit_columns
from strictbal.linalg._generalized.qz import scipy
from strictbal.linalg._generalized.residual import homogeneous, times
from strictbal.linalg._generalized.spectrum import Spectrum, mirrored
from strictbal.linalg._stacks import inverses


class Residuals:
    """For a pencil with the eigenvalues `values * 2**log2_unit`, however large or small."""

    def __init__(self, a: Array, b: Array, values: Array, log2_unit: int = 0) -> None:
        self.a, self.b = ldexp(a, -exponent(a)), ldexp(b, -exponent(b))
        top, bottom = homogeneous(ldexp(values, log2_unit + exponent(b) - exponent(a)))
        size = abs(bottom) * np.linalg.norm(self.a) + abs(top) * np.linalg.norm(self.b)
        self.top, self.bottom = (np.where(size > 0, part / size, 0) for part in (top, bottom))

    def of(self, x: Array) -> Array:
        """In multiples of what is accepted, for unit columns; inf for a column that is none."""
        r = np.linalg.norm(times(self.a, x) * self.bottom - times(self.b, x) * self.top, axis=0)
        return np.where(np.isnan(r), np.inf, r / (10 * len(x) * UNIT))

    def repaired(self, x: Array, spare: Array | None, mates: Array) -> Array:
        """Replace each column that fails by a spare one, or else by inverse iteration."""
        errors = self.of(x)
        if spare is not None:
            x = np.where((errors > 1) & (self.of(spare) <= 1), spare, x)
            errors = self.of(x)
        if (errors <= 1).all():
            return x
        new = x.astype(complex)
        failing = (errors > 1) & (mates >= 0) & ~np.isnan(self.top)
        for top, bottom in set(zip(self.top[failing], self.bottom[failing], strict=True)):
            at = failing & (self.top == top) & (self.bottom == bottom)
            new[:, at] = _iterated(self.a * bottom - self.b * top, np.nan_to_num(x[:, at]))
        new = mirrored(new, mates) if np.isrealobj(self.a) else new
        return np.where(self.of(new) < errors, new, x)


def spread(x: Array, best: Spectrum, passing: Callable[[Array], Array]) -> Array:
    """Orthonormalise nearly dependent vectors of a multiple eigenvalue, if they stay `passing`.

    Vectors that are far from parallel in the balanced units need not be so in the given ones.
    """
    labels = best.clusters(1000 * UNIT)
    multiple = [labels == label for label in np.flatnonzero(np.bincount(labels) > 1)]
    if not multiple:
        return x
    new = x.copy()
    for at in multiple:
        # Combining the columns keeps the digits of small rows, which the factor Q would lose.
        triangle = np.asarray(np.linalg.qr(np.nan_to_num(x[:, at]), "r"))
        if abs(triangle.diagonal()).min() < 0.1:
            new[:, at] = unit_columns(x[:, at] @ inverses(triangle[None])[0])
    if best.mates.any():
        new = mirrored(new, best.mates)
    failed = ~passing(new)
    return np.where(np.isin(labels, labels[failed | failed[best.partners]]), x, new)


def _iterated(m: Array, start: Array) -> Array:
    """The step on the adjoint comes first, to aim at the least singular value."""
    factor, solve = scipy().get_lapack_funcs(("getrf", "getrs"), (m, start))
    lu, pivots, _ = factor(m)
    np.fill_diagonal(lu, np.where(abs(lu.diagonal()) < UNIT, UNIT, lu.diagonal()))
    x: Array = start + UNIT**0.5
    for transposition in 2, 0:
        x = unit_columns(solve(lu, pivots, x, trans=transposition)[0])
    return x
