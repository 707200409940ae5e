"""max_balance and p=inf, checked against the definition."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import ConvergenceWarning, balance, max_balance
from support.reference import components

FORMS = [np.asarray, np.asfortranarray, scipy.sparse.csr_array, scipy.sparse.csc_array]

WEIGHTS = {
    "spread": lambda rng, size: rng.choice([-1, 1], size) * 10 ** rng.uniform(-30, 30, size),
    "equal": lambda rng, size: np.full(size, 0.3),
    "tied": lambda rng, size: rng.choice([0.1, 0.3, 0.9], size),
    "nearly tied": lambda rng, size: rng.choice([1, 3], size) + 1e-15 * rng.standard_normal(size),
}


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def dense(a):
    return a.toarray() if scipy.sparse.issparse(a) else a


def inner_edges(b):
    """Rows, columns and magnitudes of the off-diagonal entries inside components."""
    b = scipy.sparse.coo_array(abs(b))
    labels = components(b)
    inner = (b.row != b.col) & (labels[b.row] == labels[b.col]) & (b.data != 0)
    return b.row[inner], b.col[inner], b.data[inner]


def assert_every_cut_is_balanced(b):
    n, (i, j, size) = b.shape[0], inner_edges(b)
    inside = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    out, back = inside[:, i] & ~inside[:, j], ~inside[:, i] & inside[:, j]
    assert_allclose((out * size).max(1, initial=0), (back * size).max(1, initial=0), rtol=1e-11)


def assert_every_edge_is_least_on_a_cycle(b):
    """The same as balance across every cut, in polynomial time."""
    i, j, size = inner_edges(b)
    widest = np.zeros(b.shape)
    widest[i, j] = size
    for k in range(len(widest)):
        widest = np.maximum(widest, np.minimum(widest[:, k, None], widest[k]))
    assert np.all(widest[j, i] >= size * (1 - 1e-10))


def max_imbalance(b):
    i, j, size = inner_edges(b)
    rows, columns = np.zeros((2, b.shape[0]))
    np.maximum.at(rows, i, size)
    np.maximum.at(columns, j, size)
    return np.expm1(abs(np.log(rows[i] / columns[i])).max(initial=0))


def random_matrix(rng, n, density, weights="spread"):
    return WEIGHTS[weights](rng, (n, n)) * (rng.random((n, n)) < density)


def ring(weights, order):
    return scipy.sparse.csr_array((weights, (order, np.roll(order, -1))))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_largest_entries_agree_across_every_cut(form, weights, rng):
    for _ in range(60):
        a = random_matrix(rng, rng.integers(1, 10), rng.uniform(0.15, 1), weights)
        result = max_balance(form(a))
        assert result.converged
        assert_every_cut_is_balanced(result.matrix)
        assert_allclose(dense(result.matrix), a * result.scale / result.scale[:, None], rtol=1e-11)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("offsets", [(1, 2), (1, -2), (1, -1, 12, -12), (1, 12), range(-1, 144)])
def test_larger_graphs_are_max_balanced(weights, offsets, rng):
    i, j = np.indices((144, 144))
    offset = j - i if min(offsets) < 0 else (j - i) % 144
    a = WEIGHTS[weights](rng, i.shape) * np.isin(offset, offsets)
    assert_every_edge_is_least_on_a_cycle(max_balance(a).matrix)


def test_balanced_indices_are_not_enough():
    a = np.array([[0, 9, 0, 0], [9, 0, 4, 0], [0, 1, 0, 9], [0, 0, 9, 0]])
    assert max_imbalance(a) == 0
    assert_allclose(max_balance(a).matrix[[1, 2], [2, 1]], 2)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("density", [0.04, 1])
def test_the_result_is_the_same_after_any_scaling_and_permutation(weights, density, rng):
    n = 80
    a = random_matrix(rng, n, density, weights) + np.roll(np.eye(n), 1, axis=1)
    d, order = 10 ** rng.uniform(-40, 40, n), rng.permutation(n)
    at = np.ix_(order, order)
    assert_allclose(max_balance((a * d / d[:, None])[at]).matrix, max_balance(a).matrix[at], 1e-10)


def test_a_symmetric_matrix_is_left_as_it_is(rng):
    a = random_matrix(rng, 50, 0.3)
    assert_array_equal(max_balance(a + a.T).matrix, a + a.T)


def test_only_magnitudes_count(rng):
    a = random_matrix(rng, 8, 0.7)
    phases = np.exp(1j * rng.uniform(0, 7, a.shape))
    assert_allclose(max_balance(a * phases).matrix, max_balance(a).matrix * phases, rtol=1e-11)


@pytest.mark.parametrize("kind", ["random", "constant", "rising"])
def test_a_long_ring_gets_its_geometric_mean_in_few_steps(kind, rng):
    n = 100_000
    logs = {"random": rng.normal(size=n), "constant": np.full(n, 200.0), "rising": np.arange(n) / n}
    result = max_balance(ring(np.exp(logs[kind]), rng.permutation(n)))
    assert_allclose(result.matrix.data, np.exp(logs[kind].mean()), rtol=1e-10)
    assert result.steps < 20 * n


def test_a_long_chain_does_not_drift(rng):
    n = 100_000
    below, above = rng.uniform(1, 2, n - 1), rng.uniform(0.5, 1, n - 1)
    b = max_balance(scipy.sparse.diags([below, above], [-1, 1], format="csr")).matrix
    assert_allclose([b.diagonal(-1), b.diagonal(1)], [np.sqrt(below * above)] * 2, rtol=5e-11)


def test_a_long_band_of_tied_cycles_does_not_drift(rng):
    n = 100_000
    order = rng.permutation(n)
    a = scipy.sparse.diags([1.5, 1.5**-2], [1, -2], (n, n), format="csr")[order][:, order]
    result = max_balance(a)
    assert_allclose(result.matrix.data, 1, rtol=5e-11)
    assert result.steps < 20 * n


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["auto", "strict", "cyclic", "newton"])
@pytest.mark.parametrize("eps", [1e-2, 1e-9])
def test_every_method_certifies_the_maximum_norm(form, method, eps, rng):
    for density in 0.1, 0.3, 1:
        result = balance(form(random_matrix(rng, 20, density)), eps, p=np.inf, method=method)
        assert result.converged
        assert max_imbalance(result.matrix) <= eps
        assert result.imbalance == pytest.approx(max_imbalance(result.matrix), abs=1e-13)


def test_the_maximum_norm_does_not_diffuse_around_a_ring(rng):
    n = 20_000
    result = balance(ring(np.exp(rng.normal(size=n)), np.arange(n)), 1e-9, p=np.inf)
    assert max_imbalance(result.matrix) <= 1e-9
    assert result.steps < 200 * n


@pytest.mark.parametrize("budget", [0, 150, 250, 400])
def test_a_run_out_of_steps_has_not_raised_the_largest_entry(budget, rng):
    a = random_matrix(rng, 100, 0.2)
    np.fill_diagonal(a, 0)
    with pytest.warns(ConvergenceWarning, match="max_steps"):
        result = balance(a, 1e-9, p=np.inf, method="newton", max_steps=budget)
    assert result.steps <= budget
    assert abs(result.matrix).max() <= abs(a).max() * (1 + 1e-12)


def test_the_callback_sees_progress_and_can_stop_the_run(rng):
    seen = []

    def stop_at_second(progress):
        seen.append(progress.steps)
        return len(seen) == 2

    a = random_matrix(rng, 300, 0.03)
    result = balance(a, 1e-9, p=np.inf, method="newton", callback=stop_at_second)
    assert seen[0] < seen[1] == result.steps
    assert not result.converged
