"""A pencil has as many infinite and zero eigenvalues as it should, and the others are refined."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from strictbal.linalg import eig, eigvals
from support import seeded_pencils as pencils
from support.polynomials import models_with_zeros, row_error_of_both
from support.seeded_pencils import bounds_hold, errors, in_units
from support.spectra import SEEDS

STIFF = [
    [-100, 0, 0, 0, 0, 1],
    [0, 0, 1, 0, 0, 0],
    [0.1, -100, -56, 0, 0, 0],
    [0, 0, 0, 0, 1, 0],
    [0.05, 0, 0, -8e7, -31, 0],
    [0, 3, 0, 1, 0, 0],
]
CANCELLING = [[-1, -4, 2, 1], [4, -12, 14, 2], [2, -14, -17, 0.5 + 1e-8], [3, -2.5, 4, 0]]


@pytest.mark.parametrize(
    ("a", "zeros"),
    [
        (STIFF, -17.28571428571 + np.array([-1, 1]) * 8280.769533155j),
        (CANCELLING, [-0.034749037821961, 3237499978.017]),
    ],
)
def test_a_models_zeros_are_all_that_is_finite(a, zeros):
    rng = np.random.default_rng(0)
    given = [np.array(a), np.diag(np.arange(len(a)) < len(a) - 1) + 0.0]
    for pencil in [given, *(in_units(given, rng) for _ in range(5))]:
        w, radii = eigvals(*pencil, return_bounds=True)
        finite = np.isfinite(w)
        assert_allclose(np.sort(w[finite]), zeros, rtol=1e-12)
        assert (radii[finite] < 1e-13 * abs(w[finite])).all()


def test_stiff_models_have_the_exact_count_and_proved_zeros():
    pytest.importorskip("flint")
    for a, b, exact in models_with_zeros(40 * SEEDS):
        w, radii = eigvals(a, b, return_bounds=True)
        assert np.isinf(w).sum() == np.isinf(exact).sum()
        assert bounds_hold(w, radii, exact) and np.isfinite(radii[np.isfinite(w)]).all()
        assert errors(w, exact).max() < 1e-12
        assert row_error_of_both(a, b, *eig(a, b, left=True)) < 1e-11


def test_a_long_chain_of_infinities_leaves_the_zeros_their_digits():
    """From the first mass of 40 to the 31st. The zeros are the modes of the last nine."""
    n, i = 40, 30
    k = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    a = np.zeros((2 * n + 1, 2 * n + 1))
    a[:n, n:-1], a[n:-1, :n], a[n, -1], a[-1, i] = np.eye(n), -k, 1, 1
    w, radii = eigvals(a, np.diag(np.arange(len(a)) < 2 * n), return_bounds=True)
    modes = 2 * np.sin(np.arange(1, n - i) * np.pi / (2 * (n - i)))
    assert_allclose(np.sort(w[np.isfinite(w)].imag), np.r_[-modes[::-1], modes], rtol=1e-14)
    assert radii[np.isfinite(w)].max() < 1e-14


@pytest.mark.parametrize("unit", [1, 0.375 + 5j])
def test_a_rank_that_only_long_arithmetic_shows_is_found_and_the_rest_is_proved(unit):
    pytest.importorskip("flint")
    rng = np.random.default_rng(1)
    for _ in range(5 * SEEDS):
        a, b = (
            rng.integers(-(2**20), 2**20, (7, rank)) @ rng.integers(-(2**20), 2**20, (rank, 7))
            for rank in (6, 5)
        )
        exact = pencils.exact_eigenvalues(a + 0.0, b + 0.0)
        w, radii = eigvals(a * unit, b * unit, return_bounds=True)
        assert (np.isinf(w).sum(), (w == 0).sum()) == (2, 1)
        assert errors(w, exact).max() < 1e-13 and bounds_hold(w, radii, exact)
        assert np.isfinite(radii).sum() >= 4


def test_a_multiple_of_the_prime_is_not_taken_for_zero():
    prime = 2718282773
    w = eigvals([[1, 2], [3, 5]], [[1, 1], [1, 1 + prime]])
    assert_allclose(np.poly(w) * prime, [prime, -(prime + 1), -1], rtol=1e-14)


def test_a_mass_matrix_that_is_singular_but_for_rounding_has_infinities_in_any_units():
    rng = np.random.default_rng(2)
    for _ in range(10 * SEEDS):
        a, factor = rng.standard_normal((6, 6)), rng.standard_normal((6, 4))
        given = [a, factor @ factor.T]
        assert [np.isinf(eigvals(*p)).sum() for p in (given, in_units(given, rng))] == [2, 2]


def test_a_singular_block_leaves_no_radius():
    a, b = np.diag([0.0, 0, 3]), np.eye(3)
    a[:2, :2] = [[1, 3], [3, 9]]
    b[:2, :2] = [[5, 7], [15, 21]]
    assert np.isinf(eigvals(a, b, return_bounds=True)[1]).all()


def circuit(rng, n):
    """Nodal equations with inductors and floating capacitors, whose sums are exact."""
    g, c = np.zeros((2, n + 1, n + 1))
    branches = []
    for i in range(1, n + 1):
        for m, chance, size in (g, 0.55, 2.0**-14), (c, 0.5, 2.0**-46):
            ends = np.eye(n + 1)[i] - np.eye(n + 1)[rng.integers(max(0, i - 5), i)]
            if rng.random() < chance:
                m += np.outer(ends, ends) * size * rng.integers(1, 64) * 2 ** rng.integers(10)
            elif m is g:
                branches.append(ends[1:])
    k, zeros = np.reshape(branches, (-1, n)), np.zeros((len(branches),) * 2)
    inductors = np.diag(2.0 ** rng.integers(-36, -26, len(k)))
    return np.block([[-g[1:, 1:], -k.T], [k, zeros]]), scipy.linalg.block_diag(c[1:, 1:], inductors)


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_a_circuit_keeps_its_count_in_units_that_round_its_entries(seed):
    pytest.importorskip("flint")
    rng = np.random.default_rng(seed)
    a, b = circuit(rng, 20)
    exact = pencils.exact_eigenvalues(a, b)
    rows, columns = 10.0 ** rng.integers(-6, 7, (2, len(a), 1))
    w = eigvals(rows * a * columns.T, rows * b * columns.T, return_bounds=True)[0]
    assert np.isinf(w).sum() == np.isinf(exact).sum()


def test_a_matrix_whose_rank_is_not_clear_keeps_its_large_eigenvalues():
    w, radii = eigvals(np.eye(12), scipy.linalg.hilbert(12), return_bounds=True)
    assert abs(w).max() > 1e15 and (radii < 1e-9 * abs(w)).all()


def test_a_large_defective_eigenvalue_stays_finite():
    p = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 2]])
    b = p @ [[2.0**-20, 2.0**-20, 0], [0, 2.0**-20, 0], [0, 0, 1]] @ p.T
    assert_allclose(np.sort(eigvals(p @ p.T, b).real), [1, 2**20, 2**20], rtol=1e-7)


def test_a_long_dense_elimination_keeps_the_digits_and_the_radii():
    a, n = np.random.default_rng(3).standard_normal((150, 150)), 50
    b = np.diag(np.arange(150) < n)
    w, radii = eigvals(a, b, return_bounds=True)
    complement = a[:n, :n] - a[:n, n:] @ np.linalg.solve(a[n:, n:], a[n:, :n])
    assert errors(w[np.isfinite(w)], np.linalg.eigvals(complement)).max() < 1e-8
    assert (radii[np.isfinite(w)] < 1e-12 * abs(w[np.isfinite(w)])).all()
    assert_array_equal(eigvals(a, b), w)


def test_a_matrixs_defective_zero_is_counted():
    lower = np.tril(np.ones((6, 6)))
    a = lower @ (np.eye(6, k=1) + np.diag([0, 0, 0, 0, 1, 2])) @ (np.eye(6) - np.eye(6, k=-1))
    assert_allclose(np.sort(eigvals(a)), [0, 0, 0, 0, 1, 2], rtol=1e-14, atol=0)
