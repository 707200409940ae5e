"""Small matrices: the short path against the plain one, and the solver that both call."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from strictbal import ConvergenceWarning, balance, imbalance
from support.calls import bits
from support.families import TYPES, chain, gaussian, reducible, scattered, unaligned
from support.reference import assert_balanced, assert_honest

each_type = pytest.mark.parametrize("dtype", TYPES)


def plain(a, *args, **options):
    """A budget keeps a call off the short paths of both Python and C."""
    return balance(a, *args, max_steps=10**15, **options)


def everything(result):
    scalars = result.imbalance, result.converged, result.steps, result.phases
    arrays = result.matrix, result.log2_scale, result.perm, result.blocks
    return bits(*arrays, *scalars), result.matrix.strides, result.method, type(result)


def matrices(dtype):
    for n in (*range(1, 10), 15, 16, 17, 31, 32, 33, 47, 63, 64, 65):
        a = gaussian(n, dtype, seed=n)
        yield from (a, gaussian(n, dtype, decades=0), np.triu(a, -1), scattered(n, dtype))
    yield reducible([3, 1, 4], dtype)
    yield chain(30).toarray().astype(dtype)  # on which the first solver gives up


@each_type
@pytest.mark.parametrize(("eps", "p"), [(0.01, 2), (0.3, 1), (1e-5, 2)])
@pytest.mark.parametrize("order", "CF")
def test_the_short_path_gives_the_bits_of_the_plain_one(dtype, eps, p, order):
    for a in matrices(dtype):
        a = np.asarray(a, order=order)
        assert everything(balance(a, eps, p=p)) == everything(plain(a, eps, p=p))


@each_type
def test_its_certificate_is_true(dtype):
    for a in list(matrices(dtype))[::3]:
        assert_balanced(a, balance(a))


@each_type
@pytest.mark.parametrize("where", [0.01, 0.25, 0.45, 0.55, 0.75, 0.99])
def test_the_two_paths_agree_over_the_whole_range_of_the_type(dtype, where):
    limits = np.finfo(dtype)
    size = np.exp2(round(limits.minexp + 4 + where * (limits.maxexp - limits.minexp - 12)))
    for n in (3, 8):
        a = (gaussian(n, dtype, decades=0.2) * size).astype(dtype)
        assert everything(balance(a)) == everything(plain(a))
        assert_balanced(a, balance(a))


@pytest.mark.parametrize("a", [unaligned(gaussian(5)), gaussian(5).astype(">f8"), np.ones((0, 0))])
def test_an_array_that_needs_preparation_leaves_the_short_path(a):
    assert bits(balance(a).matrix) == bits(plain(np.array(a, float)).matrix)


@each_type
@pytest.mark.parametrize("n", [3, 6, 70])
@pytest.mark.parametrize("shape", [np.array, np.triu, np.tril, lambda a: np.triu(a, -1)])
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_value_that_is_not_finite_is_named_on_every_path(dtype, n, shape, bad):
    for i, j in ((0, 0), (n - 1, n - 1), (1, n - 1), (n - 1, 1)):
        for order in "CF":
            a = np.asarray(shape(gaussian(n, dtype)), order=order)
            a[i, j] = bad
            with pytest.raises(ValueError, match=f"at row {i}, column {j}$"):
                balance(a)


def test_the_warning_of_the_short_path_points_at_the_caller():
    with pytest.warns(ConvergenceWarning, match="finer than float32") as caught:
        assert not balance(gaussian(5, np.float32), 1e-12).converged
    assert caught[0].filename == __file__


@pytest.mark.parametrize("store", [np.array, sp.csr_array])
def test_light_components_are_balanced_in_as_few_steps_as_heavy_ones(store):
    a = scipy.linalg.block_diag(*(scattered(20, seed=k) * 1e-20**k for k in range(3)))
    result = balance(store(a))
    assert_balanced(a, result)
    assert result.steps <= 25 * len(a)


@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize("store", [np.array, sp.csr_array])
def test_a_run_cut_short_after_any_step_does_no_harm(store):
    for seed in range(8):
        a = np.random.default_rng(seed).lognormal(0, 6, (6, 6)) * (scattered(6, seed=seed) != 0)
        for steps in range(0, 48, 6):
            assert_honest(a, balance(store(a), max_steps=steps), max_steps=steps)


@each_type
@pytest.mark.parametrize("n", [31, 33, 64, 65, 130])
@pytest.mark.parametrize("order", "CF")
def test_an_array_has_the_components_of_its_sparse_copy(dtype, n, order):
    rng = np.random.default_rng(n)
    full = rng.choice([1, 1j] if np.dtype(dtype).kind == "c" else [1, -1], (n, n)).astype(dtype)
    stray = np.triu(full)
    stray[-1, -2] = 1
    shapes = [np.triu(full), np.tril(full), stray, reducible([1] * (n - 9) + [4, 5], dtype)]
    for a in [*shapes, full * (rng.random((n, n)) < 2 / n)]:
        a = np.asarray(a, order=order)
        copy = (sp.csr_array if order == "C" else sp.csc_array)(a)
        assert imbalance(a) == pytest.approx(imbalance(copy), rel=1e-12)
        result = balance(a)
        assert_balanced(a, result)
        assert result.blocks.max() == balance(copy).blocks.max()


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("p", [1, 2])
def test_a_small_triangle_gets_the_factors_that_its_sparse_copy_does(dtype, order, p):
    rng = np.random.default_rng(0)
    for n in (2, 3, 4, 7, 32, 33, 64, 65, 128, 129):
        for turn in range(8 if n < 64 else 3):
            a = np.triu(gaussian(n, dtype, turn, turn % 3)) * (rng.random((n, n)) < 1.1 - turn / 10)
            a[np.diag_indices(n)] *= [1, 1e-2, 0, 100][turn % 4]
            perm = [np.arange(n), np.arange(n)[::-1], rng.permutation(n)][turn % 3]
            a = np.array(a[np.ix_(perm, perm)], order=order)
            result, plain = balance(a, p=p), balance(sp.csr_array(a), p=p)
            assert_balanced(a, result, p=p)
            np.testing.assert_allclose(result.log2_scale, plain.log2_scale, atol=1e-4)
            assert turn % 3 or result.blocks.tolist() == list(range(n))


@pytest.mark.parametrize(("diagonal", "link"), [(1, 1e25), (1e-170, 1e-165), (1e160, 1e170)])
def test_a_small_triangle_beyond_plain_arithmetic_still_gets_small_links(diagonal, link):
    a = diagonal * np.eye(20) + link * np.eye(20, k=1)
    assert_balanced(a, balance(a))
