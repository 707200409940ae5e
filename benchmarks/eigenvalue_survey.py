"""eigvals and eig against NumPy and exact values, on tests/support/hard_spectra.py.

Prints the survey's table in docs/accuracy.md. Exits with 1 if a target is missed.
"""

import argparse
import hashlib
import sys
import warnings
from typing import Any

import numpy as np
from harness import table
from numpy.typing import NDArray

import strictbal.linalg
from support import ROOT, hard_spectra, spectra
from support.polynomials import row_error_of_both

Array = NDArray[Any]

COLUMNS = [
    "worse",
    "with `eig`",
    "untrue",
    "tight",
    "tenfold better",
    "12 digits",
    "NumPy's",
    "vectors",
    "warned",
    "needless",
    "silent",
]
FAILURES, TIGHT = [0, 1, 2, 10], 3


def cached_exact(matrices: list[Array]) -> list[Array]:
    digest = hashlib.sha256(b"".join(a.tobytes() for a in matrices)).hexdigest()
    path = ROOT / "build" / "eigenvalues" / f"{digest}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, np.hstack([spectra.exact_eigenvalues(a) for a in matrices]))
    return np.hsplit(np.load(path), np.cumsum([len(a) for a in matrices[:-1]]))


def judge(a: Array, exact: Array) -> list[bool]:
    """A verdict for each of COLUMNS."""
    values, radii = strictbal.linalg.eigvals(a, return_bounds=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        strictbal.linalg.eigvals(a)
        warned = bool(caught)
        of_eig, left, right = strictbal.linalg.eig(a, left=True)
    ours, numpys = (hard_spectra.errors(w, exact) for w in (values, np.linalg.eigvals(a)))
    eigs = ours if np.array_equal(of_eig, values) else hard_spectra.errors(of_eig, exact)
    return [
        any(ours >= 10 * numpys),
        any(eigs >= 10 * numpys),
        not hard_spectra.bounds_hold(values, radii, exact),
        radii.max() <= 1e-10 * abs(exact[0]).max(),
        any(numpys >= 10 * ours),
        ours[1] <= 1e-12,
        numpys[1] <= 1e-12,
        row_error_of_both(a, None, of_eig, left, right) <= 1e-12,
        warned,
        warned and ours[0] < 1e-6 and exact[0].any(),
        not warned and ours[0] > 0.1,
    ]


def survey(kind: str, seeds: range) -> Array:
    """The verdicts, a row for each seed."""
    matrices = [hard_spectra.matrix(kind, seed) for seed in seeds]
    exact = cached_exact(matrices)
    verdicts = np.array([judge(*pair) for pair in zip(matrices, exact, strict=True)])
    for k in np.flatnonzero(verdicts[:, FAILURES].any(axis=1)).tolist():
        failed = [COLUMNS[column] for column in FAILURES if verdicts[k, column]]
        print(f"hard_spectra.matrix({kind!r}, {seeds[k]}): {failed}", file=sys.stderr)
    return verdicts


def summary(verdicts: Array) -> list[str]:
    """Counts of the failures, and shares of the rest."""
    return [
        str(column.sum()) if k in FAILURES or k > 7 else f"{column.mean():.1%}"
        for k, column in enumerate(verdicts.T)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=3500, help="matrices of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()

    seeds = range(arguments.first, arguments.first + arguments.each)
    results = {kind: survey(kind, seeds) for kind in hard_spectra.KINDS}
    results["all"] = everything = np.vstack(list(results.values()))
    rows = ([kind, len(verdicts), *summary(verdicts)] for kind, verdicts in results.items())
    table(["kind", "matrices", *COLUMNS], rows)
    return int(everything[:, FAILURES].any() or everything[:, TIGHT].mean() < 0.65)


if __name__ == "__main__":
    sys.exit(main())
