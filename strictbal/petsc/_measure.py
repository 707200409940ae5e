"""Measures of a graph's entries, which share nothing with the solvers."""

from typing import Any

import numpy as np

from strictbal.petsc._graph import Array, Graph


def log2_norm(graph: Graph, x: Array, p: float) -> float:
    """Of all the edges under the scales 2**x. The graph holds log2 of the entries."""
    sizes = graph.rise(x) + graph.values
    top = graph.halo.max(sizes)
    if top == -np.inf or p == np.inf:
        return top
    return top + float(np.log2(graph.halo.sum(np.exp2(p * (sizes - top)).sum()))) / p


def imbalance(graph: Graph, p: float) -> float:
    """max(r, c) / min(r, c) - 1 at its worst. The graph holds the moduli inside the components."""

    def norms(over: Any, at: Any) -> tuple[Array, Array]:
        """Each as its largest entry and the rest, since their product may overflow."""
        top = over(np.maximum, graph.values, 0)
        shares = graph.values / at(top)
        shares **= p
        return top[graph.counts > 0], over(np.add, shares, 0)[graph.counts > 0] ** (1 / p)

    row_top, row_rest = norms(graph.over_rows, graph.at_tails)
    column_top, column_rest = norms(graph.over_columns, graph.at_heads)
    ratio = row_top / column_top * (row_rest / column_rest)
    return max(graph.halo.max(np.maximum(ratio, 1 / ratio)), 1) - 1
