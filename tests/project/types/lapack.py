from typing import Any, assert_type

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from strictbal import Balanced, gebak, gebal, matrix_balance

Separate = tuple[NDArray[np.float64], NDArray[np.intp]]


def dense(a: NDArray[np.float32], separate: bool) -> None:
    assert_type(matrix_balance(a), tuple[NDArray[Any], NDArray[np.float64]])
    assert_type(matrix_balance([[1, 2], [3, 4]], False, eps=1e-8)[1], NDArray[np.float64])
    assert_type(matrix_balance(a, separate=True), tuple[NDArray[Any], Separate])
    assert_type(matrix_balance(a, True, True, separate), tuple[NDArray[Any], Any])

    b, lo, hi, pivscale = gebal(a, "s", workers=2)
    assert_type(lo, int)
    assert_type(gebak(b, lo, hi, pivscale, job="S", side="L"), NDArray[Any])

    gebal(a, "both")  # type: ignore[arg-type]
    gebak(b, lo, hi, pivscale, side="left")  # type: ignore[arg-type]
    matrix_balance(a, tolerance=0.1)  # type: ignore[call-overload]


def sparse(rows: sp.csc_array[np.float64]) -> None:
    assert_type(matrix_balance(rows)[0], sp.csc_array[np.float64])
    assert_type(matrix_balance(rows, separate=True), tuple[sp.csc_array[np.float64], Separate])


def results(bare: Balanced, typed: Balanced[NDArray[np.float32]]) -> None:
    assert_type(bare.matrix, Any)
    assert_type(typed.matrix, NDArray[np.float32])
    assert_type(typed.right(np.ones(3)), NDArray[Any])
