"""Balance a Hamiltonian matrix by a symplectic similarity, diag(D, D⁻¹)."""

import warnings
from typing import Literal

from numpy.typing import ArrayLike

from strictbal import _balance, _core
from strictbal._control.arguments import (
    Array,
    check_finite,
    checked_options,
    dense_array,
    shortfall,
)
from strictbal._result import Balanced, ConvergenceWarning
from strictbal._solve import components


def balance_hamiltonian(
    h: ArrayLike, eps: float = 0.01, *, radix: Literal[2] | None = None
) -> Balanced[Array]:
    """Balance H = [[A, G], [Q, -Aᴴ]], with G and Q Hermitian, and keep that structure exactly.

    Parameters
    ----------
    h : array_like
        Dense, and Hamiltonian but for rounding, as when G is a computed BR⁻¹Bᴴ. The mismatch is
        scaled with the rest, not removed. Types are as for `balance`.
    eps : float
        The bound on max(r, c) / min(r, c) - 1, as for `balance`.
    radix : {None, 2}
        With 2 the factors are powers of two, the result is exact, and max / min <= 4 (1 + eps).
        The bound is twice that of `balance`, because a factor enters G and Q twice.

    Returns
    -------
    Balanced
        The second half of its `log2_scale` is the negative of the first.

    Raises
    ------
    ValueError
        If a mismatch, once balanced, is over 6e-6 of the largest entry inside the components (5e-3
        in single precision). An entry between components has no balanced size, and is held against
        the largest of its quarter of H as given.

    Warns
    -----
    ConvergenceWarning
        If the bound is not met.

    Examples
    --------
    >>> balance_hamiltonian([[1, 256], [1 / 256, -1]], radix=2).matrix
    array([[ 1.,  1.],
           [ 1., -1.]])
    """
    options = checked_options(eps, radix)
    h = dense_array("h", h)
    if h.ndim != 2 or h.shape[0] != h.shape[1]:
        raise ValueError(f"h must be a square matrix, not of shape {h.shape}")
    if len(h) % 2:
        raise ValueError(f"h must be of even order to be Hamiltonian, not of shape {h.shape}")
    check_finite("h", h)
    matrix, x, steps, out_of_range = _core.balance_hamiltonian(h, options)
    imbalance = _balance.imbalance(matrix)
    bound = 3 + 4 * options.eps if options.radix else options.eps
    if not (converged := imbalance <= bound):
        warnings.warn(shortfall(imbalance, bound, out_of_range, h), ConvergenceWarning, 2)
    return Balanced(matrix, x, None, components(matrix), imbalance, converged, steps, 0, "auto")
