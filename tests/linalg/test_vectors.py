"""Eigenvectors that are right in each entry, whatever the units."""

import warnings

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from strictbal import AccuracyWarning
from strictbal.linalg import eig
from support import hard_spectra, seeded_pencils
from support.polynomials import row_error_of_both
from support.spectra import SEEDS, rescaled


@pytest.mark.parametrize(("n", "skew"), [(100, np.e), (300, np.e), (350, np.e), (200, 1.2)])
def test_the_occupations_of_a_skewed_chain_are_those_of_the_symmetric_one(n, skew):
    v, s = np.diag(3 * np.sin(np.arange(n) ** 2)), np.eye(n, k=1)
    w, left, right = eig(v + s / skew + s.T * skew, left=True)
    shares = left.conj() * right
    occupations = (shares / shares.sum(axis=0))[:, np.argsort(w)[: n // 2]].sum(axis=1)
    expected = (np.linalg.eigh(v + s + s.T)[1][:, : n // 2] ** 2).sum(axis=1)
    assert_allclose(occupations, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("n", "rate"), [(100, 10), (300, 10), (150, 2**16)])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_queues_tail_has_every_entry_that_a_double_holds(n, rate, shuffled):
    q = np.eye(n, k=1) + rate * np.eye(n, k=-1)
    q -= np.diag(q.sum(axis=1))
    order = np.random.default_rng(0).permutation(n) if shuffled else np.arange(n)
    w, v = eig(q.T[np.ix_(order, order)])
    p = v[:, abs(w).argmin()]
    expected = (1 - 1 / rate) * (1 / rate) ** order
    assert_allclose(p / p.sum(), expected, rtol=1e-11, atol=1e-305)


def test_the_states_of_a_double_well_keep_their_tails_and_stay_apart():
    n = 81
    wells = np.minimum(abs(np.arange(n) - 15), abs(np.arange(n) - 65)) ** 2 / 4
    a = np.diag(wells) - np.eye(n, k=1) - np.eye(n, k=-1)
    w, left, right = eig(a, left=True)
    assert np.diff(np.sort(w)).min() < 1e-15
    assert row_error_of_both(a, None, w, left, right) < 1e-7
    assert max(np.linalg.cond(left), np.linalg.cond(right)) < 100


@pytest.mark.parametrize("pattern", ["ring", "lower Hessenberg", "blocks"])
def test_the_pattern_serves_the_repair_in_any_order_of_the_indices(pattern):
    rng, n = np.random.default_rng(1), 120
    a = np.diag(np.arange(n) * 3.0) + np.eye(n, k=1) + np.eye(n, k=-1)
    if pattern == "ring":
        a[0, -1] = a[-1, 0] = 1
    elif pattern == "lower Hessenberg":
        a += np.tril(
            rng.random((n, n)) * 2.0 ** -(8 * np.subtract.outer(range(n), range(n))).clip(0)
        )
    else:
        a[n // 2, n // 2 - 1] = 0
    order = np.arange(n) if pattern == "lower Hessenberg" else rng.permutation(n)
    a = rescaled(a[np.ix_(order, order)], rng, 4)
    assert row_error_of_both(a, None, *eig(a, left=True)) < 1e-12


@pytest.mark.parametrize(
    "a",
    [
        [[0, 0], [1, 0]],
        [[0, 1e-30], [0, 0]],
        np.kron([[1, 1], [0, 1]], [[1, 2], [2, 4]]),
        scipy.linalg.companion([1, 0, 2e18, 8e8, 9e-4, 0, 0]),
    ],
)
def test_entries_that_must_be_zero_are_zero(a):
    a = np.array(a, float)
    assert row_error_of_both(a, None, *eig(a, left=True)) < 1e-12


def test_hard_matrices_pass_in_each_row_or_say_that_they_do_not():
    passed = []
    for kind in hard_spectra.KINDS:
        for seed in range(15 * SEEDS):
            a = hard_spectra.matrix(kind, seed)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", AccuracyWarning)
                error = row_error_of_both(a, None, *eig(a, left=True))
            assert len(caught) == 1 if error > 2e-3 else len(caught) <= 1
            passed.append(error <= 1e-12)
    assert np.mean(passed) > 0.93


@pytest.mark.filterwarnings("ignore:an eigenvalue may:strictbal.AccuracyWarning")
@pytest.mark.parametrize("family", sorted(set(seeded_pencils.FAMILIES) - {"circuit"}))
def test_pencils_pass_in_each_row_in_any_units(family):
    rng, errors = np.random.default_rng(2), []
    for n in [3, 6, 12] * 2:
        a, b = seeded_pencils.in_units(seeded_pencils.FAMILIES[family](rng, n), rng)
        errors.append(row_error_of_both(a, b, *eig(a, b, left=True)))
    assert max(errors) < 1e-11


@pytest.mark.parametrize("kind", ["ones", "integers", "rounded"])
def test_a_matrix_of_low_rank_gets_zeros_and_a_basis_for_them(kind):
    rng, n = np.random.default_rng(3), 90
    x, y = rng.integers(-3, 4, (2, n, 3)) if kind == "integers" else rng.standard_normal((2, n, 3))
    a = np.ones((n, n)) if kind == "ones" else x @ y.T
    w, v = eig(a)
    assert (w == 0).sum() == n - np.linalg.matrix_rank(a)
    assert np.linalg.cond(v[:, w == 0]) < 1.001
    assert np.linalg.norm(a @ v - v * w, axis=0).max() < 1e-13 * np.linalg.norm(a)


def test_a_pencils_values_that_rounding_parts_get_independent_vectors():
    rng = np.random.default_rng(4)
    for n in [3, 10] * 3 * SEEDS:
        v = eig(np.outer(*rng.standard_normal((2, n))), np.eye(n)).eigenvectors
        assert np.linalg.cond(v) < 1e8


def test_a_large_graded_matrix_is_right_in_each_row_without_an_elimination_for_each_vector():
    rng, d = np.random.default_rng(5), np.logspace(0, -6, 150)
    a = rng.standard_normal((150, 150)) * d * d[:, None]
    assert row_error_of_both(a, None, *eig(a, left=True)) < 1e-14
