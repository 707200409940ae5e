"""`balance` on dense input: methods, types, layouts, norms and each option."""

import copy
import doctest
import importlib
import inspect
import pickle
import pkgutil
import pydoc

import numpy as np
import pytest

import strictbal
from strictbal import ConvergenceWarning, balance
from support import reference
from support.families import LAYOUTS, METHODS, STORES, TYPES, chain, dense, gaussian, scattered
from support.reference import assert_balanced, assert_honest

each_method = pytest.mark.parametrize("method", METHODS)
each_store = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
each_type = pytest.mark.parametrize("dtype", TYPES)


@each_method
@each_store
@each_type
def test_each_method_balances_each_type_in_each_norm(method, store, dtype):
    for a in (gaussian(23, dtype), scattered(37, dtype)):
        for p in (1, 1.25, 2, 3, 7.5):
            result = balance(store(a), 1e-3, p=p, method=method)
            assert_balanced(a, result, 1e-3, p=p)
            assert result.matrix.dtype == dtype and result.method == method


@each_type
def test_every_order_around_the_vector_widths_is_balanced(dtype):
    for n in (*range(36), 47, 48, 49, 63, 64, 65, 129):
        a = gaussian(n, dtype, seed=n)
        for p, method in ((2, "auto"), (1, "auto"), (2, "cyclic")):
            assert_balanced(a, balance(a, 1e-4, p=p, method=method), 1e-4, p=p)


@each_method
@pytest.mark.parametrize("p", [1, 2, 4.5])
def test_a_hidden_symmetric_matrix_is_recovered(method, p):
    rng = np.random.default_rng(1)
    symmetric, d = rng.uniform(0.5, 2, (12, 12)), 10 ** rng.uniform(-8, 8, 12)
    symmetric += symmetric.T
    result = balance(symmetric * d[:, None] / d, 1e-12, p=p, method=method)
    np.testing.assert_allclose(result.matrix, symmetric, rtol=1e-10)
    np.testing.assert_allclose(result.scale / result.scale[0], d / d[0], rtol=1e-10)


@pytest.mark.parametrize("p", [50, 1e3, 1e6, 1e15, 1e17, 1e300])
@each_store
def test_a_large_p_neither_overflows_nor_stalls(p, store):
    a = scattered(20)
    assert_balanced(a, balance(store(a), 1e-6, p=p, max_steps=10**6), 1e-6, p=p)


@each_store
def test_a_cyclic_sweep_is_osbornes_round_robin(store):
    a = scattered(21)
    b = a.copy()
    for i in [*range(21)] * 3:
        others = np.arange(21) != i
        factor = np.sqrt(np.linalg.norm(b[i, others]) / np.linalg.norm(b[others, i]))
        b[i] /= factor
        b[:, i] *= factor
    with pytest.warns(ConvergenceWarning):
        result = balance(store(a), 1e-9, method="cyclic", max_steps=3 * 21)
    np.testing.assert_allclose(dense(result.matrix), b, rtol=1e-12)


@each_method
def test_a_balanced_matrix_comes_back_as_it_is(method):
    a = gaussian(9) + gaussian(9).T
    result = balance(a, method=method)
    assert np.array_equal(result.matrix, a) and not np.shares_memory(result.matrix, a)
    assert result.steps == 0 and not result.log2_scale.any()


@each_method
@each_store
@pytest.mark.parametrize("a", [np.zeros((0, 0)), [[0.0]], [[-7.5]], np.zeros((3, 3)), np.eye(60)])
def test_a_matrix_without_edges_is_balanced_already(method, store, a):
    result = balance(store(np.array(a)), method=method, permute=True, radix=2)
    assert np.array_equal(dense(result.matrix), a)
    assert (result.imbalance, result.converged, result.steps) == (0, True, 0)
    assert result.scale.tolist() == [1] * len(a)
    assert result.perm.tolist() == result.blocks.tolist() == list(range(len(a)))


# ---- What is accepted ----


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=list(LAYOUTS))
@each_type
def test_the_layout_does_not_change_the_answer(layout, dtype):
    a = gaussian(13, dtype)
    stored = layout(a)
    result = balance(stored, 1e-5)
    assert_balanced(a, result, 1e-5)
    assert result.matrix.dtype == dtype and result.matrix.flags.writeable
    np.testing.assert_allclose(result.matrix, balance(a, 1e-5).matrix, rtol=1e-4)
    assert np.array_equal(stored, a)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, ">i2", np.int32, np.int64, np.uint64])
def test_integers_and_booleans_become_float64(dtype):
    a = np.array([[0, 100, 3], [1, 5, 0], [0, 7, 0]]).astype(dtype)
    result = balance(a, overwrite_a=True)
    assert result.matrix.dtype == np.float64
    assert_balanced(a, result)


def test_the_most_negative_integer_keeps_its_size():
    result = balance(np.array([[0, -128], [2, 0]], np.int8), radix=2)
    assert result.matrix.tolist() == [[0, -16], [16, 0]]


def test_half_precision_becomes_single():
    result = balance(np.array([[0, 1024], [0.25, 0]], np.float16), radix=2)
    assert result.matrix.dtype == np.float32 and result.matrix.tolist() == [[0, 16], [16, 0]]


class HasArray:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


class ListWithArray(HasArray, list):
    pass


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "wrap", [np.ndarray.tolist, tuple, list, memoryview, np.asmatrix, HasArray, ListWithArray]
)
def test_an_array_like_is_balanced_and_left_alone(wrap):
    a = gaussian(4)
    result = balance(wrap(a))
    assert type(result.matrix) is np.ndarray
    assert np.array_equal(a, gaussian(4))
    assert_balanced(a, result)


def test_a_broadcast_array_is_never_written_through():
    row = np.array([1.0, 100, 1e4])
    a = np.lib.stride_tricks.as_strided(row, (3, 3), (0, 8))
    assert_balanced(a, balance(a, overwrite_a=True))
    assert row.tolist() == [1, 100, 1e4]


@pytest.mark.parametrize(("mode", "overwrite"), [("r", False), ("r", True), ("r+", False)])
def test_a_mapped_file_is_read_and_not_written(tmp_path, mode, overwrite):
    a, path = gaussian(20), tmp_path / "a.npy"
    np.save(path, a)
    assert_balanced(a, balance(np.load(path, mmap_mode=mode), overwrite_a=overwrite))
    assert np.array_equal(np.load(path), a)


def test_numpy_scalars_serve_as_arguments():
    a = gaussian(6)
    plain = {"eps": 0.125, "p": 3, "radix": 2, "diagonal": True, "max_steps": 999, "workers": 2}
    result = balance(a, **{name: np.array(value)[()] for name, value in plain.items()})
    assert np.array_equal(result.matrix, balance(a, **plain).matrix)


def test_limits_beyond_any_machine_integer_are_no_limits():
    a = gaussian(6)
    result = balance(a, max_steps=10**30, workers=10**30, max_condition=10**400)
    assert np.array_equal(result.matrix, balance(a).matrix)


# ---- radix and diagonal ----


@each_method
@each_store
@each_type
def test_radix_two_is_exact_and_meets_its_own_bound(method, store, dtype):
    for a in (gaussian(19, dtype), scattered(40, dtype)):
        for p in (1, 2, 3):
            result = balance(store(a), p=p, method=method, radix=2)
            assert_balanced(a, result, p=p, radix=2)
            assert np.array_equal(a * result.scale, result.scale[:, None] * dense(result.matrix))


@pytest.mark.parametrize("eps", [0.01, 1e-300])
def test_radix_two_accepts_the_ratio_that_no_power_of_two_improves(eps):
    result = balance([[0, 2], [1, 0]], eps, radix=2)
    assert result.converged and result.imbalance == 1


@each_store
@pytest.mark.parametrize("eps", [1e-14, 1e-30])
def test_radix_two_does_not_step_a_tie_back_and_forth(store, eps):
    a = np.zeros((5, 5), np.float32)
    a[0], a[1:, 0] = np.exp2([72, 72, -48, -42, -37]), np.exp2([72, -94, -82, -54])
    result = balance(store(a), eps, radix=2, max_steps=5000)
    assert result.converged and result.steps < 1000


def test_radix_two_mends_a_ratio_just_over_its_bound():
    assert balance([[0, 2 + 1e-9], [1, 0]], 1e-11, radix=2).imbalance < 1


@each_method
@each_store
@pytest.mark.parametrize("radix", [None, 2])
def test_the_diagonal_counts_in_both_norms(method, store, radix):
    a = scattered(30) + np.diag(10 ** np.linspace(-3, 4, 30))
    for p in (1, 2, 3):
        options = {"p": p, "diagonal": True, "radix": radix}
        assert_balanced(a, balance(store(a), method=method, **options), **options)


@each_method
def test_a_dominant_diagonal_needs_no_scaling(method):
    a = [[1000, 64], [1 / 64, 1000]]
    assert balance(a, method=method, diagonal=True).matrix.tolist() == a


@each_method
@each_store
def test_with_the_diagonal_an_index_moves_little_further_than_the_bound_needs(method, store):
    a = np.array([[1, 1e6], [1e-12, 1]])
    result = balance(store(a), p=1, method=method, diagonal=True)
    assert 0.005 < result.matrix[0, 1] <= 0.0101  # full balance would make it 0.001


@each_method
def test_with_the_diagonal_a_balanced_part_keeps_factors_of_one(method):
    a = np.zeros((5, 5))
    a[:2, :2], a[2:, 2:] = [[1, 1e6], [1e-6, 1]], gaussian(3, decades=0) + 100 * np.eye(3)
    assert balance(a, method=method, diagonal=True).scale[2:].tolist() == [1, 1, 1]


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("p", [2, 8, 20])
def test_newton_converges_where_the_diagonal_shields_an_index(method, p):
    a = np.array([[0, 1, 1], [0, 2, 1], [2, 0, 0]])
    result = balance(a, 1e-9, p=p, method=method, diagonal=True)
    assert_balanced(a, result, 1e-9, p=p, diagonal=True)
    assert abs(result.log2_scale).max() < 2


# ---- Ending early ----


@each_method
@each_store
@pytest.mark.parametrize("budget", [0, 1, 29, 30, 31, 70])
def test_a_spent_budget_warns_and_returns_a_true_similarity(method, store, budget):
    a = scattered(30)
    with pytest.warns(ConvergenceWarning, match="max_steps") as caught:
        result = balance(store(a), 1e-10, method=method, max_steps=budget)
    assert_honest(a, result, 1e-10, max_steps=budget)
    assert budget - 30 < result.steps and not result.converged
    assert [warning.filename for warning in caught] == [__file__]


@each_method
def test_a_budget_of_the_steps_needed_is_enough(method):
    a = scattered(30)
    free = balance(a, 1e-6, method=method)
    assert np.array_equal(balance(a, 1e-6, method=method, max_steps=free.steps).matrix, free.matrix)


@each_method
@pytest.mark.parametrize(("dtype", "eps"), [(np.float32, 1e-10), (np.float64, 1e-18)])
def test_an_eps_finer_than_the_type_warns_and_gets_near_rounding(method, dtype, eps):
    a = gaussian(25, dtype)
    with pytest.warns(ConvergenceWarning, match=f"finer than {np.dtype(dtype)}"):
        result = balance(a, eps, method=method, max_steps=10**6)
    assert_honest(a, result, eps)
    assert result.imbalance < max(np.finfo(dtype).eps, 1e-13) and result.steps < 10**5


@each_method
@each_store
def test_the_callback_sees_progress_and_changes_nothing(method, store):
    a, seen = store(scattered(30)), []
    result = balance(a, 1e-8, method=method, callback=seen.append)
    assert np.array_equal(result.log2_scale, balance(a, 1e-8, method=method).log2_scale)
    steps = [progress.steps for progress in seen]
    assert len(seen) > 1 and steps == sorted(steps) and steps[-1] <= result.steps
    assert 0 <= seen[-1].imbalance < seen[0].imbalance
    assert {progress.method for progress in seen} <= {"cyclic", "newton", "strict"}
    assert method == "auto" or seen[-1].method == method


@each_method
@pytest.mark.parametrize("radix", [None, 2])
def test_a_true_return_from_the_callback_stops_the_run_without_a_warning(method, radix):
    a, seen = scattered(30), []
    options = {"eps": 1e-10, "method": method, "radix": radix}
    result = balance(a, callback=lambda now: seen.append(now) or len(seen) == 2, **options)
    assert len(seen) == 2 and result.steps == seen[-1].steps
    assert radix or not result.converged
    assert_honest(a, result, **options)


# ---- overwrite_a ----


@each_type
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("p", [2, 3])
@pytest.mark.parametrize("make", [gaussian, scattered, lambda n, _: np.triu(gaussian(n), -1)])
def test_overwriting_reuses_the_memory_and_gives_the_same_bits(dtype, order, p, make):
    a = np.array(make(70, dtype), dtype, order=order)
    expected, result = balance(a, p=p), balance(a, p=p, overwrite_a=True)
    assert np.shares_memory(result.matrix, a)
    assert np.array_equal(result.matrix, expected.matrix)
    assert result.imbalance == expected.imbalance


def test_overwriting_a_view_leaves_what_lies_around_it():
    room = np.full((9, 9), 7.0)
    room[2:6, 2:6] = a = gaussian(4)
    assert_balanced(a, balance(room[2:6, 2:6], overwrite_a=True))
    room[2:6, 2:6] = 7
    assert (room == 7).all()


# ---- workers ----


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: gaussian(1100), {}),
        (lambda: gaussian(1100, np.complex64).T, {"p": 1}),
        (lambda: gaussian(1100), {"method": "cyclic", "radix": 2}),
        (lambda: chain(1500).toarray(), {}),
        (lambda: chain(400_000, 1.001, 1), {"eps": 1e-6}),
    ],
)
def test_any_number_of_workers_gives_the_same_bits(make, options):
    a = make()
    alone = balance(a, **options)
    assert alone.converged
    for workers in (2, 3, 16):
        result = balance(a, workers=workers, **options)
        assert np.array_equal(result.log2_scale, alone.log2_scale)
        assert not (result.matrix != alone.matrix).sum()
        assert (result.imbalance, result.steps) == (alone.imbalance, alone.steps)


# ---- The package ----


def test_the_examples_in_the_docstrings_are_true():
    names = [module.name for module in pkgutil.walk_packages(strictbal.__path__, "strictbal.")]
    # The examples of strictbal.petsc need PETSc.
    names = [name for name in names if name.split(".")[1] not in ("__main__", "petsc")]
    modules = map(importlib.import_module, names)
    outcomes = [doctest.testmod(module, extraglobs={"np": np}) for module in (strictbal, *modules)]
    assert sum(outcome.failed for outcome in outcomes) == 0
    assert sum(outcome.attempted for outcome in outcomes) >= 7


def test_the_reference_measures_known_matrices_and_catches_a_false_result():
    assert reference.imbalance([[9, 3, 4], [1, 0, 0], [0, 1, 0]]) == pytest.approx(4)
    assert reference.imbalance([[1, 2e300], [0, 1]]) == 0
    a = gaussian(4)
    result = balance(a)
    result.matrix[0, 1] *= 1 + 1e-13
    with pytest.raises(AssertionError, match="is not T"):
        assert_balanced(a, result)
    with pytest.raises(AssertionError, match="the certificate says"):
        assert_balanced(a, balance(a), p=1)


def test_balance_passes_for_a_function():
    assert inspect.isroutine(balance) and balance.__name__ == "balance"
    assert inspect.signature(balance).parameters["eps"].default == 0.01
    assert "Parameters" in pydoc.render_doc(balance) and repr(balance).startswith("<function")
    assert pickle.loads(pickle.dumps(balance)) is copy.deepcopy(balance) is balance
    assert type("Holder", (list,), {"balanced": balance})([[0, 4], [1, 0]]).balanced().converged


@pytest.mark.parametrize("n", [3, 40])
def test_the_usual_arguments_follow_the_rules_of_a_python_call(n):
    a = gaussian(n)
    assert balance(a=a, eps=1e-9).imbalance == balance(a, 1e-9).imbalance <= 1e-9
    assert balance(a, eps=1e-9).imbalance <= 1e-9
    with pytest.raises(TypeError, match="multiple values for argument 'eps'"):
        balance(a, 0.1, eps=0.1)
    with pytest.raises(TypeError, match="positional"):
        balance(a, 0.1, 2)
    with pytest.raises(TypeError, match="unexpected keyword argument 'tol'"):
        balance(a, tol=0.1)
    with pytest.warns(ConvergenceWarning, match="finer than float64") as caught:
        assert not balance(a, 1e-30).converged
    assert [warning.filename for warning in caught] == [__file__]
