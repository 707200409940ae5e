"""`balance` on sparse matrices, in units of one SciPy CSR product."""

import math
import warnings
from collections.abc import Callable, Iterator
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
FAMILIES: dict[str, tuple[Callable[[int], Any], int, float]] = {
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


def _timed(a: Any, eps: float, **options: Any) -> list[float]:
    """Ours, and one product. Missing the bound is an error here."""
    return race(partial(strictbal.balance, a, eps, **options), peers.csr_product(a), seconds=0)


def by_family() -> str:
    def row(name: str, a: Any, eps: float) -> list[object]:
        ours, product = _timed(a, eps)
        return [name, f"{a.shape[0]:,}", f"{eps:g}", duration(ours), f"{ours / product:.0f}"]

    def rows() -> Iterator[list[object]]:
        a = families.random_sparse(200_000)
        yield row("random, 8 a row, balanced already", strictbal.balance(a).matrix, 1e-2)
        yield row("random, 8 a row", a, 1e-2)
        for name, (make, n, eps) in FAMILIES.items():
            a = make(n)
            yield row(name, a, eps)
            if name == "ring":
                yield row(name, a, 1e-2)

    return table(["matrix", "n", "eps", "time", "products"], rows())


def _band(offsets: list[int], decades: float, **options: Any) -> Callable[[int], Any]:
    return partial(families.decades_apart, 10**5, offsets, decades, **options)


# Each family, as a function of the seed, with its eps and its number of seeds.
SEEDED = {
    "random, 4 a row, Gaussian times 1e±2": (partial(families.rough_sparse, 10**5), 1e-6, 16),
    "diagonals -316, -1, 1, 317 in 1e±20": (_band([-316, -1, 1, 317], 20), 1e-8, 8),
    "the same, each entry times a log-normal": (_band([-316, -1, 1, 317], 20, spread=1), 1e-8, 8),
    "diagonals -2, -1, 1, 3 in 1e±20": (_band([-2, -1, 1, 3], 20), 1e-8, 8),
    "the same in 1e±8, wrapped, log-normal": (
        _band([-2, -1, 1, 3], 8, spread=1, wraps=True),
        1e-8,
        8,
    ),
}


def by_seed() -> str:
    """One call for each seed."""

    def row(name: str) -> list[object]:
        make, eps, seeds = SEEDED[name]
        costs = [cliffs.cost(make(seed), 2, eps).products for seed in range(seeds)]
        return [name, f"{eps:g}", seeds, f"{np.median(costs):.0f}", f"{max(costs):.0f}"]

    return table(["n = 100,000", "eps", "seeds", "products, median", "most"], map(row, SEEDED))


def warm() -> str:
    """From the balance of the matrix before a change."""
    matrices = {name: a for name, a in families.corpus() if a.shape[0] >= 1000}
    for n in (1000, 30_000):
        matrices |= {f"{name}, n = {n:,}": make(n) for name, (make, _, _) in FAMILIES.items()}
    starts = {name: strictbal.balance(a).log2_scale for name, a in matrices.items()}
    rng = np.random.default_rng(0)

    def edit(values: np.ndarray) -> None:
        values[rng.choice(np.flatnonzero(values), 3)] *= 100.0 ** rng.choice([-1, 1], 3)

    def drift(values: np.ndarray) -> None:
        values *= rng.normal(1, 0.01, len(values))

    def row(label: str, change: Callable[[np.ndarray], None], repeats: int) -> list[object]:
        costs = []
        for name, a in [*matrices.items()] * repeats:
            b = a.copy()
            change(b.data)
            ours, product = _timed(b, 1e-2, initial=starts[name])
            costs.append((ours / product, name))
        most, name = max(costs)
        return [label, f"{np.median([cost for cost, _ in costs]):.0f}", f"{most:.0f} ({name})"]

    changes = ("three entries, a hundredfold", edit, 4), ("every entry, by 1%", drift, 1)
    return table(["change", "products, median", "most"], (row(*change) for change in changes))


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

    def cell(group: str, eps: float) -> str:
        ratios = [ratio(a, eps) for a in groups[group].values()]
        return f"{times(float(np.median(ratios)))}, {times(max(ratios))}"

    present = [group for group in groups if groups[group]]
    rows = ([f"{eps:g}", *(cell(group, eps) for group in present)] for eps in (1e-2, 1e-8))
    return table(["eps", *present], rows)


def corpus() -> str:
    matrices = dict(families.corpus())
    if not matrices:
        return ""
    costs: dict[str, list[float]] = {}

    def uses_heap(a: Any, eps: float, p: int) -> bool:
        seen: list[strictbal.Progress] = []
        strictbal.balance(a, eps, p=p, callback=seen.append)
        return any(progress.method == "strict" for progress in seen)

    def strict_over_auto(a: Any, p: int) -> float:
        auto = partial(strictbal.balance, a, p=p)
        strict, default = race(partial(auto, method="strict"), auto, seconds=0, least=2)
        return strict / default

    def row(eps: float, p: int) -> list[object]:
        timed = {name: _timed(a, eps, p=p) for name, a in matrices.items()}
        cost = {name: ours / product for name, (ours, product) in timed.items()}
        costs[f"eps = {eps:g}, p = {p}"] = list(cost.values())
        worst = max(cost, key=cost.__getitem__)
        cells = [f"{np.median(list(cost.values())):.0f}", f"{cost[worst]:.0f} ({worst})"]
        heaps = sum(uses_heap(a, eps, p) for a in matrices.values())
        ratios = [strict_over_auto(a, p) for a in matrices.values() if eps == 1e-2]
        return [f"{eps:g}", p, *cells, heaps, times(float(np.median(ratios))) if ratios else ""]

    header = [
        "eps",
        "p",
        "products, median",
        "most",
        "runs that use the heap",
        "`strict` / `auto`, median",
    ]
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
    return table(header, (row for _, row in runs[:2])) if runs else ""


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
    "sparse": by_family,
    "seeds": by_seed,
    "warm": warm,
    "diagonal": with_diagonal,
    "corpus": corpus,
    "strict": strict_corpus,
    "heap": heap_step,
}
