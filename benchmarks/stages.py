"""What a call of `balance` costs beside its solver: with little to do, and from a start."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import families
import numpy as np
import peers
from harness import race, table, times

import strictbal


def _products(a: Any, seconds: float = 0.3, **options: Any) -> float:
    call = partial(strictbal.balance, a, **options)
    ours, product = race(call, peers.csr_product(a), seconds=seconds, least=2)
    return ours / product


def fixed_cost() -> str:
    """In CSR products, on a random graph with eight entries a row."""

    def row(n: int) -> list[object]:
        a = families.random_sparse(n)
        result = strictbal.balance(a, 0.005)
        costs = _products(result.matrix), _products(a, initial=result), _products(a)
        return [f"{n:,}", *(f"{cost:.0f}" for cost in costs)]

    header = ["order", "balanced already", "from its own result", "from cold"]
    return table(header, map(row, (20_000, 200_000)))


def _edits(a: Any, seed: int) -> Iterator[Any]:
    """Three entries a hundred times larger or smaller; then all entries changed by up to 1%."""
    rng = np.random.default_rng(seed)
    few, every = a.copy(), a.copy()
    few.data[rng.choice(a.nnz, 3, replace=False)] *= 100.0 ** rng.choice([-1, 1], 3)
    every.data *= rng.uniform(0.99, 1.01, a.nnz)
    yield from (few, every)


WARM = {
    "random": families.random_sparse,
    "random, badly scaled": partial(families.random_sparse, decades=6),
    "power law": families.power_law,
    "clusters": families.sparse_clusters,
    "swirling grid": families.swirling_grid,
    "random band": families.random_band,
    "ring": families.ring,
}


def _warm_costs(matrices: list[Any]) -> list[str]:
    costs: list[list[float]] = [[], [], []]
    for seed, a in enumerate(matrices):
        before = strictbal.balance(a).log2_scale
        few, every = _edits(a, seed)
        costs[0].append(_products(few, 0, initial=before))
        costs[1].append(_products(every, 0, initial=before))
        costs[2].append(_products(every, 0))
    return [f"{np.median(column):.0f}; {max(column):.0f}" for column in costs]


def warm_start() -> str:
    """In CSR products: the median and the worst."""
    sets = {
        "seven families, orders 1,000 to 100,000": [
            make(n) for make in WARM.values() for n in (1000, 10_000, 100_000)
        ],
        "real matrices from order 1,000": [a for _, a in families.corpus() if a.shape[0] >= 1000],
    }
    rows = ([name, *_warm_costs(matrices)] for name, matrices in sets.items() if matrices)
    return table(["matrices", "three entries edited", "all drifted", "without `initial`"], rows)


def small_triangular() -> str:
    """Speed as a multiple of `dgebal`'s, for the slower order of storage."""
    orders = 4, 16, 32, 64, 100

    def shuffled(a: np.ndarray) -> np.ndarray:
        order = np.random.default_rng(0).permutation(len(a))
        return np.triu(a)[np.ix_(order, order)]

    def speed(a: np.ndarray) -> str:
        calls = (partial(strictbal.balance, a.copy(order)) for order in "CF")
        by_rows, by_columns, *gebals = race(*calls, *peers.gebals(a), seconds=0.05)
        return times(min(gebals) / max(by_rows, by_columns))

    shapes = {"upper": np.triu, "lower": np.tril, "shuffled": shuffled}
    rows = (
        [name, *(speed(shape(families.gaussian(n))) for n in orders)]
        for name, shape in shapes.items()
    )
    return table(["triangular", *(f"n = {n}" for n in orders)], rows)


TABLES = {"fixed-cost": fixed_cost, "warm-start": warm_start, "small-triangular": small_triangular}
