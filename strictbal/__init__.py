"""Balance a square matrix by a diagonal similarity, and prove the result.

>>> import strictbal
>>> strictbal.balance([[0, 64], [1 / 64, 0]]).matrix
array([[0., 1.],
       [1., 0.]])
"""

try:
    import strictbal._core
except ModuleNotFoundError as error:
    if error.name != "strictbal._core":
        raise
    raise ImportError(
        f"strictbal at {__path__[0]} is a source checkout whose C extension is not built. "
        "Run `make extension` there, or leave that directory to use an installed strictbal."
    ) from None
else:
    del strictbal

from strictbal import _core, capi, linalg
from strictbal._balance import balance, imbalance, max_balance
from strictbal._control.hamiltonian import balance_hamiltonian
from strictbal._control.system import BalancedSystem, balance_system
from strictbal._include import get_include
from strictbal._lapack import gebak, gebal, matrix_balance
from strictbal._operator import BalancedOperator, balance_operator
from strictbal._options import Progress
from strictbal._pencil import BalancedPencil, balance_pencil
from strictbal._result import Balanced, ConvergenceWarning
from strictbal._warnings import AccuracyWarning

__version__: str = _core.__version__

__all__ = [
    "AccuracyWarning",
    "Balanced",
    "BalancedOperator",
    "BalancedPencil",
    "BalancedSystem",
    "ConvergenceWarning",
    "Progress",
    "balance",
    "balance_hamiltonian",
    "balance_operator",
    "balance_pencil",
    "balance_system",
    "capi",
    "gebak",
    "gebal",
    "get_include",
    "imbalance",
    "linalg",
    "matrix_balance",
    "max_balance",
]

# Pickles and tracebacks name these by their public home, which will never move.
Balanced.__module__ = ConvergenceWarning.__module__ = Progress.__module__ = __name__
BalancedOperator.__module__ = BalancedPencil.__module__ = BalancedSystem.__module__ = __name__
AccuracyWarning.__module__ = __name__
