"""The package's one way into the balancing core. It checks the matrix, and never warns."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from strictbal import _core, _sparse
from strictbal._arrays import as_array, check_square, readable
from strictbal._core import Options, Solution

T = TypeVar("T")


class Outcome(IntEnum):
    """As strictbal_outcome."""

    CONVERGED = 0
    STOPPED = 1
    OUT_OF_STEPS = 2
    CAPPED = 3
    OUT_OF_DIGITS = 4
    OUT_OF_RANGE = 5


_CAUSES: dict[int, str] = {
    Outcome.OUT_OF_STEPS: "the budget of max_steps is spent",
    Outcome.CAPPED: "max_condition does not allow it",
    Outcome.OUT_OF_DIGITS: "eps is finer than {dtype} resolves in this matrix",
    Outcome.OUT_OF_RANGE: "better balance would take an entry out of the range of {dtype}",
}


def shortfall(
    outcome: int, imbalance: float, eps: float, radix: int | None, dtype: np.dtype[Any]
) -> str | None:
    """The text of the ConvergenceWarning that a result calls for, if any."""
    if outcome not in _CAUSES:
        return None
    bound = 1 + 2 * eps if radix else eps
    fault = f"the imbalance is {imbalance:.3g}, over the bound of {bound:.3g}"
    if imbalance <= bound:
        fault = "the entries between components hold more than eps of the norm"
    return f"{fault}: {_CAUSES[outcome].format(dtype=dtype)}"


def _solve_dense(a: Any, options: Options, overwrite: bool) -> Solution:
    array = as_array(a)
    check_square(array.shape)
    values = readable(array)
    ours = values is not array
    b = values if ours or (overwrite and values.flags.writeable) else np.empty_like(values)
    return _core.balance(values, None, b, options)


def _solve_sparse(a: Any, options: Options, overwrite: bool) -> Solution:
    def solve(rows: Any) -> Solution:
        in_place = overwrite and rows is a and a.data.flags.writeable
        out = rows.data if in_place else np.empty_like(rows.data)
        solution = _core.balance(rows.data, _sparse.structure_of(rows), out, options)
        solution.matrix = a if in_place else _sparse.with_own_indices(rows, out)
        return solution

    return _sparse.with_distinct_entries(_sparse.compressed(a), solve)


def _permute(solution: Solution) -> None:
    b, blocks = solution.matrix, solution.blocks
    if blocks is None or (blocks[:-1] <= blocks[1:]).all():
        return
    perm = np.argsort(blocks, kind="stable")
    if _sparse.is_sparse(b):
        b = _sparse.permuted(b, perm)
    else:
        lines = b if b.flags.c_contiguous else b.T  # never the caller's array
        lines.take(perm, axis=0).take(perm, axis=1, out=lines, mode="clip")
    solution.matrix, solution.log2_scale = b, solution.log2_scale[perm]
    solution.perm, solution.blocks = perm, blocks[perm]


def solve(a: Any, options: Options, permute: bool = False, overwrite: bool = False) -> Solution:
    """Balance a dense or sparse matrix. The options are trusted."""
    # Permuting needs memory of its own, and the input has to outlive a failure to get it.
    overwrite = overwrite and not permute
    sparse = _sparse.is_sparse(a)
    solution = (_solve_sparse if sparse else _solve_dense)(a, options, overwrite)
    if permute:
        _permute(solution)
    if sparse:
        solution.matrix = _sparse.in_format_of(a, solution.matrix)
    return solution


def read(a: Any, work: Callable[[NDArray[Any], _sparse.Structure | None], T]) -> T:
    """`work(values, structure)` on a dense or sparse matrix, in a form that the core can read."""
    if _sparse.is_sparse(a):
        return _sparse.with_distinct_entries(
            _sparse.compressed(a), lambda rows: work(rows.data, _sparse.structure_of(rows))
        )
    array = as_array(a)
    check_square(array.shape)
    return work(readable(array), None)


def components(a: Any) -> NDArray[np.int64]:
    """The `blocks` of `balance(a)`, without the balance."""
    return read(a, _core.components)
