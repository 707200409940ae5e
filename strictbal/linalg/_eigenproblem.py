"""The way into the core for eigvals, eig and polyeig: stacks, result types and warnings."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from strictbal import _core
from strictbal._arrays import as_array
from strictbal.linalg._arguments import (
    UNCERTAIN,
    Array,
    check_finite,
    square_stack,
    warn_if_uncertain,
    was_rounded,
)


def solve(
    a: ArrayLike,
    b: ArrayLike | None,
    left: bool,
    right: bool,
    homogeneous: bool,
    bounds: bool,
    quiet: bool = False,
) -> list[Array]:
    """The eigenvalues, then those asked for of the left vectors, right vectors and radii."""
    if b is None:
        stack, dtype = square_stack(a)
        given, stacks = {"the matrix": (a, stack)}, [stack]
    else:
        given = {"a": (a, named(a, "a")), "b": (b, named(b, "b"))}
        stacks = broadcast([stack for _, stack in given.values()], "a and b")
        dtype = lapack_type([a, b])
    results, errors = solve_stacks(stacks, given, dtype, left, right, homogeneous, bounds)
    if b is not None and left and not right and _scipy_keeps_lapacks_left_vectors():
        later = results[1][..., 1:]
        later /= (abs(later.real) + abs(later.imag)).max(axis=-2, keepdims=True, initial=0)
    if not (quiet or bounds):
        warn(*errors, stacklevel=3)
    return results


def solve_stacks(
    stacks: list[Array],
    given: dict[str, tuple[ArrayLike, Array]],
    dtype: np.dtype[Any],
    left: bool,
    right: bool,
    homogeneous: bool,
    bounds: bool,
    ordered: bool = True,
) -> tuple[list[Array], tuple[float, float]]:
    """Also returns the errors for `warn`. `given` has each argument, and the same in doubles."""
    a, b = stacks[0], stacks[1] if len(stacks) > 1 else None
    shape, is_single = a.shape, dtype.char in "fF"
    values = np.empty(shape[:-1], complex)
    fractions = np.ones((*shape[:-2], 2, shape[-1]), complex) if homogeneous else None
    radii = np.empty(shape[:-1]) if bounds else None
    sides = [
        np.empty(shape, complex) if left else None,
        np.empty(shape, complex) if right else None,
    ]
    try:
        value_error, vector_error, is_complex = _core.eigenproblems(
            a, b, values, None if b is None else fractions, radii, sides[0], sides[1],
            128 if is_single else 1024, ordered,
        )  # fmt: skip
    except ValueError:
        for name, (_, stack) in given.items():
            check_finite(stack, name if b is None else f"{name}: the matrix")
        raise
    if fractions is not None and b is None:
        fractions[..., 0, :] = values
    results = [values if fractions is None else fractions, *[x for x in sides if x is not None]]
    if is_single:
        with np.errstate(all="ignore"):
            results = [result.astype(np.complex64) for result in results]
            rounded = results[0] if fractions is None else _quotients(results[0])
            lost = np.isfinite(values) & (np.isinf(rounded) | (rounded == 0) & (values != 0))
            if b is None and np.isinf(rounded).any():
                raise OverflowError(f"an eigenvalue is too large for {dtype}")
            value_error = np.inf if b is not None and lost.any() else value_error
            if radii is not None:
                radii = _single_above(
                    radii + abs(rounded - values) + 2.0**-50 * homogeneous * abs(values)
                )
    if dtype.kind == "f" and not is_complex:  # SciPy's values of a pencil are always complex
        results = [x if k == 0 and b is not None else x.real.copy() for k, x in enumerate(results)]
    if radii is not None:
        for argument, stack in given.values():
            changed = was_rounded(argument, stack).any(axis=(-2, -1))
            radii[np.broadcast_to(changed, shape[:-2])] = np.inf
        results.append(radii)
    return results, (value_error, vector_error)


def warn(value_error: float, vector_error: float, stacklevel: int) -> None:
    if value_error > UNCERTAIN:
        warn_if_uncertain("an eigenvalue", value_error, stacklevel + 1)
    elif vector_error > UNCERTAIN:
        warn_if_uncertain("a small entry of an eigenvector", vector_error, stacklevel + 1)


def broadcast(stacks: list[Array], names: str) -> list[Array]:
    """In one shape and type, and in C order."""
    if any(x.shape != stacks[0].shape or x.dtype != stacks[0].dtype for x in stacks):
        try:
            (n,) = {x.shape[-1] for x in stacks}
            shape = (*np.broadcast_shapes(*(x.shape[:-2] for x in stacks)), n, n)
        except ValueError:
            shapes = " and ".join(str(x.shape) for x in stacks)
            raise LinAlgError(f"{names} must have the same shape, not {shapes}") from None
        return [np.broadcast_to(x, shape).astype(np.result_type(*stacks), "C") for x in stacks]
    return stacks


def lapack_type(arguments: list[ArrayLike]) -> np.dtype[Any]:
    """As SciPy chooses it: single precision holds integers of up to 16 bits."""
    dtypes = [as_array(argument).dtype for argument in arguments]
    pairs = zip(arguments, dtypes, strict=True)
    return np.result_type(
        np.float32, *(square_stack(x)[1] if t.kind == "O" else t for x, t in pairs)
    )


def named(a: ArrayLike, name: str) -> Array:
    try:
        return square_stack(a)[0]
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def _quotients(fractions: Array) -> Array:
    quotients: Array = fractions[..., 0, :].astype(complex) / fractions[..., 1, :]
    return quotients


def _single_above(x: Array) -> Array:
    """Single precision numbers above x by more than its own rounding. Zero stays zero."""
    above = np.nextafter(x.astype(np.float32), np.float32(np.inf))
    return np.where(x == 0, np.float32(0), np.fmin(above, np.float32(np.inf)))


def _scipy_keeps_lapacks_left_vectors() -> bool:
    """Asked for left vectors alone, SciPy before 1.18 gives only the first unit length."""
    return tuple(map(int, import_module("scipy").__version__.split(".")[:2])) < (1, 18)
