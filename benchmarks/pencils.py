"""The speed of `balance_pencil`: on arrays against LAPACK, and on sparse patterns by order."""

from collections.abc import Callable
from functools import partial

import numpy as np
import peers
from harness import duration, race, table, times
from pencil_peers import dggbal, lapack
from scipy import linalg, sparse

from strictbal import balance_pencil
from support import seeded_pencils as seeded

Pattern = tuple[np.ndarray, np.ndarray]


def dense(n: int = 1000) -> str:
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, n, n))
    kinds = {
        "Gaussian": [a, b],
        "entries over eight decades": seeded.polynomial(rng, "full", n, 2, 8),
        "B diagonal": [a, np.eye(n)],
        "a fifth of B's columns zero": [a, b * (rng.random(n) < 0.8)],
        "70% zeros": [m * (rng.random((n, n)) < 0.3) for m in (a, b)],
        "Hessenberg and triangular": [np.triu(a, -1), np.triu(b)],
        "the same, by orthogonal reduction": [linalg.hessenberg(a), np.linalg.qr(b, "r")],
    }

    def row(kind: str) -> list[object]:
        given = [np.asfortranarray(m) for m in seeded.in_units(kinds[kind], rng)]
        theirs, ours = race(partial(dggbal, *given), partial(balance_pencil, given), least=2)
        return [kind, duration(theirs), duration(ours), times(theirs / ours)]

    header = ["pencil", "`dggbal`", "`balance_pencil`", "speed-up"]
    return table(header, map(row, kinds)) if lapack() else ""


def _random(rng: np.random.Generator, n: int) -> Pattern:
    return np.repeat(np.arange(n), 4), rng.integers(0, n, 4 * n)


def _with_diagonal(n: int, rows: np.ndarray, columns: np.ndarray) -> Pattern:
    return np.r_[:n, rows], np.r_[:n, columns]


def _undirected(n: int, ends: np.ndarray, others: np.ndarray) -> Pattern:
    return _with_diagonal(n, np.r_[ends, others], np.r_[others, ends])


def _tree(_: np.random.Generator, n: int) -> Pattern:
    children = np.arange(1, n)
    return _undirected(n, children, np.random.default_rng(0).integers(0, children))


def _grid(_: np.random.Generator, n: int) -> Pattern:
    side = round(n**0.5)
    right, down = np.flatnonzero(np.arange(1, n) % side), np.arange(n - side)
    return _undirected(n, np.r_[right, down], np.r_[right + 1, down + side])


PATTERNS: dict[str, Callable[[np.random.Generator, int], Pattern]] = {
    "chain": lambda _, n: _undirected(n, np.arange(n - 1), np.arange(1, n)),
    "tree": _tree,
    "grid": _grid,
    "four a row at random": _random,
    "the same and a diagonal": lambda rng, n: _with_diagonal(n, *_random(rng, n)),
}


def growth(n: int = 10**5) -> str:
    """At n and at a tenth of it. A CSR product shows how much of the growth is the caches'."""

    def seconds(name: str, order: int) -> list[float]:
        rng, given = np.random.default_rng(0), []
        for _ in "ab":
            rows, columns = PATTERNS[name](rng, order)
            values = rng.standard_normal(len(rows)) * 10 ** rng.uniform(-2, 2, len(rows))
            given.append(sparse.csr_array((values, (rows, columns)), shape=(order, order)))
        return race(partial(balance_pencil, given), peers.csr_product(given[0]), least=2)

    def row(name: str) -> list[object]:
        (small, its_product), (large, product) = seconds(name, n // 10), seconds(name, n)
        ratios = times(large / small), times(product / its_product)
        return [name, duration(small), duration(large), *ratios]

    header = ["pattern", f"n = {n // 10:,}", f"n = {n:,}", "growth", "a CSR product's"]
    return table(header, map(row, PATTERNS))


TABLES = {
    "pencil-dense": dense,
    "pencil-growth": growth,
}
