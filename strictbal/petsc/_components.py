"""Strongly connected components across ranks, and the free factor of each."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from strictbal import _solve
from strictbal.petsc._graph import Array, Graph


def _own_pattern(graph: Graph) -> sparse.csr_array:
    n, own = graph.halo.n, graph.where(graph.heads < graph.halo.n)
    return sparse.csr_array((np.ones(len(own.heads)), own.heads, own.indptr), shape=(n, n))


class _Contracted:
    """A graph in which each of the rank's own components, a *block*, is one node.

    A value crosses all of a rank's blocks in one search, so it takes as many exchanges as its path
    changes ranks. The values are whole numbers under 2**53, and so exact.
    """

    def __init__(self, graph: Graph, blocks: Array) -> None:
        self.halo, self.blocks, self.count = graph.halo, blocks, int(blocks.max(initial=-1)) + 1
        ghosts = np.arange(len(self.halo.global_numbers) - self.halo.n, dtype=blocks.dtype)
        tails, heads = graph.at_tails(blocks), np.r_[blocks, self.count + ghosts][graph.heads]
        self.leaves, self.joins = heads >= self.count, (heads < self.count) & (heads != tails)
        self.exits = tails[self.leaves], graph.heads[self.leaves]
        self.tails, self.heads = tails[self.joins], heads[self.joins]

    def _gathered(self, own: Array) -> Array:
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.blocks, own)
        return largest

    def _search(self, values: Array, sources: Array, targets: Array, costs: Array) -> Array:
        """For each block, the most that a path brings it: its start's value, less its costs."""
        if not (values[sources] - costs > values[targets]).any():
            return values
        order, start = np.argsort(sources), self.count  # one more node, with an edge to each
        indptr = np.r_[0, np.bincount(sources, minlength=start).cumsum(), len(order) + start]
        ends = np.r_[targets[order], :start].astype(np.int32)
        lengths = np.r_[costs[order], values.max() - values]
        edges = sparse.csr_array((lengths, ends, indptr.astype(np.int32)), (start + 1, start + 1))
        best: Array = values.max() - dijkstra(edges, indices=[start])[0, :start]
        return best

    def pull(self, own: Array, gains: Array | None = None) -> Array:
        """The least y ≥ `own` with y[i] ≥ y[j] + gain on each edge from i to j between blocks.

        Gains need blocks that are numbered so that no edge leads to an earlier one.
        """
        inner, outer = (0.0, 0.0) if gains is None else (gains[self.joins], gains[self.leaves])
        # A potential that falls along the edges makes every cost positive, as Dijkstra needs.
        potential = np.max(inner, initial=0) * np.arange(self.count)
        costs = potential[self.heads] - potential[self.tails] - inner
        values: Array = self._gathered(own)
        tails, ghosts = self.exits
        while True:
            values = self._search(values + potential, self.heads, self.tails, costs) - potential
            before = values.copy()
            np.maximum.at(values, tails, self.halo.with_ghosts(values[self.blocks])[ghosts] + outer)
            if not self.halo.any(values != before):
                return np.asarray(values[self.blocks])

    def push(self, own: Array) -> Array:
        """For each index, the largest value among the indices that reach it."""
        values: Array = self._gathered(own)
        tails, ghosts = self.exits
        while True:
            values = self._search(values, self.tails, self.heads, np.zeros(len(self.tails)))
            local = np.full(len(self.halo.global_numbers), -np.inf)
            np.maximum.at(local, ghosts, values[tails])
            offered = self._gathered(self.halo.to_owners(local, np.maximum))
            if not self.halo.any(offered > values):
                return values[self.blocks]
            values = np.maximum(values, offered)


def components(graph: Graph) -> Array:
    """A label for each own index, the same on all ranks within a component and only there.

    The indices of a component reach, and are reached from, the same others. So an edge whose ends
    differ in the largest label on either side is no part of a cycle, and can go. Labels in a
    scrambled order cut a long chain of components in a few passes.
    """
    halo = graph.halo
    blocks = connected_components(_own_pattern(graph), connection="strong")[1]
    numbers = halo.global_numbers[: halo.n].astype(np.uint64)
    golden = np.uint64(0x9E3779B97F4A7)  # odd, so that no two labels are equal
    labels = (numbers * golden % np.uint64(2**52)).astype(float)
    while True:
        contracted = _Contracted(graph, blocks)
        below, above = contracted.pull(labels), contracted.push(labels)
        if not halo.any(below != above):
            return below
        graph = graph.where(graph.joins_equals(below) & graph.joins_equals(above))


def place(graph: Graph, inside: Array, x: Array, log2_largest: float, grid: float) -> Array:
    """Move each component's scales by a multiple of `grid`, so that no edge between components is
    larger than it was in A, or than 2**log2_largest. The graph's values are log2 of A's entries."""
    blocks = _solve.components(_own_pattern(graph))
    within = _Contracted(graph.where(inside), blocks)
    steps = np.round(x / grid)
    x = x - grid * np.round((within.pull(steps) - within.pull(-steps)) / 2)

    excess = graph.rise(x) + np.maximum(graph.values - log2_largest, 0)
    gains = np.where(inside, 0, np.ceil(excess / grid))
    placed: Array = x + grid * _Contracted(graph, blocks).pull(np.zeros_like(x), gains)
    return placed
