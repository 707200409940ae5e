"""The matrix exponential: the arguments and results of src/dense/exponential.c."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from strictbal import _core
from strictbal._arrays import as_array
from strictbal._sparse import is_sparse
from strictbal.linalg._arguments import (
    UNCERTAIN,
    Array,
    check_finite,
    square_stack,
    warn_if_uncertain,
)

GENERATORS = None, "rows", "columns"  # in the order of sb_sums

ROUNDED_DIAGONAL = (
    "the rounding of a generator's diagonal decides its exponential, which without "
    'generator="rows" or "columns"'
)


def expm(A: ArrayLike, *, generator: Literal["rows", "columns"] | None = None) -> Array:
    """The exponential of a square matrix, or of each in a stack.

    Each entry has a small relative error where the problem allows it, as for Markov generators,
    decay chains and Van Loan blocks, in any units. An entry that is too small for the dtype is
    zero. Single precision is computed in double and rounded.

    Parameters
    ----------
    A : (..., n, n) array_like
        Dense and finite. A scalar counts as a matrix of shape (1, 1).
    generator : {"rows", "columns"}, optional
        Says that `A` generates a Markov chain, and which of its sums are zero. The diagonal is
        then taken from the rates exactly, so every probability is right at any stiffness. The one
        given must agree with it to 2 (n + 1) roundings of the dtype.

    Returns
    -------
    (..., n, n) ndarray
        Of the dtype of `A`, or float64 for integers.

    Raises
    ------
    LinAlgError
        If `A` is not square, or not finite.
    ValueError
        If `generator` is given and `A` is not one. The message has the position.
    OverflowError
        If an entry of the exponential is too large for the dtype.

    Warns
    -----
    AccuracyWarning
        If the estimated error leaves under three digits of the largest entry in balanced units, or
        the rounding of a generator's diagonal moves a total probability by over 0.001.

    Examples
    --------
    >>> expm([[0, 1e100], [-1e-100, 0]]).diagonal().round(6)  # cos(1)
    array([0.540302, 0.540302])
    >>> expm([[-1e30, 1e30], [3e30, -3e30]], generator="rows")[0]
    array([0.75, 0.25])
    """
    if not isinstance(generator, str | None) or generator not in GENERATORS:
        raise ValueError(f'generator must be "rows", "columns" or None, not {generator!r}')
    if type(A) is np.ndarray or not is_sparse(A):
        A = as_array(A)
        if A.ndim < 2 and A.size == 1:
            A = A.reshape(1, 1)
    stack, dtype = square_stack(A)
    check_finite(stack)
    result = np.empty(stack.shape, stack.dtype)
    unit = 2.0**-52 if dtype == stack.dtype else 2.0**-23
    error, drift = _core.exponentials(stack, result, GENERATORS.index(generator), unit)
    warn_if_uncertain(
        ROUNDED_DIAGONAL if drift > UNCERTAIN else "the exponential", max(error, drift)
    )
    if result.dtype != dtype:
        with np.errstate(over="ignore", under="ignore"):
            result = result.astype(dtype)
    if not np.isfinite(result).all():
        position = tuple(np.argwhere(~np.isfinite(result))[0].tolist())
        raise OverflowError(f"the exponential overflows {dtype} at {position}")
    return result
