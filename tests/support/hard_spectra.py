"""Small seeded matrices whose eigenvalues are hard, and how an answer for one is judged.

benchmarks/eigenvalue_survey.py runs thousands of them, and the tests a share. Nothing here uses
strictbal.
"""

from bisect import bisect_left

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from support.spectra import U, rescaled


def wide(rng, shape, decades):
    return rng.standard_normal(shape) * 10.0 ** rng.uniform(-decades, decades, shape)


def in_binary_units(a, rng, span):
    """An exact similarity, which keeps repeated eigenvalues repeated."""
    d = 2.0 ** rng.integers(-span, span + 1, len(a))
    return a * d / d[:, None]


def companion(n, rng):
    """Of roots or of coefficients far apart in size, some zero, in any of four orientations."""
    if rng.random() < 0.3:
        coefficients = np.poly(wide(rng, n, rng.uniform(1, 10)))
    else:
        coefficients = np.r_[1, wide(rng, n, rng.uniform(4, 24)) * (rng.random(n) < 0.8)]
    a = scipy.linalg.companion(coefficients)
    return [a, a.T, a[::-1, ::-1], a.T[::-1, ::-1]][rng.integers(4)]


def graded(n, rng):
    """By rows or on both sides, in order or shuffled, and sometimes in other units."""
    d = np.logspace(0, -rng.uniform(4, 24), n)
    d = [d, d[::-1], rng.permutation(d)][rng.integers(3)]
    a = rng.standard_normal((n, n)) * d[:, None] * (d if rng.random() < 0.5 else 1)
    return rescaled(a, rng, rng.choice([0, 8]))


def sparse(n, rng):
    """Entries over 48 decades."""
    return wide(rng, (n, n), 24) * (rng.random((n, n)) < rng.uniform(0.25, 0.6))


def cycle(n, rng):
    """One cycle through every index, and up to three entries more."""
    a = np.roll(np.diag(wide(rng, n, rng.uniform(0, 18))), 1, axis=0)
    extra = rng.integers(4)
    a[rng.integers(n, size=extra), rng.integers(n, size=extra)] = wide(rng, extra, 12)
    return a


def defective(n, rng):
    """Jordan blocks under an integer similarity, sometimes with one entry moved a little."""
    values = np.sort(rng.choice(rng.integers(-3, 4, 3), n))
    a = np.diag(values) + np.diag((np.diff(values) == 0) * (rng.random(n - 1) < 0.7), 1) + 0.0
    for _ in range(rng.integers(n, 3 * n)):
        (i, j), multiple = rng.choice(n, 2, replace=False), rng.choice([-1, 1])
        a[i] += multiple * a[j]
        a[:, j] -= multiple * a[:, i]
    if rng.random() < 0.3:
        a[rng.integers(n), rng.integers(n)] += 10.0 ** rng.uniform(-30, -4)
    return in_binary_units(a, rng, rng.choice([0, 20]))


def generator(n, rng):
    """Of a Markov chain, with rates over as many as 24 decades."""
    rates = abs(wide(rng, (n, n), rng.uniform(1, 12))) * (rng.random((n, n)) < rng.uniform(0.3, 1))
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


KINDS = {kind.__name__: kind for kind in (companion, graded, sparse, cycle, defective, generator)}


def matrix(kind, seed):
    """Of order 2 to 12. One in eight is complex."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    a = KINDS[kind](rng.integers(2, 13), rng)
    if seed % 8 < 7:
        return a
    if kind in ("defective", "generator"):
        phases = np.array([1, 1j, -1, -1j])[rng.integers(4, size=len(a))]
        return (1 + 1j) * a * phases * phases.conj()[:, None]
    return a * np.exp(2j * np.pi * rng.random(a.shape))


def distances(values, exact):
    return abs((values[:, None] - exact[0]) - exact[1])


def can_pair(allowed):
    return allowed[linear_sum_assignment(allowed, maximize=True)].all()


def bounds_hold(values, radii, exact):
    """Whether the exact eigenvalues pair off with the values, each within its radius."""
    return can_pair(distances(values, exact) <= radii[:, None])


def bottleneck(costs):
    """The largest cost under the pairing that makes it least."""
    levels = np.unique(costs)
    return levels[bisect_left(levels, True, key=lambda level: can_pair(costs <= level))]


def errors(values, exact):
    """The worst error over the spectral radius, and the worst relative error. Each is at least
    n u. A zero eigenvalue has no relative error, and counts with the first kind."""
    sizes = abs(exact[0])
    radius = sizes.max() or 1
    apart = distances(values, exact)
    worst = bottleneck(apart / radius), bottleneck(apart / np.where(sizes > 0, sizes, radius))
    return np.maximum(worst, len(values) * U)
