"""Scales that are powers of two, and that keep every entry in range."""

import numpy as np

from strictbal.petsc._graph import Array, Graph
from strictbal.petsc._measure import log2_norm
from strictbal.petsc._sums import Sums


class Limits:
    """For each edge, the least and the most that log2 of its factor may be. Zero is allowed.

    The graph holds the entries. They must not overflow, nor lose a bit if B is to be exact.
    """

    def __init__(self, graph: Graph, exact: bool) -> None:
        self.graph = graph
        values, kind = graph.values, np.finfo(graph.values.dtype)
        self.most = np.maximum(kind.maxexp - 1 - np.frexp(abs(values))[1], 0).astype(np.int16)
        self.least = np.full(len(values) if exact else 1, -np.inf, np.float32)
        for part in (values.real, values.imag) if exact else ():
            mantissa, exponent = np.frexp(part)
            bits = np.ldexp(abs(mantissa), kind.nmant + 1).astype(np.int64)
            last_bit = exponent - kind.nmant - 2 + np.frexp(bits & -bits)[1]
            bound = np.where(part != 0, kind.minexp - kind.nmant - last_bit, -np.inf)
            np.maximum(self.least, bound, out=self.least)

    def broken(self, x: Array) -> Array:
        rise = self.graph.rise(x)
        broken: Array = (rise < self.least) | (rise > self.most)
        return broken

    def enforce(self, x: Array) -> Array:
        """Lower scales until every limit holds, by Bellman and Ford's method."""
        graph = self.graph
        while graph.halo.any(self.broken(x)):
            as_tail = graph.over_rows(np.maximum, self.least - graph.at_heads(x), -np.inf)
            as_head = graph.over_columns(np.maximum, -graph.at_tails(x) - self.most, -np.inf)
            allowed = -np.maximum(as_tail, as_head)
            if not graph.halo.any(allowed < x):  # what is left is rounding error
                break
            x = np.minimum(x, allowed)
        return x

    def refuse(self, x: Array, step: Array) -> Array:
        """Whether each index's step breaks a limit, if it alone moves."""
        graph, rise = self.graph, self.graph.rise(x)
        as_tail, as_head = rise - graph.at_tails(step), rise + graph.at_heads(step)
        rows, columns = (1.0 * ((r < self.least) | (r > self.most)) for r in (as_tail, as_head))
        refused: Array = (
            graph.over_rows(np.add, rows, 0) + graph.over_columns(np.add, columns, 0) > 0
        )
        return refused


def whole_steps(
    sums: Sums, x: Array, tolerance: float, max_rounds: int, limits: Limits | None = None
) -> Array:
    """Osborne's steps by powers of two, until no gap is over the tolerance, which is over 1.

    No two neighbours move in one round, so each step lowers the norm as it would alone.
    """
    halo = sums.halo
    graph = limits.graph if limits else sums.graph
    while sums.rounds < max_rounds:
        gap = sums.gap(x)
        step = np.where(abs(gap) > tolerance, np.round(gap / 2), 0)
        if limits:
            step[limits.refuse(x, step)] = 0
        if not halo.any(step):
            break
        ticket = np.random.default_rng([sums.rounds, halo.first]).uniform(1, 2, halo.n) * (
            step != 0
        )
        ahead = graph.over_rows(np.maximum, graph.at_heads(ticket), 0)
        behind = graph.over_columns(np.maximum, graph.at_tails(ticket), 0)
        x = x + step * (ticket > np.maximum(ahead, behind))
    return x


def round_scales(sums: Sums, x: Array, tolerance: float, max_rounds: int) -> Array:
    """Whole log-scales from the best of a few roundings of x, or from A if that is better."""
    starts = [np.zeros_like(x), *(np.floor(x + offset) for offset in (0.25, 0.5, 0.75, 1 - 1e-9))]
    norms = [log2_norm(sums.graph, start, sums.p) for start in starts]
    return whole_steps(sums, starts[int(np.argmin(norms))], tolerance, max_rounds)
