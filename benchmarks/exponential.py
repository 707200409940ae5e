"""The figures of docs/exponential.md: `by_entry [CASES]`, `by_norm [CASES]` or `time`."""

import sys
from functools import partial

import numpy as np
import scipy.linalg
from harness import duration, race, table, times
from threadpoolctl import threadpool_limits

from strictbal.linalg import expm
from support import exponentials as cases

U = 2.0**-52
HEADER = "family", "n", "cases", "SciPy: median", "worst", "strictbal: median", "worst", "loss"


def errors(family, measure, orders, count):
    """Ours and SciPy's, a row for each matrix."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        a = family(rng.integers(*orders), rng)
        if measure is cases.entry_error:
            a = cases.disguised(a, rng, rng.choice([0, 20, 100]))
        exact = cases.exact_expm(a)
        with np.errstate(all="ignore"):
            theirs = np.nan_to_num(measure(scipy.linalg.expm(a), exact), nan=np.inf, posinf=np.inf)
        yield measure(expm(a), exact), theirs, len(a) * U


def accuracy_rows(families, measure, count):
    for name, family in families.items():
        for orders, share in ((2, 17), count), ((34, 49), count // 25):
            ours, theirs, floor = np.array([*errors(family, measure, orders, share)]).T
            figures = np.median(theirs), theirs.max(), np.median(ours), ours.max()
            loss = (np.maximum(ours, floor) / np.maximum(theirs, floor)).max()
            shown = [f"{max(x, U / 2):.0e}" if x < 1 else "no digit" for x in figures]
            yield name, f"{orders[0]}-{orders[1] - 1}", share, *shown, f"{loss:.2g}"


def by_entry(count=500):
    return table(HEADER, accuracy_rows(cases.BY_ENTRY, cases.entry_error, int(count)))


def by_norm(count=200):
    return table(HEADER, accuracy_rows(cases.BY_NORM, cases.norm_error, int(count)))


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
    for n in 16, 32, 33, 100, 1000:
        yield "Gaussian", rng.standard_normal((n, n))
    yield "Gaussian / 1000", rng.standard_normal((500, 500)) / 1000
    yield "stiff generator", stiff(500)
    yield "stiff generator, units 2^±5", cases.disguised(stiff(200), rng, 5)


def time():
    def rows():
        for name, a in timed_inputs():
            theirs, ours = race(partial(scipy.linalg.expm, a), partial(expm, a), seconds=0.1)
            yield name, a.shape, duration(theirs), duration(ours), times(ours / theirs)

    return table(("matrix", "shape", "SciPy", "strictbal", "ratio"), rows())


TABLES = {
    "expm-time": time,
}


if __name__ == "__main__":
    with threadpool_limits(1):
        {f.__name__: f for f in (by_entry, by_norm, time)}[sys.argv[1]](*sys.argv[2:])
