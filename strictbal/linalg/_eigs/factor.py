"""LU factors of a dense or sparse matrix."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from strictbal._products import scipy_sparse_linalg
from strictbal._sparse import is_sparse
from strictbal.linalg._arguments import Array

# Multiplications that a repair may spend on one factorization: a second's worth, and for each
# stored entry about what a long run of ARPACK spends.
_BUDGET, _BUDGET_AN_ENTRY = 2e9, 5000


class Factors:
    """Raises RuntimeError if the matrix is exactly singular."""

    def __init__(self, a: Any) -> None:
        self.dtype = a.dtype
        self._solve: Callable[[Array, bool], Array]
        if is_sparse(a):
            factors = scipy_sparse_linalg("eigs").splu(a.tocsc())
            self._solve = lambda b, adjoint: factors.solve(b, "H" if adjoint else "N")
            return
        getrf, getrs = import_module("scipy.linalg").get_lapack_funcs(("getrf", "getrs"), (a,))
        lu, pivots, zero_pivot = getrf(a)
        if zero_pivot:
            raise RuntimeError("the factor is exactly singular")
        self._solve = lambda b, adjoint: getrs(lu, pivots, b, trans=2 * adjoint)[0]

    def solve(self, b: Array, adjoint: bool = False) -> Array:
        if b.dtype.kind == "c" and self.dtype.kind != "c":
            return self.solve(b.real, adjoint) + 1j * self.solve(b.imag, adjoint)
        return self._solve(b.astype(self.dtype), adjoint)


def is_cheap_to_factor(a: Any) -> bool:
    """Judged by the envelope in the reverse Cuthill-McKee order, which bounds that order's fill."""
    n = a.shape[0]
    if not is_sparse(a):
        return bool(n**3 / 3 <= _BUDGET + _BUDGET_AN_ENTRY * n**2)
    order = import_module("scipy.sparse.csgraph").reverse_cuthill_mckee(a)
    place, entries = np.argsort(order), a.tocoo()
    i, j = place[entries.row], place[entries.col]
    first = np.arange(n)
    np.minimum.at(first, np.maximum(i, j), np.minimum(i, j))
    fronts = np.bincount(first, minlength=n).cumsum() - np.arange(n, dtype=float)
    return bool(fronts @ fronts <= _BUDGET + _BUDGET_AN_ENTRY * a.nnz)
