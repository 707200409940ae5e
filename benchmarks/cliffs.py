"""A search for graphs on which `balance` is slow: every shape under every law of weights.

`python benchmarks/cliffs.py [p [eps [n [seed]]]]` prints every pair.
"""

import sys
import time
import timeit
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import peers
from harness import table
from scipy import sparse

import strictbal

Random = np.random.Generator
Edges = tuple[np.ndarray, np.ndarray]


def _diagonals(n: int, offsets: list[int], wrap: bool = False) -> Edges:
    rows = np.tile(np.arange(n), len(offsets))
    columns = rows + np.repeat(offsets, n)
    inside = wrap | ((columns >= 0) & (columns < n))
    return rows[inside], columns[inside] % n


def _join(*parts: Edges) -> Edges:
    rows, columns = np.hstack(parts)
    return rows, columns


def _shuffled(edges: Edges, n: int, rng: Random) -> Edges:
    order = rng.permutation(n)
    return order[edges[0]], order[edges[1]]


def _grid(n: int, dimensions: int) -> Edges:
    side = round(n ** (1 / dimensions))
    strides = [side**k for k in range(dimensions)]
    return _diagonals(n, strides + [-stride for stride in strides])


def _tree(n: int, rng: Random) -> Edges:
    """Edges lead down a deep tree, and back to a grandparent."""
    child = np.arange(n)
    parent = np.maximum(child - rng.integers(1, 20, n), 0)
    return _join((parent, child), (child, parent[parent]))


def _clusters(n: int, rng: Random) -> Edges:
    rows, first = np.arange(4 * n) // 4, np.arange(0, n, 50)
    inside = rows, np.minimum(rows - rows % 50 + rng.integers(0, 50, 4 * n), n - 1)
    return _join(inside, (first, np.roll(first, 1)))


SHAPES: dict[str, Callable[[int, Random], Edges]] = {
    "narrow band": lambda n, _: _diagonals(n, [-2, -1, 1, 3]),
    "band of width 61": lambda n, _: _diagonals(n, [-30, -1, 1, 31]),
    "band that wraps": lambda n, _: _diagonals(n, [-2, -1, 1, 3], wrap=True),
    "grid": lambda n, _: _grid(n, 2),
    "shuffled band": lambda n, rng: _shuffled(_diagonals(n, [-2, -1, 1, 3]), n, rng),
    "cube": lambda n, _: _grid(n, 3),
    "ring with shortcuts": lambda n, rng: _join(
        _diagonals(n, [1], wrap=True), tuple(rng.integers(0, n, (2, n // 100)))
    ),
    "companion": lambda n, _: _join(_diagonals(n, [-1]), (np.zeros(n, int), np.arange(n))),
    "deep tree": _tree,
    "ring of clusters": _clusters,
    "random": lambda n, rng: (np.arange(3 * n) // 3, rng.integers(0, n, 3 * n)),
}


def _by_diagonal(offset: np.ndarray, rng: Random) -> np.ndarray:
    return rng.uniform(-20, 20, 101).take(offset % 101)


# The decimal logarithm of each entry, from its row's place in [0, 1) and its diagonal.
LAWS: dict[str, Callable[[np.ndarray, np.ndarray, Random], np.ndarray]] = {
    "mild": lambda place, _, rng: rng.normal(0, 0.4, len(place)),
    "wild": lambda place, _, rng: rng.uniform(-10, 10, len(place)),
    "by diagonal": lambda _, offset, rng: _by_diagonal(offset, rng),
    "drift": lambda place, offset, rng: 3 * np.sign(offset) + rng.normal(0, 0.4, len(place)),
    "graded": lambda place, _, rng: 30 * place + rng.normal(0, 0.4, len(place)),
    "wave": lambda place, offset, _: 3 * np.sin(9 * place) + np.sign(offset) * np.cos(5 * place),
}


class Cost(NamedTuple):
    products: float
    seconds: float
    steps: float
    converged: bool


def matrix(shape: str, law: str, n: int, seed: int = 0) -> sparse.csr_array:
    rng = np.random.default_rng(seed)
    rows, columns = (side.astype(np.int32) for side in SHAPES[shape](n, rng))
    values = 10.0 ** LAWS[law](rows / n, columns - rows, rng)
    return sparse.csr_array((values, (rows, columns)), (n, n))


def cost(a: sparse.csr_array, p: float, eps: float) -> Cost:
    """One run, which is cut off at 1000 steps an index."""
    n, start = a.shape[0], time.thread_time()
    with warnings.catch_warnings(action="ignore"):
        result = strictbal.balance(a, eps, p=p, max_steps=1000 * n)
    seconds = time.thread_time() - start
    product = min(timeit.repeat(peers.csr_product(a), number=1, repeat=9))
    return Cost(seconds / product, seconds, result.steps / n, result.converged)


def search(p: float = 2, eps: float = 1e-8, n: int = 60_000, seed: int = 0) -> str:
    """Prints every pair, and returns the median and the dearest few."""
    header = ["shape", "weights", "products", "steps / n"]
    found: list[tuple[float, list[object]]] = []

    def row(shape: str, law: str) -> list[object]:
        run = cost(matrix(shape, law, n, seed), p, eps)
        steps = f"{run.steps:.0f}" + ("" if run.converged else ", unfinished")
        found.append((run.products, [shape, law, f"{run.products:.0f}", steps]))
        return found[-1][1]

    table(header, (row(shape, law) for shape in SHAPES for law in LAWS))
    found.sort(key=lambda pair: -pair[0])
    median = ["the median", "", f"{found[len(found) // 2][0]:.0f}", ""]
    return table(header, [*(cells for _, cells in found[:3]), median])


TABLES = {
    "cliffs": search,
}


if __name__ == "__main__":
    search(*map(float, sys.argv[1:3]), *map(int, sys.argv[3:5]))  # type: ignore[arg-type]
