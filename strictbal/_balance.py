"""`balance`, `max_balance` and `imbalance`: arguments in, results out."""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from types import MethodType
from typing import Any, Literal, TypedDict, TypeVar, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _core, _options, _stack
from strictbal._arrays import as_array
from strictbal._options import Options, Progress, checked_options, flag
from strictbal._result import Balanced, ConvergenceWarning
from strictbal._solve import read, shortfall, solve
from strictbal._sparse import SparseMatrix, SparseT, is_sparse

# What an exact balance still meets after rounding, in single precision too.
_EXACT_EPS = 1e-6

F = TypeVar("F", bound=Callable[..., Any])


class _MeasureKeywords(TypedDict, total=False):
    p: float
    diagonal: bool
    groups: ArrayLike | None
    workers: int


class _ImbalanceKeywords(_MeasureKeywords, total=False):
    kind: Literal["strict", "weak"]


class _BalanceKeywords(_MeasureKeywords, total=False):
    method: Literal["auto", "strict", "cyclic", "newton"]
    radix: Literal[2] | None
    permute: bool
    max_steps: int | None
    max_condition: float | None
    overwrite_a: bool
    callback: Callable[[Progress], object] | None
    initial: ArrayLike | Balanced | None
    decouple: bool


def _warn(
    result: Balanced, outcome: int, eps: float, radix: int | None, depth: int = 3
) -> Balanced:
    """`result`, after the warning that it calls for, if any."""
    if text := shortfall(outcome, result.imbalance, eps, radix, result.matrix.dtype):
        warnings.warn(text, ConvergenceWarning, stacklevel=depth)
    return result


class _Function(_core.Shortcut):
    """Passes for the function that it wraps, as NumPy's dispatchers do."""

    __wrapped__: Callable[..., Any]

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __reduce__(self) -> str:
        return self.__wrapped__.__qualname__

    def __repr__(self) -> str:
        return repr(self.__wrapped__)


def _with_shortcut(function: F) -> F:
    return cast(F, functools.update_wrapper(_Function(function, _warn), function))


@overload
def balance(
    a: SparseT, eps: float = ..., **options: Unpack[_BalanceKeywords]
) -> Balanced[SparseT]: ...
@overload
def balance(
    a: ArrayLike, eps: float = ..., **options: Unpack[_BalanceKeywords]
) -> Balanced[NDArray[Any]]: ...
@_with_shortcut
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

    Under any options the off-diagonal norm of B is at most that of A, or twice that with a radix.

    Parameters
    ----------
    a : array_like or SciPy sparse array or matrix
        Square, or a dense stack of shape ``(..., n, n)``, with n under 2³¹. The four LAPACK types
        are kept, in any order, stride or byte order. Integers and booleans become float64, and
        float16 becomes float32. A sparse matrix is never made dense. Its duplicates are summed (a
        boolean stays 1), its stored zeros are no edges, and CSR and CSC are read without a copy.
    eps : float
        The bound on max(r, c) / min(r, c) - 1 over the indices, where r and c are the norms of a
        row and its column without the diagonal entry.
    p : float
        The norm: any real number from 1, or inf.
    method : {"auto", "strict", "cyclic", "newton"}
        The fastest mix, StrictBalance on a heap, Osborne's round-robin, or Newton's method. With
        ``p=inf``, "strict" and "newton" mean exact max-balancing.
    radix : {None, 2}
        With 2 the factors are powers of two, B is exact, and the bound is max / min <= 2 (1 + eps).
    diagonal : bool
        Count the diagonal entry in both norms, as LAPACK does. A sweep then moves an index just
        inside the bound, and leaves one that is within it at a factor of 1, or at its start.
        Newton's steps, on graphs that need them, can go further.
    permute : bool
        Return B block upper triangular. A matrix that is so already keeps its order.
    max_steps : int, optional
        A budget of single-index steps. A sweep or a Newton step counts n, and is not started unless
        it fits.
    max_condition : float, optional
        A cap on max(scale) / min(scale). Where it binds, B has the least norm that it allows.
    workers : int
        Threads to use on a large matrix or stack. The result's bits do not depend on it.
    overwrite_a : bool
        Allow B to take the memory of a writable, contiguous array, or of a CSR or CSC matrix's
        ``data``. It is ignored with `permute`.
    callback : callable, optional
        Called now and then with a `Progress`. A true return stops the run.
    initial : array_like or Balanced, optional
        Where to start: n finite base-2 logarithms of factors, in A's own order, or an earlier
        result, permuted or not. The result's scales are still those from A, with the same
        guarantees. A start that would cost one of them, or is much worse than none, is dropped.
    groups : array_like, optional
        An integer label for each index, in any order. Indices with one label share a factor. The
        norms are then those of each group's block row and block column, without its diagonal block
        unless `diagonal` is set. Components and steps are those of the groups, and a group starts
        from the `initial` of its first index.
    decouple : bool
        Scale the entries between components down until they hold at most eps of the norm, diagonal
        included, as far as the type's range and `max_condition` allow.

    Returns
    -------
    Balanced
        Its matrix is an array, or has the sparse class of `a`. For a stack each field gains the
        leading axes.

    Raises
    ------
    ValueError
        For a NaN, an infinity or a broken sparse index, with its position; for a wrong shape.
    TypeError
        For long doubles, objects, strings, masked arrays, and sparse types that are not SciPy's.

    Warns
    -----
    ConvergenceWarning
        If the bound is not met, and the callback did not stop the run.

    Notes
    -----
    A reducible matrix is balanced and measured inside each strongly connected component. Each
    component's common factor is then raised from 1, in topological order, until no entry between
    components is larger than the largest inside them, diagonal included, and the norm has not
    risen. With `radix` both limits double. The first gives way, without a warning, to
    `max_condition` and to exactness.

    No entry of B overflows, and with `radix` none loses a bit. Otherwise an entry that would
    underflow to zero becomes the least subnormal number, so that B has the graph of A.

    The finest eps that can be met is near 2e-7 in single precision, and
    ``1e-15 * (2 + max(abs(log2_scale)))`` in double. It can reach 2e-12 where the entries span
    hundreds of decades, and is higher where B has subnormal entries.

    After an error, Ctrl-C or an exception from `callback`, `a` is as it was. But the last pass
    under `overwrite_a` cannot be stopped: a Ctrl-C during it is raised once B is written, as is a
    `ConvergenceWarning` that a filter turns into an error.

    Examples
    --------
    >>> result = balance([[1, 1e6], [1e-6, 1]])
    >>> result.matrix.round(9)
    array([[1., 1.],
           [1., 1.]])
    >>> result.converged
    True
    """
    options = checked_options(
        eps, p, method, radix, diagonal, workers, max_steps, max_condition, callback,
        initial, groups, decouple,
    )  # fmt: skip
    permute, overwrite_a = flag("permute", permute), flag("overwrite_a", overwrite_a)
    if not is_sparse(a) and (a := as_array(a)).ndim > 2:
        return _stack.balance(a, options, permute, overwrite_a)
    solution = solve(a, options, permute, overwrite_a)
    return _warn(solution.balanced, solution.outcome, options.eps, radix)


@overload
def max_balance(a: SparseT) -> Balanced[SparseT]: ...
@overload
def max_balance(a: ArrayLike) -> Balanced[NDArray[Any]]: ...
def max_balance(a: Any) -> Balanced:
    """The max-balancing of Schneider and Schneider: exact, and unique inside each component.

    For every way to cut a component's indices in two, the largest entry of B from the first part to
    the second equals the largest from the second to the first.

    Parameters
    ----------
    a : array_like or SciPy sparse array or matrix
        As for `balance`.

    Returns
    -------
    Balanced
        Its imbalance is measured in the maximum norm.

    Examples
    --------
    >>> max_balance([[0, 8, 0], [0, 0, 1], [1, 0, 0]]).matrix.round(9)
    array([[0., 2., 0.],
           [0., 0., 2.],
           [2., 0., 0.]])
    """
    options = Options(_EXACT_EPS, math.inf, _options.METHODS.index("exact"))
    if not is_sparse(a) and (a := as_array(a)).ndim > 2:
        return _stack.balance(a, options, False, False)
    solution = solve(a, options)
    return _warn(solution.balanced, solution.outcome, _EXACT_EPS, None)


@overload
def imbalance(
    a: SparseMatrix | np.ndarray[tuple[int, int], Any] | Sequence[Sequence[complex]],
    **options: Unpack[_ImbalanceKeywords],
) -> float: ...
@overload
def imbalance(
    a: np.ndarray[tuple[int, int, int, *tuple[int, ...]], Any],
    **options: Unpack[_ImbalanceKeywords],
) -> NDArray[np.float64]: ...
@overload
def imbalance(a: ArrayLike, **options: Unpack[_ImbalanceKeywords]) -> Any: ...
def imbalance(
    a: Any,
    *,
    p: float = 2,
    kind: Literal["strict", "weak"] = "strict",
    diagonal: bool = False,
    groups: ArrayLike | None = None,
    workers: int = 1,
) -> Any:
    """How far `a` is from balanced, inside its strongly connected components.

    Parameters
    ----------
    a : array_like or SciPy sparse array or matrix
        A matrix or a stack, as for `balance`.
    p : float
        The norm: any real number from 1, or inf.
    kind : {"strict", "weak"}
        With r and c the p-norms of a row and its column, the strict imbalance is the largest
        max(r, c) / min(r, c) - 1. The weak one, for finite p, is ``Σ|rᵖ - cᵖ| / Σ rᵖ``, which lets
        light indices be arbitrarily wrong.
    diagonal : bool
        Count the diagonal entry in both norms.
    groups : array_like, optional
        An integer label for each index, as for `balance`.
    workers : int
        Threads to use on a large matrix or stack.

    Returns
    -------
    float or ndarray
        One value for each matrix of a stack. One beyond the range of a double is inf.

    Examples
    --------
    >>> imbalance([[0, 4], [1, 0]])
    3.0
    """
    if not isinstance(kind, str) or kind not in ("strict", "weak"):
        raise ValueError(f"kind must be 'strict' or 'weak', not {kind!r}")
    options = checked_options(0.01, p, "auto", None, diagonal, workers, groups=groups)
    if not is_sparse(a) and (a := as_array(a)).ndim > 2:
        return _stack.imbalance(a, options, kind == "weak")
    how = options.p, kind == "weak", options.diagonal, options.groups, options.workers
    return read(a, lambda values, structure: _core.imbalance(values, structure, *how))
