"""The matrices of the benchmarks, each from a fixed seed."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io
from scipy import sparse

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


def _random(seed: int = 0) -> np.random.Generator:
    return np.random.default_rng(seed)


def gaussian(n: int, dtype: str = "float64") -> np.ndarray:
    real, imaginary = (_random(seed).standard_normal((n, n)) for seed in (0, 1))
    return (real + 1j * imaginary if "complex" in dtype else real).astype(dtype)


def disguised(a: np.ndarray, decades: float = 6) -> np.ndarray:
    """Under a random diagonal similarity, with factors from 10^-decades to 10^decades."""
    d = 10.0 ** _random(2).uniform(-decades, decades, a.shape[:-1])
    return (a * d[..., None, :] / d[..., None]).astype(a.dtype)


def badly_scaled(n: int, dtype: str = "float64") -> np.ndarray:
    return disguised(gaussian(n, dtype))


def log_normal(n: int, dtype: str = "float64") -> np.ndarray:
    return (np.sign(gaussian(n, dtype)) * _random(3).lognormal(0, 2, (n, n))).astype(dtype)


def hessenberg(n: int) -> np.ndarray:
    return np.triu(gaussian(n), -1)


def dense_clusters(n: int) -> np.ndarray:
    """Ten Gaussian blocks, joined by entries of 1e-2 one way and 1e-9 the other."""
    block = np.arange(n) * 10 // n
    side = np.sign(block - block[:, None])
    return badly_scaled(n) * np.array([1, 1e-2, 1e-9])[side]


def block_triangular(n: int) -> np.ndarray:
    a = badly_scaled(n)
    a[n // 2 :, : n // 2] = 0
    return a


def half_reducible(n: int) -> np.ndarray:
    """Triangular but for its middle half, and shuffled."""
    keep = np.triu(np.ones((n, n)))
    keep[n // 4 : -n // 4, n // 4 : -n // 4] = 1
    order = _random().permutation(n)
    return (badly_scaled(n) * keep)[np.ix_(order, order)]


def fading(n: int) -> np.ndarray:
    return disguised(np.exp(-((np.arange(n) - np.arange(n)[:, None]) ** 2.0)))


def _csr(n: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), (n, n))


def random_sparse(n: int, decades: float = 0) -> sparse.csr_array:
    """Eight Gaussian entries a row, in random columns."""
    rows, columns = np.arange(8 * n) // 8, _random().integers(0, n, 8 * n)
    d = 10.0 ** _random(2).uniform(-decades, decades, n)
    return _csr(n, rows, columns, _random(1).standard_normal(8 * n) * d[columns] / d[rows])


def rough_sparse(n: int, seed: int = 0) -> sparse.csr_array:
    """Four entries a row in random columns, Gaussian times 10^±2."""
    rng = _random(seed)
    columns = rng.integers(0, n, 4 * n)
    values = rng.standard_normal(4 * n) * 10 ** rng.uniform(-2, 2, 4 * n)
    return _csr(n, np.arange(4 * n) // 4, columns, values)


def tridiagonal(n: int) -> sparse.csr_array:
    return sparse.diags_array([1.5, -2, 1 / 1.5], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def ring(n: int) -> sparse.csr_array:
    return _csr(n, np.arange(n), (np.arange(n) + 1) % n, _random().lognormal(0, 1, n))


def convection_grid(n: int) -> sparse.csr_array:
    """Five points, in a constant wind."""
    line = tridiagonal(round(n**0.5))
    return sparse.csr_array(sparse.kronsum(line, line))


def swirling_grid(n: int) -> sparse.csr_array:
    """The same in a vortex, which no diagonal similarity makes symmetric."""
    side = round(n**0.5)
    a = convection_grid(n).tocoo()
    y, x = 2 * np.array(np.divmod(a.row, side)) / (side - 1) - 1
    step = a.col - a.row
    wind = np.where(abs(step) == 1, 0.8 * y * (1 - x * x) + 0.1, -0.8 * x * (1 - y * y))
    return _csr(side**2, a.row, a.col, np.where(step == 0, -4, 1 - np.sign(step) * wind))


def random_band(n: int) -> sparse.csr_array:
    bands = _random().lognormal(0, 1, (4, n))
    return sparse.dia_array((bands, [-2, -1, 1, 3]), shape=(n, n)).tocsr()


def decades_apart(
    n: int, offsets: list[int], decades: float, seed: int, spread: float = 0, wraps: bool = False
) -> sparse.csr_array:
    """Each diagonal has a size of its own in 10^±decades, and a log-normal `spread` about it."""
    rng = _random(seed)
    sizes = 10 ** rng.uniform(-decades, decades, len(offsets))
    rows = np.tile(np.arange(n), len(offsets))
    columns = rows + np.repeat(offsets, n)
    values = np.repeat(sizes, n) * rng.lognormal(0, spread, len(rows))
    inside = wraps | ((columns >= 0) & (columns < n))
    return _csr(n, rows[inside], columns[inside] % n, values[inside])


def companion(n: int) -> sparse.csr_array:
    """Of a polynomial whose coefficients span 40 decades."""
    rows, columns = np.r_[np.zeros(n), np.arange(1, n)], np.r_[np.arange(n), np.arange(n - 1)]
    return _csr(n, rows, columns, np.r_[10 ** _random().uniform(-20, 20, n), np.ones(n - 1)])


def power_law(n: int) -> sparse.csr_array:
    odds = np.arange(1, n + 1) ** -0.8
    rows, columns = _random().choice(n, (2, 5 * n), p=odds / odds.sum())
    return _csr(n, rows, columns, _random(1).lognormal(0, 2, 5 * n))


def sparse_clusters(n: int, size: int = 200) -> sparse.csr_array:
    """Random clusters, joined in a ring by single entries near 1e-6."""
    a, first = random_sparse(n, 1).tocoo(), np.arange(0, n, size)
    rows = np.r_[a.row, first]
    columns = np.r_[a.row - a.row % size + a.col % size, (first + size + 1) % n]
    return _csr(n, rows, columns, np.r_[a.data, 1e-6 * _random().lognormal(0, 3, len(first))])


def corpus() -> Iterator[tuple[str, sparse.csr_array]]:
    """The real matrices, if they lie beside the checkout."""
    for path in sorted(CORPUS.glob("*.mtx.gz")):
        yield path.name.removesuffix(".mtx.gz"), sparse.csr_array(scipy.io.mmread(path))
