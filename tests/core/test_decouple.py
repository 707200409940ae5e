"""`decouple=True`: the entries between components hold at most eps of the norm."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import ConvergenceWarning, balance
from support import reference
from support.families import STORES, TYPES, dense, gaussian, reducible

each_store = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))


def share_of_links(result, p=2, labels=None):
    b = reference.entries(result.matrix)
    labels = reference.components(b) if labels is None else labels
    links = b.value[labels[b.row] != labels[b.column]]
    return 2 ** (reference.log2_norm(links, p) - reference.log2_norm(b.value, p))


@each_store
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("p", [1, 2, 3.5, np.inf])
def test_the_links_hold_at_most_eps_and_every_promise_stays(store, radix, p):
    for seed in range(16):
        rng = np.random.default_rng(seed)
        dtype, eps = TYPES[seed % 4], [0.3, 1e-2, 1e-3][seed % 3]
        a = reducible(rng.choice([1, 2, 5, 20], 4), dtype, seed, 10 ** rng.uniform(-3, 1))
        options = {"p": p, "radix": radix, "diagonal": seed % 5 == 0, "decouple": True}
        result = balance(store(a), eps, **options)
        reference.assert_balanced(a, result, eps, **options)
        assert share_of_links(result, p) <= eps


@each_store
@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_the_links_shrink_little_further_than_asked(store, p):
    a = np.triu(np.ones((30, 30)))
    assert 0.01 / 2 < share_of_links(balance(store(a), p=p, decouple=True), p) <= 0.01


@each_store
@pytest.mark.parametrize("a", [gaussian(6), [[1e6, 1, 2], [0, 1, 3], [0, 0, 2]], np.eye(3)])
def test_a_matrix_whose_links_are_small_enough_is_balanced_as_without(store, a):
    a = store(np.array(a, float))
    assert np.array_equal(balance(a, decouple=True).log2_scale, balance(a).log2_scale)


@each_store
def test_links_that_are_the_whole_matrix_shrink_to_eps_of_what_they_were(store):
    a = np.triu(gaussian(5), 1)
    result = balance(store(a), 1e-3, decouple=True)
    assert result.converged
    assert 1e-4 < np.linalg.norm(dense(result.matrix)) / np.linalg.norm(a) <= 1e-3
    with pytest.warns(ConvergenceWarning, match="max_condition"):
        balance(store(a), 1e-3, decouple=True, max_condition=4)


def test_a_long_cascade_is_decoupled():
    a = sp.csr_array(sp.diags([1.0, 1.0], [0, 1], (5000, 5000)))
    result = balance(a, radix=2, decouple=True)
    reference.assert_balanced(a, result, radix=2, decouple=True)
    assert share_of_links(result) <= 0.01


@each_store
def test_exactness_stops_the_links_at_the_least_size_that_it_allows(store):
    """The corner shrinks 29 times as fast as the superdiagonal, and has 149 bits to fall."""
    a = np.triu(np.ones((30, 30), np.float32))
    with pytest.warns(ConvergenceWarning, match="between components.*range of float32"):
        result = balance(store(a), 1e-4, radix=2, decouple=True)
    reference.assert_honest(a, result, 1e-4, radix=2, decouple=True)
    assert not result.converged
    assert np.diag(dense(result.matrix), 1).max() == 2.0**-5


def test_links_shrink_some_way_even_if_the_largest_entry_inside_cannot_bound_them():
    a = reducible([4, 1, 1, 7, 2, 1, 5], np.float32, seed=1, link=1e9)
    with pytest.warns(ConvergenceWarning, match="range of float32"):
        b = balance(a, p=1, radix=2, decouple=True).matrix
    assert np.linalg.norm(b) < np.linalg.norm(balance(a, p=1, radix=2).matrix) / 100


def test_links_that_underflow_cannot_shrink_is_reported():
    with pytest.warns(ConvergenceWarning, match="range of float32"):
        assert not balance(np.float32([[1e-44, 1], [0, 0]]), decouple=True).converged


@each_store
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_a_cap_is_spread_over_the_links_and_costs_no_balance(store, radix, p):
    a = np.eye(5) + np.eye(5, k=1)
    a[0, 0], a[1, 0] = 0, 1
    options = {"p": p, "radix": radix, "max_condition": 64, "decouple": True}
    with pytest.warns(ConvergenceWarning, match="between components.*max_condition"):
        result = balance(store(a), **options)
    reference.assert_honest(a, result, **options)
    np.testing.assert_allclose(np.diag(dense(result.matrix), 1), [1, 0.25, 0.25, 0.25], 0.02)
    assert balance(store(a), **{**options, "max_condition": 1e9}).converged


def test_a_cap_is_spread_over_a_chain_of_blocks_with_many_links_between_them():
    a = np.kron(np.eye(12) + np.eye(12, k=1), np.ones((9, 9))) * np.repeat([1, 100] * 6, 9)
    with pytest.warns(ConvergenceWarning, match="max_condition"):
        b = balance(a, 1e-4, decouple=True, max_condition=1e12).matrix
    np.testing.assert_allclose(np.diag(b[::9, ::9], 1), 1, 0.02)


@pytest.mark.parametrize("dtype", TYPES)
def test_the_report_is_true_under_any_mix_of_constraints(dtype):
    verdicts = set()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        a = reducible([2, *rng.choice([1, 1, 3], rng.integers(1, 9))], dtype, seed)
        a *= 2.0 ** rng.choice([0, np.finfo(dtype).minexp + 30, np.finfo(dtype).maxexp - 30])
        eps, p = float(rng.choice([0.5, 1e-2, 1e-5])), rng.choice([1, 2, 7, np.inf])
        options = {"p": p, "radix": [None, 2][seed % 2], "decouple": True}
        options["max_condition"] = [None, 1e3, 1e12, 1e40][rng.integers(4)]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = balance([a, sp.csc_array(a)][seed % 3 == 0], eps, **options)
        reference.assert_honest(a, result, eps, **options)
        balanced = result.imbalance <= (1 + 2 * eps if options["radix"] else eps)
        assert result.converged == (balanced and share_of_links(result, p) <= eps) == (not caught)
        verdicts.add(result.converged)
    assert verdicts == {True, False}


@each_store
@pytest.mark.parametrize("radix", [None, 2])
def test_components_of_groups_are_decoupled(store, radix):
    for seed in range(6):
        rng, p = np.random.default_rng(seed), [1, 2, np.inf][seed % 3]
        small = reducible([2, 1, 3, 1], seed=seed)
        groups = rng.permutation(np.arange(18) % 7)
        a = small[np.ix_(groups, groups)] * rng.standard_normal((18, 18))
        options = {"p": p, "radix": radix, "groups": groups, "decouple": True}
        result = balance(store(a), **options)
        reference.assert_balanced(a, result, **options)
        assert share_of_links(result, p, reference.components(small)[groups]) <= 0.01
