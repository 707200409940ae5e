"""`balance` on dense matrices, beside LAPACK."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import families
import numpy as np
import peers
import plots
import scipy.linalg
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


def _imbalances(a: np.ndarray) -> str:
    theirs = min(strictbal.imbalance(call()[0]) for call in peers.gebals(a))
    return f"{strictbal.balance(a).imbalance:.2g} / {theirs:.2g}"


def by_size() -> str:
    sizes = (32, 48, 64, 128, 256, 500, 1000, 2000, 4000)
    curves: dict[str, list[float]] = {name: [] for name in FAMILIES}

    def rows() -> Iterator[list[object]]:
        for name, make in FAMILIES.items():
            for n in sizes:
                a = make(n)
                ratio, ours, copies = _speedup(a)
                curves[name].append(ratio)
                yield [name, n, duration(ours), times(ratio), f"{copies:.1f}", _imbalances(a)]

    header = ["matrix", "n", "time", "speed-up", "in copies", "imbalance, ours / `dgebal`'s"]
    text = table(header, rows())
    plots.speedups(sizes, curves)
    return text


def by_type() -> str:
    sizes = (32, 128, 500, 1000, 2000, 4000)
    rows = (
        [dtype, name, *(times(_speedup(make(n, dtype))[0]) for n in sizes)]
        for dtype in ("float32", "complex64", "complex128")
        for name, make in FAMILIES.items()
    )
    return table(["type", "matrix", *(f"n = {n}" for n in sizes)], rows)


def small() -> str:
    """Each cell is the median over five matrices, since one step more or less shows here."""
    sizes = (4, 8, 12, 16, 24, 32, 40, 48, 64)

    def cell(make: Callable[[int, str], np.ndarray], n: int, dtype: str) -> str:
        blocks = np.split(make(5 * n, dtype), 5)
        runs = [_speedup(b[:, k * n : k * n + n], seconds=0.14) for k, b in enumerate(blocks)]
        ratio, ours, _ = np.median(runs, axis=0)
        return f"{times(ratio)} ({duration(ours)})"

    kinds = [("Gaussian", dtype) for dtype in ("float64", "float32")]
    rows = (
        [name, dtype, *(cell(FAMILIES[name], n, dtype) for n in sizes)]
        for name, dtype in [*kinds, ("badly scaled", "float64")]
    )
    return table(["matrix", "type", *(f"n = {n}" for n in sizes)], rows)


def tiny() -> str:
    def ratio(a: np.ndarray) -> str:
        ours, theirs = race(partial(strictbal.balance, a), partial(scipy.linalg.matrix_balance, a))
        return f"{times(theirs / ours)} ({duration(ours)})"

    sizes = (4, 8, 16)
    rows = ([name, *(ratio(make(n)) for n in sizes)] for name, make in FAMILIES.items())
    return table(["matrix", *(f"n = {n}" for n in sizes)], rows)


def triangular() -> str:
    def shuffled(a: np.ndarray) -> np.ndarray:
        order = np.random.default_rng(0).permutation(len(a))
        return np.triu(a)[np.ix_(order, order)]

    sizes, shapes = (32, 100, 700), {"upper": np.triu, "lower": np.tril, "shuffled": shuffled}
    rows = (
        [name, *(times(_speedup(shape(families.gaussian(n)), 0.3)[0]) for n in sizes)]
        for name, shape in shapes.items()
    )
    return table(["triangular", *(f"n = {n}" for n in sizes)], rows)


def corpus() -> str:
    """The real matrices up to order 2000, stored dense: all that lose, the median and the best."""
    runs = sorted(
        (*_speedup(a.toarray(), seconds=0.2)[:2], name, a.shape[0])
        for name, a in families.corpus()
        if a.shape[0] <= 2000
    )
    if not runs:
        return ""
    shown = [("slower", run) for run in runs if run[0] < 1] or [("worst", runs[0])]
    shown += [(f"median of {len(runs)}", runs[len(runs) // 2]), ("best", runs[-1])]
    rows = ([rank, name, n, duration(ours), times(ratio)] for rank, (ratio, ours, name, n) in shown)
    return table(["", "matrix", "n", "time", "speed-up"], rows)


def structured() -> str:
    makers: dict[str, Callable[[int], np.ndarray]] = {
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
    def row(name: str, call: Callable[[int], object]) -> list[object]:
        one, two = race(partial(call, 1), partial(call, 2), seconds=4)
        return [name, duration(one), duration(two), times(one / two)]

    def rows() -> Iterator[list[object]]:
        for name, make in FAMILIES.items():
            a = make(4000)
            yield row(name, lambda k, a=a: strictbal.balance(a, workers=k))
        yield row("a plain copy, for the memory's own gain", partial(_copy_on, a=a))

    return table(["n = 4000", "one worker", "two", "speed-up"], rows())


TABLES = {
    "dense": by_size,
    "types": by_type,
    "tiny": tiny,
    "small": small,
    "triangular": triangular,
    "dense-corpus": corpus,
    "structured": structured,
    "workers": workers,
}
