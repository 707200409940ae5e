"""`linalg.eigs` beside SciPy's, and `balance_operator` beside the least norm."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import scipy.sparse.linalg
from harness import table, times
from scipy.sparse.linalg._eigen.arpack.arpack import _UnsymmetricArpackParams

import strictbal
from strictbal._products import Products
from strictbal.linalg._eigs.factor import Factors
from support import hard_sparse_spectra as hard
from support import large_problems as problems

SOLVERS = strictbal.linalg.eigs, scipy.sparse.linalg.eigs
SEEDS = 5

# A step of ARPACK's, and each product and solve of our own: checks, probes and repairs.
APPLICATIONS = (_UnsymmetricArpackParams, "iterate"), (Products, "_unchecked"), (Factors, "solve")


def convection() -> str:
    def row(side: int, wind: float) -> list[object]:
        a, exact = problems.convection_grid(side, wind)
        wanted, start = problems.nearest(exact, 0, 6), np.ones(len(exact)) + np.sin(exact)
        errors = (problems.error(eigs(a, sigma=0, v0=start)[0], wanted) for eigs in SOLVERS)
        return [f"{side} by {side + 1}", wind, *(f"{error:.0e}" for error in errors)]

    rows = (row(side, wind) for side in (40, 100) for wind in (0.3, 0.6, 0.9))
    return table(["grid", "cell Péclet number", "error", "SciPy's"], rows)


class Run(NamedTuple):
    residual: float  # infinite if there is no answer
    applications: int
    seconds: float


def _run(eigs: Callable[..., Any], a: Any, sigma: float | None, as_operator: bool) -> Run:
    operator, calls = problems.Counted(a), [0]

    def counted(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            calls[0] += 1
            return method(*arguments, **options)

        return call

    with ExitStack() as stack:
        for owner, name in APPLICATIONS:
            stack.enter_context(mock.patch.object(owner, name, counted(getattr(owner, name))))
        start = time.process_time()
        try:
            pairs = eigs(operator if as_operator else a, sigma=sigma, maxiter=300, rng=0)
        except RuntimeError:
            return Run(np.inf, 0, 0)
        seconds = time.process_time() - start
    return Run(problems.residual(a, *pairs), operator.products or calls[0], seconds)


def _real_problems() -> Iterator[tuple[Any, float]]:
    """Each with its shift. A generator is singular, and so are a few of the others."""
    for folder in "corpus", "applications/sparse":
        for name, read in problems.real_matrices(folder).items():
            yield read(), 0.1 * (name == "mbeacxc")
    for n, arrivals in (150, 8), (400, 30), (1000, 3):
        a = problems.queue(n, arrivals)
        yield from ((a, 0.1), (a.T.tocsr(), 0.1))


def real_eigenpairs() -> str:
    if not problems.real_matrices("corpus"):
        return ""
    runs = defaultdict(list)
    for a, sigma in _real_problems():
        for name, *mode in (
            ("largest", None, False),
            ("shift-invert", sigma, False),
            ("largest, as an operator", None, True),
        ):
            runs[name].append([_run(eigs, a, *mode) for eigs in SOLVERS])

    def row(name: str) -> list[object]:
        ours, theirs = np.transpose(runs[name], (1, 2, 0))
        solved = np.isfinite(theirs[0])
        counts = f"{np.isfinite(ours[0]).sum()} / {solved.sum()} of {len(solved)}"
        ours, theirs = ours[:, solved], theirs[:, solved]
        worse = sum(map(hard.tenfold_worse, ours[0], theirs[0]))
        applications, seconds = ours[1:] / theirs[1:]
        costs = np.median(applications), applications.max(), np.median(seconds)
        return [
            name,
            counts,
            f"{ours[0].max():.0e} / {theirs[0].max():.0e}",
            worse,
            *map(times, costs),
        ]

    header = ["wanted", "solved, ours / SciPy", "worst residual, ours / SciPy's", "tenfold worse"]
    return table([*header, "applications, median", "at most", "time, median"], map(row, runs))


def hard_eigenpairs(seeds: int = 250) -> str:
    def row(name: str, cases: list[hard.Case]) -> list[object]:
        solvers = partial(SOLVERS[0], rng=0), SOLVERS[1]
        ours, theirs = np.transpose([[c.judge(eigs) for eigs in solvers] for c in cases], (1, 2, 0))
        right = " / ".join(str((errors < 1e-12).sum()) for errors in (ours[0], theirs[0]))
        pairs = (theirs[0], ours[0]), (ours[0], theirs[0]), (ours[1], theirs[1])
        return [name, len(cases), right, *(sum(map(hard.tenfold_worse, *pair)) for pair in pairs)]

    cases = [hard.case(family, seed) for family in hard.FAMILIES for seed in range(seeds)]
    kinds = {"matrices": False, "operators": True}
    rows = (row(name, [c for c in cases if c.as_operator == kind]) for name, kind in kinds.items())
    header = ["given as", "cases", "12 digits, ours / SciPy", "error tenfold better"]
    return table([*header, "tenfold worse", "residual tenfold worse"], rows)


def operator_norms() -> str:
    matrices = [read() for read in problems.real_matrices("corpus").values()]
    if not matrices:
        return ""
    least = np.array([problems.least_norm(a) for a in matrices])
    before = np.array([np.linalg.norm(a.data) for a in matrices])

    def norm(a: Any, products: int, seed: int) -> float:
        x = strictbal.balance_operator(problems.Counted(a), products=products, rng=seed).log2_scale
        return float(np.linalg.norm(problems.in_units(a, x).data))

    def row(products: int) -> list[object]:
        norms = np.array([[norm(a, products, seed) for a in matrices] for seed in range(SEEDS)])
        within = (norms <= 2 * least).sum(axis=1)
        return [products, within.min(), times((norms / least).max()), (norms > before).sum()]

    header = ["products", f"within twice the least, of {len(matrices)}", "worst", "rose"]
    unscaled = ["none", (before <= 2 * least).sum(), f"{(before / least).max():.0e}", ""]
    return table(header, [unscaled, *map(row, (12, 24, 48, 96))])


TABLES = {
    "eigs-convection": convection,
    "eigs-real": real_eigenpairs,
    "eigs-hard": hard_eigenpairs,
    "operator-norms": operator_norms,
}
