"""Matrices on which balancing matters, their true eigenvalues, and measures of error.

benchmarks/accuracy.py reports on the same families. Nothing here uses strictbal.
"""

import os

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

U = 2.0**-52

# How many seeds the eigenvalue tests try. `make eigenvalue-kernels` asks for more.
SEEDS = int(os.environ.get("STRICTBAL_EIG_SEEDS", "4"))


def rescaled(a, rng, decades):
    d = 10.0 ** rng.uniform(-decades, decades, len(a))
    return a * d / d[:, None]


def graded(n, rng):
    """In turn: graded by a similarity, along the diagonal, by rows, and entry by entry."""
    a = rng.standard_normal((n, n))
    d = np.logspace(0, -rng.uniform(6, 12), n)
    yield a * d / d[:, None]
    yield a * d * d[:, None]
    yield a * d[::-1, None]
    yield a * 10.0 ** rng.uniform(-10, 10, (n, n))


def companion(n, rng):
    """Of Wilkinson's polynomial, the exponential series, and roots and coefficients at random."""
    yield scipy.linalg.companion(np.poly(np.arange(1.0, n + 1)))
    yield scipy.linalg.companion(np.cumprod(np.r_[1, 1 / np.arange(1, n + 1)])[::-1])
    yield scipy.linalg.companion(np.poly(rng.choice([-1, 1], n) * 10.0 ** rng.uniform(-4, 4, n)))
    yield scipy.linalg.companion(rng.standard_normal(n + 1) * 10.0 ** rng.uniform(-8, 8, n + 1))


def frank(n, rng):
    """Frank's matrix, transposed, flipped, and under a random diagonal similarity."""
    i, j = np.indices((n, n))
    a = np.where(j >= i - 1, n - np.maximum(i, j), 0.0)
    yield from (a, a.T, a[::-1, ::-1].T, rescaled(a, rng, 4))


def tridiagonal(below, diagonal, above):
    return np.diag(below, -1) + np.diag(diagonal) + np.diag(above, 1)


def toeplitz(n):
    """The tridiagonal matrix (1.5, -2, 1/1.5), and its eigenvalues in rising order."""
    a = tridiagonal(np.full(n - 1, 1.5), np.full(n, -2.0), np.full(n - 1, 1 / 1.5))
    return a, -2 - 2 * np.cos(np.arange(1, n + 1) * np.pi / (n + 1))


def convection(n, rng):
    """Differences for -u'' + c u': c constant, growing and random, and on a square grid."""
    for c in np.full(n, 0.8), np.linspace(0.1, 0.95, n), rng.uniform(0, 1.5, n):
        yield tridiagonal(-1 - c[1:], np.full(n, 2.0), -1 + c[:-1])
    m = round(n**0.5)
    x, y = (
        tridiagonal(np.full(m - 1, -1 - c), np.full(m, 2.0), np.full(m - 1, -1 + c))
        for c in (0.99, 0.9)
    )
    yield np.kron(x, np.eye(m)) + np.kron(np.eye(m), y)


def hessenberg(n, rng):
    """Watkins's case, well-scaled matrices reduced to Hessenberg form: a Gaussian one, and three
    whose eigenvalues decay or cluster."""
    yield scipy.linalg.hessenberg(rng.standard_normal((n, n)))
    q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    upper = np.triu(rng.standard_normal((n, n)), 1) / n
    decay = np.logspace(0, -10, n)
    yield scipy.linalg.hessenberg(q @ ((np.eye(n) + upper) * decay) @ q.T)
    x = np.eye(n) + rng.standard_normal((n, n)) / (2 * n**0.5)
    for values in decay, rng.integers(-2, 3, n) + 1e-6 * rng.standard_normal(n):
        yield scipy.linalg.hessenberg(x * values @ np.linalg.inv(x))


FAMILIES = {
    "graded": graded,
    "companion": companion,
    "Frank": frank,
    "convection": convection,
    "Hessenberg": hessenberg,
}


def _distinct_roots(a):
    """Of a real matrix: a ball around each root of its exact characteristic polynomial, and the
    root's multiplicity."""
    import flint

    entries = [flint.fmpq(*x.as_integer_ratio()) for x in a.ravel().tolist()]
    return flint.fmpq_mat(len(a), len(a), entries).charpoly().numer().complex_roots()


def _roots(a):
    import flint

    if np.isrealobj(a):
        return [root for root, count in _distinct_roots(a) for _ in range(count)]
    # The real form has A's eigenvalues and their conjugates. A's own polynomial tells them apart.
    with flint.ctx.workprec(8192):
        polynomial = flint.acb_mat(a.tolist()).charpoly()
    roots = []
    with flint.ctx.workprec(1024):
        for root, _ in _distinct_roots(np.block([[a.real, -a.imag], [a.imag, a.real]])):
            derivative = polynomial
            while derivative(root).contains(0):
                roots.append(root)
                derivative = derivative.derivative()
    assert len(roots) == len(a)
    return roots


def exact_eigenvalues(a):
    """The eigenvalues as two rows, whose sum has about 32 digits."""
    import flint

    a = np.asarray(a, complex if np.iscomplexobj(a) else float)
    count, labels = connected_components(a != 0, connection="strong")
    with flint.ctx.workprec(128):
        roots = [z for k in range(count) for z in _roots(a[np.ix_(labels == k, labels == k)])]
        return np.array([(complex(z), complex(z - complex(z))) for z in roots]).T


def true_eigenvalues(a):
    return exact_eigenvalues(a)[0]


def eig_without_balancing(a):
    """LAPACK scales neither for a Schur form nor, then, the triangular matrix."""
    t, z = scipy.linalg.rsf2csf(*scipy.linalg.schur(a))
    values, vectors = np.linalg.eig(t)
    return values, z @ vectors


def eigenvalue_error(values, truth):
    """The largest distance under the best one-to-one pairing, over the spectral radius."""
    assert len(values) == len(truth)
    distance = abs(np.asarray(values)[:, None] - truth) / abs(truth).max()
    return distance[linear_sum_assignment(distance**2)].max()


def residual(a, values, vectors):
    """The largest norm(A v - w v) / (norm(A) norm(v)), in 2-norms."""
    a = np.asarray(a) + np.float64(0)
    a, values = a / abs(a).max(), values / abs(a).max()
    lengths = np.linalg.norm(a @ vectors - vectors * values, axis=0)
    return (lengths / np.linalg.norm(vectors, axis=0)).max() / np.linalg.norm(a, 2)
