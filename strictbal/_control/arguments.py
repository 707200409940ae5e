"""Checks for calls that take several matrices, whose errors must say which one is at fault."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from strictbal import _options
from strictbal._arrays import LAPACK_TYPES, as_array, working_type
from strictbal._options import Options
from strictbal._sparse import is_sparse

Array = NDArray[Any]


def check_dense(name: str, value: Any) -> None:
    if type(value) is not np.ndarray and is_sparse(value):
        raise TypeError(f"{name} must be dense: call .toarray()")


def dense_array(name: str, value: Any) -> Array:
    """Aligned, in C order and of a LAPACK type. It may be the caller's own array."""
    if type(value) is np.ndarray and value.dtype in LAPACK_TYPES and value.flags.carray:
        return value
    check_dense(name, value)
    try:
        array = as_array(value)
        return np.array(array, working_type(array.dtype), order="C")
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def in_stack(index: tuple[int, ...]) -> str:
    """How a message about a member begins."""
    return f"at {tuple(map(int, index))} in the stack: " if index else ""


def check_finite(name: str, array: Array) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        at = tuple(np.argwhere(~finite)[0].tolist())
        where = f"row {at[-2]}, column {at[-1]}" if len(at) > 1 else at
        raise ValueError(f"{in_stack(at[:-2])}{name} holds a NaN or an infinity at {where}")


def common_stack(given: dict[str, Array]) -> dict[str, Array]:
    """Matrices in C order, with their leading axes broadcast."""
    leads = {name: matrix.shape[:-2] for name, matrix in given.items()}
    if len(set(leads.values())) == 1:
        return given
    try:
        lead = np.broadcast_shapes(*leads.values())
    except ValueError:
        raise ValueError(f"the stacks' shapes do not broadcast: {leads}") from None
    return {
        name: np.ascontiguousarray(np.broadcast_to(matrix, lead + matrix.shape[-2:]))
        for name, matrix in given.items()
    }


def checked_options(eps: float, radix: Literal[2] | None, workers: int = 1) -> Options:
    if (
        type(eps) is float
        and 0 < eps < 1
        and radix is None
        and type(workers) is int
        and workers == 1
    ):
        return Options(eps)  # the full checks take as long as balancing a small matrix does
    return _options.checked_options(eps, 2, "auto", radix, False, workers, None, None, None)


def shortfall(imbalance: float, bound: float, out_of_range: bool, *matrices: Array) -> str:
    """The text of a ConvergenceWarning, which names the coarsest type."""
    dtype = max((m.dtype for m in matrices), key=lambda dtype: float(np.finfo(dtype).eps))
    cause = (
        f"better balance would take an entry out of the range of {dtype}"
        if out_of_range
        else f"eps is finer than {dtype} resolves in this matrix"
    )
    return f"the imbalance is {imbalance:.3g}, over the bound of {bound:.3g}: {cause}"
