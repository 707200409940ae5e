"""The result of balancing a PETSc matrix, and the way back from B to A."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from strictbal._result import times_power_of_two
from strictbal.petsc._graph import raising_on_all


@dataclass(frozen=True, eq=False)
class BalancedMat:
    """A balanced matrix B, the similarity that leads to it from A, and its certificate.

    Attributes
    ----------
    matrix : petsc4py.PETSc.Mat
        B = T⁻¹AT, a new AIJ matrix with A's layout and pattern.
    log2_scale : petsc4py.PETSc.Vec
        The diagonal of T as logarithms, with the layout of A's rows.
    imbalance : float
        Measured on `matrix` as returned, inside its strongly connected components.
    converged : bool
        Whether `imbalance` meets the bound.
    rounds : int
        Passes over the entries and their transpose; an iteration of the linear solver counts two.
    """

    matrix: Any
    log2_scale: Any
    imbalance: float
    converged: bool
    rounds: int

    def right(self, v: Any, imaginary: Any = None) -> Any:
        """Map a right eigenvector of B to one of A: T v, as a new `Vec`. Collective.

        Given the real and the imaginary part, as SLEPc returns them, it returns both. A vector
        whose norm could leave the range of its type is also scaled by a power of two.
        """
        comm, x = self.log2_scale.comm.tompi4py(), self.log2_scale.array_r.real.astype(float)
        with raising_on_all(comm):
            given = [v] if imaginary is None else [v, imaginary]
            for part in given:
                if not isinstance(part, PETSc.Vec) or not part:
                    raise TypeError(f"right takes a PETSc Vec, not {type(part).__name__}")
                if part.getSizes() != self.log2_scale.getSizes():
                    raise ValueError(
                        f"the vector's local and global sizes are {part.getSizes()}, "
                        f"not the rows' {self.log2_scale.getSizes()}"
                    )
            parts = np.array([part.array_r for part in given])
        sizes = np.frexp(abs(parts))[1] + x
        top = comm.allreduce(np.max(sizes, where=parts != 0, initial=-np.inf), MPI.MAX)
        # PETSc's norms square the entries as they are.
        if np.finfo(parts.dtype).maxexp / 4 < abs(top) < np.inf:
            x -= np.ceil(top)
        mapped = self.log2_scale.duplicate(), self.log2_scale.duplicate()
        for vector, values in zip(mapped, times_power_of_two(parts, x), strict=False):
            vector.array_w[:] = values
        if imaginary is None:
            mapped[1].destroy()
        return mapped[0] if imaginary is None else mapped
