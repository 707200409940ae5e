from typing import Any, assert_type

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from strictbal import BalancedPencil, balance_pencil


def each_kind(a: NDArray[np.float64], rows: sp.csr_array[np.float64]) -> None:
    assert_type(balance_pencil([a, a], radix=2).matrices[0], NDArray[Any])
    assert_type(balance_pencil([[[1, 2], [3, 4]], [[1, 0], [0, 1]]]), BalancedPencil[NDArray[Any]])
    assert_type(balance_pencil([rows, rows], unit=2).matrices[1], sp.csr_array[np.float64])
    assert_type(balance_pencil([a, rows]), BalancedPencil[Any])
    assert_type(balance_pencil([a, a]).log2_row, NDArray[np.float64])

    balance_pencil([a, a], radix=10)  # type: ignore[call-overload]
