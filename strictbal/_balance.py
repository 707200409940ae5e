"""`balance`, `max_balance` and `imbalance`: arguments in, results out."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from strictbal import _core, _options
from strictbal._core import Solution
from strictbal._options import Options, Progress, checked_options, flag
from strictbal._result import Balanced, ConvergenceWarning
from strictbal._solve import Outcome, read, shortfall, solve

# What an exact balance still meets after rounding, in single precision too.
_EXACT_EPS = 1e-6


def balance(
    a: Any,
    eps: float = 0.01,
    *,
    p: float = 2,
    method: Literal["auto", "strict", "cyclic", "newton"] = "auto",
    radix: Literal[2] | None = None,
    diagonal: bool = False,
    permute: bool = False,
    max_steps: int | None = None,
    max_condition: float | None = None,
    workers: int = 1,
    overwrite_a: bool = False,
    callback: Callable[[Progress], object] | None = None,
    initial: ArrayLike | Balanced | None = None,
    groups: ArrayLike | None = None,
    decouple: bool = False,
) -> Balanced:
    """Find a diagonal T so that each row of B = T⁻¹AT has its column's norm, to within 1 + eps.

    Parameters
    ----------
    a : array_like or SciPy sparse array or matrix
        Square. The four LAPACK types are kept; integers and booleans become float64. A reducible
        matrix is balanced inside each of its strongly connected components.
    eps : float
        The bound on max(r, c) / min(r, c) - 1 over the indices, where r and c are the norms of a
        row and its column without the diagonal entry.
    p : float
        The norm: any real number from 1, or inf.
    method : {"auto", "strict", "cyclic", "newton"}
        StrictBalance on a heap, Osborne's round-robin, Newton's method, or the fastest mix.
    radix : {None, 2}
        With 2 the factors are powers of two, B is exact, and the bound is max / min <= 2 (1 + eps).
    diagonal : bool
        Count the diagonal entry in both norms, and scale no further than the bound needs.
    permute : bool
        Return B block upper triangular.
    max_steps : int, optional
        A budget of single-index steps. A sweep or a Newton step counts n.
    max_condition : float, optional
        A cap on max(scale) / min(scale).
    workers : int
        Threads to use on a large matrix. The result does not depend on it.
    overwrite_a : bool
        Allow B to take the memory of `a`. After an error `a` is as it was.
    callback : callable, optional
        Called now and then with a `Progress`. A true return stops the run.

    Returns
    -------
    Balanced

    Warns
    -----
    ConvergenceWarning
        If the bound is not met, and the callback did not stop the run.

    Examples
    --------
    >>> result = balance([[1, 1e6], [1e-6, 1]])
    >>> result.matrix.round(9)
    array([[1., 1.],
           [1., 1.]])
    >>> result.converged
    True
    """
    if (
        diagonal is permute is overwrite_a is decouple is False
        and max_steps is max_condition is None
        and callback is initial is groups is None
        and (result := _core.balance_if_usual(a, eps, p, method, radix, workers, _warn)) is not None
    ):
        return result
    options = checked_options(
        eps, p, method, radix, diagonal, workers, max_steps, max_condition, callback,
        initial, groups, decouple,
    )  # fmt: skip
    solution = solve(a, options, flag("permute", permute), flag("overwrite_a", overwrite_a))
    _warn(solution, options.eps, radix)
    return solution.balanced


def max_balance(a: Any) -> Balanced:
    """The max-balancing of Schneider and Schneider: exact, and unique inside each component.

    For every way to cut a component's indices in two, the largest entry of B from the first part to
    the second equals the largest from the second to the first.

    >>> max_balance([[0, 8, 0], [0, 0, 1], [1, 0, 0]]).matrix.round(9)
    array([[0., 2., 0.],
           [0., 0., 2.],
           [2., 0., 0.]])
    """
    solution = solve(a, Options(_EXACT_EPS, math.inf, _options.METHODS.index("exact")))
    _warn(solution, _EXACT_EPS, None)
    return solution.balanced


def imbalance(
    a: Any,
    *,
    p: float = 2,
    kind: Literal["strict", "weak"] = "strict",
    diagonal: bool = False,
    groups: ArrayLike | None = None,
) -> float:
    """How far `a` is from balanced, inside its strongly connected components.

    With r and c the p-norms of a row and its column, the strict imbalance is the largest
    max(r, c) / min(r, c) - 1, and the weak one, for finite p, is Σ|rᵖ - cᵖ| / Σ rᵖ.

    >>> imbalance([[0, 4], [1, 0]])
    3.0
    """
    if not isinstance(kind, str) or kind not in ("strict", "weak"):
        raise ValueError(f"kind must be 'strict' or 'weak', not {kind!r}")
    how = _options.at_least_one("p", p), kind == "weak", flag("diagonal", diagonal)
    return read(a, lambda *matrix: _core.imbalance(*matrix, *how, _options.labels(groups)))


def _warn(solution: Solution, eps: float, radix: int | None) -> None:
    if solution.outcome == Outcome.CONVERGED:
        return
    measured, dtype = solution.balanced.imbalance, solution.matrix.dtype
    if text := shortfall(solution.outcome, measured, eps, radix, dtype):
        warnings.warn(text, ConvergenceWarning, stacklevel=3)
