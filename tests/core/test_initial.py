"""`balance(a, initial=...)`: a good start saves work, and no start costs a guarantee."""

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance
from support.calls import badly_scaled, bits
from support.drawn import FAMILIES, drawn_call, honest
from support.families import METHODS, STORES, dense, gaussian, reducible, scattered
from support.reference import assert_balanced


def check_drawn_start(family, seed):
    rng = np.random.default_rng(seed)
    a, options = drawn_call(family, rng)
    cold, n = honest(a, **options), a.shape[0]
    own = cold.log2_scale[np.argsort(cold.perm)]
    noise = rng.uniform(-1, 1, n)
    for initial in (
        cold,
        own + noise,
        -own,
        own + 1e6,
        noise * rng.choice([1e-3, 1, 12, 300, 1e5, 1e18, 1.7e308]),
    ):
        warm = honest(a, initial=initial, **options)
        assert warm.converged or not cold.converged or options["max_steps"] is not None


@pytest.mark.parametrize("family", FAMILIES)
def test_any_start_converges_where_none_does_and_never_harms(family):
    for seed in range(25):
        check_drawn_start(family, seed)


@pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("permute", [False, True])
def test_a_result_is_a_start_that_needs_no_step(store, method, permute):
    a = store(reducible([6, 1, 9, 4]))
    first = balance(a, 0.005, method=method, permute=permute)
    assert first.steps > 0 and permute == (first.perm != np.arange(20)).any()
    again = balance(a, method=method, permute=permute, initial=first)
    assert again.steps == 0
    np.testing.assert_allclose(dense(again.matrix), dense(first.matrix), rtol=1e-6)


def test_after_a_drift_the_start_saves_most_of_the_steps():
    a = badly_scaled(2000, "csr")
    before = balance(a)
    a.data *= np.random.default_rng(1).uniform(0.99, 1.01, a.nnz)
    warm = balance(a, initial=before.log2_scale)
    assert_balanced(a, warm)
    assert 0 < warm.steps < balance(a).steps / 2


def test_a_start_of_zeros_is_no_start():
    for a in gaussian(6), sp.csr_array(scattered(200)):
        cold, warm = balance(a), balance(a, initial=[0] * a.shape[0])
        assert bits(cold.matrix, cold.log2_scale) == bits(warm.matrix, warm.log2_scale)


def test_every_form_of_a_start_gives_the_same_bits():
    a, first = gaussian(7), balance(gaussian(7) + 0.1, 0.3)
    x = first.log2_scale
    starts = first, x, x.tolist(), np.repeat(x, 2)[::2], x.astype(">f8"), x.astype(np.longdouble)
    assert len({bits(balance(a, initial=start).matrix) for start in starts}) == 1
    assert bits(balance(a, initial=x).matrix) != bits(balance(a).matrix)


def test_the_free_factors_of_a_start_are_ignored():
    a = np.triu(np.ones((4, 4)))
    assert not balance(a, initial=[9, -40, 3, 700]).log2_scale.any()


def test_a_start_that_meets_the_bound_but_raises_the_norm_is_not_returned():
    a = np.array([[1e6, 1], [1, 1e6]])
    assert (balance(a, diagonal=True, initial=[0, 5]).matrix == a).all()
    assert (balance(a, 10.0, initial=[0, 1]).matrix == a).all()


def test_a_start_too_large_for_eps_does_not_blunt_it():
    """The two clusters are joined so lightly that their offset changes no norm."""
    a = np.kron([[1, 1e-40], [1e-40, 1]], np.random.default_rng(0).uniform(1, 2, (3, 3)))
    for offset in (20, 40, 60):
        assert_balanced(a, balance(a, 5e-15, initial=np.repeat([-offset, offset], 3)), 5e-15)


def test_a_start_much_worse_than_none_costs_no_step():
    a = sp.csr_array(scattered(100))
    assert balance(a, initial=np.linspace(-1e4, 1e4, 100)).steps == balance(a).steps


def test_under_a_cap_that_binds_the_search_is_made_once():
    a = sp.csr_array(scattered(100))
    cold, warm = (honest(a, max_condition=30, initial=start) for start in (None, balance(a, 1e-3)))
    assert warm.steps == cold.steps


@pytest.mark.parametrize(
    "options", [{"max_condition": 2}, {"max_condition": 128, "decouple": True}]
)
def test_a_start_that_uses_up_the_cap_does_not_lose_convergence(options):
    """In the maximum norm, the offset between the first two pairs is free up to a factor of 8."""
    a = np.zeros((5, 5))
    a[:4, :4], a[0, 4] = [[0, 8, 1, 0], [8, 0, 0, 1], [1, 0, 0, 8], [0, 1, 8, 0]], 8
    assert honest(a, p=np.inf, initial=[0, 0, 2.5, 2.5, 0], **options).converged


def test_the_start_is_only_read():
    a, start = gaussian(5), np.arange(10.0)[::2]
    assert balance(a, initial=start).log2_scale.base is not start.base
    assert start.tolist() == [0, 2, 4, 6, 8]
    assert balance(np.zeros((0, 0)), initial=[]).converged


@pytest.mark.parametrize("store", [np.array, sp.csr_array])
@pytest.mark.parametrize(
    ("initial", "error", "message"),
    [
        ([0, 1], ValueError, r"initial must have shape \(3,\), not \(2,\)"),
        (np.zeros(4), ValueError, r"initial must have shape \(3,\), not \(4,\)"),
        (np.array([0, np.nan, 0]), ValueError, r"initial holds a NaN or an infinity at \[1\]"),
        (1.0, ValueError, r"initial must have shape \(3,\), not \(\)"),
        (np.zeros((3, 1)), ValueError, r"initial must have shape \(3,\), not \(3, 1\)"),
        (balance(gaussian(4)), ValueError, r"initial must have shape \(3,\), not \(4,\)"),
        ([0, np.nan, 0], ValueError, r"initial holds a NaN or an infinity at \[1\]"),
        ([0, 0, -np.inf], ValueError, r"initial holds a NaN or an infinity at \[2\]"),
        ([1j, 0, 0], TypeError, "initial must hold real numbers, not dtype complex128"),
        ([0, [1, 2], 0], ValueError, "initial must be an array of real numbers"),
        ("abc", ValueError, "initial must be an array of real numbers"),
    ],
)
def test_a_bad_start_is_refused_and_leaves_the_matrix(store, initial, error, message):
    a = store(gaussian(3))
    for options in {}, {"overwrite_a": True}:
        with pytest.raises(error, match=message):
            balance(a, initial=initial, **options)
    assert (dense(a) == gaussian(3)).all()
