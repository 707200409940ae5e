"""A rank's share of a matrix's graph. Every function and method of this package is collective.

A rank owns a range of indices and the edges in their rows. A *ghost* is an index of another rank
at the head of one of these edges. Local numbers put the ghosts after the rank's own indices.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

Array = NDArray[Any]

_OPERATIONS = {np.add: MPI.SUM, np.maximum: MPI.MAX}


@contextmanager
def raising_on_all(comm: Any) -> Iterator[None]:
    """Around local work: if it fails on any rank, the first such rank's error is raised on all."""
    failure = None
    try:
        yield
    except Exception as error:
        kinds = TypeError, ValueError, MemoryError
        kind = next((each for each in kinds if isinstance(error, each)), RuntimeError)
        failure = kind, str(error)
    first = comm.allreduce(comm.rank if failure else comm.size, MPI.MIN)
    if first < comm.size:
        kind, message = comm.bcast(failure, first)
        raise kind(message + (f" (on rank {first})" if comm.size > 1 else ""))


class Halo:
    """The exchange between ghosts and their owners, through a PETSc star forest."""

    def __init__(self, comm: Any, ranges: Array, ghosts: Array) -> None:
        self.comm = comm.tompi4py()
        self.petsc_comm = comm
        self.order = int(ranges[-1])
        self.first, end = map(int, ranges[self.comm.rank : self.comm.rank + 2])
        self.n = end - self.first
        self.global_numbers = np.r_[self.first : end, ghosts].astype(PETSc.IntType)
        owners = np.searchsorted(ranges, ghosts, "right") - 1
        remote = np.column_stack([owners, ghosts - ranges[owners]]).astype(PETSc.IntType)
        self._forest = PETSc.SF().create(comm)
        self._forest.setGraph(self.n, None, remote.ravel())

    def close(self) -> None:
        self._forest.destroy()

    def with_ghosts(self, own: Array) -> Array:
        """A value for each own index, followed by the ghosts' values from their owners."""
        own = np.ascontiguousarray(own, float)
        ghosts = np.empty(len(self.global_numbers) - self.n)
        arguments = MPI.DOUBLE, own, ghosts, MPI.REPLACE
        self._forest.bcastBegin(*arguments)
        self._forest.bcastEnd(*arguments)
        return np.concatenate([own, ghosts])

    def to_owners(self, local: Array, operation: Any) -> Array:
        """Combine each own index's value with those that other ranks hold for it."""
        own, ghosts = local[: self.n].copy(), local[self.n :].copy()
        arguments = MPI.DOUBLE, ghosts, own, _OPERATIONS[operation]
        self._forest.reduceBegin(*arguments)
        self._forest.reduceEnd(*arguments)
        return own

    def _reduced(self, values: Any, operation: Any) -> Array:
        result = np.array(values, float)
        self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result

    def any(self, flags: Any) -> bool:
        return bool(self._reduced(np.any(flags), MPI.MAX))

    def max(self, values: Any) -> float:
        """A NaN counts as infinite: MPI's maximum could drop it on some ranks, and they diverge."""
        top = np.max(values, initial=-np.inf)
        return float(self._reduced(np.inf if np.isnan(top) else top, MPI.MAX))

    def sum(self, values: Any) -> Any:
        """Entry by entry."""
        return self._reduced(values, MPI.SUM)[()]


class Graph:
    """Edges by rows, in local numbers, each with a value."""

    def __init__(self, halo: Halo, counts: Array, heads: Array, values: Array) -> None:
        self.halo, self.counts, self.heads, self.values = halo, counts, heads, values
        self.indptr = np.r_[0, counts.cumsum()].astype(heads.dtype)

    def with_values(self, values: Array) -> "Graph":
        return Graph(self.halo, self.counts, self.heads, values)

    def where(self, keep: Array) -> "Graph":
        if keep.all():
            return self
        kept = np.diff(np.searchsorted(np.flatnonzero(keep), self.indptr))
        return Graph(self.halo, kept, self.heads[keep], self.values[keep])

    def at_tails(self, own: Array) -> Array:
        return own.repeat(self.counts)

    def at_heads(self, own: Array) -> Array:
        at: Array = self.halo.with_ghosts(own)[self.heads]
        return at

    def rise(self, x: Array) -> Array:
        """x[j] - x[i] for each edge from i to j: log2 of the factor that the scales put on it."""
        rise = self.at_heads(x)
        rise -= self.at_tails(x)
        return rise

    def joins_equals(self, labels: Array) -> Array:
        equal: Array = self.at_heads(labels) == self.at_tails(labels)
        return equal

    def over_rows(self, operation: Any, values: Array, empty: float) -> Array:
        result, filled = np.full(self.halo.n, empty, float), self.counts > 0
        result[filled] = operation.reduceat(values, self.indptr[:-1][filled])
        return result

    def over_columns(self, operation: Any, values: Array, empty: float) -> Array:
        local = np.full(len(self.halo.global_numbers), empty, float)
        operation.at(local, self.heads, values)
        return self.halo.to_owners(local, operation)


def graph_of(comm: Any, ranges: Array, indptr: Array, columns: Array, values: Array) -> Graph:
    """From a rank's rows, with global column numbers."""
    first, end = ranges[comm.rank : comm.rank + 2]
    foreign = (columns < first) | (columns >= end)
    wanted = columns[foreign]
    if len(wanted) and np.ptp(wanted) < 4 * len(wanted):  # a table is smaller than a sort's arrays
        wanted -= (lowest := wanted.min())
        present = np.bincount(wanted) > 0
        ghosts, numbers = np.flatnonzero(present) + lowest, (present.cumsum() - 1)[wanted]
    else:
        ghosts, numbers = np.unique(wanted, return_inverse=True)
    heads = columns - first
    heads[foreign] = numbers + (end - first)
    return Graph(Halo(comm, ranges, ghosts), np.diff(indptr), heads, values)
