from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

from strictbal.linalg import eigs, expm

Complex = NDArray[np.complexfloating[Any, Any]]
a = np.eye(9)

assert_type(eigs(a), tuple[Complex, Complex])
assert_type(eigs(a, 2, None, 1j, "LR", OPpart="i", rng=0), tuple[Complex, Complex])
assert_type(eigs(a, return_eigenvectors=False), Complex)
assert_type(eigs(a, return_eigenvectors=bool(a.any())), tuple[Complex, Complex] | Complex)
eigs(a, which="largest")  # type: ignore[call-overload]
eigs(a, OPpart="real")  # type: ignore[call-overload]

assert_type(expm(a, generator="rows"), NDArray[Any])
expm(a, generator="row")  # type: ignore[arg-type]
