"""SciPy's solver, and its answer in other units."""

from typing import Any, NamedTuple

import numpy as np

from strictbal.linalg._arrays import Array, ldexp, unit_columns
from strictbal.linalg._generalized.spectrum import Spectrum
from strictbal.linalg._scipy import scipy_linalg


def scipy() -> Any:
    return scipy_linalg("a generalized eigenproblem")


class QZ(NamedTuple):
    """What SciPy gives, with the left vectors conjugated. All NaN if it fails."""

    fractions: Array
    left: Array
    right: Array
    mates: Array

    @classmethod
    def of(cls, a: Array, b: Array, vectors: bool = True) -> "QZ":
        n = len(a)
        unknown = np.full((n, n), np.nan)
        try:
            solved = scipy().eig(a, b, vectors, vectors, homogeneous_eigvals=True)
        except ValueError:  # no convergence, or vectors that are not finite
            return cls(np.full((2, n), complex(np.nan)), unknown, unknown, np.zeros(n, int))
        fractions, left, right = solved if vectors else (solved, unknown, unknown)
        mates = np.zeros(n, int)
        paired = np.flatnonzero((fractions[0].imag != 0) & np.isrealobj(a))
        mates[paired[:-1:2]], mates[paired[1::2]] = 1, -1
        return cls(fractions, left.conj(), right, mates)

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.fractions).all())

    def values(self, log2_unit: int = 0) -> Array:
        """In that unit."""
        top, bottom = self.fractions
        size = np.frexp(abs(bottom))[1]
        values = ldexp(top, -size - log2_unit) / ldexp(bottom, -size)
        return np.where(np.isfinite(values), values, np.where(abs(top) > 0, np.inf, np.nan))

    def unmeasured(
        self, rows: Array | int = 0, columns: Array | int = 0, unit: int = 0
    ) -> Spectrum:
        """For the pencil with its rows, columns and eigenvalues in these units."""
        unknown = np.full(len(self.mates), np.inf)
        right, left = unit_columns(self.right, -columns), unit_columns(self.left, -rows)
        return Spectrum(self.values(unit), right, left, self.mates, unknown, unknown, unknown)
