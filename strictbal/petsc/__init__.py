"""Balance a PETSc matrix that is spread over MPI ranks. Needs petsc4py, mpi4py and SciPy."""

from importlib.util import find_spec

if _missing := [name for name in ("petsc4py", "mpi4py", "scipy") if find_spec(name) is None]:
    raise ImportError(f"strictbal.petsc needs {' and '.join(_missing)}: install from conda-forge")

from strictbal.petsc._balance import balance
from strictbal.petsc._result import BalancedMat

__all__ = ["BalancedMat", "balance"]

BalancedMat.__module__ = __name__
