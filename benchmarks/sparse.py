"""`balance` on sparse matrices, in units of one SciPy CSR product."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import cliffs
import families
import numpy as np
import peers
import plots
import scipy.sparse
from harness import duration, race, table, times

import strictbal

# Each family with its order and its eps.
FAMILIES = {
    "random, 8 a row": (families.random_sparse, 10**6, 1e-2),
    "the same, badly scaled": (partial(families.random_sparse, decades=6), 10**6, 1e-2),
    "tridiagonal": (families.tridiagonal, 10**5, 1e-8),
    "ring": (families.ring, 10**5, 1e-8),
    "convection grid": (families.convection_grid, 250_000, 1e-8),
    "swirling grid": (families.swirling_grid, 250_000, 1e-8),
    "random band": (families.random_band, 10**5, 1e-8),
    "companion": (families.companion, 10**5, 1e-8),
    "power-law graph": (families.power_law, 10**5, 1e-8),
    "clusters joined by tiny entries": (families.sparse_clusters, 10**5, 1e-8),
}


def _timed(a: Any, eps: float, **options: Any) -> tuple[float, float, strictbal.Balanced]:
    """(ours, one product, the result). Missing the bound is an error here."""
    call = partial(strictbal.balance, a, eps, **options)
    ours, product = race(call, peers.csr_product(a), seconds=0.1)
    return ours, product, call()


def by_family() -> str:
    def row(name: str) -> list[object]:
        make, n, eps = FAMILIES[name]
        ours, product, result = _timed(make(n), eps)
        small, small_product, _ = _timed(make(n // 10), eps)
        growth = f"{times(ours / small)} / {times(product / small_product)}"
        cost = [duration(ours), f"{ours / product:.0f}"]
        return [name, f"{n:,}", f"{eps:g}", *cost, f"{result.imbalance:.1e}", growth]

    header = ["matrix", "n", "eps", "time", "products", "imbalance", "growth, ours / product's"]
    return table(header, map(row, FAMILIES))


BANDS: dict[str, tuple[list[int], float, dict[str, Any]]] = {
    "diagonals -316, -1, 1, 317 in 1e±20": ([-316, -1, 1, 317], 20, {}),
    "the same, each entry times a log-normal": ([-316, -1, 1, 317], 20, {"spread": 1}),
    "diagonals -2, -1, 1, 3 in 1e±20": ([-2, -1, 1, 3], 20, {}),
    "the same in 1e±8, wrapped, log-normal": ([-2, -1, 1, 3], 8, {"spread": 1, "wraps": True}),
}


def bands(seeds: int = 8) -> str:
    """Products at n = 100,000 and eps = 1e-8, from one call for each seed."""

    def row(name: str) -> list[object]:
        offsets, decades, options = BANDS[name]
        matrices = (
            families.decades_apart(10**5, offsets, decades, seed, **options)
            for seed in range(seeds)
        )
        costs = [cliffs.cost(a, 2, 1e-8).products for a in matrices]
        return [name, f"{np.median(costs):.0f}", f"{max(costs):.0f}"]

    return table(["band", f"products, median of {seeds} seeds", "most"], map(row, BANDS))


def hessenberg() -> str:
    """Dense storage, but solved through its band. The slower order of storage counts."""

    def row(n: int) -> list[object]:
        a = families.hessenberg(n)
        calls = (partial(strictbal.balance, a.copy(order)) for order in "CF")
        by_rows, by_columns, copy, *gebals = race(*calls, a.copy, *peers.gebals(a), seconds=0.2)
        ours = max(by_rows, by_columns)
        return [n, duration(ours), times(min(gebals) / ours), f"{ours / copy:.0f}"]

    return table(["n", "time", "speed-up", "in copies"], map(row, (300, 500, 700, 1000)))


def with_diagonal() -> str:
    """The time with `diagonal=True` over that without."""
    made = {name: make(20_000) for name, (make, _, _) in FAMILIES.items()}
    dense = families.gaussian, families.badly_scaled, families.log_normal, families.hessenberg
    groups = {
        "sparse families, n = 20,000": made,
        "the same plus the identity": {
            name: a + scipy.sparse.eye_array(a.shape[0], format="csr") for name, a in made.items()
        },
        "dense, n = 500": {make.__name__.replace("_", " "): make(500) for make in dense},
        "real matrices": dict(families.corpus()),
    }

    def ratio(a: Any, eps: float) -> float:
        plain = partial(strictbal.balance, a, eps)
        counted, ignored = race(partial(plain, diagonal=True), plain, seconds=0, least=2)
        return counted / ignored

    def row(group: str, eps: float) -> list[object]:
        ratios = {name: ratio(a, eps) for name, a in groups[group].items()}
        worst = max(ratios, key=ratios.__getitem__)
        median = float(np.median(list(ratios.values())))
        return [group, f"{eps:g}", times(median), f"{times(ratios[worst])} ({worst})"]

    rows = (row(group, eps) for group in groups if groups[group] for eps in (1e-2, 1e-8))
    return table(["matrices", "eps", "median", "most"], rows)


def corpus() -> str:
    matrices = dict(families.corpus())
    if not matrices:
        return ""
    costs: dict[str, list[float]] = {}

    def row(eps: float, p: int) -> list[object]:
        timed = {name: _timed(a, eps, p=p)[:2] for name, a in matrices.items()}
        cost = {name: ours / product for name, (ours, product) in timed.items()}
        costs[f"eps = {eps:g}, p = {p}"] = list(cost.values())
        worst, slowest = max(cost, key=cost.__getitem__), max(timed, key=timed.__getitem__)
        median = np.median(list(cost.values()))
        longest = f"{duration(timed[slowest][0])} ({slowest})"
        return [f"{eps:g}", p, f"{median:.0f}", f"{cost[worst]:.0f} ({worst})", longest]

    header = ["eps", "p", "products, median", "most", "longest time"]
    text = table(header, (row(eps, p) for eps in (1e-2, 1e-8) for p in (1, 2)))
    plots.corpus_costs([a.nnz for a in matrices.values()], costs)
    return text


def _paper_bounds(a: Any, eps: float, p: int) -> tuple[float, float]:
    """The paper's bounds: log10 of that on the steps, with a constant of 1, and that on phases."""
    n, entries = a.shape[0], a.tocoo()
    sizes = p * np.log(abs(entries.data[(entries.row != entries.col) & (entries.data != 0)]))
    log_w, eps = float(np.logaddexp.reduce(sizes) - sizes.min()), (1 + eps) ** p - 1
    steps = eps**-2 * float(n) ** 9 * (log_w + math.log(n / eps)) * log_w / math.log(n)
    return math.log10(steps), (math.log(n) + n * log_w) / math.log(4 * n * n) + 2


def strict_corpus() -> str:
    """Prints every run, and returns the slowest."""
    header = ["matrix", "p", "time", "steps", "paper's bound", "phases", "paper's bound"]
    runs: list[tuple[float, list[object]]] = []

    def rows() -> Iterator[list[object]]:
        for name, a in families.corpus():
            for p in (1, 2):
                call = partial(strictbal.balance, a, p=p, method="strict")
                (seconds,), result = race(call, seconds=0, least=1), call()
                steps, phases = _paper_bounds(a, 0.01, p)
                work = [f"{result.steps:,}", f"1e{steps:.0f}", result.phases, f"{phases:,.0f}"]
                runs.append((seconds, [name, p, duration(seconds), *work]))
                yield runs[-1][1]

    table(header, rows())
    runs.sort(key=lambda run: -run[0])
    return table(header, (row for _, row in runs[:6])) if runs else ""


def heap_step() -> str:
    """The difference between two budgets leaves out the set-up."""

    def cost(n: int) -> str:
        a, steps = families.random_sparse(n, 2), max(n // 4, 5000)

        def run(budget: int) -> None:
            result = strictbal.balance(a, 1e-13, method="strict", max_steps=budget)
            assert result.steps == budget

        with warnings.catch_warnings(action="ignore"):
            short, long = race(partial(run, steps), partial(run, 2 * steps), seconds=0)
        return duration((long - short) / steps)

    sizes = (10**3, 10**4, 10**5, 10**6)
    return table([f"n = {n:,}" for n in sizes], [[cost(n) for n in sizes]])


TABLES = {
    "hessenberg": hessenberg,
    "sparse": by_family,
    "bands": bands,
    "diagonal": with_diagonal,
    "corpus": corpus,
    "strict": strict_corpus,
    "heap": heap_step,
}
