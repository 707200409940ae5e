"""`max_balance` in units of one SciPy CSR product, and `balance` with p = inf."""

from collections.abc import Callable
from typing import Any

import cliffs
import families
import numpy as np
import peers
from harness import duration, race, table, times
from scipy import sparse

import strictbal


def shuffled(a: sparse.csr_array) -> sparse.csr_array:
    order = np.random.default_rng(0).permutation(a.shape[0])
    return a[order][:, order]


def with_random_weights(a: sparse.csr_array) -> sparse.csr_array:
    a.data = np.random.default_rng(0).lognormal(0, 1, a.nnz)
    return a


def smooth_band(n: int) -> sparse.csr_array:
    """One step forward and two back, with weights that vary slowly."""
    wave = 2 ** np.sin(3 * np.arange(n) / n)
    return sparse.dia_array(([1.5 * wave, wave / 2.25], [1, -2]), shape=(n, n)).tocsr()


# Each family with its order. A tenth of the entries is a tenth of n, or for dense ones its root.
FAMILIES: dict[str, tuple[Callable[[int], Any], int]] = {
    "chain, constant": (families.tridiagonal, 10**5),
    "chain, random, shuffled": (
        lambda n: shuffled(with_random_weights(families.tridiagonal(n))),
        10**5,
    ),
    "ring, random": (families.ring, 10**5),
    "ring, random, shuffled": (lambda n: shuffled(families.ring(n)), 10**5),
    "ring, constant, shuffled": (lambda n: shuffled(families.ring(n).sign()), 10**5),
    "grid, constant wind": (families.convection_grid, 90_000),
    "grid, random": (lambda n: with_random_weights(families.convection_grid(n)), 90_000),
    "random, 8 a row": (families.random_sparse, 10**5),
    "power-law graph": (families.power_law, 10**5),
    "dense, badly scaled": (families.badly_scaled, 1000),
    "dense Hessenberg": (families.hessenberg, 1000),
    "grid, vortex": (families.swirling_grid, 90_000),
    "smooth band": (smooth_band, 20_000),
}


BANDS: dict[str, Callable[[int], sparse.csr_array]] = {
    "smooth": smooth_band,
    "random": families.random_band,
    "diagonals -2, -1, 1, 3 in 1e±8": lambda n: families.decades_apart(n, [-2, -1, 1, 3], 8, 1),
    "the same, wrapped, log-normal": lambda n: families.decades_apart(
        n, [-2, -1, 1, 3], 8, 1, spread=1, wraps=True
    ),
    "diagonals -30, -1, 1, 31 in 1e±20": lambda n: families.decades_apart(
        n, [-30, -1, 1, 31], 20, 1
    ),
    "diagonals -316, -1, 1, 317 in 1e±20": lambda n: families.decades_apart(
        n, [-316, -1, 1, 317], 20, 1
    ),
}


def on_bands() -> str:
    """`balance` with p = inf and eps = 1e-8, at n = 100,000 and at a tenth of that."""

    def row(name: str) -> list[object]:
        large, small = (cliffs.cost(BANDS[name](n), np.inf, 1e-8) for n in (10**5, 10**4))
        steps = f"{large.steps:.0f}", f"{small.steps:.0f}"
        return [name, *steps, duration(large.seconds), times(large.seconds / small.seconds)]

    return table(["band", "steps / n", "at a tenth", "time", "growth"], map(row, BANDS))


def _row(name: str) -> list[object]:
    make, n = FAMILIES[name]
    a = make(n)
    small = make(n // 10 if sparse.issparse(a) else round(n / 10**0.5))
    results, small_results = [], []
    ours, product, fewer = race(
        lambda: results.append(strictbal.max_balance(a).steps / n),
        peers.csr_product(sparse.csr_array(a)),
        lambda: small_results.append(strictbal.max_balance(small).steps / small.shape[0]),
        least=1,
    )
    cost = duration(ours), f"{ours / product:.0f}", times(ours / fewer)
    return [name, f"{n:,}", f"{results[0]:.0f}", f"{small_results[0]:.0f}", *cost]


def by_family() -> str:
    header = ["matrix", "n", "steps / n", "at a tenth", "time", "products", "growth"]
    return table(header, map(_row, FAMILIES))


TABLES = {
    "max-balance": by_family,
    "max-norm": on_bands,
}
