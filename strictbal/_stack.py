"""`balance`, `imbalance` and `gebal` on an array of shape (..., n, n), each in one call into C."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal import _core
from strictbal._arrays import working_type
from strictbal._core import Options
from strictbal._result import Balanced, ConvergenceWarning
from strictbal._solve import Outcome, shortfall

Array = NDArray[Any]

_PERMUTED_AT_ONCE = 2**14  # entries


def _readable(a: Array, dtype: np.dtype[Any]) -> tuple[Array, bool, bool]:
    """The members in C order; whether those are their transposes; and whether they are a copy."""
    if a.shape[-2] != a.shape[-1]:
        raise ValueError(f"the matrices of a stack must be square, not of shape {a.shape}")
    if a.dtype == dtype and a.flags.aligned:
        if a.flags.c_contiguous:
            return a, False, False
        if (transposes := a.swapaxes(-1, -2)).flags.c_contiguous:
            return transposes, True, False
    return np.array(a, dtype, order="C"), False, True


def _with_room_for_b(
    a: Array, dtype: np.dtype[Any], overwrite: bool, **results: Array
) -> tuple[_core.Stack, Array]:
    values, by_columns, ours = _readable(a, dtype)
    b = values if ours or (overwrite and values.flags.writeable) else np.empty_like(values)
    stack = _core.Stack(values, by_columns, b, ours, **results)
    return stack, b.swapaxes(-1, -2) if by_columns else b


def _fitted(options: Options, shape: tuple[int, ...]) -> Options:
    """With `initial` and `groups` shared by all members, or of the shape of the log-scales."""

    def fit(name: str, array: Array | None) -> Array | None:
        if array is None or array.shape in (shape, shape[-1:]):
            return array
        tail = zip(array.shape[::-1], shape[::-1], strict=False)
        if (
            array.shape[-1:] != shape[-1:]
            or array.ndim > len(shape)
            or any(given not in (1, length) for given, length in tail)
        ):
            raise ValueError(
                f"{name} must have shape {shape[-1:]}, or broadcast to {shape}, not {array.shape}"
            )
        return np.ascontiguousarray(np.broadcast_to(array, shape))

    return Options(
        options.eps, options.p, options.method, options.radix, options.diagonal, options.workers,
        options.max_steps, options.max_condition, options.callback,
        fit("initial", options.initial), fit("groups", options.groups), options.decouple,
    )  # fmt: skip


def _permute(b: Array, log2_scale: Array, blocks: Array) -> NDArray[np.intp]:
    """Make each member block upper triangular, a few at a time, and return the permutations."""
    perm = np.argsort(blocks, kind="stable")
    count, n = math.prod(b.shape[:-2]), b.shape[-1]
    matrices = b.reshape(count, n, n)
    x, labels, orders = (array.reshape(count, n) for array in (log2_scale, blocks, perm))
    step = _PERMUTED_AT_ONCE // (n * n + 1) + 1
    for first in range(0, count, step):
        moved = first + np.flatnonzero((orders[first : first + step] != np.arange(n)).any(axis=1))
        order, member = orders[moved], moved[:, None]
        matrices[moved] = matrices[member[..., None], order[..., None], order[:, None]]
        x[moved], labels[moved] = x[member, order], labels[member, order]
    return perm


def balance(a: Array, options: Options, permute: bool, overwrite: bool) -> Balanced[Array]:
    """Warns for the caller of its caller."""
    members, indices = a.shape[:-2], a.shape[:-1]
    x, blocks = np.empty(indices), np.empty(indices, np.int64)
    steps, phases = np.empty(members, np.int64), np.empty(members, np.int64)
    measured, outcome = np.empty(members), np.empty(members, np.intc)
    converged = np.empty(members, bool)
    # Permuting needs memory of its own, and the input has to outlive a failure to get it.
    stack, b = _with_room_for_b(
        a, working_type(a.dtype), overwrite and not permute, log2_scale=x, blocks=blocks,
        imbalance=measured, outcome=outcome, steps=steps, phases=phases,
    )  # fmt: skip
    stack.balance(_fitted(options, indices))
    perm = _permute(b, x, blocks) if permute else None
    np.equal(outcome, Outcome.CONVERGED.value, out=converged)
    if not converged.all() and (short := outcome > Outcome.STOPPED.value).any():
        first = int(short.argmax())
        fault = shortfall(
            int(outcome.flat[first]), measured.flat[first], options.eps, options.radix, b.dtype
        )
        warnings.warn(
            f"{np.count_nonzero(short)} of {short.size} matrices have not converged; in the first, "
            f"{_core.member_name(first, members)}, {fault}",
            ConvergenceWarning,
            stacklevel=3,
        )
    method = _core.METHODS[options.method]
    return Balanced(b, x, perm, blocks, measured, converged, steps, phases, method)


def imbalance(a: Array, options: Options, weak: bool) -> NDArray[np.float64]:
    values, by_columns, _ = _readable(a, working_type(a.dtype))
    measured = np.empty(a.shape[:-2])
    stack = _core.Stack(values, by_columns, imbalance=measured)
    stack.imbalance(_fitted(options, a.shape[:-1]), weak)
    return measured


def gebal(
    a: Array, dtype: np.dtype[Any], job: int, eps: float, workers: int, overwrite: bool
) -> tuple[Array, Array, Array, Array, Array]:
    """B in `dtype`, lo, hi, pivscale and the outcomes. An `eps` of 0 asks for LAPACK's rule."""
    lo, hi = np.empty(a.shape[:-2], np.int64), np.empty(a.shape[:-2], np.int64)
    pivscale, outcome = np.empty(a.shape[:-1]), np.empty(a.shape[:-2], np.intc)
    stack, b = _with_room_for_b(
        a, dtype, overwrite, pivscale=pivscale, lo=lo, hi=hi, outcome=outcome
    )
    stack.gebal(Options(eps or 1, workers=workers), job, eps > 0)
    return b, lo, hi, pivscale, outcome
