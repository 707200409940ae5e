"""Balance a distributed convection matrix, give it to SLEPc, and map the eigenvectors back.

mpiexec -n 3 python examples/with_slepc.py
"""

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

import strictbal.petsc

N, WIND, WANTED = 200, 0.5, 4


def convection() -> PETSc.Mat:
    """Central differences on a line. Each rank fills its own rows."""
    a = PETSc.Mat().createAIJ([N, N], nnz=(3, 2))
    for i in range(*a.getOwnershipRange()):
        for j, value in (i - 1, 1 + WIND), (i, -2), (i + 1, 1 - WIND):
            if 0 <= j < N:
                a[i, j] = value
    a.assemble()
    return a


def solve(matrix: PETSc.Mat) -> SLEPc.EPS:
    solver = SLEPc.EPS().create(matrix.comm)
    solver.setOperators(matrix)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setDimensions(WANTED)
    solver.setTolerances(1e-13, 1000)
    solver.solve()
    return solver


def residual(a: PETSc.Mat, value: complex, real: PETSc.Vec, imaginary: PETSc.Vec) -> float:
    """‖Av - λv‖ / ‖v‖. A real PETSc holds v in two parts; a complex one leaves the second zero."""
    alpha, beta = (value, 0) if np.iscomplexobj(PETSc.ScalarType(0)) else (value.real, value.imag)
    first = a * real - alpha * real + beta * imaginary
    second = a * imaginary - alpha * imaginary - beta * real
    return np.hypot(first.norm(), second.norm()) / np.hypot(real.norm(), imaginary.norm())


def main() -> list[tuple[float, float]]:
    """For each of the largest eigenvalues, its error and its vector's residual on A."""
    a = convection()
    # A chain meets a loose bound long before its eigenvalues are well conditioned.
    balanced = strictbal.petsc.balance(a, 1e-8, radix=2)
    solver, plain = solve(balanced.matrix), solve(a)
    exact = -2 - 2 * np.sqrt(1 - WIND**2) * np.cos(np.arange(1, WANTED + 1) * np.pi / (N + 1))

    PETSc.Sys.Print("eigenvalue    error   residual on A   error without balancing")
    rows = []
    for k in range(WANTED):
        parts = balanced.matrix.createVecs()
        value = complex(solver.getEigenpair(k, *parts))
        rows.append((abs(value - exact[k]), residual(a, value, *balanced.right(*parts))))
        before = abs(plain.getEigenvalue(k) - exact[k]) if k < plain.getConverged() else np.nan
        PETSc.Sys.Print(f"{value.real:10.6f} {rows[-1][0]:8.0e} {rows[-1][1]:15.0e} {before:25.0e}")
    return rows


if __name__ == "__main__":
    main()
