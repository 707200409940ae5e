"""`balance` on dense matrices, beside LAPACK."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import starmap

import families
import numpy as np
import peers
import plots
from harness import duration, race, table, times

import strictbal

FAMILIES = {
    "badly scaled": families.badly_scaled,
    "Gaussian": families.gaussian,
    "log-normal": families.log_normal,
}


def _speedup(a: np.ndarray, seconds: float = 0.5) -> tuple[float, float, float]:
    """(fastest peer / ours, ours, ours / one copy), with ours in its slower memory order."""
    ours = [partial(strictbal.balance, b) for b in (np.ascontiguousarray(a), np.asfortranarray(a))]
    by_rows, by_columns, copy, *theirs = race(*ours, a.copy, *peers.gebals(a), seconds=seconds)
    slower = max(by_rows, by_columns)
    return min(theirs) / slower, slower, slower / copy


def by_size() -> str:
    sizes = (64, 128, 500, 1100, 2300)
    curves: dict[str, list[float]] = {name: [] for name in FAMILIES}

    def row(name: str, dtype: str) -> list[object]:
        runs = [_speedup(FAMILIES[name](n, dtype), 0.2) for n in sizes]
        if dtype == "float64":
            curves[name] = [ratio for ratio, _, _ in runs]
        return [name, dtype, *(f"{times(ratio)} ({copies:.1f})" for ratio, _, copies in runs)]

    kinds = [(name, "float64") for name in FAMILIES]
    kinds += [("badly scaled", dtype) for dtype in ("float32", "complex128")]
    text = table(["matrix", "type", *(f"n = {n}" for n in sizes)], starmap(row, kinds))
    plots.speedups(sizes, curves)
    return text


def small() -> str:
    """Each cell is the median over five matrices, since one step more or less shows here."""
    sizes = (4, 8, 12, 16, 24, 31)

    def cell(make: Callable[[int, str], np.ndarray], n: int, dtype: str) -> str:
        blocks = np.split(make(5 * n, dtype), 5)
        runs = [_speedup(b[:, k * n : k * n + n], seconds=0.05) for k, b in enumerate(blocks)]
        ratio, ours, _ = np.median(runs, axis=0)
        return f"{times(ratio)} ({duration(ours)})"

    kinds = [("Gaussian", dtype) for dtype in ("float64", "float32")]
    rows = (
        [name, dtype, *(cell(FAMILIES[name], n, dtype) for n in sizes)]
        for name, dtype in [*kinds, ("badly scaled", "float64")]
    )
    return table(["matrix", "type", *(f"n = {n}" for n in sizes)], rows)


def corpus() -> str:
    """The real matrices up to order 2000, stored dense."""
    runs = sorted(
        (_speedup(a.toarray(), seconds=0)[0], name)
        for name, a in families.corpus()
        if a.shape[0] <= 2000
    )
    if not runs:
        return ""
    shown = (
        f"{times(ratio)} ({name})" for ratio, name in (runs[0], runs[len(runs) // 2], runs[-1])
    )
    row = [len(runs), sum(ratio < 1 for ratio, _ in runs), *shown]
    return table(
        ["real matrices", "slower than `dgebal`", "least speed-up", "median", "greatest"], [row]
    )


def _imbalances(a: np.ndarray) -> str:
    theirs = min(strictbal.imbalance(call()[0]) for call in peers.gebals(a))
    return f"{strictbal.balance(a).imbalance:.2g} / {theirs:.2g}"


def structured() -> str:
    makers: dict[str, Callable[[int], np.ndarray]] = {
        "badly scaled": families.badly_scaled,
        "tridiagonal, stored dense": lambda n: families.tridiagonal(n).toarray(),
        "companion, stored dense": lambda n: families.companion(n).toarray(),
        "block triangular": families.block_triangular,
        "triangular": lambda n: np.triu(families.gaussian(n)),
        "clusters joined by tiny entries": families.dense_clusters,
        "Hessenberg": families.hessenberg,
    }

    def row(name: str) -> list[object]:
        a = makers[name](1000)
        ours = [partial(strictbal.balance, a, eps) for eps in (1e-2, 1e-8)]
        loose, tight, *theirs = race(*ours, *peers.gebals(a))
        return [name, duration(loose), duration(tight), duration(min(theirs)), _imbalances(a)]

    header = ["n = 1000", "eps = 0.01", "eps = 1e-8", "`dgebal`", "imbalance at 0.01 / `dgebal`'s"]
    return table(header, map(row, makers))


def _copy_on(threads: int, a: np.ndarray) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(np.copyto, np.split(np.empty_like(a), threads), np.split(a, threads)))


def workers() -> str:
    def gain(call: Callable[[int], object]) -> str:
        one, two = race(partial(call, 1), partial(call, 2), seconds=1)
        return times(one / two)

    inputs = {name: make(4000) for name, make in FAMILIES.items()}
    inputs["100,000 of order 8"] = np.random.default_rng(0).standard_normal((100_000, 8, 8))
    gains = [gain(lambda k, a=a: strictbal.balance(a, workers=k)) for a in inputs.values()]
    gains.append(gain(partial(_copy_on, a=inputs["Gaussian"])))
    return table([*inputs, "a plain copy"], [gains])


TABLES = {
    "dense": by_size,
    "small": small,
    "dense-corpus": corpus,
    "structured": structured,
    "workers": workers,
}
