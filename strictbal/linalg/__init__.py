"""NumPy's and SciPy's solvers, with balancing that is checked.

``eigvals``, ``eig`` and ``expm`` need NumPy alone. Generalized problems, ``eigs`` and the Riccati
solvers import SciPy when they are called.
"""

from strictbal.linalg._eig import eig, eigvals
from strictbal.linalg._eigs import eigs
from strictbal.linalg._expm import expm
from strictbal.linalg._riccati import solve_continuous_are, solve_discrete_are

__all__ = ["eig", "eigs", "eigvals", "expm", "solve_continuous_are", "solve_discrete_are"]
