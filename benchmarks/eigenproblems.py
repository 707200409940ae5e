"""The tables of docs/accuracy.md on pencils and polynomials, and the eigenvalue solvers' times."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import flint
import numpy as np
import scipy.linalg
from harness import race, table, times
from pencil_peers import ggevx

from strictbal import AccuracyWarning, linalg
from support import SHARED, polynomials, spectra
from support import seeded_pencils as seeded

APPLICATIONS = SHARED / "applications"
UNIT = 2.0**-52

# Families whose rows in the table would be alike.
HARD = ["graded", "defective", "definite", "high index", "30 decades"]


def _warns(call: Callable[[], object]) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        call()
    return bool(caught)


def _mean(errors: np.ndarray) -> str:
    return f"{np.exp(np.log(errors).mean()):.0e}"


def _judged(a: np.ndarray, b: np.ndarray, exact: np.ndarray) -> list[float]:
    w, radii = linalg.eigvals(a, b, return_bounds=True)
    answers = scipy.linalg.eigvals(a, b), ggevx(a, b)[0], w
    errors = [max(seeded.errors(x, exact).max(), UNIT) for x in answers]
    counts = [np.isinf(x).sum() != np.isinf(exact).sum() for x in (answers[0], w)]
    warned = _warns(partial(linalg.eigvals, a, b))
    return [
        *errors,
        *counts,
        not seeded.bounds_hold(w, radii, exact),
        warned,
        errors[2] > 0.1 and not warned,
    ]


def survey() -> str:
    def wide_polynomials() -> Iterator[tuple[np.ndarray, ...]]:
        for seed in range(1000):
            pencil = polynomials.companion(polynomials.wide_polynomial(seed))
            yield *pencil, seeded.exact_eigenvalues(*pencil)

    others = sorted(set(seeded.FAMILIES) - set(HARD))
    groups = {
        f"{len(others)} milder families": (
            x for name in others for x in seeded.with_exact_eigenvalues(name, 200)
        ),
        **{name: seeded.with_exact_eigenvalues(name, 200) for name in HARD},
        "stiff models, D = 0": polynomials.models_with_zeros(2000),
        "polynomials, 32 decades": wide_polynomials(),
    }

    def row(name: str) -> list[object]:
        found = np.array([_judged(*problem) for problem in groups[name]])
        counts = found[:, 3:].sum(axis=0).astype(int)
        means = map(_mean, found[:, :3].T)
        return [
            name,
            len(found),
            *means,
            f"{found[:, 2].max():.0e}",
            f"{counts[0]} / {counts[1]}",
            *counts[2:],
        ]

    header = ["family", "pencils", "SciPy", "`dggevx`", "ours", "our worst"]
    return table(
        [*header, "wrong count: SciPy / ours", "untrue", "warned", "silent"], map(row, groups)
    )


def _reference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Two-sided Rayleigh quotients in 200 bits, whose error is of second order in the vectors'."""
    w, y, x = linalg.eig(a, b, left=True)
    matrix = flint.acb_mat if np.iscomplexobj(x) else flint.arb_mat
    with flint.ctx.workprec(200):
        left, right = matrix(y.conj().T.tolist()), matrix(x.tolist())
        p, q = (left * (matrix(m.tolist()) * right) for m in (a, b))
        finite = np.flatnonzero(np.isfinite(w))
        w[finite] = [complex(p[i, i] / q[i, i]) for i in finite.tolist()]
    return w


def _pencil_errors(
    given: list[np.ndarray], rows: np.ndarray, columns: np.ndarray
) -> Iterator[list[float]]:
    exact = _reference(*given)
    for a, b in given, [rows * m * columns.T for m in given]:
        answers = scipy.linalg.eigvals(a, b), ggevx(a, b)[0], linalg.eigvals(a, b)
        yield [seeded.errors(w, exact).max() for w in answers]


def _polynomial_errors(
    given: list[np.ndarray], rows: np.ndarray, columns: np.ndarray
) -> Iterator[list[float]]:
    for scale, matrices in (1, given), (columns, [rows * m * columns.T for m in given]):
        pencil = polynomials.companion(matrices)
        answers = scipy.linalg.eig(*pencil), ggevx(*pencil, vectors=True), linalg.polyeig(matrices)
        yield [
            # The best of each vector's parts counts.
            np.fmin.reduce(
                [
                    polynomials.backward_errors(given, w, scale * x)
                    for x in np.split(v, len(v) // len(rows))
                ]
            ).max()
            for w, v in answers
        ]


def real_problems() -> str:
    def row(folder: str, measure: Callable[..., Iterator[list[float]]]) -> list[object]:
        found = []
        for path in sorted((APPLICATIONS / folder).glob("*.npz")):
            with np.load(path) as arrays:
                given = [arrays[name] for name in sorted(arrays)]
            units = 2.0 ** np.random.default_rng(0).integers(-20, 21, (2, len(given[0]), 1))
            found.append(np.fmin(list(measure(given, *units)), 1).clip(UNIT))
        errors = np.array(found)
        means = [" / ".join(map(_mean, errors[:, :, k].T)) for k in range(3)]
        return [f"{len(found)} {folder}", *means, f"{errors[:, :, 2].max():.0e}"]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        rows = (
            row(*kind)
            for kind in [("pencils", _pencil_errors), ("polynomials", _polynomial_errors)]
        )
        header = ["problems", "SciPy", "`?ggevx`", "ours", "our worst"]
        return table(header, rows) if APPLICATIONS.exists() else ""


def costs() -> str:
    """Multiples of the peer's time: the range over the orders from 2 to 64, and at order 400."""
    rng = np.random.default_rng(0)

    def gaussian(n: int) -> np.ndarray:
        return rng.standard_normal((n, n))

    def skewed(n: int) -> np.ndarray:
        return (
            np.diag(3 * np.sin(np.arange(n) ** 2)) + np.eye(n, k=1) / np.e + np.eye(n, k=-1) * np.e
        )

    def model(n: int) -> list[np.ndarray]:
        b = np.diag(np.arange(n) < n - 1) + 0.0
        return [gaussian(n) * (1 - np.outer(*[np.arange(n) == n - 1] * 2)), b]

    def ratio(name: str, arguments: list[np.ndarray]) -> float:
        if len(arguments) == 3:
            ours = partial(linalg.polyeig, arguments, right=name == "eig")
            arguments = list(polynomials.companion(arguments))
        else:
            ours = partial(getattr(linalg, name), *arguments)
        peer = getattr(np.linalg if len(arguments) == 1 else scipy.linalg, name)
        theirs, time = race(partial(peer, *arguments), ours, seconds=0.02, least=2)
        return time / theirs

    kinds: dict[str, Callable[[int], list[np.ndarray]]] = {
        "Gaussian": lambda n: [gaussian(n)],
        "Gaussian in units over 12 decades": lambda n: [spectra.rescaled(gaussian(n), rng, 6)],
        "1000 such, of order 5": lambda n: [
            np.array([spectra.rescaled(gaussian(5), rng, 6) for _ in range(1000)])
        ],
        "Skewed chain, whose vectors are repaired": lambda n: [skewed(n)],
        "Hessenberg, Gaussian entries": lambda n: [np.triu(gaussian(n), -1)],
        "All ones": lambda n: [np.ones((n, n))],
        "Gaussian pencil in random units": lambda n: seeded.in_units(
            [gaussian(n), gaussian(n)], rng
        ),
        "A model's zeros": model,
        "`polyeig`, a Gaussian quadratic": lambda n: [gaussian(n // 2) for _ in range(3)],
    }

    def row(kind: str) -> list[str]:
        cells = [kind]
        for name in "eigvals", "eig":
            orders = [5] if kind[0] == "1" else [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 400]
            *small, large = (ratio(name, kinds[kind](n)) for n in orders)
            cells += (
                [f"{min(small):.1f} to {times(max(small))}", times(large)]
                if small
                else [times(large), ""]
            )
        return cells

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return table(
            ["input", "`eigvals`, 2 to 64", "400", "`eig`, 2 to 64", "400"], map(row, kinds)
        )


TABLES = {"pencil-survey": survey, "pencil-real": real_problems, "eig-time": costs}
