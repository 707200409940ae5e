"""Balance every matrix of a stack by powers of two, in one call into the core."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from strictbal import _core


class BalancedStack(NamedTuple):
    """matrices[..., i, j] = a[..., i, j] * 2**(exponents[..., j] - exponents[..., i]), exactly."""

    matrices: NDArray[Any]
    exponents: NDArray[np.int64]
    blocks: NDArray[np.int64]  # each index's component; sorted by it, B is block upper triangular


def balance_stack(a: NDArray[Any], eps: float) -> BalancedStack:
    """`a` has shape (..., n, n) and a LAPACK type, and is finite. This never warns."""
    stack = np.require(a, requirements=["C", "A"])
    matrices = np.empty_like(stack)
    log2_scale, blocks = np.empty(a.shape[:-1]), np.empty(a.shape[:-1], np.int64)
    if stack.size:
        flat = stack.reshape(math.prod(a.shape[:-2]), *a.shape[-2:])
        _core.balance_stack(flat, matrices, log2_scale, blocks, eps, 2)
    return BalancedStack(matrices, log2_scale.astype(np.int64), blocks)
