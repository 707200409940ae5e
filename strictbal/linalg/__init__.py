"""NumPy's and SciPy's solvers, with balancing that is checked.

``eigvals``, ``eig`` and ``expm`` need NumPy alone. Generalized problems and the other solvers
import SciPy when they are called.
"""

from strictbal.linalg._eig import eig, eigvals
from strictbal.linalg._eigs import eigs
from strictbal.linalg._expm import expm
from strictbal.linalg._lyapunov import solve_continuous_lyapunov, solve_discrete_lyapunov
from strictbal.linalg._polyeig import polyeig
from strictbal.linalg._riccati import solve_continuous_are, solve_discrete_are

__all__ = [
    "eig",
    "eigs",
    "eigvals",
    "expm",
    "polyeig",
    "solve_continuous_are",
    "solve_continuous_lyapunov",
    "solve_discrete_are",
    "solve_discrete_lyapunov",
]
