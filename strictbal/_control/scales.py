"""Log-scales that do not depend on the units in which a matrix is given.

Matrices are held as `logs`, the base-2 logarithms of their magnitudes, so that nothing overflows.
Log-scales x turn logs[i, j] into logs[i, j] + x[j] - x[i]. Callers ignore floating-point errors.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from strictbal._control.arguments import Array
from strictbal._options import Options
from strictbal._result import Balanced, ConvergenceWarning, times_power_of_two
from strictbal._solve import solve

# Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n**2 * eps.
TIGHT_EPS = 1e-8

# The logs that a double holds.
LEAST_LOG, MOST_LOG = -1074, 1024


def log_magnitudes(a: Array) -> Array:
    if not np.iscomplexobj(a):
        logs: Array = np.log2(abs(a), dtype=np.float64)
        return logs
    return log_norm(np.stack([log_magnitudes(a.real), log_magnitudes(a.imag)]), axis=0)


def log_norm(logs: Array, axis: int | None = None) -> Array:
    top = logs.max(axis=axis, keepdims=True, initial=-np.inf)
    top[top == -np.inf] = 0
    squares = np.exp2(2 * (logs - top)).sum(axis=axis, keepdims=True)
    norm: Array = (top + np.log2(squares) / 2).squeeze(axis)
    return norm


def scaled(logs: Array, x: Array) -> Array:
    result: Array = logs + (x - x[:, None])
    return result


def inside(logs: Array, blocks: Array) -> Array:
    """Without the entries that lead from one block to another."""
    return np.where(blocks[:, None] == blocks, logs, -np.inf)


def magnitudes(logs: Array) -> Array:
    """The nearest that doubles hold, with the same zeros."""
    limits = np.finfo(float)
    return np.where(logs > -np.inf, np.exp2(logs).clip(limits.smallest_subnormal, limits.max), 0)


def balance_logs(logs: Array, eps: float = TIGHT_EPS) -> Balanced:
    return solve(magnitudes(logs), Options(eps)).balanced


def log_level(logs: Array, balanced: Balanced) -> float:
    """The least root-mean-square row norm that scaling can approach, or 1 if that is 0."""
    norm = log_norm(inside(scaled(logs, balanced.log2_scale), balanced.blocks))
    return float(norm - np.log2(len(logs)) / 2) if norm > -np.inf else 0.0


def placed(logs: Array, x: Array, blocks: Array, level: float) -> Array:
    """x with each block's free factor chosen, from that of the last index outward.

    A block's entries to or from the blocks placed before it get the norm `level`. Passes go down
    and up the triangular order in turn, so that all such entries lie on one side of the block.
    """
    x, done = x.copy(), np.zeros(len(x), bool)
    sides = [(logs, 1, np.zeros_like(done)), (logs.T, -1, np.zeros_like(done))]

    def settle(own: Array) -> None:
        done[own] = True
        for view, _, linked in sides:
            linked |= (view[own] > -np.inf).any(axis=0)
            linked &= ~done

    while not done.all():
        if not any(linked.any() for _, _, linked in sides):
            settle(blocks == blocks[~done][-1])
        for view, sign, linked in sides:
            while linked.any():
                own = sign * blocks == (sign * blocks[linked]).min()
                norm = log_norm(view[np.ix_(done, own)] + sign * (x[own] - x[done, None]))
                x[own] += sign * (level - norm)
                settle(own)
    return x


def symplectic(x: Array) -> Array:
    """The mean of a Hamiltonian matrix's log-scales and their mirror image, which is as good."""
    first, second = np.split(x, 2)
    mean: Array = np.concatenate([first - second, second - first]) / 2
    return mean


def rescaled(
    matrices: Sequence[Array], powers: Callable[[float], Sequence[Array]], exact: bool
) -> tuple[list[Array], float]:
    """The matrices times 2**powers(share), and the share: 1, or as much as loses no entry."""

    def attempt(share: float) -> list[Array] | None:
        results = []
        for matrix, power in zip(matrices, powers(share), strict=True):
            results.append(times_power_of_two(matrix, power))
            loss = abs(times_power_of_two(results[-1], -power) - matrix)
            allowed = 0 if exact else abs(matrix * (8 * np.finfo(matrix.dtype).eps))
            if not (loss <= allowed).all():
                return None
        return results

    if results := attempt(1):
        return results, 1
    best, share = [matrix.copy() for matrix in matrices], 0.0
    for step in 0.5 ** np.arange(1, 11):
        if results := attempt(share + step):
            best, share = results, share + step
    return best, share


def meets_bound(imbalance: float, bound: float, cut_short: bool, dtype: object) -> bool:
    """Warns the public function's caller, as `balance` does, if it does not."""
    if imbalance <= bound:
        return True
    cause = (
        f"better balance would take an entry out of the range of {dtype}"
        if cut_short
        else f"eps is finer than {dtype} resolves in this matrix"
    )
    message = f"the imbalance is {imbalance:.3g}, over the bound of {bound:.3g}: {cause}"
    warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return False
