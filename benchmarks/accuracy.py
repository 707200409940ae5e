"""Eigenvalue errors and eigenvector residuals without balancing, with LAPACK's, and with ours.

Prints the table of docs/accuracy.md and draws its plot. Exits with 1 if a target is missed.
"""

import argparse
import hashlib
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from harness import table
from matplotlib.figure import Figure
from numpy.typing import NDArray

import strictbal.linalg
from support import ROOT, spectra

Array = NDArray[Any]

ORDERS = 6, 12, 20, 30, 50
LARGEST_CORPUS_ORDER = 200
SOLVERS: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    "none": spectra.eig_without_balancing,
    "LAPACK": np.linalg.eig,
    "strictbal": strictbal.linalg.eig,
}


def matrices(corpus: Path) -> Iterator[tuple[str, Array]]:
    rng = np.random.default_rng(0)
    for name, family in spectra.FAMILIES.items():
        for n in ORDERS:
            yield from ((name, a) for a in family(n, rng))
    for path in sorted(corpus.glob("*.mtx*")):
        rows, _, _, _, field, _ = scipy.io.mminfo(path)
        if rows <= LARGEST_CORPUS_ORDER and field == "real":
            yield "corpus", scipy.io.mmread(path).toarray()


def cached_truth(a: Array) -> Array:
    """Isolating the roots takes up to a minute for one matrix."""
    path = ROOT / "build" / "eigenvalues" / f"{hashlib.sha256(a.tobytes()).hexdigest()}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, spectra.true_eigenvalues(a))
    truth: Array = np.load(path)
    return truth


def measure(a: Array) -> Array:
    """For each solver, the eigenvalue error and the residual, both in units of n u."""
    truth = cached_truth(a)
    pairs = [solve(a) for solve in SOLVERS.values()]
    errors = [spectra.eigenvalue_error(w, truth) for w, _ in pairs]
    errors[-1] = max(errors[-1], spectra.eigenvalue_error(strictbal.linalg.eigvals(a), truth))
    residuals = [spectra.residual(a, w, v) for w, v in pairs]
    return np.array([errors, residuals]) / (len(a) * spectra.U)


def losses(rows: Array) -> Array:
    """Our error over LAPACK's, with errors under n u counted as n u."""
    _, lapack, ours = np.maximum(rows[:, 0], 1).T
    ratios: Array = ours / lapack
    return ratios


def report(results: dict[str, Array]) -> str:
    def line(family: str, rows: Array) -> list[str]:
        errors, residuals = rows.max(axis=0)
        figures = (f"{x:.2g}" for x in [*errors, losses(rows).max(), *residuals])
        return [family, *(re.sub(r"e\+0?", "e", figure) for figure in figures)]

    peers = "LAPACK", "strictbal"
    header = ["family", "error: none", *peers, "loss", "residual: none", *peers]
    return table(header, (line(*item) for item in results.items()))


def plot(results: dict[str, Array], path: Path) -> None:
    figure = Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(2, len(results), sharey="row", squeeze=False)
    for column, (family, rows) in zip(panels.T, results.items(), strict=True):
        column[0].set_title(family)
        rows = rows[np.argsort(rows[:, 0, 1])]
        for panel, figures, level in zip(column, rows.swapaxes(0, 1), (1, 100), strict=True):
            for name, marker, points in zip(SOLVERS, "x+.", figures.T, strict=True):
                panel.semilogy(np.clip(points, 1e-3, 1e16), marker, label=name)
            panel.axhline(level, color="grey", linewidth=0.7)
            panel.set_xticks([])
    panels[0, 0].set_ylabel("eigenvalue error / (n u)")
    panels[1, 0].set_ylabel("residual / (n u)")
    figure.supxlabel("matrices, in the order of LAPACK's eigenvalue error", fontsize="medium")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared" / "corpus")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs" / "images" / "accuracy.png")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", strictbal.AccuracyWarning)

    if not arguments.corpus.is_dir():
        print(f"No corpus at {arguments.corpus}: generated families only.", file=sys.stderr)
    measured: dict[str, list[Array]] = {}
    for family, a in matrices(arguments.corpus):
        measured.setdefault(family, []).append(measure(a))
    results = {family: np.array(rows) for family, rows in measured.items()}
    plot(results, arguments.plot)
    report(results)
    rows = np.vstack(list(results.values()))
    return int(losses(rows).max() > 10 or rows[:, 1, 2].max() > 100)


if __name__ == "__main__":
    sys.exit(main())
