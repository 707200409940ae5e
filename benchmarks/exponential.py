"""The figures of docs/exponential.md: `accuracy [CASES]` or `time`."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg
from harness import duration, race, table, times
from threadpoolctl import threadpool_limits

from strictbal.linalg import expm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import exponentials as cases

U = 2.0**-52


def errors(family, by_entry, orders, count):
    """Ours and SciPy's, a row for each matrix."""
    measure = cases.entry_error if by_entry else cases.norm_error
    for seed in range(count):
        rng = np.random.default_rng(seed)
        a = family(rng.integers(*orders), rng)
        if by_entry:
            a = cases.disguised(a, rng, rng.choice([0, 20, 100]))
        exact = cases.exact_expm(a)
        with np.errstate(all="ignore"):
            theirs = np.nan_to_num(measure(scipy.linalg.expm(a), exact), nan=np.inf, posinf=np.inf)
        yield measure(expm(a), exact), theirs, len(a) * U


def accuracy_rows(families, by_entry, count):
    for name, family in families.items():
        for orders, share in ((2, 17), count), ((34, 49), count // 25):
            ours, theirs, floor = np.array([*errors(family, by_entry, orders, share)]).T
            figures = np.median(theirs), theirs.max(), np.median(ours), ours.max()
            loss = (np.maximum(ours, floor) / np.maximum(theirs, floor)).max()
            shown = [f"{x:.0e}" if x < 1 else "no digit" for x in figures]
            yield name, f"{orders[0]}-{orders[1] - 1}", share, *shown, f"{loss:.2g}"


def accuracy(count=1000):
    header = "family", "n", "cases", "SciPy: median", "worst", "strictbal: median", "worst", "loss"
    table(header, accuracy_rows(cases.BY_ENTRY, True, int(count)))
    table(header, accuracy_rows(cases.BY_NORM, False, int(count)))


def timed_inputs():
    rng = np.random.default_rng(0)

    def stiff(n):
        q = 10 ** rng.uniform(-6, 6, (n, n))
        return q - np.diag(q.sum(axis=1))

    a = rng.standard_normal((8, 8))
    yield "Gaussian", a
    yield "Gaussian / 100", a / 100
    yield "Gaussian, units 2^±20", cases.disguised(a, rng, 20)
    yield "complex Gaussian", a + 1j * rng.standard_normal((8, 8))
    yield "stiff generator", stiff(8)
    yield "Gaussian", rng.standard_normal((1000, 5, 5))
    for n in 16, 32, 33, 100, 500:
        yield "Gaussian", rng.standard_normal((n, n))
    yield "Gaussian / 1000", rng.standard_normal((500, 500)) / 1000
    yield "stiff generator", stiff(200)


def time():
    def rows():
        for name, a in timed_inputs():
            theirs, ours = race(partial(scipy.linalg.expm, a), partial(expm, a), seconds=0.1)
            yield name, a.shape, duration(theirs), duration(ours), times(ours / theirs)

    table(("matrix", "shape", "SciPy", "strictbal", "ratio"), rows())


if __name__ == "__main__":
    with threadpool_limits(1):
        {"accuracy": accuracy, "time": time}[sys.argv[1]](*sys.argv[2:])
