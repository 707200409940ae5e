"""The results of eig, eigvals and polyeig."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

from strictbal.linalg import eig, eigvals, polyeig

Array = NDArray[Any]
a = np.eye(2)

assert_type(eigvals(a), Array)
assert_type(eigvals(a, a, return_bounds=True), tuple[Array, Array])

assert_type(eig(a).eigenvectors, Array)
assert_type(eig(a, a).eigenvalues, Array)
assert_type(eig(a, right=False), Array)
assert_type(eig(a, left=True), tuple[Array, Array, Array])
assert_type(eig(a, None, True), tuple[Array, Array, Array])
assert_type(eig(a, left=True, right=False).eigenvectors, Array)

assert_type(polyeig([a, a]).eigenvalues, Array)
assert_type(polyeig([a, a], right=False), Array)
assert_type(polyeig([a, a], left=True), tuple[Array, Array, Array])
assert_type(polyeig([a, a], return_bounds=True), tuple[Array, ...])
