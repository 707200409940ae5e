"""Balance a Hamiltonian matrix by a symplectic similarity, diag(D, D⁻¹)."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from strictbal import _balance
from strictbal._control import scales
from strictbal._control.arguments import Array, checked_options, largest_at, square_matrix
from strictbal._control.scales import log_magnitudes
from strictbal._result import Balanced


def balance_hamiltonian(
    h: ArrayLike, eps: float = 0.01, *, radix: Literal[2] | None = None
) -> Balanced:
    """Balance H = [[A, G], [Q, -Aᴴ]], with G and Q Hermitian, and keep that structure exactly.

    The second half of `log2_scale` is the negative of the first.

    Parameters
    ----------
    h : array_like
        Dense, and Hamiltonian but for rounding, which is scaled with the rest.
        Types are as for `balance`.
    eps : float
        The bound on max(r, c) / min(r, c) - 1, as for `balance`.
    radix : {None, 2}
        With 2 the factors are powers of two, the result is exact, and max / min <= 4 (1 + eps).
        The bound is twice that of `balance`, because a factor enters G and Q twice.

    Warns
    -----
    ConvergenceWarning
        If the bound is not met.

    >>> balance_hamiltonian([[1, 256], [1 / 256, -1]], radix=2).matrix
    array([[ 1.,  1.],
           [ 1., -1.]])
    """
    options = checked_options(eps, radix)
    h = square_matrix("h", h)
    if len(h) % 2:
        raise ValueError(f"h must be of even order to be Hamiltonian, not of shape {h.shape}")
    exact = options.radix == 2
    with np.errstate(all="ignore"):
        logs = log_magnitudes(h)
        logs = np.maximum(logs, logs[_mirror(len(h))].T)
        free = scales.balance_logs(logs, min(options.eps / 4, scales.TIGHT_EPS))
        x = scales.symplectic(free.log2_scale)
        _check_structure(h, logs, x, free.blocks)
        if exact:
            x = _whole(scales.inside(logs, free.blocks), x)

        def part(share: float) -> Array:
            return np.round(share * x) if exact else share * x

        (matrix,), share = scales.rescaled([h], lambda s: [part(s) - part(s)[:, None]], exact)
        blocks = scales.balance_logs(log_magnitudes(matrix), np.finfo(float).max).blocks
    imbalance = _balance.imbalance(matrix)
    bound = 3 + 4 * options.eps if exact else options.eps
    converged = scales.meets_bound(imbalance, bound, share < 1, h.dtype)
    return replace(
        free,
        matrix=matrix,
        log2_scale=part(share),
        blocks=blocks,
        imbalance=imbalance,
        converged=converged,
    )


def _mirror(order: int) -> tuple[Array, ...]:
    """The index that swaps the halves of the rows, and those of the columns."""
    swap = np.roll(np.arange(order), order // 2)
    return np.ix_(swap, swap)


def _check_structure(h: Array, logs: Array, x: Array, blocks: Array) -> None:
    """In the balanced units, since others can hide a mismatch. Between blocks there are none.

    A Q that is all rounding, as CᴴC - SR⁻¹Sᴴ can be, is balanced to the square root of that. So the
    tolerance is the cube root.
    """
    n = len(h) // 2
    if n == 0:
        return
    signs = np.repeat([1, -1], n)
    defect = log_magnitudes(h + h[_mirror(2 * n)].conj().T * signs * signs[:, None])
    balanced = scales.inside(scales.scaled(logs, x), blocks).max() - (x - x[:, None])
    quarters = logs.reshape(2, n, 2, n).max(axis=(1, 3)).repeat(n, 0).repeat(n, 1)
    sizes = np.where(blocks[:, None] == blocks, balanced, quarters)
    wrong = defect > sizes - np.finfo(h.dtype).nmant / 3
    if wrong.any():
        i, j = largest_at(wrong)
        raise ValueError(
            f"h is not Hamiltonian: the entry at row {i}, column {j} does not match the one at "
            f"row {(j + n) % (2 * n)}, column {(i + n) % (2 * n)}. If that is rounding, take "
            "the Hermitian parts of G and Q, and make the last block from A"
        )


def _whole(logs: Array, x: Array) -> Array:
    """Round, which leaves ratios up to 4, and then double or halve factors while the norm falls."""
    n = len(x) // 2
    x = np.round(x)
    logs = scales.scaled(logs, x)
    np.fill_diagonal(logs, -np.inf)
    moved = True
    while moved:
        moved = False
        for i in range(n):
            for view, step in (logs, 1), (logs.T, -1):
                # The squares of row i and its mirror image lose 3/4, but the one that they share
                # loses 15/16. Those of column i gain 3 and 15 times what they are.
                top = max(view[i].max(), view[:, i].max())
                row, column = np.exp2(2 * (view[i] - top)), np.exp2(2 * (view[:, i] - top))
                loss = 3 / 2 * (row.sum() - row[n + i]) + 15 / 16 * row[n + i]
                gain = 6 * (column.sum() - column[n + i]) + 15 * column[n + i]
                if loss > 1.001 * gain:
                    for index, change in (i, step), (n + i, -step):
                        logs[index] -= change
                        logs[:, index] += change
                        x[index] += change
                    moved = True
    return x
