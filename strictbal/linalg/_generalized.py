"""The generalized problem A x = w B x."""

from typing import Any

import numpy as np

from strictbal.linalg._arrays import Array, checked_stack
from strictbal.linalg._scipy import scipy_linalg


def solve_pencil(
    a: Any, b: Any, *, left: bool, right: bool, homogeneous: bool, bounds: bool = False
) -> list[Array]:
    """The eigenvalues, then those asked for of the left vectors, right vectors and radii."""
    checked_stack(a)
    checked_stack(b)
    solve = scipy_linalg("a generalized eigenproblem").eig
    solved = solve(a, b, left=left, right=right, homogeneous_eigvals=homogeneous)
    results = list(solved) if left or right else [solved]
    return [*results, np.full(np.shape(a)[:-1], np.inf)] if bounds else results
