"""The package's one way into the balancing core. It checks the matrix, and never warns."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from strictbal import _core, _sparse
from strictbal._arrays import as_array, check_square, readable
from strictbal._options import Options
from strictbal._result import Balanced


class Outcome(IntEnum):
    """As strictbal_outcome."""

    CONVERGED = 0
    STOPPED = 1
    OUT_OF_STEPS = 2
    CAPPED = 3
    OUT_OF_DIGITS = 4
    OUT_OF_RANGE = 5


class Solution(NamedTuple):
    balanced: Balanced
    outcome: int  # an Outcome


_Array, _new, _set = np.ndarray, object.__new__, object.__setattr__

_Solved = tuple[int, dict[str, Any]]
"""The outcome, and the fields of the result."""


def _solve_dense(a: Any, options: Options, overwrite: bool) -> _Solved:
    array = as_array(a)
    check_square(array.shape)
    values = readable(array)
    ours = values is not array or type(a) in (list, tuple)
    b = values if ours or (overwrite and values.flags.writeable) else np.empty_like(values)
    return _core.balance(values, None, b, options)


def _solve_sparse(a: Any, options: Options, overwrite: bool) -> _Solved:
    def solve(rows: Any) -> _Solved:
        in_place = overwrite and rows is a and a.data.flags.writeable
        out = rows.data if in_place else np.empty_like(rows.data)
        outcome, fields = _core.balance(rows.data, _sparse.structure_of(rows), out, options)
        fields["matrix"] = a if in_place else _sparse.with_own_indices(rows, out)
        return outcome, fields

    return _sparse.with_distinct_entries(_sparse.compressed(a), solve)


def _permute(fields: dict[str, Any]) -> None:
    b, blocks = fields["matrix"], fields.get("blocks")
    if blocks is None or (blocks[:-1] <= blocks[1:]).all():
        return
    perm = np.argsort(blocks, kind="stable")
    if _sparse.is_sparse(b):
        b = _sparse.permuted(b, perm)
    else:
        lines = b if b.flags.c_contiguous else b.T  # never the caller's array
        lines.take(perm, axis=0).take(perm, axis=1, out=lines, mode="clip")
    fields.update(matrix=b, perm=perm, blocks=blocks[perm], log2_scale=fields["log2_scale"][perm])


def solve(a: Any, options: Options, permute: bool = False, overwrite: bool = False) -> Solution:
    """Balance a dense or sparse matrix. The options are trusted."""
    # Permuting needs memory of its own, and the input has to outlive a failure to get it.
    overwrite = overwrite and not permute
    solved = _core.balance_if_readable(a, options) if type(a) is _Array and not overwrite else None
    sparse = solved is None and _sparse.is_sparse(a)
    outcome, fields = solved or (_solve_sparse if sparse else _solve_dense)(a, options, overwrite)
    if permute:
        _permute(fields)
    if sparse:
        fields["matrix"] = _sparse.in_format_of(a, fields["matrix"])

    # A frozen dataclass's __init__ takes as long as balancing a small matrix does.
    result = _new(Balanced)
    _set(result, "__dict__", fields)
    return Solution(result, outcome)
