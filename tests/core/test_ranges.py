"""Entries from the least subnormal to the largest number, and factors beyond both."""

import numpy as np
import pytest

from strictbal import ConvergenceWarning, balance
from support.families import METHODS, STORES, TYPES, dense, gaussian, scattered
from support.reference import assert_balanced, assert_honest, assert_links_are_small

pytestmark = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
each_method = pytest.mark.parametrize("method", METHODS)
each_type = pytest.mark.parametrize("dtype", TYPES)


def ends(dtype):
    return float(np.finfo(dtype).smallest_subnormal), float(np.finfo(dtype).max)


@each_method
@each_type
def test_the_two_ends_of_the_type_meet_at_their_geometric_mean(store, method, dtype):
    least, most = ends(dtype)
    a = np.array([[most, -most], [least, least]], dtype)
    for p in (1, 2, 3.5):
        result = balance(store(a), 1e-6, p=p, method=method)
        assert_balanced(a, result, 1e-6, p=p)
        assert -result.matrix[0, 1].real == pytest.approx((least * most) ** 0.5, rel=1e-6, abs=0)


@each_method
@pytest.mark.parametrize("power", [-1000, -540, -500, 480, 520, 990])
def test_a_common_factor_does_not_matter(store, method, power):
    a = gaussian(11)
    result = balance(store(np.ldexp(a, power)), 1e-10, method=method)
    expected = balance(a, 1e-10).matrix
    np.testing.assert_allclose(np.ldexp(dense(result.matrix), -power), expected, rtol=1e-8)


@each_type
@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("p", [1, 2, 5])
def test_entries_spread_over_the_whole_type_are_balanced(store, dtype, method, p):
    limits, rng = np.finfo(dtype), np.random.default_rng(2)
    for pattern in (np.ones((14, 14)), scattered(60) != 0):
        exponent = rng.integers(limits.minexp - limits.nmant, limits.maxexp, pattern.shape)
        a = np.ldexp(pattern * 1.0, exponent).astype(dtype)
        assert_balanced(a, balance(store(a), 1e-5, p=p, method=method), 1e-5, p=p)


@each_method
def test_indices_far_lighter_than_the_rest_are_balanced_too(store, method):
    size = 10.0 ** np.array([300, 150, 0, -150, -300])
    a = np.diag(size * 1e3, 1) + np.diag(size / 1e3, -1)
    result = balance(store(a), 1e-9, method=method)
    np.testing.assert_allclose(dense(result.matrix), np.diag(size, 1) + np.diag(size, -1), 1e-8)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("p", [1, 2])
def test_a_modulus_beyond_the_type_does_not_overflow(store, dtype, p):
    most = ends(dtype)[1]
    a = np.array([[0, complex(most, -most)], [1j, 0]], dtype)
    assert_balanced(a, balance(store(a), p=p), p=p)


@each_type
def test_an_entry_that_would_underflow_stays_an_edge(store, dtype):
    least, most = ends(dtype)
    a = np.array([[0, most, -least], [1 / most, 0, 1], [0, 1, 0]], dtype)
    result = balance(store(a))
    assert_balanced(a, result)
    assert result.matrix[0, 2] == -least


@each_type
def test_with_a_radix_exactness_wins_over_balance(store, dtype):
    least, most = ends(dtype)
    a = np.array([[0, most, -least], [1 / most, 0, 1], [0, 1, 0]], dtype)
    with pytest.warns(ConvergenceWarning, match=f"range of {np.dtype(dtype)}"):
        result = balance(store(a), radix=2)
    assert_honest(a, result, radix=2)


def hub(size, dtype):
    """At p = 1, balancing raises entry (4, 0) to 3**(2/3) times `size`."""
    a = np.zeros((5, 5), dtype)
    a[0, 1:4] = a[1:4, 4] = a[4, 0] = size
    return a


@each_type
def test_an_entry_may_grow_to_just_under_overflow(store, dtype):
    for part in (0.3, 0.45, 0.48):
        a = hub(part * ends(dtype)[1], dtype)
        assert_balanced(a, balance(store(a), 1e-5, p=1), 1e-5, p=1)


@each_type
def test_a_balance_that_would_overflow_is_held_back_with_a_warning(store, dtype):
    a = hub(0.9 * ends(dtype)[1], dtype)
    with pytest.warns(ConvergenceWarning, match=f"range of {np.dtype(dtype)}"):
        result = balance(store(a), p=1)
    assert_honest(a, result, p=1)


@each_type
def test_links_stay_small_beside_a_component_that_is_held_back(store, dtype):
    a = np.zeros((7, 7), dtype)
    a[1:6, 1:6] = hub(0.9 * ends(dtype)[1], dtype)
    a[0, 1:6] = a[1:6, 6] = ends(dtype)[1]
    with pytest.warns(ConvergenceWarning, match="range"):
        result = balance(store(a), p=1)
    assert_links_are_small(*assert_honest(a, result, p=1), dtype)


def test_a_balance_among_subnormals_is_measured_as_rounded(store):
    a = np.array([[0, 2], [1, 0]]) * 5e-324
    result = balance(store(a))
    assert dense(result.matrix).tolist() == [[0, 5e-324], [5e-324, 0]] and result.imbalance == 0


def test_holding_an_entry_back_does_not_raise_the_norm(store):
    halves = [[0, 0, -1, -2], [-1, 0, 0, 0], [0, 0, 1, 0], [-2, -1, 0, -1]]
    a = np.array(halves) * (ends(np.float64)[1] / 2)
    with pytest.warns(ConvergenceWarning, match="range"):
        result = balance(store(a), 1e-4, p=1, diagonal=True)
    assert_honest(a, result, 1e-4, p=1, diagonal=True)
