"""The matrix exponential, by Taylor's series and squaring. docs/exponential.md has the reasons.

Sums and products alone commute with a diagonal similarity, so no entry's error depends on the
units. Balancing serves to find how many squarings the matrix needs.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from strictbal import _core
from strictbal._arrays import as_array
from strictbal._options import Options
from strictbal._solve import solve
from strictbal._sparse import is_sparse
from strictbal.linalg._arrays import Array, checked_stack

# Up to this order, extended precision in C takes about as long as the calls of NumPy do.
SMALL_ORDER = 32

# Double precision loses a factor of about the fastest rate at which states trade back and forth.
STIFF_RATE = 2.0**13

# What underflows can matter, once it is multiplied by a large entry. So the squares are held times
# this factor, and a matrix with a larger entry is not taken in its own units.
HEADROOM = 2.0**100
TINY = float(np.finfo(float).tiny)

# The entries between blocks are integrals, which are wanted one by one. Up to this order, they
# get extended precision if an entry of the last product is smaller than its terms by this factor.
MODERATE_ORDER, CANCELLATION = 200, 2.0**8

POWERS = 4
DEGREE = POWERS**2
COEFFICIENTS = np.reshape([1 / math.factorial(k + 1) for k in range(DEGREE)], (POWERS, POWERS))


def expm(A: ArrayLike) -> Array:
    """The exponential of a square matrix, or of each in a stack ``(..., n, n)``.

    Each entry has a small relative error where the problem allows it, as for Markov generators,
    decay chains and Van Loan blocks, in any units. A scalar counts as a matrix of shape (1, 1).

    Raises ValueError or TypeError if `A` is not a square, dense, finite matrix of numbers, and
    OverflowError if the exponential is too large for its dtype. What is too small for it is zero.

    >>> expm([[0, 1e100], [-1e-100, 0]]).diagonal().round(6)  # cos(1)
    array([0.540302, 0.540302])
    """
    if type(A) is np.ndarray or not is_sparse(A):
        A = as_array(A)
        if A.ndim < 2 and A.size == 1:
            A = A.reshape(1, 1)
    stack, dtype = checked_stack(A)
    if stack.shape[-1] <= SMALL_ORDER:
        result = in_extended_precision(stack)
    else:
        result = np.empty(stack.shape, stack.dtype)
        for at in np.ndindex(stack.shape[:-2]):
            quick = in_double_precision(stack[at])
            result[at] = in_extended_precision(stack[at]) if quick is None else quick
    if result.dtype != dtype:
        with np.errstate(over="ignore", under="ignore"):
            result = result.astype(dtype)
    if not np.isfinite(result).all():
        position = tuple(np.argwhere(~np.isfinite(result))[0].tolist())
        raise OverflowError(f"the exponential overflows {dtype} at {position}")
    return result


def in_extended_precision(stack: Array) -> Array:
    result = np.empty(stack.shape, stack.dtype)
    if stack.size:
        _core.exponentials(stack if stack.flags.carray else stack.copy(), result)
    return result


def in_double_precision(a: Array) -> Array | None:
    """The same method on the BLAS; None if the matrix needs more digits or more range."""
    with np.errstate(all="ignore"):
        result = _in_own_units(a) if abs(a).max() <= HEADROOM else _in_balanced_units(a)
    return result if result is not None and np.isfinite(result).all() else None


def _in_balanced_units(a: Array) -> Array | None:
    """None if an entry may have underflowed, since undoing the balance could have raised it."""
    balanced = solve(a, Options(eps=1.0, radix=2)).balanced
    result = _in_own_units(balanced.matrix) if abs(balanced.matrix).max() <= HEADROOM else None
    reachable = balanced.blocks[:, None] <= balanced.blocks
    if result is None or not (abs(result[reachable]) > HEADROOM * TINY).all():
        return None
    undone: Array = balanced.undo(result)
    return undone


def _in_own_units(a: Array) -> Array | None:
    balanced = solve(a, Options(eps=1.0)).balanced
    inside = np.where(balanced.blocks[:, None] == balanced.blocks, balanced.matrix, 0)
    if _are_rates(inside) and (inside.sum(axis=1) - inside.diagonal()).real.max() > STIFF_RATE:
        return _conserving_mass(a)
    squarings = _count_squarings(inside)
    isolated = np.bincount(balanced.blocks)[balanced.blocks] == 1
    root, result = _last_squares(a * 2.0**-squarings, squarings, isolated)
    if len(a) <= MODERATE_ORDER and np.ptp(balanced.blocks) > 0:
        terms = abs(root) @ abs(root)
        if (terms > CANCELLATION * abs(result) + TINY).any():
            return None
    return result


def _are_rates(a: Array) -> bool:
    """Off the diagonal."""
    rates = a - np.diag(a.diagonal())
    return bool(not rates.imag.any() and rates.real.min() >= 0)


def _count_squarings(a: Array) -> int:
    """The series' relative error in an entry is about reach * (reach / 2**s)**16 / 17!."""
    reach = len(a) + abs(a).sum(axis=1).max()
    return math.ceil(math.log2(reach) + 0.5)


def _conserving_mass(a: Array) -> Array | None:
    """For a generator whose rows, or columns, gain next to no mass; otherwise None.

    What squaring doubles is the error of a row's sum. One more state takes the mass that is lost,
    so that each sum is known to be 1, and can be restored.
    """
    if a.imag.any() or not _are_rates(a):
        return None
    for rows, is_transposed in (a.real, False), (a.real.T, True):
        gains = np.array([math.fsum(row) for row in rows.tolist()])
        if gains.max() <= 1:
            closed = np.block([[rows, -gains[:, None]], [np.zeros(len(a) + 1)]])
            squarings = _count_squarings(closed)
            y = np.eye(len(closed)) + _series_less_one(closed * 2.0**-squarings)
            for _ in range(squarings):
                y = y @ y
                y /= y.sum(axis=1, keepdims=True)
            return y[:-1, :-1].T if is_transposed else y[:-1, :-1]
    return None


def _series_less_one(a: Array) -> Array:
    """By Horner's rule in the highest power (Paterson and Stockmeyer)."""
    powers = np.empty((POWERS, *a.shape), a.dtype)
    powers[0] = a
    for k in range(1, POWERS):
        np.matmul(powers[k - 1], a, out=powers[k])
    parts = (COEFFICIENTS @ powers.reshape(POWERS, -1)).reshape(powers.shape)
    for k in range(POWERS - 1, 0, -1):
        parts[k - 1] += parts[k] @ powers[-1]
    result: Array = parts[0]
    return result


def _last_squares(step: Array, squarings: int, isolated: Array) -> tuple[Array, Array]:
    """exp(step * 2**squarings), after its square root.

    The diagonal is held both as it is and less one, and each entry follows the form that is nearer
    to zero: one keeps the digits of a slow rate, the other those of an entry that has decayed.
    That of an isolated eigenvalue comes from exp.
    """
    y = _series_less_one(step)
    less_one, exponents = y.diagonal().copy(), step.diagonal()[isolated]
    root = y = HEADROOM * y
    diagonal = HEADROOM * (1 + less_one)
    for _ in range(squarings):
        root = y
        np.fill_diagonal(root, 0)
        y = root @ root
        returns = y.diagonal() / HEADROOM
        y += root * (diagonal[:, None] + diagonal)
        y *= 1 / HEADROOM
        np.fill_diagonal(root, diagonal)
        less_one = less_one * (1 + diagonal / HEADROOM) + returns / HEADROOM
        diagonal = diagonal * diagonal / HEADROOM + returns
        near_one = diagonal.real > HEADROOM / 2
        diagonal = np.where(near_one, HEADROOM * (1 + less_one), diagonal)
        less_one = np.where(near_one, less_one, diagonal / HEADROOM - 1)
        half = np.exp(exponents)
        diagonal[isolated] = HEADROOM * half * half
        exponents *= 2
    np.fill_diagonal(y, diagonal)
    return root / HEADROOM, y / HEADROOM
