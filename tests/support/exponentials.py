"""Seeded matrices whose exponentials are hard, and the exact exponential."""

import warnings

import flint
import numpy as np

from strictbal import AccuracyWarning, balance
from strictbal.linalg import expm


def exact_expm(a, *, of_rates=False):
    """Every entry to 20 digits, or far under the least double, in ball arithmetic. With `of_rates`
    the diagonal is minus the exact sum of the rest of its row."""
    kind, number = (flint.acb_mat, complex) if np.iscomplexobj(a) else (flint.arb_mat, float)
    for bits in 256 * 2 ** np.arange(7):
        with flint.ctx.workprec(int(bits)):
            exponent = kind(a.tolist())
            for i in range(len(a) * of_rates):
                exponent[i, i] = -sum(exponent[i, j] for j in range(len(a)) if j != i)
            entries = exponent.exp().entries()
            least = flint.arb(2) ** -1100
            if all(x.rad() < abs(x.mid()) * 1e-20 + least for x in entries):
                return np.reshape([number(x.mid()) for x in entries], a.shape)
    raise ArithmeticError("the exponential needs more precision")


def entry_error(x, exact):
    """The largest relative error of an entry. Where a double has fewer digits, fewer count."""
    return np.max(abs(x - exact) / np.maximum(abs(exact), np.finfo(float).tiny))


def norm_error(x, exact):
    return abs(x - exact).max() / max(abs(exact).max(), np.finfo(float).tiny)


def disguised(a, rng, bits):
    """In units up to 2**±bits, and with the states in any order."""
    units, order = 2 ** rng.uniform(-bits, bits, len(a)), rng.permutation(len(a))
    return (a * (units / units[:, None]))[np.ix_(order, order)]


def _rates(shape, rng, decades=None):
    decades = decades or rng.choice([1, 3, 8])
    return 10 ** rng.uniform(-decades, decades, shape)


def generator(n, rng, decades=None):
    """Dense, sparse, a queue or a cycle, with rates of 10**±decades, by default up to 8."""
    links = [
        np.ones((n, n)),
        rng.random((n, n)) < 2.5 / n,
        np.eye(n, k=1) + np.eye(n, k=-1),
        np.roll(np.eye(n), 1, axis=1),
    ][rng.integers(4)]
    q = _rates((n, n), rng, decades) * links * (1 - np.eye(n))
    return (q - np.diag(q.sum(axis=1))) * 10 ** rng.uniform(-3, 3)


def stiff_generator(n, rng):
    """With rates over up to 30 decades, from before the fastest jump to long after the slowest."""
    return generator(n, rng, rng.choice([4, 8, 15])) * 10 ** rng.uniform(-15, 25)


def decay_chain(n, rng):
    """With branches, and with rates over up to 32 decades or all but equal."""
    rates = _rates(n, rng) ** 2 if rng.random() < 0.7 else 1 + 1e-15 * rng.integers(0, 4, n)
    rates[-1] *= rng.integers(2)
    branch = rng.random(n) * (rng.random(n) < 0.3)
    shares = np.eye(n, k=-1) * (1 - branch) + np.eye(n, k=-2) * branch - np.eye(n)
    return shares * rates * 10 ** rng.uniform(-3, 2)


def van_loan(n, rng):
    """[[-A, Q], [0, Aᵀ]] dt, for a chain of integrators, oscillators or a dense model."""
    m = max(n // 2, 1)
    a, noise = np.eye(m, k=1), np.eye(m)[:, -1:]
    match rng.integers(3):
        case 0:
            a[-1, -1] = -rng.random()
        case 1:
            a -= np.diag(rng.uniform(0, 9, m - 1), -1) + np.diag(rng.random(m))
        case 2:
            a, noise = rng.standard_normal((m, m)) - np.eye(m), rng.standard_normal((m, 2))
    return np.block([[-a, noise @ noise.T], [0 * a, a.T]]) * 10 ** rng.uniform(-4, 0.7)


def _rotated(a, rng):
    q = np.linalg.qr(rng.standard_normal(a.shape))[0]
    return q @ a @ q.T


def _without_growth(a):
    return a - np.linalg.eigvals(a).real.max() * np.eye(len(a))


def non_normal(n, rng):
    above = np.triu(rng.standard_normal((n, n)), 1) * 10 ** rng.uniform(0, 0.5 + 10 / n)
    return _rotated(above + np.diag(rng.standard_normal(n)), rng)


def large_norm(n, rng):
    return _without_growth(rng.standard_normal((n, n)) * 10 ** rng.uniform(0, 8))


def oscillatory(n, rng):
    a = rng.standard_normal((n, n))
    return (a - a.T) * 10 ** rng.uniform(0, 8) - np.diag(rng.random(n))


def complex_valued(n, rng):
    a = (rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n))) * 10 ** rng.uniform(-2, 5)
    return a - a.conj().T if rng.random() < 0.5 else _without_growth(a)


def triangular(n, rng):
    above = np.triu(rng.standard_normal((n, n)), 1) * 10 ** rng.uniform(-2, 1 + 40 / n)
    return above + np.diag(rng.standard_normal(n) - _rates(n, rng) * rng.choice([1, 1j]))


def graded(n, rng):
    a = rng.standard_normal((n, n)) * 10 ** rng.uniform(-12, 2, (n, n))
    return disguised(a * (rng.random((n, n)) < 0.6), rng, 30)


def fast_rotation(n, rng):
    a = rng.standard_normal((n, n)) + rng.choice([0, 1j]) * rng.standard_normal((n, n))
    return (a - a.conj().T) * 10 ** rng.uniform(8, 42) - np.diag(rng.random(n))


def far_from_normal(n, rng):
    """A Jordan block of order 2 to 4, with a large link, in a random basis."""
    a = np.diag(rng.standard_normal(n))
    m = min(n, rng.integers(2, 5))
    a[:m, :m] = np.eye(m, k=1) * 10 ** rng.uniform(1, 3 + 16 / m) - np.eye(m)
    if rng.random() < 0.5:
        return _rotated(a, rng)
    mix = np.eye(n) + np.eye(n, k=-1)  # with whole numbers this keeps the eigenvalues
    return mix @ np.round(a) @ np.round(np.linalg.inv(mix))


def fast_and_slow(n, rng):
    """Stable, with time scales over up to 60 decades, in which the fast states may oscillate."""
    a = rng.standard_normal((n, n))
    speeds = 10 ** (rng.uniform(0, rng.choice([8, 16, 30]), n) * (rng.random(n) < 0.6))
    damping = np.diag(10 ** -rng.uniform(0, rng.choice([1, 40]), n))
    return speeds[:, None] * (a - a.T - damping) * speeds


def exchange_in_units(n, rng):
    """Whole rates, so that the rows' sums are exact, in units that hide them."""
    q = rng.integers(0, 9, (n, n)) * (1 - np.eye(n))
    units = 2.0 ** rng.integers(-30, 30, n)
    return (q - np.diag(q.sum(axis=1))) * 2.0 ** rng.integers(20, 140) * units / units[:, None]


def error_and_warning(a):
    """expm's error over the largest entry, in balanced units, and whether it warned. None if the
    exponential is out of range."""
    exact, scale = exact_expm(a), balance(a, radix=2).log2_scale
    if not np.isfinite(exact).all():
        return None
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always", AccuracyWarning)
        units = 2 ** (scale - scale[:, None])
        try:
            error = norm_error(expm(a) * units, exact * units)
        except OverflowError:
            error = np.inf
    return error, bool(caught)


OUT_OF_REACH = {
    "fast rotations": fast_rotation,
    "far from normal": far_from_normal,
    "fast and slow": fast_and_slow,
    "exchange in units": exchange_in_units,
}
BY_ENTRY = {"Markov generators": generator, "decay chains": decay_chain, "Van Loan": van_loan}
BY_NORM = {
    "non-normal": non_normal,
    "large norm": large_norm,
    "oscillatory": oscillatory,
    "complex": complex_valued,
    "triangular": triangular,
    "graded": graded,
}
