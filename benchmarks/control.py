"""The figures of docs/control.md: `systems [CASES]`, `riccati [CASES]` or `time`."""

import sys
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import scipy.linalg
from harness import duration, race, table, times
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import strictbal
from support import models

U = 2.0**-52
BITS, DRAWS = 20, 5
SOLVERS = "solve_continuous_are", "solve_discrete_are"


def summary(errors):
    errors = np.clip(errors, U, 1)
    return f"{gmean(errors):.0e}", f"{errors.max():.0e}"


def ratio(x):
    return f"{x:.2g}" if x < 99 else f"{x:.0e}"


def response_error(a, b, c, points, exact):
    """By the Schur form, as frequency responses are computed."""
    t, z = scipy.linalg.schur(a, output="complex")
    solved = (np.linalg.solve(s * np.eye(len(a)) - t, z.conj().T @ b) for s in points)
    return max(models.relative_error(c @ z @ x, g) for x, g in zip(solved, exact, strict=True))


def model_figures(a, b, c, points, draws, rng):
    """The condition, and in it the errors before and after balancing and the change of size."""
    exact = np.array([models.exact_response(a, b, c, s) for s in points])
    own = models.model_sizes(strictbal.balance_system(a, b, c, radix=2))
    for condition, (bits, gain) in enumerate([(0, 1), (BITS, 1), (BITS, 2.0**50)]):
        for _ in range(draws if bits else 1):
            given = models.model_in_units(a, b * gain, c, 2 ** rng.uniform(-bits, bits, len(a)))
            r = strictbal.balance_system(*given, radix=2)
            sizes = models.model_sizes(r, gain) / own
            errors = (response_error(*m, points, exact * gain) for m in (given, (r.a, r.b, r.c)))
            yield condition, *errors, *np.maximum(sizes, 1 / sizes)


def model_rows(name, cases, draws):
    rng = np.random.default_rng(0)
    figures = np.array([row for case in cases for row in model_figures(*case, draws, rng)])
    for condition, label in enumerate([name, f"in units 2^±{BITS}", "and with a gain of 2^50"]):
        _, plain, ours, *sizes = figures[figures[:, 0] == condition].T
        loss = (np.minimum(ours, 1) / np.maximum(plain, U)).max()
        ratios = map(ratio, (loss, *np.max(sizes, axis=1)))
        yield label, len(ours), *summary(plain), *summary(ours), *ratios


def systems(count=500):
    def rows():
        axis, circle = [0.1j, 1j, 10j], np.exp([0.01j, 0.1j, 1j])
        if real := models.real_problems("systems").items():
            cases = [(m["a"], m["b"], m["c"], circle if "discrete" in k else axis) for k, m in real]
            yield from model_rows("real", cases, DRAWS)
        drawn = (models.hard_model(np.random.default_rng(seed)) for seed in range(int(count)))
        yield from model_rows("random", [(*m, axis) for m in drawn if models.transmits(*m)], 1)

    header = "", "cases", "unscaled: mean", "worst", "balanced: mean", "worst", "loss"
    return table((*header, "‖A‖", "‖B‖‖C‖"), rows())


def riccati_errors(discrete, equation, exact, rng, bits):
    """SciPy's and ours, measured in the equation's own units. A refusal counts as 1."""
    t, u = (models.random_units(size, rng, bits) for size in equation["b"].shape)
    given = models.equation_in_units(equation, t, u)

    def error(module, **options):
        try:
            with warnings.catch_warnings(action="ignore"):
                x = getattr(module, SOLVERS[discrete])(**given, **options)
        except ValueError:
            return 1
        return np.clip(models.relative_error(x / t / t[:, None], exact), U, 1)

    choices = [True, False] if "e" in equation else [True]
    return min(error(scipy.linalg, balanced=x) for x in choices), error(strictbal.linalg)


def compare(name, equations, draws=1):
    """Two rows. An equation that has no stabilising solution is left out."""
    rng, cases = np.random.default_rng(0), []
    for discrete, equation in equations:
        with suppress(ArithmeticError):
            cases.append((discrete, equation, models.exact_riccati(discrete, **equation)))
    for label, bits, count in (name, 0, 1), (f"in units 2^±{BITS}", BITS, draws):
        errors = [riccati_errors(*case, rng, bits) for case in cases for _ in range(count)]
        theirs, ours = np.transpose(errors)
        figures = [(*summary(x), (x == 1).sum()) for x in (theirs, ours)]
        yield label, len(ours), *figures[0], *figures[1], ratio((ours / theirs).max())


def riccati(count=1000):
    def rows():
        if real := models.real_problems("riccati"):
            yield from compare("real", [(k.startswith("dare"), x) for k, x in real.items()], DRAWS)
        seeds = [(seed % 2, np.random.default_rng(seed)) for seed in range(int(count))]
        hard = [(discrete, models.hard_equation(rng)) for discrete, rng in seeds]
        yield from compare("random", [case for case in hard if "e" not in case[1]])
        yield from compare("random, with E and S", [case for case in hard if "e" in case[1]])
        chains = [(discrete, models.chain_equation(rng, discrete)) for discrete, rng in seeds[::25]]
        yield from compare("chains", chains)

    header = "", "cases", "SciPy: mean", "worst", "failed", "strictbal: mean", "worst", "failed"
    return table((*header, "loss"), rows())


def time():
    def rows():
        for n in 4, 30, 100:
            equation = models.random_equation(np.random.default_rng(0), n, n // 2)
            for name in SOLVERS:
                calls = (getattr(module, name) for module in (scipy.linalg, strictbal.linalg))
                theirs, ours = race(*(partial(call, **equation) for call in calls), seconds=0.1)
                yield f"`{name}`", n, duration(theirs), duration(ours), times(ours / theirs)

    return table(("", "n", "SciPy", "strictbal", "ratio"), rows())


TABLES = {
    "riccati-time": time,
}


if __name__ == "__main__":
    with threadpool_limits(1):
        {f.__name__: f for f in (systems, riccati, time)}[sys.argv[1]](*sys.argv[2:])
