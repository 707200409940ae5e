"""`balance_pencil`: arguments in, result out."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _core, _options, _sparse
from strictbal._arrays import as_array, check_square, readable
from strictbal._options import Options
from strictbal._result import Balanced, ConvergenceWarning, Matrix_co, times_power_of_two
from strictbal._solve import Outcome
from strictbal._sparse import SparseMatrix, SparseT


@dataclass(frozen=True, eq=False, repr=False)
class BalancedPencil(Generic[Matrix_co]):
    """The balanced coefficients of Σ λᵏAₖ, the scaling that leads to them, and its certificate.

    Attributes
    ----------
    matrices : tuple of ndarray, or sparse in the class and format of each Aₖ
        `matrices[k][i, j] = Ak[i, j] * 2**(log2_row[i] + log2_column[j] + k * log2_unit)`.
    log2_row, log2_column : ndarray of float64
        Always finite.
    log2_unit : float
        An eigenvalue μ of the balanced polynomial stands for `λ = 2**log2_unit * μ`.
    row_blocks, column_blocks : ndarray of int64
        The Dulmage-Mendelsohn block of each row and column, or -1 if a maximum matching leaves it
        out. Sorting both by block makes the matrices block upper triangular.
    imbalance : float
        The largest ratio, less 1, among the norms of all rows and columns, inside the blocks.
    converged : bool
        Whether `imbalance`, measured on `matrices` as returned, meets the bound.
    """

    matrices: tuple[Matrix_co, ...]
    log2_row: NDArray[np.float64]
    log2_column: NDArray[np.float64]
    log2_unit: float
    row_blocks: NDArray[np.int64]
    column_blocks: NDArray[np.int64]
    imbalance: float
    converged: bool

    def __repr__(self) -> str:
        return (
            f"BalancedPencil(n={len(self.log2_row)}, degree={len(self.matrices) - 1}, "
            f"log2_unit={self.log2_unit:.3g}, imbalance={self.imbalance:.3g}, "
            f"converged={self.converged})"
        )

    def values(self, mu: ArrayLike) -> NDArray[Any]:
        """Map eigenvalues of the balanced polynomial to the given one's. Infinite ones stay so."""
        return times_power_of_two(readable(as_array(mu)), np.array(self.log2_unit))

    def right(self, v: ArrayLike) -> NDArray[Any]:
        """Map right eigenvectors, one or the columns of an array, to the given polynomial's.

        A vector that would leave the range of its type is also scaled by a power of two.
        """
        return _scaled_vectors(v, self.log2_column)

    def left(self, v: ArrayLike) -> NDArray[Any]:
        """Map left eigenvectors, as `right`."""
        return _scaled_vectors(v, self.log2_row)


def _scaled_vectors(v: ArrayLike, log2_scale: NDArray[np.float64]) -> NDArray[Any]:
    identity = np.arange(len(log2_scale))
    return Balanced(None, log2_scale, identity, identity, 0, True, 0, 0, "auto").right(v)


@overload
def balance_pencil(
    matrices: Iterable[SparseT],
    eps: float = ...,
    *,
    p: float = ...,
    radix: Literal[2] | None = ...,
    unit: float | None = ...,
) -> BalancedPencil[SparseT]: ...
@overload
def balance_pencil(
    matrices: Iterable[ArrayLike],
    eps: float = ...,
    *,
    p: float = ...,
    radix: Literal[2] | None = ...,
    unit: float | None = ...,
) -> BalancedPencil[NDArray[Any]]: ...
@overload
def balance_pencil(
    matrices: Iterable[ArrayLike | SparseMatrix],
    eps: float = ...,
    *,
    p: float = ...,
    radix: Literal[2] | None = ...,
    unit: float | None = ...,
) -> BalancedPencil[Any]: ...
def balance_pencil(
    matrices: Iterable[Any],
    eps: float = 0.01,
    *,
    p: float = 2,
    radix: Literal[2] | None = None,
    unit: float | None = None,
) -> BalancedPencil:
    """Scale the rows, the columns and λ of Σ λᵏAₖ so that all rows and columns have one norm.

    A norm is taken over all the coefficients, inside the Dulmage-Mendelsohn blocks. The result does
    not depend on the units of the rows, the columns or λ. For A x = λ B x, pass ``[a, -b]``, or
    ``[a, b]``: signs play no part.

    Parameters
    ----------
    matrices : sequence of array_like or SciPy sparse arrays or matrices
        A0, A1, ...: at least two, square and of one shape. They are brought to one of the four
        LAPACK types, and each keeps its format. Any may be singular. Where the pattern has no
        perfect matching, as with a zero row, the blocks are those of a largest submatrix that has.
    eps : float
        The bound on the largest ratio of two norms, less 1.
    p : float
        The norm: any real number from 1, or inf.
    radix : {None, 2}
        With 2 all factors are powers of two, the result is exact, and the bound on the ratio is
        4 (1 + eps).
    unit : float, optional
        The factor in λ = unit * μ, a power of two if `radix` is 2. By default it estimates the
        geometric mean of the finite, nonzero eigenvalues.

    Returns
    -------
    BalancedPencil
        The balanced coefficients, the scaling, and the imbalance as measured on them.

    Raises
    ------
    ValueError
        For a NaN or an Inf, with its coefficient and position. Also if `radix` is 2 and the given
        `unit` leaves no exact scaling to be found within the range of the type.

    Warns
    -----
    ConvergenceWarning
        If the bound is not met: `eps` is finer than the type resolves, or with `radix=2` better
        balance would cost an entry its last bit.

    Examples
    --------
    >>> result = balance_pencil([[[2.0**40, 0], [0, 8]], [[2.0**30, 0], [0, 2.0**-7]]], radix=2)
    >>> result.log2_unit
    10.0
    >>> bool((result.matrices[0] == result.matrices[1]).all())
    True
    """
    options = _options.checked_options(eps, p, "auto", radix, False, 1, None, None, None)
    result, outcome = _balance(matrices, options, _log2_of_unit(unit, options))
    if not result.converged:
        dtype = result.matrices[0].dtype
        bound = 3 + 4 * options.eps if options.radix else options.eps
        cause = (
            f"better balance would take an entry out of the range of {dtype}"
            if outcome == Outcome.OUT_OF_RANGE
            else f"eps is finer than {dtype} resolves in these matrices"
        )
        warnings.warn(
            f"the imbalance is {result.imbalance:.3g}, over the bound of {bound:.3g}: {cause}",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result


def _log2_of_unit(unit: Any, options: Options) -> float | None:
    if unit is None:
        return None
    checked = _options.real("unit", unit)
    if not 0 < checked < math.inf:
        raise ValueError(f"unit must be positive and finite, not {unit}")
    if options.radix and math.frexp(checked)[0] != 0.5:
        raise ValueError(f"with radix=2, unit must be a power of two, not {unit}")
    return math.log2(checked)


def _balance(
    matrices: Any, options: Options, log2_unit: float | None
) -> tuple[BalancedPencil, int]:
    """The result and its `Outcome`."""
    given = _listed(matrices)
    coefficients = _in_one_type_and_order(_readable(given))
    try:
        outcome, fields, balanced = _call_core(coefficients, options, log2_unit)
    except _sparse.DuplicateEntry:
        coefficients = [_without_duplicates(k, a) for k, a in enumerate(coefficients)]
        outcome, fields, balanced = _call_core(coefficients, options, log2_unit)
    formatted = [
        _sparse.in_format_of(a, b) if _sparse.is_sparse(a) else b
        for a, b in zip(given, balanced, strict=True)
    ]
    return BalancedPencil(tuple(formatted), **fields), outcome


def _listed(matrices: Any) -> list[Any]:
    if _sparse.is_sparse(matrices) or not np.iterable(matrices):
        raise TypeError(
            f"matrices must be a sequence of coefficients [A0, A1, ...], not a "
            f"{type(matrices).__name__}"
        )
    given = list(matrices)
    if len(given) < 2:
        raise ValueError(f"matrices must hold at least two coefficients, not {len(given)}")
    return given


@contextmanager
def _blaming(k: int) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(f"matrices[{k}]: {error}") from None


def _readable(given: list[Any]) -> list[Any]:
    coefficients: list[Any] = []
    for k, a in enumerate(given):
        with _blaming(k):
            matrix = _sparse.compressed(a) if _sparse.is_sparse(a) else readable(as_array(a))
            check_square(matrix.shape)
        if k > 0 and matrix.shape != coefficients[0].shape:
            raise ValueError(
                f"matrices[{k}] has shape {matrix.shape}, but matrices[0] has shape "
                f"{coefficients[0].shape}"
            )
        coefficients.append(matrix)
    return coefficients


def _in_one_type_and_order(coefficients: list[Any]) -> list[Any]:
    """The vector kernels read all dense coefficients along the same lines."""
    dtype = np.result_type(*{a.dtype for a in coefficients})
    by_rows = any(a.flags.c_contiguous for a in coefficients if not _sparse.is_sparse(a))
    return [
        _sparse.with_values(a, a.data.astype(dtype, copy=False))
        if _sparse.is_sparse(a)
        else a.astype(dtype, order="C" if by_rows else "F", copy=False)
        for a in coefficients
    ]


def _without_duplicates(k: int, a: Any) -> Any:
    def checked(rows: Any) -> Any:
        _core.components(rows.data, _sparse.structure_of(rows))
        return rows

    with _blaming(k):
        return _sparse.with_distinct_entries(a, checked) if _sparse.is_sparse(a) else a


def _call_core(
    coefficients: list[Any], options: Options, log2_unit: float | None
) -> tuple[int, dict[str, Any], list[Any]]:
    arrays = [
        (a.data, _sparse.structure_of(a), np.empty_like(a.data))
        if _sparse.is_sparse(a)
        else (a, None, np.empty_like(a))
        for a in coefficients
    ]
    outcome, fields = _core.balance_pencil(arrays, options.eps, options.p, options.radix, log2_unit)
    balanced = [
        out if structure is None else _sparse.with_own_indices(a, out)
        for a, (_, structure, out) in zip(coefficients, arrays, strict=True)
    ]
    return outcome, fields, balanced
