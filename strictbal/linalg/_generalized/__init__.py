"""The generalized problem A x = w B x: arguments in, results out."""

from functools import cache
from typing import Any

import numpy as np

from strictbal._arrays import as_array
from strictbal.linalg._arrays import Array, checked_stack
from strictbal.linalg._generalized.qz import scipy
from strictbal.linalg._generalized.solution import Solution


def solve_pencil(
    a: Any, b: Any, *, left: bool, right: bool, homogeneous: bool, bounds: bool = False
) -> list[Array]:
    """The eigenvalues, then those asked for of the left vectors, right vectors and radii."""
    stack_a, stack_b = _checked(a, b)
    dtype = scipy().get_lapack_funcs("ggev", (as_array(a), as_array(b))).dtype
    complex_type = np.result_type(dtype, np.complex64)
    *batch, n, _ = stack_a.shape
    values = np.empty((*batch, 2, n) if homogeneous else (*batch, n), complex_type)
    sides = [np.empty(stack_a.shape, complex_type) for _ in range(bool(left) + bool(right))]
    radius = np.empty((*batch, n), np.finfo(dtype).dtype)

    # What is out of range on the way is expected, and shows in the errors and residuals measured.
    with np.errstate(all="ignore"):
        for at in np.ndindex(*batch) if n else ():
            solution = Solution(stack_a[at], stack_b[at], bool(left or right))
            values[at] = solution.fractions(dtype) if homogeneous else solution.values()
            wanted = [side for side, asked in (("left", left), ("right", right)) if asked]
            for vectors, side in zip(sides, wanted, strict=True):
                vectors[at] = solution.vectors(side)
            if bounds:
                returned = np.divide(*values[at].astype(complex)) if homogeneous else values[at]
                radius[at] = solution.radii(returned, homogeneous)
                radius[at] = np.nextafter(radius[at], np.inf)  # it was rounded to the type
        if left and not right and _scipy_keeps_lapacks_left_vectors():
            later = sides[0][..., 1:]
            later /= (abs(later.real) + abs(later.imag)).max(axis=-2, keepdims=True, initial=0)
    if dtype.kind == "f" and not any(part.imag.any() for part in [values, *sides]):
        sides = [side.real.copy() for side in sides]
    return [values, *sides, radius] if bounds else [values, *sides]


@cache
def _scipy_keeps_lapacks_left_vectors() -> bool:
    """Asked for left vectors alone, SciPy before 1.18 gives only the first unit length."""
    _, vectors = scipy().eig([[2, 1], [1, 2]], np.eye(2), left=True, right=False)
    return bool(np.linalg.norm(vectors[:, 1]) > 1.2)


def _checked(a: Any, b: Any) -> list[Array]:
    stacks = []
    for name, given in ("a", a), ("b", b):
        try:
            stacks.append(checked_stack(given)[0])
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
    shapes = [stack.shape for stack in stacks]
    if shapes[0][-1] != shapes[1][-1] or not all(
        p == q or 1 in (p, q) for p, q in zip(shapes[0][::-1], shapes[1][::-1], strict=False)
    ):
        raise ValueError(f"a and b must have the same shape, not {shapes[0]} and {shapes[1]}")
    shape, dtype = np.broadcast_shapes(*shapes), np.result_type(*stacks)
    return [np.broadcast_to(stack.astype(dtype, copy=False), shape) for stack in stacks]
