"""The figures of docs/control.md: `systems`, `riccati`, `lyapunov` or `silence`, and [CASES]."""

import sys
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg
from harness import race, table, times
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import strictbal
from support import models

U = 2.0**-52
BITS, DRAWS = 20, 5
SOLVERS = "solve_continuous_are", "solve_discrete_are"
LYAPUNOV = "solve_continuous_lyapunov", "solve_discrete_lyapunov"
COMPARED = (
    "",
    "cases",
    "SciPy: mean",
    "worst",
    "failed",
    "strictbal: mean",
    "worst",
    "failed",
    "loss",
)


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


def compared(label, errors):
    theirs, ours = np.transpose(errors)
    figures = [(*summary(x), (x == 1).sum()) for x in (theirs, ours)]
    return label, len(ours), *figures[0], *figures[1], ratio((ours / theirs).max())


def compare(name, equations, draws=1):
    """Two rows. An equation that has no stabilising solution is left out."""
    rng, cases = np.random.default_rng(0), []
    for discrete, equation in equations:
        with suppress(ArithmeticError):
            cases.append((discrete, equation, models.exact_riccati(discrete, **equation)))
    for label, bits, count in (name, 0, 1), (f"in units 2^±{BITS}", BITS, draws):
        errors = [riccati_errors(*case, rng, bits) for case in cases for _ in range(count)]
        yield compared(label, errors)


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

    return table(COMPARED, rows())


def outcome(solve, measure):
    """The error, or NaN for a refusal; and whether the call warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return measure(solve()), bool(caught)
        except ValueError:
            return np.nan, False


def gramian_outcome(module, case, exact, t, measure=models.entrywise_error):
    solver = getattr(module, LYAPUNOV[case[0]])
    return outcome(
        partial(models.gramian_in_units, solver, *case, t), partial(measure, exact=exact)
    )


def seeded(family, count):
    for seed in range(int(count)):
        yield seed % 2, family(rng := np.random.default_rng(seed), seed % 2), rng


def lyapunov(count=400):
    def rows():
        rng = np.random.default_rng(0)
        drawn = [(discrete, *model) for discrete, model, _ in seeded(models.stable_model, count)]
        for name, cases, draws in ("real", models.real_gramians(), DRAWS), ("random", drawn, 1):
            errors = []
            for case in cases:
                exact = models.exact_lyapunov(*case)
                for t in (models.random_units(len(exact), rng, BITS) for _ in range(draws)):
                    both = [
                        gramian_outcome(m.linalg, case, exact, t)[0] for m in (scipy, strictbal)
                    ]
                    errors.append(np.clip(np.nan_to_num(both, nan=1), U, 1))
            if errors:
                yield compared(f"{name}, in units 2^±{BITS}", errors)

    return table(COMPARED, rows())


def silence(count=1000):
    """What the calls say of ill-conditioned equations that have a solution."""

    def riccati_outcomes():
        for discrete, equation, rng in seeded(models.ill_conditioned_equation, count):
            with suppress(ArithmeticError):
                exact = models.exact_riccati(discrete, **equation)
                t, u = (models.random_units(size, rng, BITS) for size in equation["b"].shape)
                given = models.equation_in_units(equation, t, u)
                yield outcome(
                    partial(getattr(strictbal.linalg, SOLVERS[discrete]), **given),
                    lambda x, t=t, exact=exact: models.relative_error(x / t / t[:, None], exact),
                )

    def lyapunov_outcomes():
        for discrete, model, rng in seeded(models.nearly_singular_model, count):
            case, t = (discrete, *model), models.random_units(len(model[0]), rng, BITS)
            exact = models.exact_lyapunov(*case)
            yield gramian_outcome(strictbal.linalg, case, exact, t, models.relative_error)

    def row(name, outcomes):
        error, warned = np.transpose(list(outcomes))
        good, warned = error < 1e-6, warned == 1
        counts = np.isnan(error), warned, (error > 0.1) & ~warned, good, good & warned
        return name, len(error), *map(np.count_nonzero, counts)

    header = "", "cases", "refused", "warned", "no digit, no warning", "six digits", "those warned"
    return table(header, [row("Riccati", riccati_outcomes()), row("Lyapunov", lyapunov_outcomes())])


def over_scipy(name, *arguments):
    calls = (partial(getattr(m.linalg, name), *arguments) for m in (scipy, strictbal))
    theirs, ours = race(*calls, seconds=0.05, least=3 if len(arguments[0]) < 300 else 1)
    return times(ours / theirs)


def time():
    orders = 2, 4, 12, 32, 64, 200

    def arguments(name, n):
        equation = models.random_equation(np.random.default_rng(0), n, n // 2)
        if name in SOLVERS:
            return equation.values()
        return equation["a"] / np.sqrt(2 * n) - (name == LYAPUNOV[0]) * np.eye(n), equation["q"]

    rows = (
        (f"`{name}`", *(over_scipy(name, *arguments(name, n)) for n in orders))
        for name in SOLVERS + LYAPUNOV
    )
    return table(("time over SciPy's at order", *orders), rows)


def special_time():
    def rows():
        one = np.eye(200)
        chain = np.eye(200, k=-1) - np.diag(np.arange(1.0, 201)), one[:, :1], np.diag(one[100]), 1
        yield "A chain of 200 lags", over_scipy(SOLVERS[0], *chain), "SciPy's"
        if (path := Path(scipy.linalg.__file__).parent / "tests/data/carex_20_data.npz").exists():
            carex = [np.load(path)[name] for name in "ABQR"]
            yield "CAREX 20, of order 421", over_scipy(SOLVERS[0], *carex), "SciPy's"
        rng = np.random.default_rng(0)
        a, b, c = (rng.standard_normal(shape) for shape in [(20, 20), (20, 2), (2, 20)])
        t, band = 2 ** rng.uniform(-BITS, BITS, 20), np.triu(np.tril(a, 1), -1)
        for name, dynamics in ("full", a), ("tridiagonal", band):
            model = models.model_in_units(dynamics, b, c, t)
            calls = partial(strictbal.balance, model[0]), partial(strictbal.balance_system, *model)
            plain, ours = race(*calls, seconds=0.3)
            yield f"`balance_system`, order 20, {name}", times(ours / plain), "`balance`'s"

    return table(("", "time", "over"), rows())


TABLES = {
    "equations-time": time,
    "control-time": special_time,
}


if __name__ == "__main__":
    with threadpool_limits(1):
        {f.__name__: f for f in (systems, riccati, lyapunov, silence)}[sys.argv[1]](*sys.argv[2:])
