"""State-space models and Riccati equations in other units, and their exact answers."""

import flint
import numpy as np

from support import SHARED

APPLICATIONS = SHARED / "applications"


def real_problems(folder):
    paths = sorted(APPLICATIONS.glob(f"{folder}/*.npz"))
    return {path.stem: dict(np.load(path)) for path in paths}


def random_units(n, rng, bits):
    return 2.0 ** rng.integers(-bits, bits + 1, n)


def model_in_units(a, b, c, t):
    return a * t / t[:, None], b / t[:, None], c * t


def equation_in_units(equation, t, u, cost=1.0):
    """With the states t and the inputs u. Its solution is X * t * t[:, None] * cost."""
    factors = {
        "a": t / t[:, None],
        "e": t / t[:, None],
        "b": u / t[:, None],
        "q": cost * t * t[:, None],
        "r": cost * u * u[:, None],
        "s": cost * u * t[:, None],
    }
    return {name: matrix * factors[name] for name, matrix in equation.items()}


def relative_error(x, exact):
    return np.linalg.norm(x - exact) / np.linalg.norm(exact)


def _rounded(m):
    return np.reshape([complex(x.mid()) for x in m.entries()], (m.nrows(), m.ncols()))


def exact_response(a, b, c, s):
    with flint.ctx.workprec(300):
        shifted = flint.acb_mat((s * np.eye(len(a))).tolist()) - flint.acb_mat(a.tolist())
        return _rounded(flint.acb_mat(c.tolist()) * shifted.solve(flint.acb_mat(b.tolist())))


def exact_riccati(discrete, a, b, q, r, e=None, s=None):
    """The stabilising solution, by the doubling algorithm in 400 bits. R must be nonsingular."""
    n, real = len(a), not any(map(np.iscomplexobj, (a, b, q, r, e, s)))
    kind = flint.arb_mat if real else flint.acb_mat

    def adjoint(m):
        return m.transpose() if real else m.transpose().conjugate()

    def inverse(m):
        return m.mid().solve(kind(np.eye(m.nrows()).tolist()), algorithm="approx").mid()

    with flint.ctx.workprec(400):
        one = kind(np.eye(n).tolist())
        e, s = np.eye(n) if e is None else e, 0 * b if s is None else s
        a, b, q, r, e, s = (kind(m.tolist()) for m in (a, b, q, r, e, s))
        e, r, q = inverse(e), inverse((r + adjoint(r)) / 2), (q + adjoint(q)) / 2
        b = e * b
        a, g, h = e * a - b * r * adjoint(s), b * r * adjoint(b), q - s * r * adjoint(s)
        h += one * flint.arb(2) ** -200  # so that every unstable mode shows in the cost
        if not discrete:  # Cayley's transform
            shift = flint.arb.pi()
            k = inverse(a - one * shift)
            w = inverse(a - one * shift + g * adjoint(k) * h) * 2 * shift
            a, g, h = one + w, w * g * adjoint(k), adjoint(w) * h * k
        for _ in range(100):
            w = inverse(one + g * h)
            a, g, h = (
                m.mid() for m in (a * w * a, g + a * w * g * adjoint(a), h + adjoint(a) * h * w * a)
            )
            if abs(_rounded(a)).max() < 1e-40:
                x = _rounded(adjoint(e) * h * e)
                return x.real if real else x
    raise ArithmeticError("there is no stabilising solution")


def random_equation(rng, n, m, *, is_complex=False, general=False):
    def draw(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)

    root = draw(n + m, n + m)
    w = root @ root.conj().T
    w = (w + w.conj().T) / 2
    equation = {"a": draw(n, n), "b": draw(n, m), "q": w[:n, :n], "r": w[n:, n:]}
    return equation | ({"e": draw(n, n), "s": w[:n, n:]} if general else {})


def hard_equation(rng):
    """Sparse or graded dynamics, cheap or dear control, and few costly states."""
    n, m = rng.integers(2, 9), rng.integers(1, 3)
    equation = random_equation(rng, n, m, is_complex=rng.random() < 0.2, general=rng.random() < 0.3)
    equation["a"] *= 10 ** rng.uniform(-3, 1, (n, n)) * (rng.random((n, n)) < rng.uniform(0.4, 1))
    weights = 10 ** rng.uniform(-4, 4, n) * ((rng.random(n) < 0.7) | (np.arange(n) == 0))
    equation["q"] = equation["q"] * (weights * weights[:, None])
    if "s" in equation:
        equation["s"] = equation["s"] * weights[:, None]
    return equation


def chain_equation(rng, discrete):
    """A delay line, a companion form or a cascade of lags, driven at one end."""
    n = rng.integers(10, 41)
    a, kind = np.eye(n, k=1), rng.integers(3)
    if kind == 1:
        a[-1] = rng.standard_normal(n) / n
    if kind == 2 or not discrete:
        a = a * rng.uniform(0.5, 1, n) - np.diag(rng.uniform(0, 0.5, n) + (not discrete) / 2)
    costs = np.ones(n) if rng.random() < 0.6 else np.eye(n)[rng.integers(n)]
    return {"a": a, "b": np.eye(n)[:, -1:], "q": np.diag(costs), "r": np.eye(1)}


def hard_model(rng):
    """Dense, sparse, a chain, triangular or modal, often with states that nothing reaches."""
    n, m, p = rng.integers(1, 13), rng.integers(1, 4), rng.integers(1, 4)
    links = [
        np.ones((n, n)),
        rng.random((n, n)) < 2 / n,
        np.eye(n, k=1) + np.eye(n, k=-1) + np.eye(n),
        np.eye(n, k=1) + np.diag(rng.random(n) < 0.3),
        np.triu(rng.random((n, n)) < 0.5),
        np.kron(np.eye(n), np.ones((2, 2)))[:n, :n],
    ][rng.integers(6)]

    def draw(pattern):
        sizes = 10 ** rng.uniform(-2, 2, pattern.shape)
        return pattern * sizes * rng.standard_normal(pattern.shape)

    b, c = (rng.random(shape) < rng.choice([0.1, 0.4, 1]) for shape in ((n, m), (p, n)))
    b[rng.integers(n), 0] = c[0, rng.integers(n)] = True
    return draw(links), draw(b), draw(c)


def transmits(a, b, c):
    """Whether a path leads from an input to an output."""
    return (abs(c) @ np.linalg.matrix_power(np.eye(len(a)) + (a != 0), len(a)) @ abs(b)).any()


def model_sizes(model, gain=1.0):
    """‖A‖ and ‖B‖‖C‖, which a common factor on the states does not change."""
    a, b, c = map(np.linalg.norm, (model.a, model.b, model.c))
    return np.array([a or 1, b * c / gain])


def hard_hamiltonian(rng, is_complex=False):
    """Dense or sparse, with entries over eight decades."""
    n, density = rng.integers(1, 9), rng.choice([0.15, 0.4, 1])
    shape = 3, n, n
    parts = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)
    a, g, q = parts * 10 ** rng.uniform(-4, 4, shape) * (rng.random(shape) < density)
    return np.block([[a, g + g.conj().T], [q + q.conj().T, -a.conj().T]])


# Of ill_conditioned_equation, continuous and discrete: Newton's correction is small at a wrong X.
DECEPTIVE_SEEDS = [182, 402, 1716, 2076, 2416, 226, 438, 666], [187, 423, 1433, 1445, 2119]
# Continuous: only Newton's method from the identity gets the digits.
SEEDS_OF_THE_LAST_START = [58, 248, 466]


def ill_conditioned_equation(rng, discrete):
    """Many unstable states and one input, a slowly sampled chain of integrators, a nearly singular
    E, a mode that the input all but misses, or dynamics that dwarf the rest."""
    kind, n = rng.integers(5), rng.integers(2, 7)
    if kind == 0:
        n = rng.integers(6, 25)
        equation = random_equation(rng, n, 1)
        return equation | {"a": equation["a"] / np.sqrt(n) + rng.uniform(0, 2) * np.eye(n)}
    if kind == 1:
        n = rng.integers(3, 15)
        steps = np.cumprod(np.r_[1, 10 ** rng.uniform(-2, 3) / np.arange(1, n + 1)])
        model = sum(step * np.eye(n + 1, k=k) for k, step in enumerate(steps))
        model = model if discrete else steps[1] * np.eye(n + 1, k=1)
        return {"a": model[:n, :n], "b": model[:n, n:], "q": np.eye(n), "r": np.eye(1)}
    equation = random_equation(rng, n, rng.integers(1, 3), general=kind == 2)
    u, v = np.linalg.qr(rng.standard_normal((2, n, n)))[0]
    if kind == 2:
        return equation | {"e": u * np.geomspace(1, 10 ** -rng.uniform(2, 12), n) @ v}
    a, b = equation["a"], equation["b"]
    if kind == 3:
        a[0], b[0] = (discrete + rng.random()) * np.eye(n)[0], b[0] * 10 ** -rng.uniform(2, 10)
        return equation | {"a": u @ a @ u.T, "b": u @ b}
    a[0, 0] *= 10 ** rng.uniform(3, 20)
    return equation


def unreachable_equation(rng, discrete):
    """With an unstable mode that the inputs miss by cancellation, but for rounding."""
    n = rng.integers(2, 8)
    equation = random_equation(rng, n, rng.integers(1, 4))
    a, b, z = equation["a"], equation["b"], np.linalg.qr(rng.standard_normal((n, n)))[0]
    a[0], b[0] = (discrete + 10 ** rng.uniform(-7, 1)) * np.eye(n)[0], 0
    return equation | {"a": z @ a @ z.T, "b": z @ b}


def stable_model(rng, discrete):
    """The A and BBᴴ of a hard model, with its poles moved to within 1 to 1e-4 of the boundary."""
    a, b, _ = hard_model(rng)
    if rng.random() < 0.2:
        a, b = (m * np.exp(1j * rng.uniform(0, 7, m.shape)) for m in (a, b))
    poles, margin = np.linalg.eigvals(a), 10 ** rng.uniform(-4, 0)
    radius = abs(poles).max() or 1
    if discrete:
        a = a / radius / (1 + margin)
    else:
        a = a - (poles.real.max() + margin * radius) * np.eye(len(a))
    q = b @ b.conj().T
    return a, (q + q.conj().T) / 2


def nearly_singular_model(rng, discrete):
    """A full A with a pole near the boundary, or far from normal, and a positive Q."""
    n = rng.integers(2, 9)
    t = np.triu(rng.standard_normal((n, n)), 1) * 10 ** rng.uniform(0, 8 / (n - 1))
    poles = rng.uniform(0.1, 1, n)
    poles[0] *= 10 ** -rng.uniform(0, 12)
    z, root = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.standard_normal((n, n))
    return z @ (t + np.diag(discrete - poles)) @ z.T, root @ root.T


def exact_lyapunov(discrete, a, q):
    """The X with AXAᴴ - X + Q = 0 or AX + XAᴴ + Q = 0, by Kronecker products in 300 bits."""
    n, real = len(a), np.isrealobj(a) and np.isrealobj(q)
    kind, one = flint.arb_mat if real else flint.acb_mat, np.eye(n)
    with flint.ctx.workprec(300):
        left, right = (kind(m.tolist()) for m in (np.kron(a, one), np.kron(one, a.conj())))
        system = left * right - kind(np.eye(n * n).tolist()) if discrete else left + right
        x = _rounded(system.solve(kind((-q).reshape(-1, 1).tolist()), algorithm="approx"))
    x, driven = x.reshape(n, n), np.linalg.matrix_power(one + (a != 0), n) @ (abs(q) + abs(q).T)
    return (x.real if real else x) * np.outer(*2 * [driven.any(axis=1)])


def entrywise_error(x, exact):
    """Beside the roots of the diagonal. A row that is zero counts as much as the largest."""
    roots = np.sqrt(abs(exact.diagonal()))
    roots = np.where(roots > 0, roots, roots.max())
    return (abs(x - exact) / np.maximum(roots * roots[:, None], abs(exact))).max()


def real_gramians(most_order=30):
    """Whether it is discrete, A and Q, for both Gramians of each stable real model."""
    cases = []
    for name, m in real_problems("systems").items():
        discrete, poles = "discrete" in name, np.linalg.eigvals(m["a"])
        if len(poles) <= most_order and (abs(poles) - 1 if discrete else poles.real).max() < 0:
            cases += [
                (discrete, m["a"], m["b"] @ m["b"].T),
                (discrete, m["a"].T, m["c"].T @ m["c"]),
            ]
    return cases


def gramian_in_units(solver, discrete, a, q, t):
    """Solved with the states t, and mapped back."""
    square = t * t[:, None]
    return solver(a * t / t[:, None], (q if discrete else -q) / square) * square


def boundary_equation(rng, discrete):
    """An equation and its solution, with an integrator or an oscillation that costs nothing, and so
    stays on the boundary. The inputs may miss it, and the coordinates may hide it."""
    n, k = rng.integers(1, 5), rng.integers(1, 3)
    part, whole = random_equation(rng, n, 2), random_equation(rng, n + k, 2)
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]] if discrete else [[0, 1], [-1, 0]])
    a, b, (q, x) = whole["a"], whole["b"], np.zeros((2, n + k, n + k))
    a[:, :k], a[:k, :k], a[k:, k:] = 0, turn if k == 2 else discrete, part["a"]
    b[k:], q[k:, k:], x[k:, k:] = part["b"], part["q"], exact_riccati(discrete, **part)
    if rng.random() < 0.5:
        a[:k, k:] = b[:k] = 0
    z = np.linalg.qr(whole["q"])[0] if rng.random() < 0.5 else np.eye(n + k)
    q = z @ q @ z.T
    return {"a": z @ a @ z.T, "b": z @ b, "q": (q + q.T) / 2, "r": part["r"]}, z @ x @ z.T
