"""Balance a state-space model, whatever its gain.

The states' scales minimise ‖A‖² + level² (ln ‖B‖² + ln ‖C‖²), where the level is the least
root-mean-square row norm that A can have. At the minimum the bordered matrix [[A, b], [cᵀ, 0]] is
balanced, where b and c hold the norms of B's rows and C's columns, brought to the norm `level`.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal._control import scales
from strictbal._control.arguments import Array, checked_options, finite_array, square_matrix
from strictbal._control.scales import log_magnitudes, log_norm, scaled

MOST_ROUNDS = 100


@dataclass(frozen=True, eq=False, repr=False)
class BalancedSystem:
    """A state-space model in the states T⁻¹x, and its certificate."""

    a: NDArray[Any]
    """T⁻¹AT."""
    b: NDArray[Any]
    """T⁻¹B."""
    c: NDArray[Any]
    """CT."""
    log2_scale: NDArray[np.float64]
    """T = diag(2**log2_scale)."""
    imbalance: float
    """That of the bordered matrix, measured on `a`, `b` and `c` as returned."""
    converged: bool
    """Whether `imbalance` meets the bound."""

    def __repr__(self) -> str:
        return (
            f"BalancedSystem(n={len(self.a)}, imbalance={self.imbalance:.3g}, "
            f"converged={self.converged})"
        )


def balance_system(
    a: ArrayLike, b: ArrayLike, c: ArrayLike, eps: float = 0.01, *, radix: Literal[2] | None = None
) -> BalancedSystem:
    """Scale the states of x' = Ax + Bu, y = Cx + Du, in continuous or discrete time.

    The transfer function stays, and so does D. The balanced A depends neither on the units of the
    states nor on a factor on B or C. The balanced B and C have about the same norm.

    Parameters
    ----------
    a, b, c : array_like
        Dense, of shapes (n, n), (n, m) and (p, n). A vector is one input or one output. Each keeps
        its shape and its LAPACK type; integers and booleans become float64.
    eps : float
        The bound on max(r, c) / min(r, c) - 1 over the states, where r is the norm of a row of
        [A, B] and c that of a column of [A; C], with B and C brought to the size of a row of A.
    radix : {None, 2}
        With 2 the factors are powers of two, the model is exact, and max / min <= 2 (1 + eps).

    Warns
    -----
    ConvergenceWarning
        If the bound is not met.

    >>> model = balance_system([[-1, 1e6], [-1e-6, -1]], [[1e3], [1e-3]], [[1e-3, 1e3]])
    >>> model.a.round(6)
    array([[-1.,  1.],
           [-1., -1.]])
    """
    options = checked_options(eps, radix)
    model = _checked_model(a, b, c)
    exact = options.radix == 2
    with np.errstate(all="ignore"):
        logs = _bordered(*model)
        of_a = scales.balance_logs(logs[:-1, :-1])
        level = scales.log_level(logs[:-1, :-1], of_a)
        x, blocks = _balance_bordered(logs, level, min(options.eps / 4, scales.TIGHT_EPS))
        if exact:
            x = _whole(logs, x, blocks, level, options.eps)
        x = _with_equal_borders(logs, x, exact)

        def part(share: float) -> Array:
            return np.round(share * x) if exact else share * x

        def powers(share: float) -> list[Array]:
            t = part(share)
            return [t - t[:, None], -t[:, None] if model[1].ndim == 2 else -t, t]

        results, share = scales.rescaled(model, powers, exact)
        excess = _row_excess(_weighed(_bordered(*results), blocks, level))
        imbalance = float(np.exp2(abs(excess).max(initial=0)) - 1)
    bound = 1 + 2 * options.eps if exact else options.eps
    coarsest = max((matrix.dtype for matrix in model), key=lambda dtype: float(np.finfo(dtype).eps))
    converged = scales.meets_bound(imbalance, bound, share < 1, coarsest)
    return BalancedSystem(results[0], results[1], results[2], part(share), imbalance, converged)


def _checked_model(a: ArrayLike, b: ArrayLike, c: ArrayLike) -> list[Array]:
    a, b, c = square_matrix("a", a), finite_array("b", b), finite_array("c", c)
    if b.ndim not in (1, 2) or b.shape[0] != len(a):
        raise ValueError(f"b must have {len(a)} rows, as a has, not shape {b.shape}")
    if c.ndim not in (1, 2) or c.shape[-1] != len(a):
        raise ValueError(f"c must have {len(a)} columns, as a has, not shape {c.shape}")
    return [a, b, c]


def _bordered(a: Array, b: Array, c: Array) -> Array:
    logs = np.full((len(a) + 1, len(a) + 1), -np.inf)
    logs[:-1, :-1] = log_magnitudes(a)
    logs[:-1, -1] = log_norm(log_magnitudes(np.atleast_2d(b.T)), axis=0)
    logs[-1, :-1] = log_norm(log_magnitudes(np.atleast_2d(c)), axis=0)
    return logs


def _with_gains(logs: Array, on_b: float, on_c: float) -> Array:
    logs = logs.copy()
    logs[:, -1] += on_b
    logs[-1] += on_c
    return logs


def _gains(logs: Array, blocks: Array, level: float) -> tuple[float, float]:
    """What brings b and c to the level, on the states that lie between an input and an output."""
    own = blocks == blocks[-1]
    if own.sum() == 1:
        return 0, 0
    return level - float(log_norm(logs[own, -1])), level - float(log_norm(logs[-1, own]))


def _weighed(logs: Array, blocks: Array, level: float) -> Array:
    """The entries that the certificate counts."""
    logs = scales.inside(_with_gains(logs, *_gains(logs, blocks, level)), blocks)
    np.fill_diagonal(logs, -np.inf)
    return logs


def _row_excess(logs: Array) -> Array:
    """log2(r / c) for each state, and 0 for one that is a block by itself."""
    excess: Array = np.nan_to_num(log_norm(logs[:-1], 1) - log_norm(logs[:, :-1], 0), nan=0)
    return excess


def _balance_bordered(logs: Array, level: float, eps: float) -> tuple[Array, Array]:
    """The log-scales and the blocks, with the gain at which b and c come out at the level.

    Their balanced size grows with the gain, as a power of it between 1 and 1 / n. The gain is
    found by secants, and by halving where a secant leaves the bracket.
    """
    x, gain, slope = np.zeros(len(logs)), 0.0, 1.0
    low, high, last = -np.inf, np.inf, None
    for _ in range(MOST_ROUNDS):
        start = _with_gains(scaled(logs, x), gain, gain)
        balanced = scales.balance_logs(start, eps / 4)
        x += balanced.log2_scale
        lack = sum(_gains(scaled(logs, x), balanced.blocks, level)) / 2 - gain
        if (balanced.blocks == balanced.blocks[-1]).sum() == 1 or abs(lack) <= max(eps, 1e-12):
            break
        if start.max() > scales.MOST_LOG or start[start > -np.inf].min() < scales.LEAST_LOG:
            gain += lack  # what was balanced is not quite this matrix, so it brackets nothing
            continue
        low, high = (gain, high) if lack > 0 else (low, gain)
        if last is not None and gain != last[0]:
            slope = min(max((last[1] - lack) / (gain - last[0]), 1 / len(logs)), 1)
        last = gain, lack
        gain += lack / slope
        if not low <= gain <= high:
            gain = (low + high) / 2
    return scales.placed(_with_gains(logs, gain, gain), x, balanced.blocks, level), balanced.blocks


def _whole(logs: Array, x: Array, blocks: Array, level: float, eps: float) -> Array:
    """Round, and take whole steps while a ratio is over the bound. Each lowers the objective."""
    x = np.round(x - float(x[-1]))
    limit = 1 + np.log2(1 + max(eps, 1e-12) / 2)
    while True:
        weighed = _weighed(scaled(logs, x), blocks, level)
        over = np.flatnonzero(abs(_row_excess(weighed)) > limit)
        if not len(over):
            return x
        for i in over:
            step = np.round((log_norm(weighed[i]) - log_norm(weighed[:, i])) / 2)
            weighed[i] -= step
            weighed[:, i] += step
            x[i] += step


def _with_equal_borders(logs: Array, x: Array, whole: bool) -> Array:
    """The states' log-scales, with the common factor that gives B and C the same norm."""
    x = x[:-1] - float(x[-1])
    shift = (log_norm(logs[:-1, -1] - x) - log_norm(logs[-1, :-1] + x)) / 2
    if np.isfinite(shift):
        x += np.round(shift) if whole else shift
    return x
