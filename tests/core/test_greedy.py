"""The heap inside `auto`. Work is counted in steps, and never timed."""

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance
from support.families import TYPES, chain, gaussian, grid, ring
from support.reference import assert_balanced


def rough(n, seed, decades=2):
    """Four entries a row, in random columns."""
    rng = np.random.default_rng(seed)
    columns = rng.integers(0, n, 4 * n)
    values = rng.standard_normal(4 * n) * 10 ** rng.uniform(-decades, decades, 4 * n)
    return sp.csr_array((values, (np.arange(4 * n) // 4, columns)), (n, n))


def edited(a, seed=0):
    """Three entries off the diagonal change a hundredfold."""
    b = a.tocoo(copy=True)
    b.data[np.random.default_rng(seed).choice(np.flatnonzero(b.row != b.col), 3)] *= 100
    return b.tocsr()


def watched(a, eps, **options):
    """The result, which is checked, and the methods that were at work."""
    seen = []
    result = balance(a, eps, callback=seen.append, **options)
    options.pop("initial", None)
    assert_balanced(a, result, eps, **options)
    return result, [progress.method for progress in seen]


GRAPHS = {
    "random": lambda: rough(10_000, 0, decades=0),
    "grid": lambda: grid(100, swirl=1.0),
    "chain": lambda: chain(10_000),
    "ring": lambda: ring(20_000),
}


@pytest.mark.parametrize("graph", GRAPHS.values(), ids=list(GRAPHS))
@pytest.mark.parametrize("options", [{}, {"p": 1}, {"p": 3}, {"diagonal": True}], ids=str)
def test_after_an_edit_the_heap_alone_restores_the_balance(graph, options):
    a = graph()
    result, methods = watched(edited(a), 0.01, initial=balance(a, **options), **options)
    assert set(methods) == {"strict"} and 0 < result.steps < a.shape[0] and result.phases == 0


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
def test_the_heap_serves_every_type_and_order(dtype, form):
    a = grid(40).astype(dtype)
    assert set(watched(form(edited(a)), 0.01, initial=balance(a))[1]) == {"strict"}


def test_the_heap_works_in_logarithms_where_the_sums_span_more_than_a_double():
    a = sp.block_diag([rough(2000, k, 0) * 1e140**k for k in range(3)], "csr") * 1e-140
    assert set(watched(edited(a), 0.01, initial=balance(a))[1]) == {"strict"}


@pytest.mark.parametrize("method", ["auto", "strict"])
def test_the_heap_goes_on_when_a_factor_leaves_the_range_of_linear_weights(method):
    a = sp.lil_array(chain(2000, 1.0, 1.0))
    for i in range(3):
        a[i, i + 1], a[i + 1, i] = 1e40, 1e-40
    result, methods = watched(a.tocsr(), 0.5, method=method)
    assert methods[0] == "strict" and np.ptp(result.log2_scale) > 200


@pytest.mark.parametrize(("seed", "decades"), [(9, 2), (15, 2), (14, 3), (15, 3)])
def test_a_few_slow_indices_do_not_start_newton(seed, decades):
    methods = watched(rough(20_000, seed, decades), 1e-6)[1]
    assert "newton" not in methods and methods[-1] == "strict"


def test_the_overshoot_grows_on_a_pair_that_drifts():
    a = sp.lil_array(chain(20_000, 1e4, 1e4))
    a[0, 1] = a[1, 0] = 20
    a[1, 2], a[2, 1] = 4, 1
    result, methods = watched(a.tocsr(), 1e-3)
    assert (
        set(methods) == {"strict"} and result.steps < 0.3 * balance(a, 1e-3, method="strict").steps
    )


def test_the_heap_soon_gives_up_on_an_imbalance_that_spreads():
    a, seen = grid(140), []
    assert_balanced(a, balance(a, 1e-4, callback=seen.append), 1e-4)
    first_sweep = next(progress for progress in seen if progress.method == "cyclic")
    assert seen[0].method == "strict" and first_sweep.steps < 2 * a.shape[0]


def test_a_constant_stencil_under_a_tight_tolerance_is_not_tried_on_the_heap():
    assert "strict" not in watched(chain(5000), 1e-8)[1]


def test_a_lone_pair_is_balanced_exactly():
    a = sp.csr_array(([64.0, 1.0], ([3, 7], [7, 3])), (2000, 2000))
    result, methods = watched(a, 0.01)
    assert methods == ["strict"] and result.steps == 1 and result.imbalance < 1e-15


@pytest.mark.parametrize("method", ["cyclic", "newton"])
def test_a_named_method_does_not_hand_over(method):
    a = grid(40)
    assert "strict" not in watched(edited(a), 0.01, initial=balance(a), method=method)[1]


def test_a_dense_matrix_stays_with_the_sweeps():
    a = balance(gaussian(200)).matrix
    a[3, 5] = 1e3
    assert set(watched(a, 1e-6)[1]) == {"cyclic"}


@pytest.mark.parametrize("budget", [0, 5, 20])
def test_the_heap_keeps_to_the_budget_and_does_no_harm(budget):
    a = edited(balance(grid(40)).matrix)
    with pytest.warns(Warning, match="max_steps"):
        result = balance(a, max_steps=budget)
    assert result.steps == budget
    assert np.linalg.norm(result.matrix.data) <= np.linalg.norm(a.data) * (1 + 1e-12)


@pytest.mark.parametrize("store", [sp.csr_array, sp.csr_array.toarray])
def test_powers_of_two_that_meet_their_bound_take_no_steps(store):
    a = store(rough(300, 0))
    first = balance(a, radix=2)
    again = balance(a, radix=2, initial=first)
    assert_balanced(a, again, radix=2)
    assert first.steps > 0 and again.steps == 0
