"""Operations on every matrix of a stack of shape (count, n, n), and on its diagonal blocks."""

from collections.abc import Callable, Iterator

import numpy as np

from strictbal._stack import balance_stack
from strictbal.linalg._arrays import Array, ldexp, magnitudes


def _or_nan(solve: Callable[[Array], Array], stack: Array, failed: Array) -> Array:
    """NumPy gives up on a whole stack if one matrix fails. Here only that one gets `failed`."""
    try:
        return solve(stack)
    except np.linalg.LinAlgError:
        if len(stack) == 1:
            return failed[None]
        return np.concatenate([_or_nan(solve, half, failed) for half in np.array_split(stack, 2)])


def inverses(stack: Array) -> Array:
    """NaN for a singular matrix."""
    return _or_nan(np.linalg.inv, stack, np.full(stack.shape[1:], np.nan))


def numpy_eigvals(stack: Array) -> Array:
    """Complex, on any NumPy. NaN where the solver fails."""
    failed = np.full(stack.shape[-1], np.nan)
    return _or_nan(np.linalg.eigvals, stack, failed).astype(complex, copy=False)


def numpy_eig(stack: Array) -> tuple[Array, Array]:
    """Complex, on any NumPy. NaN where the solver fails."""

    def joined(part: Array) -> Array:
        values, vectors = np.linalg.eig(part)
        return np.concatenate([values[:, None], vectors], axis=1, dtype=complex)

    n = stack.shape[-1]
    both = _or_nan(joined, stack, np.full((n + 1, n), complex(np.nan)))
    return both[:, 0], both[:, 1:]


def normalized(stack: Array) -> tuple[Array, Array]:
    """Each matrix over 2**size, with all its parts under 1, and the sizes as a column."""
    size = np.frexp(magnitudes(stack).max(axis=(1, 2)))[1][:, None]
    return ldexp(stack, -size[:, None]), size


def diagonals(stack: Array) -> Array:
    """A view that can be written to."""
    view: Array = np.einsum("kii->ki", stack)
    return view


def picked(x: Array, indices: Array) -> Array:
    """[k, i] is x[k, indices[k, i]]."""
    chosen: Array = x[np.arange(len(x))[:, None], indices]
    return chosen


def distances(x: Array, y: Array) -> Array:
    """[k, i, j] is the distance from x[k, i] to y[k, j]."""
    return abs(x[:, :, None] - y[:, None])


def alike(labels: Array) -> Array:
    """[k, i, j] says whether labels[k, i] and labels[k, j] are the same."""
    same: Array = labels[:, :, None] == labels[:, None]
    return same


def components(linked: Array) -> Array:
    """A label below n for each index, shared by those that a chain of links joins."""
    return balance_stack((linked | linked.swapaxes(1, 2)).astype(np.float32), 1).blocks


def groups(labels: Array) -> Iterator[tuple[Array, Array]]:
    """The sets of indices that share a label, all those of one size at a time.

    Yields `at`, of shape (sets, 1), and `members`, of shape (sets, size) and rising, such that
    labels[at, members] is constant along each row. Indices with a negative label are left out.
    """
    order = np.argsort(labels, axis=1, kind="stable")
    ordered = np.take_along_axis(labels, order, axis=1)
    starts = np.flatnonzero(np.diff(ordered, prepend=ordered[:, :1] - 1))
    sizes = np.diff(starts, append=labels.size) * (ordered.flat[starts] >= 0)
    for size in np.unique(sizes[sizes > 0]):
        first = starts[sizes == size, None]
        yield first // labels.shape[1], order.ravel()[first + np.arange(size)]


def blocks_of(stack: Array, at: Array, members: Array) -> Array:
    """The principal submatrices on the sets that `groups` yields."""
    whole = members.shape[1] == stack.shape[1]
    blocks: Array = stack[
        at[:, 0] if whole else (at[..., None], members[..., None], members[:, None])
    ]
    return blocks


def paired(x: Array, y: Array) -> Array:
    """For each x[k, i], the index of a y[k, j] near it. No j is used twice."""
    apart = np.fmin(distances(x, y), np.finfo(float).max)
    chosen: Array = apart.argmin(axis=2)
    at = np.flatnonzero((np.sort(chosen) != np.arange(x.shape[1])).any(axis=1))
    # Where two want the same, those with the closest match choose first.
    for i in np.argsort(apart[at].min(axis=2), kind="stable").T if at.size else ():
        chosen[at, i] = j = apart[at, i].argmin(axis=1)
        apart[at, :, j] = np.inf
    return chosen
