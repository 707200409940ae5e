"""The tables of docs/exponential.md."""

import warnings
from functools import partial

import numpy as np
import scipy.linalg
from harness import race, table, times

from strictbal import AccuracyWarning
from strictbal.linalg import expm
from support import exponentials as cases

ORDERS = {"2-16": (2, 17), "17-32": (17, 33), "34-48": (34, 49)}


def _errors(family, measure, orders, count):
    """Ours and SciPy's, a row for each matrix."""
    of_rates = family is cases.stiff_generator
    for seed in range(count):
        rng = np.random.default_rng(seed)
        a = family(rng.integers(*orders), rng)
        if measure is cases.entry_error and not of_rates:
            a = cases.disguised(a, rng, rng.choice([0, 20, 100]))
        exact = cases.exact_expm(a, of_rates=of_rates)
        with np.errstate(all="ignore"):
            theirs = np.nan_to_num(measure(scipy.linalg.expm(a), exact), nan=np.inf, posinf=np.inf)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            yield measure(expm(a, generator="rows" if of_rates else None), exact), theirs


def _shown(errors):
    figures = np.median(errors), max(errors)
    return ", ".join(f"{max(x, 2.0**-53):.0e}" if x < 1 else "no digit" for x in figures)


def accuracy():
    def row(name, family, measure, count):
        counts = count, count // 25, count // 25
        found = [
            np.array([*_errors(family, measure, orders, share)]).T
            for orders, share in zip(ORDERS.values(), counts, strict=True)
        ]
        cells = [_shown(ours) for ours, _ in found]
        return name, " + ".join(map(str, counts)), *cells, _shown(np.hstack(found)[1])

    by_entry = cases.BY_ENTRY | {'with `generator="rows"`': cases.stiff_generator}
    families = [(*item, cases.entry_error, 500) for item in by_entry.items()]
    families += [(*item, cases.norm_error, 200) for item in cases.BY_NORM.items()]
    header = "median, worst", "cases", *(f"n = {name}" for name in ORDERS), "SciPy, all orders"
    return table(header, (row(*family) for family in families))


def warning_counts():
    def outcomes(family):
        for seed in range(1000):
            rng = np.random.default_rng(seed)
            n = rng.integers(2, 9) if seed % 100 else rng.integers(17, 35)
            if found := cases.error_and_warning(family(n, rng)):
                yield found

    def row(name, families):
        errors, warned = np.array([x for family in families for x in outcomes(family)]).T
        lost, right = ~(errors < 0.1), errors < 1e-6
        counts = lost, lost & (warned == 0), right, right & (warned == 1)
        return name, len(errors), *map(np.sum, counts)

    others = [f for f in cases.OUT_OF_REACH.values() if f is not cases.far_from_normal]
    groups = {"norms up to 1e60": others, "all but defective": [cases.far_from_normal]}
    header = "matrices", "cases", "no digit", "and no warning", "six digits", "and a warning"
    return table(header, (row(*group) for group in groups.items()))


def time():
    rng = np.random.default_rng(0)

    def gaussian(n):
        return rng.standard_normal((n, n))

    def stiff(n):
        q = 10 ** rng.uniform(-6, 6, (n, n))
        return q - np.diag(q.sum(axis=1))

    def ratio(a):
        theirs, ours = race(partial(scipy.linalg.expm, a), partial(expm, a), seconds=0.05)
        return times(ours / theirs)

    kinds = {
        "Gaussian": gaussian,
        "Gaussian / 100": lambda n: gaussian(n) / 100,
        "complex Gaussian": lambda n: gaussian(n) + 1j * gaussian(n),
        "stiff generator": stiff,
        "stiff generator, units 2^±5": lambda n: cases.disguised(stiff(n), rng, 5),
    }
    orders = 2, 8, 16, 24, 32, 41, 64, 200

    def row(name, make):
        return name, *(ratio(make(n)) for n in orders), ratio(np.array([*map(make, [5] * 200)]))

    return table(("order", *orders, "200 of order 5"), (row(*kind) for kind in kinds.items()))


TABLES = {
    "expm-accuracy": accuracy,
    "expm-warnings": warning_counts,
    "expm-time": time,
}
