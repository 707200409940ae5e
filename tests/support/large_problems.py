"""Sparse problems whose spectra are known, and an independent measure of eigenpairs."""

from functools import partial

import numpy as np
import scipy.io
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import LinearOperator

from strictbal import balance
from support import SHARED


def _read(path):
    return sp.csr_array(scipy.io.mmread(path))


def real_matrices(folder):
    """A reader for each matrix in a folder of ../shared, by name. Empty if it is not there."""
    paths = sorted((SHARED / folder).glob("*.mtx.gz"))
    return {path.name.removesuffix(".mtx.gz"): partial(_read, path) for path in paths}


def tridiagonal(n, below, on, above):
    return sp.csr_array(sp.diags([below, on, above], [-1, 0, 1], shape=(n, n), dtype=float))


def convection_line(n, wind):
    """Central differences at a cell Péclet number of `wind`, under 1, and the eigenvalues."""
    angles = np.arange(1, n + 1) * np.pi / (n + 1)
    return tridiagonal(n, 1 + wind, -2, 1 - wind), 2 * np.sqrt(1 - wind**2) * np.cos(angles) - 2


def convection_grid(side, wind):
    """The sides differ by one, and so do the winds, so that the eigenvalues are simple."""
    (a, first), (b, second) = convection_line(side, wind), convection_line(side + 1, 0.9 * wind)
    return sp.csr_array(sp.kronsum(a, b)), np.add.outer(first, second).ravel()


def queue(n, arrivals):
    """The generator of a queue with departures at rate k from state k.

    Where n is far above the rate of arrivals, its first eigenvalues are 0, -1, -2, ... to rounding.
    """
    rates = sp.diags([np.arange(1.0, n), np.full(n - 1, float(arrivals))], [-1, 1])
    return sp.csr_array(rates - sp.diags(np.ravel(rates.sum(axis=1))))


def in_units(a, log2_units):
    """T⁻¹AT."""
    e = sp.coo_array(a)
    values = e.data * np.exp2(log2_units[e.col] - log2_units[e.row])
    return sp.csr_array((values, (e.row, e.col)), shape=a.shape)


def least_norm(a):
    """The infimum of ‖T⁻¹AT‖ in Frobenius's norm. Entries between components can tend to zero."""
    result = balance(a, 1e-6)
    b = sp.coo_array(result.matrix)
    return np.linalg.norm(b.data[result.blocks[b.row] == result.blocks[b.col]])


def residual(a, values, vectors, m=None):
    """The largest ‖Av - λMv‖ / ‖v‖, over the largest entry of A, which is at most its 2-norm."""
    top = abs(a).max()
    defects = (a / top) @ vectors - (vectors if m is None else m @ vectors) * (values / top)
    return (np.linalg.norm(defects, axis=0) / np.linalg.norm(vectors, axis=0)).max()


def error(values, exact):
    """The largest distance, when each value is matched to an exact one of its own."""
    distances = abs(np.subtract.outer(values, exact))
    return distances[linear_sum_assignment(distances)].max()


def nearest(exact, sigma, k):
    return exact[np.argsort(abs(exact - sigma))[:k]]


class Counted(LinearOperator):
    """A matrix that shows nothing but its products, and counts them."""

    def __init__(self, a):
        super().__init__(a.dtype, a.shape)
        self.a, self.products = a, 0

    def _matvec(self, v):
        self.products += 1
        return self.a @ v

    def _rmatvec(self, v):
        self.products += 1
        return (self.a.T @ v.conj()).conj()
