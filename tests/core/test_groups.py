"""`groups=`: indices with one label share a factor."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from strictbal import ConvergenceWarning, balance, imbalance
from support import reference
from support.calls import bits
from support.drawn import FAMILIES, drawn_call, honest
from support.families import SPARSE_CLASSES, STORES, TYPES, dense, gaussian, scattered
from support.reference import assert_balanced


def check_drawn_groups(family, seed):
    rng = np.random.default_rng(seed)
    a, options = drawn_call(family, rng)
    n = a.shape[0]
    groups = rng.integers(-1, rng.integers(0, 2 * n), n) if seed % 2 else np.arange(n) // 2
    initial = rng.normal(0, 3, n) if seed % 3 == 0 else None
    result = honest(a, groups=groups, initial=initial, **options)
    inside = np.equal.outer(groups[result.perm], groups[result.perm])
    assert (dense(result.matrix) == dense(a)[np.ix_(result.perm, result.perm)])[inside].all()
    if options["decouple"] and result.converged and result.blocks.any():
        b = reference.entries(result.matrix)
        links = b.value[result.blocks[b.row] != result.blocks[b.column]]
        whole = b.value if len(links) < len(b.value) else reference.entries(a).value
        sizes = [reference.log2_norm(values, options["p"]) for values in (links, whole)]
        assert sizes[0] <= sizes[1] + np.log2(options["eps"]) + 1e-9
    is_free = options["max_steps"] is options["max_condition"] is None
    assert result.converged or not is_free or family == "whole range" or options["decouple"]

    how = {"p": options["p"], "diagonal": options["diagonal"]}
    entries = reference.grouped(a, groups)
    expected = reference.imbalance(entries, **how)
    assert imbalance(a, groups=groups, **how) == pytest.approx(expected, 1e-12, 1e-13)
    if how["p"] < np.inf:
        expected = reference.weak_imbalance(entries, **how)
        assert imbalance(a, kind="weak", groups=groups, **how) == pytest.approx(expected, abs=1e-13)
    return result


@pytest.mark.parametrize("family", FAMILIES)
def test_every_option_gives_a_true_certificate_and_no_harm(family):
    for seed in range(80):
        check_drawn_groups(family, seed)


def test_two_groups_have_a_closed_form():
    a = np.array([[5, 3, 7], [0.1, 9, 0.2], [2, 4, 6]])
    result = balance(a, 1e-13, groups=[4, -1, 4])
    assert result.scale[1] / result.scale[0] == pytest.approx((0.05 / 25) ** 0.25, 1e-12)
    assert (result.matrix[::2, ::2] == a[::2, ::2]).all()
    assert imbalance(a, groups=[4, -1, 4]) == pytest.approx((25 / 0.05) ** 0.5 - 1)


def test_the_norm_is_the_least_that_shared_factors_allow():
    a, groups = gaussian(9, decades=1), np.array([0, 1, 2, 3, 0, 1, 1, 2, 0])

    def log_norm(x):
        return np.log(np.linalg.norm(a * np.exp(x[groups] - x[groups, None])))

    least = scipy.optimize.minimize(log_norm, np.zeros(4), tol=1e-10).fun
    assert np.log(np.linalg.norm(balance(a, 1e-9, groups=groups).matrix)) == pytest.approx(least)


def test_only_which_labels_are_equal_matters():
    a, groups = gaussian(8), np.array([0, 1, 0, 2, 2, 3, 1, 0])
    expected = bits(balance(a, groups=groups).matrix)
    for labels in (
        groups.tolist(),
        (-groups).astype(np.int8),
        groups.astype(">i4"),
        groups << 61,
        np.uint64(2**64 - 1) - groups.astype(np.uint64),
        np.repeat(groups, 2)[::2],
    ):
        assert bits(balance(a, groups=labels).matrix) == expected
    assert bits(balance(a, groups=np.arange(8)[::-1]).matrix) == bits(balance(a).matrix)
    assert (balance(a, groups=[7] * 8).matrix == a).all()


def test_groups_join_components_and_stay_together_when_permuted():
    a = np.tril(gaussian(6))
    groups = np.array([0, 1, 2, 3, 2, 4])
    result = balance(a, groups=groups, permute=True)
    assert_balanced(a, result, groups=groups, permute=True)
    assert result.perm.tolist() == [5, 2, 3, 4, 1, 0]
    assert result.blocks.tolist() == [0, 1, 1, 1, 2, 3]


@pytest.mark.parametrize("kind", SPARSE_CLASSES)
def test_a_sparse_matrix_keeps_its_class(kind):
    a, groups = kind(scattered(30)), np.arange(30) % 11
    result = balance(a, groups=groups)
    assert type(result.matrix) is kind
    assert_balanced(a, result, groups=groups)


@pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
def test_in_place_gives_the_same_matrix(store):
    a, groups = store(scattered(60)), np.arange(60) // 4
    expected = balance(a, groups=groups).matrix
    assert balance(a, groups=groups, overwrite_a=True).matrix is a
    assert (dense(a) == dense(expected)).all()


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("end", ["max", "smallest_subnormal"])
def test_a_block_whose_norm_is_outside_the_normal_range_is_balanced(dtype, end):
    groups, size = np.arange(16) // 8, getattr(np.finfo(dtype), end)
    a = np.zeros((16, 16), dtype)
    a[:8, 8:], a[8:, :8] = size, 1
    assert_balanced(a, balance(a, 1e-5, groups=groups), 1e-5, groups=groups)


def test_an_entry_that_would_lose_a_bit_holds_its_group_back():
    a = np.array([[0, 0, 2.0**40], [0, 0, 2.0**-145], [1, 1, 0]], np.float32)
    with pytest.warns(ConvergenceWarning, match="out of the range of float32"):
        result = balance(a, radix=2, groups=[0, 0, 1])
    reference.assert_honest(a, result, radix=2, groups=[0, 0, 1])
    assert result.matrix[1, 2] == 2.0**-149


def test_links_that_exactness_keeps_from_shrinking_are_reported():
    a = np.array([[0, 0, 1], [0, 0, 2.0**-147], [0, 0, 0]], np.float32)
    with pytest.warns(ConvergenceWarning, match="between components.*range of float32"):
        result = balance(a, radix=2, decouple=True, groups=[0, 0, 1])
    assert result.matrix[:2, 2].tolist() == [0.25, 2.0**-149]


def test_where_the_range_forbids_the_balance_the_matrix_is_seldom_left_as_it_was():
    matrices = (FAMILIES["whole range"](6, np.float32, seed) for seed in range(200))
    results = [honest(a, radix=2, groups=np.arange(6) // 2) for a in matrices]
    assert sum(not (result.converged or result.log2_scale.any()) for result in results) < 8


def test_the_rounding_of_single_precision_is_allowed_for():
    for seed in range(200):
        a = gaussian(8, np.float32, seed)
        assert balance(a, 2e-7, groups=np.arange(8) // 2, method="cyclic").converged


def test_an_entry_between_components_that_would_lose_a_bit_costs_no_balance():
    a = np.zeros((5, 5), np.float32)
    a[0, 2], a[2, 0], a[3, 4], a[4, 3] = 1, 1, 2.0**10, 2.0**-10
    a[0, 3], a[1, 3] = 2.0**40, 2.0**-145
    options = {"radix": 2, "groups": [0, 0, 1, 2, 3]}
    assert_balanced(a, balance(a, **options), **options)


@pytest.mark.parametrize("store", [np.array, sp.csr_array])
@pytest.mark.parametrize(
    ("groups", "error", "message"),
    [
        ([0, 1], ValueError, r"groups must have shape \(3,\), not \(2,\)"),
        (2, ValueError, r"groups must have shape \(3,\), not \(\)"),
        ([0, 0.5, 1], TypeError, "groups must hold integers, not dtype float64"),
        (["a", "a", "b"], TypeError, "groups must hold integers"),
        ([[0, 1], [2]], ValueError, "groups must be an array of integers"),
    ],
)
def test_bad_labels_are_refused(store, groups, error, message):
    a = store(gaussian(3))
    with pytest.raises(error, match=message):
        balance(a, groups=groups, overwrite_a=True)
    with pytest.raises(error, match=message):
        imbalance(a, groups=groups)
    assert (dense(a) == gaussian(3)).all()


@pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
def test_a_nan_inside_a_diagonal_block_is_named_by_its_own_place(store):
    a = gaussian(4)
    a[2, 3] = np.nan
    for function in balance, imbalance:
        with pytest.raises(ValueError, match="row 2, column 3"):
            function(store(a), groups=[0, 1, 2, 2])
