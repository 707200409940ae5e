"""Spread a SciPy matrix over the ranks, and gather results for an independent check."""

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

from support import reference

WORLD = MPI.COMM_WORLD


def spread(a, cuts=None, comm=WORLD):
    """Rank r gets the rows from cuts[r] to cuts[r + 1]; equal shares by default."""
    a = sp.csr_array(a, dtype=PETSc.ScalarType)
    n = a.shape[0]
    cuts = np.linspace(0, n, comm.size + 1).astype(int) if cuts is None else cuts
    rows = a[cuts[comm.rank] : cuts[comm.rank + 1]]
    csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    return PETSc.Mat().createAIJ([(rows.shape[0], n)] * 2, csr=csr, comm=comm)


def gathered(thing):
    comm = thing.comm.tompi4py()
    if isinstance(thing, PETSc.Vec):
        return np.concatenate(comm.allgather(thing.array_r.copy()))
    indptr, columns, values = thing.getValuesCSR()
    rows = sp.csr_array((values, columns, indptr), shape=(len(indptr) - 1, thing.getSize()[1]))
    return sp.csr_array(sp.vstack(comm.allgather(rows)))


def storable(a):
    """A real PETSc takes the moduli of a complex matrix, which have the same balance."""
    return a if np.can_cast(a.dtype, PETSc.ScalarType, "same_kind") else abs(a)


def assert_honest(a, result, eps=0.01, p=2, radix=None):
    """All that holds whether it converged or not. Returns the imbalance of the gathered B."""
    b, x = gathered(result.matrix), gathered(result.log2_scale).real
    a = a.astype(b.dtype)
    reference.assert_similar(a, b, x, b.dtype, exact=bool(radix))
    reference.assert_norm_is_no_larger(a, b, p, b.dtype, radix)
    measured = reference.imbalance(b, p)
    assert np.isclose(result.imbalance, measured, rtol=1e-12, atol=1e-13)
    assert result.converged is (result.imbalance <= (1 + 2 * eps if radix else eps))
    return measured
