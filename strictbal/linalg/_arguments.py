"""The arguments of the dense solvers, in double precision, and whether that kept their values."""

import math
import numbers
import warnings
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike, NDArray

from strictbal._arrays import as_array, working_type
from strictbal._sparse import is_sparse
from strictbal._warnings import AccuracyWarning

Array = NDArray[Any]

DOUBLE = {"f": np.dtype(np.float64), "c": np.dtype(np.complex128)}

# An answer whose error may pass this share of its size has under three digits.
UNCERTAIN = 1e-3


def in_double(a: ArrayLike, name: str) -> tuple[Array, np.dtype[Any]]:
    """`a` in C order and double precision, and the type that results made from it are to have."""
    if type(a) is not np.ndarray and is_sparse(a):
        raise TypeError(
            "strictbal.linalg takes dense matrices: call .toarray(), or find a few "
            "eigenvalues with strictbal.linalg.eigs"
        )
    array = as_array(a)
    if array.dtype.kind == "O":
        array = _from_objects(array, name)
    dtype = array.dtype if array.dtype is DOUBLE["f"] else working_type(array.dtype)
    return array.astype(DOUBLE[dtype.kind], "C", copy=not array.flags.aligned), dtype


def _from_objects(array: Array, name: str) -> Array:
    for position, entry in np.ndenumerate(array):
        if not isinstance(entry, numbers.Number | np.bool_):
            raise TypeError(f"{name} must hold numbers, but has {entry!r} at {position}")
    is_complex = any(isinstance(entry, complex | np.complexfloating) for entry in array.flat)
    try:
        return array.astype(complex if is_complex else float)
    except OverflowError:
        raise OverflowError(f"{name} holds a number that is too large for float64") from None


def square_stack(a: ArrayLike, name: str = "the matrix") -> tuple[Array, np.dtype[Any]]:
    """`in_double`, for a square matrix or a stack of them."""
    stack, dtype = in_double(a, name)
    if stack.ndim < 2 or stack.shape[-1] != stack.shape[-2]:
        raise LinAlgError(
            f"expected a square matrix or a stack of them, but {name} has shape {stack.shape}"
        )
    return stack, dtype


def check_finite(array: Array, name: str = "the matrix") -> None:
    if not np.isfinite(array).all():
        position = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise LinAlgError(f"{name} holds a NaN or an infinity at {position}") from None


def was_rounded(a: ArrayLike, converted: Array) -> Array:
    """Where `in_double` changed a value of `a`. A proof is then about another matrix."""
    if isinstance(a, np.ndarray) and a.dtype.kind in "bfc":
        return np.zeros(converted.shape, bool)
    # Only its objects show an integer among floats, and Python compares the two exactly.
    given = a.astype(object) if hasattr(a, "astype") else a
    entries = [x.item() if hasattr(x, "item") else x for x in np.array(given, object).flat]
    changed = [x != y for x, y in zip(entries, converted.ravel().tolist(), strict=True)]
    return np.array(changed, bool).reshape(converted.shape)


def warn_if_uncertain(what: str, error: float, stacklevel: int = 2) -> None:
    """`error` is relative to the answer's size in balanced units. `stacklevel` is the caller's."""
    if not error <= UNCERTAIN:
        amount = f"{error:.1e} times its size" if math.isfinite(error) else "any amount"
        warnings.warn(f"{what} may be wrong by {amount}", AccuracyWarning, stacklevel + 1)
