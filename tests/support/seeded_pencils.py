"""Seeded pencils, and independent measures of them."""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching


def dense(a):
    return a.toarray() if scipy.sparse.issparse(a) else np.asarray(a)


def in_units(matrices, rng, span=20, unit=0):
    """With rows and columns scaled by random powers of two, and lambda by 2**unit."""
    rows, columns = 2.0 ** rng.integers(-span, span + 1, (2, len(matrices[0])))
    return [
        (rows[:, None] * a * columns * 2.0 ** (k * unit)).astype(a.dtype)
        for k, a in enumerate(matrices)
    ]


PATTERNS = {
    "full": lambda rng, i, j: i >= 0,
    "tridiagonal": lambda rng, i, j: abs(i - j) <= 1,
    "banded": lambda rng, i, j: (i - j <= 1) & (j - i <= 3),
    "hessenberg": lambda rng, i, j: i - j <= 1,
    "triangular": lambda rng, i, j: i <= j,
    "ring": lambda rng, i, j: (j - i) % len(i) <= 1,
    "scattered": lambda rng, i, j: (
        (rng.random(i.shape) < 1 / len(i)) | (j == rng.permutation(len(i))[:, None])
    ),
    "thin": lambda rng, i, j: rng.random(i.shape) < 0.7 / len(i),
}


def polynomial(rng, pattern, n, count=2, decades=0, dtype=float):
    def coefficient():
        values = rng.standard_normal((n, n))
        if np.dtype(dtype).kind == "c":
            values = values + 1j * rng.standard_normal((n, n))
        values *= 10 ** rng.uniform(-decades / 2, decades / 2, (n, n))
        return (values * PATTERNS[pattern](rng, *np.indices((n, n)))).astype(dtype)

    return [coefficient() for _ in range(count)]


def blocks(matrices):
    """The Dulmage-Mendelsohn block of each row and column; None without a perfect matching."""
    pattern = scipy.sparse.csr_matrix(sum(dense(a) != 0 for a in matrices))
    column_of = maximum_bipartite_matching(pattern, "column")
    if (column_of < 0).any():
        return None
    of_row = connected_components(pattern[:, column_of], connection="strong")[1]
    return of_row, of_row[np.argsort(column_of)]


def imbalance(matrices, of_row, of_column, p=2):
    moduli = np.array([abs(dense(a).astype(complex) / 2) for a in matrices])
    moduli *= (of_row[:, None] == of_column) & (of_column >= 0)
    norms = []
    for lines, used in (moduli, of_row >= 0), (moduli.transpose(0, 2, 1), of_column >= 0):
        for line in lines.transpose(1, 0, 2)[used]:
            norms.append(line.max() * np.linalg.norm(line.ravel() / line.max(), p))
    with np.errstate(over="ignore"):
        return max(norms) / min(norms) - 1 if norms else 0.0


def exact_eigenvalues(a, b):
    """Of a regular real pencil, from its characteristic polynomial in rational arithmetic."""
    import flint

    def rational(m):
        return flint.fmpq_mat(
            [[flint.fmpq(*x.as_integer_ratio()) for x in row] for row in m.tolist()]
        )

    n, p, q = len(a), rational(a), rational(b)
    powers = flint.fmpq_mat([[x**k for k in range(n + 1)] for x in range(n + 1)])
    samples = flint.fmpq_mat([[(p - q * x).det()] for x in range(n + 1)])
    determinant = flint.fmpq_poly(powers.solve(samples).entries())
    if determinant == 0:
        return None
    with flint.ctx.workprec(120):
        roots = [complex(root) for root, times in determinant.complex_roots() for _ in range(times)]
    return np.array(roots + [np.inf] * (n - len(roots)), complex)


def errors(values, exact):
    """Relative, and at most 1, for each exact eigenvalue; at 0 and inf, against the median size."""
    sizes = abs(exact[np.isfinite(exact) & (exact != 0)])
    typical = np.median(sizes) if sizes.size else 1
    w, x = np.asarray(values, complex), exact[:, None]
    with np.errstate(all="ignore"):
        error = np.where(
            np.isinf(x), typical / abs(w), abs(w - x) / np.where(x == 0, typical, abs(x))
        )
    error = np.fmin(error, 1)
    return error[scipy.optimize.linear_sum_assignment(np.sqrt(error))]


def bounds_hold(values, radii, exact):
    """Whether the exact eigenvalues, which are rounded, pair off with the values."""
    with np.errstate(invalid="ignore"):
        apart = abs(values[:, None] - exact) - 2.0**-53 * abs(exact)
    outside = ~(np.isinf(radii)[:, None] | (apart <= radii[:, None]))
    return not outside[scipy.optimize.linear_sum_assignment(outside)].any()


def _unimodular(rng, n):
    lower, upper = rng.integers(-1, 2, (2, n, n))
    return (np.tril(lower, -1) + np.eye(n)) @ (np.triu(upper, 1) + np.eye(n))


def _hidden(rng, a, b):
    p, q = _unimodular(rng, len(a)), _unimodular(rng, len(a))
    return [p @ a @ q, p @ b @ q]


def _singular_mass(rng, n):
    a, b = polynomial(rng, "banded", n, 2, 2)
    return [a, b * (rng.random(n) < 0.7)]


def _constrained(rng, n):
    """Infinite eigenvalues of index 2."""
    a, m = rng.standard_normal((n, n)), n // 3
    a[n - m :, n - m :] = 0
    return [a, np.diag(rng.uniform(1, 2, n) * (np.arange(n) < n - m))]


def _graded(rng, n):
    a, b = polynomial(rng, "tridiagonal", n)
    sizes = np.logspace(0, rng.uniform(2, 12), n)
    return [sizes[:, None] * a * sizes, b]


def _quadratic(rng, n):
    m = max(n // 2, 1)
    k, c, mass = (x * 10 ** rng.uniform(-4, 4) for x in polynomial(rng, "full", m, 3))
    one, zero = np.eye(m), np.zeros((m, m))
    return [np.block([[zero, one], [-k, -c]]), np.block([[one, zero], [zero, mass]])]


def _circuit(rng, n):
    """Capacitors between nodes and sources of voltage: B is singular whatever its pattern."""
    m = n // 4

    def network(count):
        ends = np.eye(n - m + 1)[rng.integers(n - m + 1, size=(2, count))]
        return (ends[0] - ends[1])[:, 1:]

    g, c = (e.T * 2.0 ** rng.integers(-8, 8, len(e)) @ e for e in (network(3 * n), network(n // 2)))
    sources, zero = network(m), np.zeros((m, m))
    return [np.block([[g, sources.T], [sources, zero]]), scipy.linalg.block_diag(c, zero)]


def _reduced(rng, n):
    """To Hessenberg and triangular form, which balancing harms."""
    a, b = polynomial(rng, "full", n)
    sizes = np.logspace(0, -rng.uniform(0, 12), n)
    return [np.triu(a) + np.diag(a.diagonal(-1) * sizes[1:], -1), np.triu(b)]


def _noisy(rng, n):
    """With rounding errors where zeros belong."""
    noise = 10 ** rng.uniform(-40, -15) * rng.standard_normal((2, n, n))
    return list(polynomial(rng, rng.choice(["triangular", "scattered"]), n) + noise)


def _definite(rng, n):
    a = rng.standard_normal((n, n))
    return [a + a.T, scipy.linalg.hilbert(n)][:: rng.choice([1, -1])]


def _convection(rng, n):
    skew, mass = 10 ** rng.uniform(-6, 0), rng.uniform(0, 0.3)
    return [
        2 * np.eye(n) - np.eye(n, k=1) - skew * np.eye(n, k=-1),
        np.eye(n) + mass * (np.eye(n, k=1) + skew * np.eye(n, k=-1)),
    ]


def _high_index(rng, n):
    b, chain = np.diag(rng.integers(1, 9, n)), min(n, rng.integers(2, 4))
    b[:chain, :chain] = np.eye(chain, k=1)
    return _hidden(rng, np.diag(rng.permutation(n) + 1), b)


FAMILIES = {
    "dense": lambda rng, n: polynomial(rng, "full", n),
    "banded": lambda rng, n: polynomial(rng, rng.choice(["tridiagonal", "banded"]), n),
    "dense, 8 decades": lambda rng, n: polynomial(rng, "full", n, 2, 8),
    "banded, 8 decades": lambda rng, n: polynomial(rng, "tridiagonal", n, 2, 8),
    "scattered": lambda rng, n: polynomial(rng, "scattered", n, 2, 4),
    "singular B": _singular_mass,
    "constrained": _constrained,
    "graded": _graded,
    "quadratic": _quadratic,
    "multiple": lambda rng, n: _hidden(
        rng, np.diag(rng.integers(1, 4, n)), np.diag(rng.random(n) < 0.8)
    ),
    "defective": lambda rng, n: _hidden(
        rng, np.diag(np.sort(rng.integers(1, 6, n))) + np.eye(n, k=1), np.eye(n)
    ),
    "circuit": _circuit,
    "reduced": _reduced,
    "noisy": _noisy,
    "definite": _definite,
    "convection": _convection,
    "high index": _high_index,
    "30 decades": lambda rng, n: polynomial(rng, rng.choice(["full", "banded"]), n, 2, 30),
}


def with_exact_eigenvalues(family, count):
    """Yields (a, b, exact), each pencil as it is and then in other units."""
    rng = np.random.default_rng(list(FAMILIES).index(family))
    for _ in range(count):
        given = FAMILIES[family](rng, int(rng.integers(2, 14)))
        if (exact := exact_eigenvalues(*given)) is not None:
            yield *given, exact
            yield *in_units(given, rng), exact
