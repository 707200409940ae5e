"""The tables of docs/pencils.md. Name some of them, or all are printed."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.linalg
import scipy.sparse
from harness import duration, race, table, times
from pencil_measures import backward_error, companion, reference
from pencil_peers import dggbal, ggevx
from threadpoolctl import threadpool_limits

from strictbal import balance_pencil, linalg
from support import SHARED
from support import seeded_pencils as seeded

APPLICATIONS = SHARED / "applications"

UNIT = 2.0**-52


def _mean(errors: np.ndarray) -> np.ndarray:
    return np.exp(np.log(errors).mean(axis=0))


def _pairs(errors: np.ndarray) -> list[str]:
    """For each solver, its error as given and in other units."""
    return [f"{given:.0e} / {other:.0e}" for given, other in errors.T]


def survey(count: int = 200) -> str:
    def row(family: str) -> list[object]:
        found, untrue = [], 0
        for a, b, exact in seeded.with_exact_eigenvalues(family, count):
            w, radii = linalg.eigvals(a, b, return_bounds=True)
            untrue += not seeded.bounds_hold(w, radii, exact)
            answers = scipy.linalg.eigvals(a, b), ggevx(a, b)[0], w
            found.append([max(seeded.errors(x, exact).max(), UNIT) for x in answers])
        errors = np.array(found)
        theirs, _, ours = errors.T
        means = _pairs(_mean(errors.reshape(-1, 2, 3)))
        return [family, len(ours), *means, f"{ours.max():.0e}", times(max(ours / theirs)), untrue]

    header = ["family", "pencils", "SciPy", "`dggevx`", "ours", "our worst"]
    return table([*header, "worst against SciPy", "untrue bounds"], map(row, seeded.FAMILIES))


def _by_problem(folder: str, solvers: list[str], measure: Callable[..., list]) -> str:
    def rows() -> Iterator[list[object]]:
        found = []
        for path in sorted((APPLICATIONS / folder).glob("*.npz")):
            with np.load(path) as arrays:
                matrices = [arrays[name] for name in sorted(arrays)]
            found.append(np.clip(measure(matrices, np.random.default_rng(0)), UNIT, 1))
            yield [path.stem, len(matrices[0]), *_pairs(found[-1])]
        yield ["geometric mean", "", *_pairs(_mean(np.array(found)))]

    return table(["problem", "n", *solvers], rows()) if APPLICATIONS.exists() else ""


def real_pencils() -> str:
    def measure(given: list[np.ndarray], rng: np.random.Generator) -> list[list[float]]:
        small = len(given[0]) <= 13
        exact, doubt = (seeded.exact_eigenvalues(*given), 0) if small else reference(*given)
        # This far out, only the rounding of a singular B's decimals keeps one finite.
        exact[small & (abs(exact) > 1e15 * np.median(abs(exact)))] = np.inf
        return [
            [
                max(seeded.errors(w, exact).max(), doubt)
                for w in (scipy.linalg.eigvals(a, b), ggevx(a, b)[0], linalg.eigvals(a, b))
            ]
            for a, b in (given, seeded.in_units(given, rng))
        ]

    return _by_problem("pencils", ["SciPy", "`dggevx`", "ours"], measure)


def real_polynomials() -> str:
    def measure(given: list[np.ndarray], rng: np.random.Generator) -> list[list[float]]:
        n, found = len(given[0]), []
        for rows, columns in np.ones((2, n, 1)), 2.0 ** rng.integers(-20, 21, (2, n, 1)):
            matrices = [rows * a * columns.T for a in given]
            solvers = scipy.linalg.eig, partial(ggevx, vectors=True)
            answers = [(*solve(*companion(matrices)), columns) for solve in solvers]
            result = balance_pencil(matrices, radix=2)
            mu, v = scipy.linalg.eig(*companion(list(result.matrices)))
            answers.append((result.values(mu), v, result.right(columns)))
            found.append(
                [backward_error(given, w, v.reshape(-1, n, len(w)) * d) for w, v, d in answers]
            )
        return found

    return _by_problem("polynomials", ["SciPy", "`?ggevx`", "ours"], measure)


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
    }

    def row(kind: str) -> list[object]:
        given = [np.asfortranarray(m) for m in seeded.in_units(kinds[kind], rng)]
        theirs, ours = race(partial(dggbal, *given), partial(balance_pencil, given), least=2)
        return [kind, duration(theirs), duration(ours), times(theirs / ours)]

    return table(["pencil", "`dggbal`", "`balance_pencil`", "speed-up"], map(row, kinds))


def chains() -> str:
    def row(n: int) -> list[object]:
        rng = np.random.default_rng(0)
        given = [
            scipy.sparse.diags(
                [10 ** rng.uniform(0, 4, n - abs(k)) for k in (-1, 0, 1)], [-1, 0, 1], format="csr"
            )
            for _ in range(3)
        ]
        [seconds] = race(partial(balance_pencil, given), seconds=0.1, least=2)
        return [
            n,
            duration(seconds),
            duration(seconds / n),
            f"{balance_pencil(given).imbalance:.2%}",
        ]

    return table(["n", "time", "for each row", "imbalance"], map(row, [1000, 10_000, 100_000]))


def costs() -> str:
    def row(n: int) -> list[object]:
        a, b = np.random.default_rng(0).standard_normal((2, n, n))
        cells: list[object] = [n]
        for name in "eigvals", "eig":
            calls = (partial(getattr(module, name), a, b) for module in (scipy.linalg, linalg))
            theirs, ours = race(*calls, seconds=0.2, least=2)
            cells += [duration(ours), times(ours / theirs)]
        return cells

    return table(["n", "`eigvals`", "of SciPy's", "`eig`", "of SciPy's"], map(row, [10, 100, 300]))


TABLES = {
    "pencil-dense": dense,
    "pencil-chains": chains,
    "pencil-costs": costs,
}


if __name__ == "__main__":
    tables = {f.__name__: f for f in (survey, real_pencils, real_polynomials, dense, chains, costs)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or tables:
            tables[name]()
