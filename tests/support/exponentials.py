"""Seeded matrices whose exponentials are hard, and the exact exponential."""

import flint
import numpy as np


def exact_expm(a):
    """Every entry to 20 digits, or far under the least double, in ball arithmetic."""
    kind, number = (flint.acb_mat, complex) if np.iscomplexobj(a) else (flint.arb_mat, float)
    for bits in 256 * 2 ** np.arange(7):
        with flint.ctx.workprec(int(bits)):
            entries = kind(a.tolist()).exp().entries()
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


def _rates(shape, rng):
    decades = rng.choice([1, 3, 8])
    return 10 ** rng.uniform(-decades, decades, shape)


def generator(n, rng):
    """Dense, sparse, a queue or a cycle, with rates over up to 16 decades."""
    links = [
        np.ones((n, n)),
        rng.random((n, n)) < 2.5 / n,
        np.eye(n, k=1) + np.eye(n, k=-1),
        np.roll(np.eye(n), 1, axis=1),
    ][rng.integers(4)]
    q = _rates((n, n), rng) * links * (1 - np.eye(n))
    return (q - np.diag(q.sum(axis=1))) * 10 ** rng.uniform(-3, 3)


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


BY_ENTRY = {"Markov generators": generator, "decay chains": decay_chain, "Van Loan": van_loan}
BY_NORM = {
    "non-normal": non_normal,
    "large norm": large_norm,
    "oscillatory": oscillatory,
    "complex": complex_valued,
    "triangular": triangular,
    "graded": graded,
}
