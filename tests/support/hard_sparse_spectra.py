"""Seeded problems for `eigs` whose eigenvalues are known, and how an answer to one is judged.

The eigenvalues come from a closed form, or from a symmetric or well-conditioned matrix that is
similar to the one given.
"""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as arpack

from support.large_problems import (
    Counted,
    convection_grid,
    convection_line,
    error,
    in_units,
    residual,
)

# Errors and residuals under this are rounding: ARPACK's own differ tenfold from start to start.
ROUNDING = 1e-13


def _line(rng, n):
    return convection_line(n, rng.uniform(0, 0.99))


def _grid(rng, n):
    return convection_grid(int(n**0.5), rng.uniform(0, 0.99))


def _birth_and_death(rng, n):
    """Balancing makes it symmetric, and can bury its vectors' large entries."""
    trend = np.arange(1.0, n) ** rng.integers(2)
    down, up = rng.lognormal(0, rng.uniform(0, 1), (2, n - 1)) * [
        trend,
        0 * trend + rng.uniform(1, 9),
    ]
    diagonal = -np.r_[up, 0] - np.r_[0, down]
    exact = scipy.linalg.eigvalsh_tridiagonal(diagonal, np.sqrt(up * down))
    return sp.diags([down, diagonal, up], [-1, 0, 1]), exact


def _symmetric(rng, n):
    half = rng.standard_normal((n, n)) * (rng.random((n, n)) < 3 / n)
    a = half + half.T + np.diag(rng.standard_normal(n))
    return a, np.linalg.eigvalsh(a)


def _reducible(rng, n):
    (a, first), (b, second) = _symmetric(rng, n // 2), _line(rng, n // 2)
    link = (rng.random(a.shape) < 2 / n) * 10 ** rng.uniform(-8, 2)
    return np.block([[a, link], [0 * a, b.toarray()]]), np.r_[first, second]


def _ring(rng, n):
    weights = rng.lognormal(0, rng.uniform(0, 4), n)
    roots = np.exp(np.log(weights).mean() + 2j * np.pi * np.arange(n) / n)
    return np.roll(np.diag(weights), 1, axis=1) + np.eye(n) * abs(roots[0]), roots + abs(roots[0])


def _tiny_corner(rng, n):
    """Balancing spreads the corner over the whole cycle, and ruins the vectors."""
    diagonal = rng.permutation(n) + 1.0
    a = np.diag(diagonal) + np.diag(rng.uniform(0.5, 1, n - 1), 1)
    a[-1, 0] = 10 ** -rng.uniform(20, 200)
    return a, diagonal


def _hessenberg(rng, n):
    """Watkins's kind: balancing makes its eigenvalues worse conditioned."""
    a = rng.standard_normal((n, n))
    return scipy.linalg.hessenberg(a), np.linalg.eigvals(a)


FAMILIES = {
    "convection on a line": _line,
    "convection on a grid": _grid,
    "birth and death": _birth_and_death,
    "symmetric": _symmetric,
    "reducible": _reducible,
    "weighted ring": _ring,
    "bidiagonal with a tiny corner": _tiny_corner,
    "Hessenberg form": _hessenberg,
}


class Case(NamedTuple):
    a: sp.csr_array
    exact: np.ndarray
    options: dict
    as_operator: bool

    def judge(self, eigs):
        """The error over the spectral radius, and the residual. Infinite if there is no answer."""
        try:
            with warnings.catch_warnings(action="ignore"):
                values, vectors = eigs(
                    Counted(self.a) if self.as_operator else self.a, **self.options
                )
        except arpack.ArpackError:
            return np.inf, np.inf
        distance = error(values, self.exact) / abs(self.exact).max()
        return distance, residual(self.a, values, vectors)


def case(family, seed):
    """Half are transposed, half in random units, half shifted; of the rest, half are operators."""
    rng = np.random.default_rng(seed)
    a, exact = FAMILIES[family](rng, int(rng.integers(30, 90)))
    a = sp.csr_array(a.T if rng.integers(2) else a)
    n, bits = a.shape[0], rng.choice([0, 0, 8, 30])
    a = in_units(a, rng.integers(-bits, bits + 1, n).astype(float))
    options = {"k": int(rng.integers(1, 7)), "v0": rng.uniform(-1, 1, n), "maxiter": 200}
    if shifted := rng.integers(2):
        options["sigma"] = rng.choice(exact).real + abs(exact).max() * 10 ** rng.uniform(-6, -1)
    return Case(a, exact, options, not shifted and bool(rng.integers(2)))


def tenfold_worse(ours, theirs):
    return ours > 10 * theirs and ours > ROUNDING
