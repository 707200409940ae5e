"""Eigenvalues at 0 and inf, the poles of the Riemann sphere, which rounding must not move."""

import numpy as np

from strictbal.linalg._arrays import Array, unit_columns
from strictbal.linalg._generalized.multiplicity import count_infinite
from strictbal.linalg._generalized.residual import chordal
from strictbal.linalg._generalized.spectrum import FARTHEST, MARGIN, Spectrum

# The error of a defective eigenvalue can be this many times its estimate.
DOUBT = 100


def with_exact_poles(best: Spectrum, a: Array, b: Array) -> Spectrum:
    """Where values may belong at a pole, count how many do, and move the likeliest."""
    for pole, pencil in (0, (b, a)), (np.inf, (a, b)):
        distances = chordal(best.values, np.array(pole))
        odds = np.where(distances == 0, 0, distances / best.errors)
        if (~best.settled & (odds <= DOUBT)).any():
            count = count_infinite(*pencil)
            if count >= (distances == 0).sum():
                likeliest = np.isin(np.arange(len(a)), np.argsort(odds)[:count]) & (odds <= DOUBT)
                best = _moved(best, likeliest, pole)
                best = best._replace(errors=np.where(likeliest, 0, best.errors))
    return best


def with_poles_of(best: Spectrum, solvers: Array) -> Spectrum:
    """Keep those of a solver's zeros and infinities that nothing speaks against."""
    blur = np.where(np.isinf(solvers), np.fmin(best.blur, FARTHEST), 0)
    possible = chordal(best.values, solvers) <= MARGIN * best.errors + blur
    for pole in 0, np.inf:
        best = _moved(best, possible & (solvers == pole), pole)
    return best


def _moved(best: Spectrum, where: Array, pole: float) -> Spectrum:
    """A conjugate is as near to the pole and goes too. The pair's vectors become two real ones."""
    where = where | where[best.partners]
    best = best._replace(values=np.where(where, pole, best.values))
    split = where & (best.mates != 0)
    if not split.any():
        return best
    right, left = (
        np.where(split, unit_columns(v.real + v.imag), v) for v in (best.right, best.left)
    )
    return best._replace(right=right, left=left, mates=np.where(split, 0, best.mates))
