"""`max_condition`: the least norm under a cap on max(scale) / min(scale)."""

import numpy as np
import pytest
import scipy.io
import scipy.optimize
import scipy.special

from strictbal import ConvergenceWarning, balance
from support import SHARED
from support.families import METHODS, STORES, chain, dense, gaussian, reducible, scattered
from support.reference import assert_balanced, assert_honest, imbalance

each_store = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))


def capped(a, cap, **options):
    with pytest.warns(ConvergenceWarning, match="max_condition"):
        result = balance(a, max_condition=cap, **options)
    assert_honest(a, result, max_condition=cap, **options)
    assert result.scale.max() / result.scale.min() <= cap
    return result


@each_store
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_the_cap_holds_and_is_used(store, method, radix, p):
    for a in (gaussian(15), scattered(25), reducible([4, 1, 6, 3])):
        for cap in (3, 1000):
            result = capped(store(a), cap, method=method, radix=radix, p=p)
            assert result.scale.max() / result.scale.min() > cap / 2


@each_store
def test_two_indices_move_exactly_as_far_as_the_cap_allows(store):
    a = store(np.array([[0, 2.0**20], [2.0**-20, 0]]))
    assert capped(a, 100).matrix[0, 1] == pytest.approx(2**20 / 100)
    assert capped(a, 100, radix=2).matrix[0, 1] == 2**14
    assert capped(a, 128, radix=2).matrix[0, 1] == 2**13


@each_store
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("a", [gaussian(8), reducible([3, 1, 4], link=1e6)])
def test_a_cap_of_one_changes_nothing(store, radix, a):
    assert np.array_equal(dense(capped(store(a), 1, radix=radix).matrix), a)


@each_store
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("a", [gaussian(8), scattered(30), reducible([3, 1, 4], link=1e6)])
def test_a_cap_that_the_free_result_meets_changes_nothing(store, radix, diagonal, a):
    options = {"radix": radix, "diagonal": diagonal}
    free = balance(store(a), **options)
    cap = 1.001 * free.scale.max() / free.scale.min()
    result = balance(store(a), max_condition=cap, **options)
    assert_balanced(a, result, max_condition=cap, **options)
    assert np.array_equal(result.log2_scale, free.log2_scale)


def log_norm(a, p=2):
    a = dense(a)
    return np.log(np.linalg.norm((a - np.diag(np.diag(a))).ravel(), p))


def least_log_norm(a, cap, p=2):
    """Of the off-diagonal norm under the cap, by SciPy's bounded minimiser."""
    weight = abs(a) ** p * (1 - np.eye(len(a)))

    def objective(x):
        w = weight * np.exp(p * (x - x[:, None]))
        return np.log(w.sum()) / p, (w.sum(axis=0) - w.sum(axis=1)) / w.sum()

    bounds, tight = [(0, np.log(cap))] * len(a), {"ftol": 1e-15, "gtol": 1e-12}
    return scipy.optimize.minimize(
        objective, np.zeros(len(a)), jac=True, bounds=bounds, options=tight
    ).fun


SHAPES = {
    "full": gaussian(12),
    "thin": scattered(30),
    "chain": chain(150, 3, 1 / 3).toarray(),
    "uneven chain": chain(120, 3, 1 / 3).toarray() * np.random.default_rng(0).lognormal(0, 1, 120),
    "reducible": reducible([4, 1, 1, 7, 2, 1, 5], link=1e6),
    "Hessenberg": np.triu(np.random.default_rng(0).standard_normal((60, 60)), -1),
}
each_shape = pytest.mark.parametrize("a", SHAPES.values(), ids=list(SHAPES))


@each_store
@each_shape
@pytest.mark.parametrize("cap", [10, 1e4])
@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_norm_is_the_least_that_the_cap_allows(store, a, cap, p):
    least = least_log_norm(a, cap, p)
    assert log_norm(capped(store(a), cap, eps=1e-6, p=p).matrix, p) <= least + 1e-5
    assert log_norm(capped(store(a), cap, p=p).matrix, p) <= least + 0.01


@each_store
@each_shape
def test_the_largest_entry_is_the_least_that_the_cap_allows(store, a):
    row, column = np.nonzero(a - np.diag(np.diag(a)))
    unit = np.eye(len(a) + 1)
    least = scipy.optimize.linprog(
        unit[-1],
        A_ub=unit[column] - unit[row] - unit[-1],
        b_ub=-np.log(abs(a[row, column])),
        bounds=[(0, np.log(100))] * len(a) + [(None, None)],
    ).fun
    assert log_norm(capped(store(a), 100, eps=1e-5, p=np.inf).matrix, np.inf) <= least + 1e-4


def least_log_norm_by_blocks(result, cap, p):
    """The same where only whole components move from a balanced result, by SLSQP."""
    b, blocks, x = dense(result.matrix), result.blocks, result.log2_scale * np.log(2)
    row, column = np.nonzero(b - np.diag(np.diag(b)))
    logs, count = np.log(abs(b[row, column]).astype(float)), blocks.max() + 1
    slopes = np.eye(count)[blocks[column]] - np.eye(count)[blocks[row]]
    own = [x[blocks == k] - x.min() for k in range(count)]
    bounds = [(-y.min(), np.log(cap) - y.max()) for y in own]
    if p == np.inf:
        rows, cost = np.c_[slopes, -np.ones(len(logs))], np.eye(count + 1)[-1]
        return scipy.optimize.linprog(cost, rows, -logs, bounds=[*bounds, (None, None)]).fun

    def objective(t):
        z = p * (logs + slopes @ t)
        return scipy.special.logsumexp(z) / p, scipy.special.softmax(z) @ slopes

    return scipy.optimize.minimize(
        objective, np.zeros(count), jac=True, method="SLSQP", bounds=bounds, tol=1e-12
    ).fun


@pytest.mark.parametrize("p", [1, 2, 3, np.inf])
def test_room_under_the_cap_is_spent_on_the_links_at_no_cost_in_balance(p):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sizes = [3, *rng.choice([1, 1, 2, 5], rng.integers(1, 9))]
        a = reducible(sizes, seed=seed, link=10 ** rng.uniform(-2, 4))
        stored = list(STORES.values())[seed % len(STORES)](a)
        cap = 2 ** (np.ptp(balance(stored, p=p).log2_scale) + rng.uniform(1.1, 12))
        result = balance(stored, p=p, max_condition=cap)
        assert_balanced(a, result, p=p, max_condition=cap)
        assert log_norm(result.matrix, p) <= least_log_norm_by_blocks(result, cap, p) + 0.01


@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_cap_that_binds_gives_reducible_matrices_their_least_norm(p):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sizes = [3, *rng.choice([1, 1, 2, 5], rng.integers(1, 9))]
        a = reducible(sizes, seed=seed, link=10 ** rng.uniform(-2, 4))
        cap = 2 ** (np.ptp(balance(a, p=p).log2_scale) * rng.uniform(0.1, 0.6))
        assert log_norm(capped(a, cap, p=p).matrix, p) <= least_log_norm(a, cap, p) + 0.01


def test_a_loose_cap_is_used_no_further_than_it_lowers_the_norm():
    a = np.array([[0, 1, 1], [1, 0, 1], [0, 0, 0]])
    result = balance(a, max_condition=1e100)
    assert np.linalg.norm(result.matrix) <= 1.01 * 2**0.5
    assert np.ptp(result.log2_scale) < 5
    assert balance(np.triu(a), max_condition=1e100).scale.tolist() == [1, 1, 1]


@pytest.mark.skipif(not (SHARED / "corpus").exists(), reason="needs the corpus")
def test_steam3_has_its_least_norm():
    a = scipy.io.mmread(next((SHARED / "corpus").glob("steam3.*"))).toarray()
    result = balance(a, max_condition=1024)
    assert_balanced(a, result, max_condition=1024)
    assert log_norm(result.matrix) <= least_log_norm(a, 1024) + 0.005


@each_shape
def test_powers_of_two_cost_little_beside_the_least_norm(a):
    assert log_norm(capped(a, 64, radix=2).matrix) <= least_log_norm(a, 64) + np.log(1.27) / 2


@each_store
def test_the_cap_is_spent_on_the_largest_entry_wherever_that_is(store):
    a = np.array([[0, 0, 0.1], [0, 0, 0], [1e-6, 1e5, 0]])
    assert np.linalg.norm(dense(capped(store(a), 100).matrix)) == pytest.approx(1e3, rel=1e-6)


def test_one_wild_index_does_not_keep_the_others_from_balance():
    a = np.zeros((7, 7))
    a[:6, :6], a[0, 6], a[6, 0] = gaussian(6, decades=1), 1e-20, 1e-80
    assert imbalance(capped(a, 1e6, eps=1e-5).matrix[:6, :6]) <= 1e-3


def test_under_the_maximum_norm_the_indices_that_the_cap_leaves_free_are_swept():
    a = np.zeros((7, 7))
    a[:6, :6], a[0, 6], a[6, 0] = gaussian(6, decades=1), 1e20, 1e-80
    assert imbalance(capped(a, 1e6, p=np.inf).matrix[1:6, 1:6], np.inf) < 5


def test_each_start_saves_steps():
    """The free solution shrunk into the box suits a chain, and clipped to it a few outliers."""
    assert capped(chain(300), 1e8, eps=1e-6).steps < 15 * 300
    assert capped(reducible([3, 1, 4, 2], seed=77), 64, radix=2, p=1).steps < 180


def test_the_cap_holds_on_a_long_chain():
    a = chain(20_000)
    assert capped(a, 1e8, eps=1e-8).imbalance < imbalance(a)
