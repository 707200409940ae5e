"""What a call of `balance` costs beside its solver, on matrices that leave that little to do."""

from functools import partial

import families
import numpy as np
import peers
from harness import race, table, times

import strictbal


def fixed_cost() -> str:
    """In CSR products, on a random graph with eight entries a row."""

    def row(n: int) -> list[object]:
        a = families.random_sparse(n)
        result = strictbal.balance(a, 0.005)
        *ours, product = race(
            partial(strictbal.balance, result.matrix),
            partial(strictbal.balance, a, initial=result),
            partial(strictbal.balance, a),
            peers.csr_product(a),
            seconds=1,
        )
        return [f"{n:,}", *(f"{time / product:.0f}" for time in ours)]

    header = ["order", "balanced already", "from its own result", "from cold"]
    return table(header, map(row, (20_000, 200_000)))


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


TABLES = {"fixed-cost": fixed_cost, "small-triangular": small_triangular}
