"""Checks for calls that take several matrices, whose errors must say which one is at fault."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from strictbal import _options
from strictbal._arrays import as_array, working_type
from strictbal._options import Options
from strictbal._sparse import is_sparse

Array = NDArray[Any]


def finite_array(name: str, value: Any) -> Array:
    """In a LAPACK type. It may be the caller's own array."""
    if is_sparse(value):
        raise TypeError(f"{name} must be dense: call .toarray()")
    try:
        array = as_array(value)
        array = array.astype(working_type(array.dtype), copy=False)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        where = f"row {at[0]}, column {at[1]}" if len(at) == 2 else tuple(at)
        raise ValueError(f"{name} holds a NaN or an infinity" + (f" at {where}" if at else ""))
    return array


def square_matrix(name: str, value: Any) -> Array:
    array = finite_array(name, value)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be a square matrix, not of shape {array.shape}")
    return array


def largest_at(x: Array) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(x.argmax(), x.shape))


def checked_options(eps: float, radix: Literal[2] | None) -> Options:
    return _options.checked_options(eps, 2, "auto", radix, False, 1, None, None, None)
