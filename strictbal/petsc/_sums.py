"""The row and column norms of B as the scales move, from products with two PETSc matrices."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from strictbal.petsc._graph import Array, Graph


def assemble(
    comm: Any, sizes: Any, indptr: Array, columns: Array, values: Array, **more: Any
) -> Any:
    csr = indptr, columns, values.astype(PETSc.ScalarType, copy=False)
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm, **more)


class Sums:
    """The graph holds log2 of the entries inside the components.

    At a base point, each entry is stored as its share of its row's sum of p-th powers, and as its
    share of its column's. Shares lie in [0, 1] whatever the range of the entries, and one product
    with each matrix gives the sums at any point nearby.
    """

    def __init__(self, graph: Graph, p: float) -> None:
        self.graph, self.halo, self.p = graph, graph.halo, p
        self.active = graph.counts > 0
        self.rounds = 0
        self._reach = -np.finfo(PETSc.RealType).minexp / (4 * p)
        self._build(np.zeros(self.halo.n))
        self._vectors = self.row_shares.createVecs()

    def _destroy_shares(self) -> None:
        self.row_shares.destroy()
        self.column_shares.destroy()

    def close(self) -> None:
        self._destroy_shares()
        for vector in self._vectors:
            vector.destroy()

    def _shares(self, x: Array, over: Any, at: Any) -> tuple[Any, Array]:
        """The matrix of shares in the rows or in the columns, and log2 of their norms."""
        graph, halo = self.graph, self.halo
        shares = graph.rise(x)
        shares += graph.values
        top = np.where(self.active, over(np.maximum, shares, -np.inf), 0)
        shares -= at(top)
        shares *= min(self.p, 1e300)
        np.exp2(shares, out=shares)
        total = np.where(self.active, over(np.add, shares, 0), 1)
        shares /= at(total)
        sizes, columns = [(halo.n, halo.order)] * 2, halo.global_numbers[graph.heads]
        matrix = assemble(halo.petsc_comm, sizes, graph.indptr, columns, shares)
        return matrix, top + np.log2(total) / self.p

    def rebase(self, x: Array) -> None:
        self._destroy_shares()
        self._build(x)

    def _build(self, x: Array) -> None:
        graph = self.graph
        self.row_shares, rows = self._shares(x, graph.over_rows, graph.at_tails)
        self.column_shares, columns = self._shares(x, graph.over_columns, graph.at_heads)
        self._base, self._base_gap = x.copy(), rows - columns

    def _log2_product(self, product: Any, factors: Array) -> Array:
        source, target = self._vectors
        source.array_w[:] = factors
        product(source, target)
        return np.log2(np.where(self.active, target.array_r.real, 1), dtype=float)

    def gap(self, x: Array) -> Array:
        """log2(r / c) for each own index, with T = 2**x. This is one *round*."""
        self.rounds += 1
        move = x - self._base
        farthest = self.halo.max(abs(move))
        if farthest > self._reach:
            self.rebase(x)
        if not 0 < farthest <= self._reach:
            return self._base_gap.copy()
        factors = np.exp2(self.p * move)
        rows = self._log2_product(self.row_shares.mult, factors)
        columns = self._log2_product(self.column_shares.multTranspose, 1 / factors)
        return np.where(self.active, self._base_gap + (rows - columns) / self.p - 2 * move, 0)
