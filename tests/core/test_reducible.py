"""Matrices of several components: `blocks`, `permute`, and the choice of the free factors."""

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance
from support import reference
from support.families import METHODS, STORES, TYPES, chain, dense, gaussian, reducible
from support.reference import assert_balanced, assert_honest

each_store = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))


@each_store
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("link", [1e-9, 1, 1e4])
def test_each_component_is_balanced_and_both_promises_hold(store, method, radix, link):
    for seed, (dtype, p) in enumerate(zip(TYPES, (2, 1, 3, 2), strict=True)):
        a = reducible([4, 1, 1, 7, 2, 1, 5], dtype, seed, link)
        options = {"p": p, "radix": radix, "permute": seed % 2 == 0}
        result = balance(store(a), method=method, **options)
        assert_balanced(a, result, **options)
        assert sorted(np.bincount(result.blocks)) == [1, 1, 1, 2, 4, 5, 7]


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("link", [1e-9, 1, 1e4])
@pytest.mark.parametrize("sizes", [[40, 1, 1, 70, 2, 23], [1] * 30 + [61], [90, 1]], ids=len)
def test_the_dense_kernels_place_the_components_as_the_sparse_code_does(
    dtype, p, order, link, sizes
):
    a = np.asarray(reducible(sizes, dtype, link=link), order=order)
    result, sparse = (balance(stored, 1e-5, p=p) for stored in (a, sp.csr_array(a)))
    assert_balanced(a, result, 1e-5, p=p)
    np.testing.assert_allclose(result.matrix, dense(sparse.matrix), 1e-3, np.finfo(dtype).tiny)


@each_store
def test_permuting_gives_the_same_matrix_in_block_upper_triangular_order(store):
    a = reducible([3, 1, 6, 2, 1])
    plain, result = balance(store(a)), balance(store(a), permute=True)
    b, perm = dense(result.matrix), result.perm
    assert not b[result.blocks[:, None] > result.blocks].any()
    assert (np.diff(result.blocks) >= 0).all() and (np.diff(perm) < 0).any()
    assert np.array_equal(b, dense(plain.matrix)[np.ix_(perm, perm)])
    np.testing.assert_allclose(b, a[np.ix_(perm, perm)] * result.scale / result.scale[:, None])


@each_store
def test_a_matrix_in_that_order_already_is_not_permuted(store):
    a = np.triu(gaussian(12)) * (np.random.default_rng(0).random((12, 12)) < 0.3)
    a[3, 4] = a[4, 3] = 1
    assert balance(store(a), permute=True).perm.tolist() == list(range(12))


@each_store
def test_a_lower_triangular_matrix_is_reversed(store):
    assert balance(store(np.tril(np.ones((5, 5)))), permute=True).perm.tolist() == [4, 3, 2, 1, 0]


@each_store
@pytest.mark.parametrize(
    "a",
    [
        [[3, 2, 1], [0, 1, 3], [0, 0, 2]],
        [[0, 1e200, 5], [0, 0, 1e-200], [0, 0, 0]],
        [[0, 2, 1e-30], [2, 0, 1], [0, 0, 0]],
    ],
    ids=["small links", "nothing inside", "a balanced block"],
)
def test_free_factors_stay_one_where_the_promises_allow(store, a):
    result = balance(store(np.array(a, float)))
    assert result.scale.tolist() == [1, 1, 1] and dense(result.matrix).tolist() == a


@each_store
def test_a_large_link_is_brought_down_to_the_largest_entry_and_no_further(store):
    a = np.array([[1, 1e9, 0], [0, 5, 1e7], [0, 0, 2]])
    expected = [[1, 5, 0], [0, 5, 5], [0, 0, 2]]
    np.testing.assert_allclose(dense(balance(store(a)).matrix), expected, rtol=1e-8)
    links = np.diag(dense(balance(store(a), radix=2).matrix), 1)
    assert ((links > 5) & (links <= 10)).all()


@each_store
@pytest.mark.parametrize("p", [1, 2, 3])
def test_links_do_not_grow_by_more_than_balancing_saved(store, p):
    """The huge diagonal leaves only the promise on the norm to hold the links."""
    a = np.zeros((22, 22))
    a[0, 1], a[1, 0], a[2, 2] = 1.5, 1, 1e12
    a[:2, 2:] = [[1e-3], [50]]
    assert_balanced(a, balance(store(a), p=p), p=p)


@pytest.mark.parametrize("radix", [None, 2])
def test_a_long_cascade_of_large_links_needs_factors_beyond_a_double(radix):
    a = sp.csr_array(sp.diags([1.0, 1e10], [0, 1], (5000, 5000)))
    result = balance(a, radix=radix)
    assert_balanced(a, result, radix=radix)
    assert np.ptp(result.log2_scale) > 150_000


@each_store
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("transposed", [False, True])
def test_fixed_ends_of_a_steep_chain_cost_an_exact_balance_nothing(store, dtype, transposed):
    """The chain's factors span 2**1300, so a link at one end underflows unless that end moves."""
    a = chain(402, 10, 0.1).toarray().astype(dtype)
    a[0, 1] = a[-1, -2] = 0
    a = a.T if transposed else a
    assert_balanced(a, balance(store(a), radix=2), radix=2)


@each_store
def test_where_small_links_cannot_be_exact_they_give_way_before_the_balance(store):
    """To bring the links between neighbours down would take the longest under 2**-149."""
    a = reducible([4, 1, 1, 7, 2, 1, 5], np.float32, seed=1, link=1e9)
    result = balance(store(a), p=1, radix=2)
    assert_honest(a, result, p=1, radix=2)
    assert result.converged


@pytest.mark.parametrize("seed", range(5))
def test_the_components_of_a_random_graph_are_scipys(seed):
    rng = np.random.default_rng(seed)
    row, column = rng.integers(0, 300, (2, 420))
    a = sp.csr_array((rng.lognormal(0, 3, 420), (row, column)), shape=(300, 300))
    for stored in (a, a.tocsc(), a.toarray()):
        result = balance(stored, permute=True)
        assert_balanced(a, result, permute=True)
        assert result.blocks.max() + 1 == len(set(reference.components(a))) > 10
