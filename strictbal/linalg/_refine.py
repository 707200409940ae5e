"""Better eigenvectors for a matrix that approximate ones have made nearly diagonal."""

import numpy as np

from strictbal._stack import balance_stack
from strictbal.linalg._arrays import UNIT, Array, ldexp, unit_columns
from strictbal.linalg._pairs import Pairs
from strictbal.linalg._stacks import alike, blocks_of, components, diagonals, groups, numpy_eig

# The noise of `shaken_eig`, in units of n * u times the entries around it.
SHAKE = 16


def shaken_eig(m: Array, doubt: Array) -> tuple[Array, Array]:
    """Eigenpairs of a stack under noise a little above the solver's rounding.

    Rounding can leave the vectors of a repeated eigenvalue parallel. Noise splits the eigenvalue,
    and its vectors become independent enough to serve as a basis, even for a Jordan block.
    """
    n = m.shape[-1]
    size, exponents, _ = balance_stack(np.fmin(abs(m) + doubt, 1 / UNIT**10), 0.1)
    shifts = exponents[:, None] - exponents[:, :, None]
    level = np.sqrt(size.max(axis=2, keepdims=True))
    noise = SHAKE * n * UNIT * level * level.swapaxes(1, 2) + ldexp(doubt, shifts)
    noise *= np.random.default_rng(0).standard_normal((n, n))
    values, vectors = numpy_eig(ldexp(m, shifts) + noise)
    return values, unit_columns(vectors, exponents[:, :, None])


def newton_step(values: Array, e: Array, together: Array) -> Array:
    """The eigenvectors of diag(values) + E to first order, ignoring entries that are `together`."""
    centres = values + diagonals(e)
    step = np.where(together, 0, e / (centres[:, None] - centres[:, :, None]))
    diagonals(step)[:] = 1
    return step


def rediagonalized(values: Array, e: Array, doubt: Array, labels: Array) -> tuple[Array, Array]:
    """Eigenvalues and packed eigenvectors of W + E, whose clusters `labels` gives.

    A solver would leave errors of the size of the largest eigenvalue in all. So a Newton step
    decouples the clusters, and each is then solved by itself, at its own scale.
    """
    real = np.isrealobj(e)
    pairs = Pairs(values, real)
    m = pairs.times(np.broadcast_to(np.eye(e.shape[1]), e.shape), values) + e
    e = pairs.to_complex(e)
    centres = values + diagonals(e)
    same = alike(labels)
    loose = same.sum(axis=2) > 1
    loose |= pairs.of_mates(loose) | (Pairs(centres, real).mates != pairs.mates)
    clusters = np.where(loose, components(same | pairs.links()), -1)
    z = pairs.to_real(newton_step(values, e, alike(clusters) & loose[:, None]))

    decoupled = m @ z
    for at, members in groups(clusters):
        block, noise = blocks_of(decoupled, at, members), blocks_of(doubt, at, members)
        shift = diagonals(block).mean(axis=1, keepdims=True)
        diagonals(noise)[:] += UNIT * abs(diagonals(block))
        diagonals(block)[:] -= shift
        inner_values, inner = shaken_eig(block, noise)
        centres[at, members] = inner_values + shift
        z[at, :, members] = Pairs(inner_values, real).pack(inner).swapaxes(1, 2) @ z[at, :, members]

    # With each cluster in one run, the new pairs are neighbours.
    order = np.argsort(clusters, axis=1, kind="stable")
    return np.take_along_axis(centres, order, 1), np.take_along_axis(z, order[:, None], 2)
