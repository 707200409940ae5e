"""`petsc.balance` on real ranks, and SLEPc's own balancing. `make bench-mpi` runs each job."""

import resource
import sys
import time

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy import sparse
from slepc4py import SLEPc

import strictbal
import strictbal.petsc
from support import large_problems as problems
from support.petsc import WORLD, assert_honest, spread, storable

SIDE = 1415  # five entries a row: 1e7 in all
say = PETSc.Sys.Print


def corpus() -> None:
    matrices = [storable(read()) for read in problems.real_matrices("corpus").values()]
    for eps in map(float, sys.argv[2:]) if matrices else ():
        results = [strictbal.petsc.balance(spread(a), eps) for a in matrices]
        measured = np.array(
            [assert_honest(*pair, eps) for pair in zip(matrices, results, strict=True)]
        )
        rounds = [result.rounds for result in results]
        say(
            f"{WORLD.size} ranks, eps={eps:g}: {(measured <= eps).sum()} of {len(matrices)} "
            f"certified, rounds {np.median(rounds):.0f} at the median and {max(rounds)} at most"
        )


def _norm_after_slepc(a: sparse.csr_array, iterations: int) -> float:
    solver = SLEPc.EPS().create()
    solver.setOperators(spread(a))
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setBalance(SLEPc.EPS.Balance.TWOSIDE, iterations)
    solver.setUp()
    # The solver's operator is DAD⁻¹. It hides D, but its products give the norm.
    operator = solver.getST().getOperator()
    column, unit = operator.createVecs()
    square = 0.0
    for j in range(a.shape[0]):
        unit.array_w[:] = np.arange(a.shape[0]) == j
        operator.mult(unit, column)
        square += column.norm() ** 2
    return square**0.5


def slepc() -> None:
    matrices = [storable(read()) for read in problems.real_matrices("corpus").values()]
    least = [problems.least_norm(a) for a in matrices]
    for iterations in (5, 24) if matrices else ():
        norms = np.array([_norm_after_slepc(a, iterations) for a in matrices])
        within = (norms <= 2 * np.array(least)).sum()
        say(f"SLEPc, {2 * iterations} products: {within} of {len(least)} within twice the least")


def _grid_rows(first: int, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Convection on a torus, in units from 2^-20 to 2^20. Built in pieces, to keep the peak low."""
    columns, values = np.empty((end - first, 5), np.int32), np.empty((end - first, 5))
    for start in range(first, end, 10_000):
        i = np.arange(start, min(start + 10_000, end))[:, None]
        j = np.sort((i + np.array([-SIDE, -1, 0, 1, SIDE])) % SIDE**2)
        units = 20 * (np.sin(1.0 * j * j) - np.sin(1.0 * i * i))
        piece = slice(start - first, start - first + len(i))
        columns[piece], values[piece] = j, (1 + 0.5 * np.sin(i + 2.0 * j)) * np.exp2(units)
    return np.arange(0, columns.size + 1, 5, np.int32), columns.ravel(), values.ravel()


def _report(name: str, start: float, rounds: float, imbalance: float) -> None:
    seconds = time.perf_counter() - start
    peak = WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, MPI.MAX) / 1024
    say(f"| {name} | {seconds:.1f} s | {rounds:.0f} | {peak:.0f} MiB | {imbalance:.4f} |")


def serial() -> None:
    a = sparse.csr_array(_grid_rows(0, SIDE**2)[::-1])
    start = time.perf_counter()
    result = strictbal.balance(a)
    _report("`balance`", start, result.steps / SIDE**2, result.imbalance)


def size() -> None:
    first, end = (SIDE**2 * (WORLD.rank + k) // WORLD.size for k in (0, 1))
    a = PETSc.Mat().createAIJ([(end - first, SIDE**2)] * 2, csr=_grid_rows(first, end))
    WORLD.barrier()
    start = time.perf_counter()
    result = strictbal.petsc.balance(a)
    _report(f"`petsc.balance` on {WORLD.size}", start, result.rounds, result.imbalance)


if __name__ == "__main__":
    {job.__name__: job for job in (corpus, slepc, serial, size)}[sys.argv[1]]()
