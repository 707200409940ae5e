"""Seeded state-space models and matrix polynomials, and independent measures of eigenpairs."""

import numpy as np
import scipy.linalg

from support.seeded_pencils import exact_eigenvalues, in_units


def stiff_model(seed):
    """The pencil whose finite eigenvalues are the zeros of a square model with D = 0.

    Its modes have rates over eight decades. Half of the models have round numbers, whose products
    cancel exactly, and half are in random units.
    """
    rng = np.random.default_rng([18, seed])
    n, is_round = int(rng.integers(2, 11)), seed % 2
    inputs = int(rng.integers(1, 3)) if n > 3 else 1

    def numbers(shape, decades=0):
        values = rng.integers(-3, 4, shape) if is_round else rng.standard_normal(shape)
        return values * 10.0 ** rng.integers(0, np.add(decades, 1), shape)

    a = numbers((n, n)) / 10 * (rng.random((n, n)) < rng.choice([0.15, 0.4, 1]))
    for k in range(0, n - 1, 2):
        a[k : k + 2, k : k + 2] = [[0, 1], -abs(numbers(2, [8, 2])) - 1]
    b, c = (numbers((n, inputs)) * (rng.random((n, inputs)) < rng.choice([0.3, 1])) for _ in "bc")
    b[rng.choice(n, inputs, replace=False), range(inputs)] = 1
    c[rng.choice(n, inputs, replace=False), range(inputs)] = 1
    pencil = [
        np.block([[a, b], [c.T, np.zeros((inputs, inputs))]]),
        np.diag(np.arange(n + inputs) < n) + 0.0,
    ]
    return in_units(pencil, rng) if seed % 4 > 1 else pencil


def models_with_zeros(count):
    """Yields so many regular ones, as (a, b, exact eigenvalues)."""
    for seed in range(100 * count):
        if count and (exact := exact_eigenvalues(*(pencil := stiff_model(seed)))) is not None:
            count -= 1
            yield *pencil, exact
        elif not count:
            return


def companion(coefficients):
    """A pencil with the polynomial's eigenvalues, and the vectors (x, w x, w² x, ...)."""
    n, degree = len(coefficients[0]), len(coefficients) - 1
    a = np.eye(n * degree, k=n, dtype=np.result_type(*coefficients))
    a[-n:] = -np.hstack(coefficients[:-1])
    return a, scipy.linalg.block_diag(np.eye(n * (degree - 1)), coefficients[-1]).astype(a.dtype)


def wide_polynomial(seed):
    """Of degree 2 to 4 and order 2 to 5, with coefficients over 32 decades, in random units."""
    rng = np.random.default_rng([22, seed])
    n, degree = rng.integers(2, 6), rng.integers(2, 5)
    return in_units(
        [rng.standard_normal((n, n)) * 10 ** rng.uniform(-16, 16) for _ in range(degree + 1)], rng
    )


def _terms(coefficients, w):
    """Each coefficient with its power of w, over the largest power."""
    degree, large = len(coefficients) - 1, ~(abs(w) <= 1)
    with np.errstate(all="ignore"):
        top, bottom = np.where(large, 1, w), np.where(large, np.where(np.isinf(w), 0, 1 / w), 1)
    return [(a, top**k * bottom ** (degree - k)) for k, a in enumerate(coefficients)]


def backward_errors(coefficients, w, x):
    """|P(w) x| / (|x| Σ |w|ᵏ |Aₖ|) for each column, in 2-norms."""
    terms = _terms(coefficients, w)
    residuals = np.linalg.norm(sum(a @ x * power for a, power in terms), axis=0)
    sizes = sum(np.linalg.norm(a, 2) * abs(power) for a, power in terms)
    with np.errstate(all="ignore"):
        return np.where(residuals == 0, 0, residuals / (sizes * np.linalg.norm(x, axis=0)))


def row_error(coefficients, w, x):
    """The same entry by entry, which no choice of units changes. The largest of all rows."""
    terms = _terms(coefficients, w)
    residuals = abs(sum(a @ x * power for a, power in terms))
    sizes = sum(abs(a) @ abs(x) * abs(power) for a, power in terms)
    return (residuals / (sizes + np.finfo(float).tiny)).max()


def row_error_of_both(a, b, w, left, right):
    """For a pencil, or a matrix if b is None."""
    b = np.eye(len(a)) if b is None else b
    return max(row_error([a, -b], w, right), row_error([a.T, -b.T], w, left.conj()))
