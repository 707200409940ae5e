from typing import Any, assert_type

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from strictbal import Balanced, balance, imbalance, max_balance


def dense(a: NDArray[np.float64], square: np.ndarray[tuple[int, int], np.dtype[np.int8]]) -> None:
    assert_type(balance(a).matrix, NDArray[Any])
    assert_type(balance(square, 1e-6, radix=2, method="newton"), Balanced[NDArray[Any]])
    assert_type(balance([[1, 2], [3, 4]], groups=[0, 1]).matrix, NDArray[Any])
    assert_type(balance(a, initial=balance(a), decouple=True).log2_scale, NDArray[np.float64])
    assert_type(max_balance(a).matrix, NDArray[Any])
    assert_type(imbalance(square, kind="weak"), float)
    assert_type(imbalance([[0, 4], [1, 0]]), float)

    balance(a, method="fast")  # type: ignore[call-overload]
    balance(a, radix=10)  # type: ignore[call-overload]
    balance(a, tolerance=0.1)  # type: ignore[call-overload]
    imbalance(a, kind="mean")  # type: ignore[call-overload]


def stack(a: np.ndarray[tuple[int, int, int], np.dtype[np.float32]]) -> None:
    assert_type(balance(a).matrix, NDArray[Any])
    assert_type(imbalance(a, workers=2), NDArray[np.float64])


def sparse(rows: sp.csr_array[np.float64], entries: sp.coo_matrix[np.complex64]) -> None:
    assert_type(balance(rows).matrix, sp.csr_array[np.float64])
    assert_type(balance(entries, permute=True).matrix, sp.coo_matrix[np.complex64])
    assert_type(max_balance(rows).matrix, sp.csr_array[np.float64])
    assert_type(imbalance(entries), float)


def every_result_fits_the_bare_class(a: NDArray[Any], rows: sp.csr_array) -> list[Balanced]:
    return [balance(a), balance(rows)]
