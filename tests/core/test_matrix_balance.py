"""matrix_balance against SciPy's, on sparse input, and on inputs that have failed elsewhere."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import gebal, matrix_balance
from support.gebal_inputs import DTYPES, FAMILIES, needs_lapack_3_12, reducible, seeded, thin

FLAGS = list(itertools.product([False, True], repeat=3))


def assert_as_scipy(a, *flags):
    with np.errstate(invalid="ignore"):  # SciPy casts the factors to integers
        expected_b, expected_t = scipy.linalg.matrix_balance(a, *flags)
    b, t = matrix_balance(a, *flags)
    assert type(t) is type(expected_t)
    assert_array_equal(b, expected_b, strict=True)
    for ours, theirs in zip(t, expected_t, strict=True) if type(t) is tuple else [(t, expected_t)]:
        assert_array_equal(ours, theirs, strict=True)


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", FAMILIES)
def test_result_is_scipys(family, dtype):
    for seed in range(48):
        assert_as_scipy(seeded(family, dtype, seed), *FLAGS[seed // 4 % 8])


@needs_lapack_3_12
@pytest.mark.filterwarnings("ignore:Calling matrix_balance with arguments of dtype")  # SciPy 1.18
@pytest.mark.parametrize("code", "?bBhHiIlLqQefdgFDG")
def test_dtypes_are_scipys(code):
    assert_as_scipy(np.array([[1, 100, 0], [1, 1, 0], [3, 0, 2]]).astype(code))


@needs_lapack_3_12
@pytest.mark.parametrize("a", [3.0, [2], np.zeros((0, 0)), np.zeros((0, 0), np.complex64)])
def test_scalars_and_empty_matrices_are_scipys(a):
    assert_as_scipy(a)


@needs_lapack_3_12
@pytest.mark.parametrize("flags", FLAGS)
@pytest.mark.parametrize("shape", [(1,), (2,), (3, 4)])
def test_batches_are_scipys(shape, flags):
    rng = np.random.default_rng(0)
    a = np.reshape([reducible(rng, 6, float) for _ in np.ndindex(shape)], (*shape, 6, 6))
    for batch in (a, a.astype(np.complex64), np.asfortranarray(a), a.swapaxes(-1, -2)):
        assert_as_scipy(batch, *flags)


@pytest.mark.parametrize(
    "a", [[1, 2], [], np.ones((2, 3)), np.ones((2, 2, 3)), np.ones((0, 2, 2)), None, [[np.inf]]]
)
def test_what_scipy_refuses_is_a_value_error(a):
    with pytest.raises((ValueError, TypeError)):  # the latter for a stack, in an old SciPy
        scipy.linalg.matrix_balance(a)
    with pytest.raises(ValueError):
        matrix_balance(a)


def test_error_in_a_batch_names_the_matrix_and_changes_none():
    a = np.tile([[0, 1e6], [1e-6, 0]], (2, 3, 1, 1))
    a[1, 2, 0, 1] = np.nan
    before = a.tobytes()
    with pytest.raises(ValueError, match=r"\b0\b.*\b1\b.*\(1, 2\)"):
        matrix_balance(a, overwrite_a=True)
    assert a.tobytes() == before


def test_eps_in_a_batch_is_eps_on_each_matrix():
    rng = np.random.default_rng(4)
    a = np.array([reducible(rng, 7, float) for _ in range(20)])
    b, t = matrix_balance(a, eps=1e-3)
    assert_array_equal(a @ t, t @ b)
    assert_array_equal(b, [gebal(matrix, eps=1e-3)[0] for matrix in a])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", FAMILIES)
def test_sparse_input_gives_the_dense_result(family, dtype):
    for seed in range(40):
        a = seeded(family, dtype, seed)
        sparse = (scipy.sparse.csr_array, scipy.sparse.csc_array)[seed % 2](a)
        flags = seed % 5 > 0, seed % 7 > 0
        for ours, dense in zip(
            matrix_balance(sparse, *flags), matrix_balance(a, *flags), strict=True
        ):
            assert_array_equal(ours.toarray(), dense, strict=True)


@pytest.mark.parametrize("eps", [None, 0.01])
@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
def test_sparse_input_comes_back_in_its_own_class(form, kind, eps):
    for seed in range(5):
        dense = thin(np.random.default_rng(seed), 12, float)
        a = getattr(scipy.sparse, f"{form}_{kind}")(dense)
        b, t = matrix_balance(a, eps=eps)
        assert type(b) is type(a)
        assert type(t) is getattr(scipy.sparse, f"csr_{kind}")
        assert_array_equal((a @ t).toarray(), (t @ b).toarray())
        assert_array_equal(a.toarray(), dense)
        scale, perm = matrix_balance(a, separate=True, eps=eps)[1]
        assert_array_equal(t.toarray()[perm], np.diag(scale))


def test_sparse_eps_balances_the_block():
    for seed in range(40):
        a = seeded(reducible, np.float64, seed)
        lo, hi = gebal(a, "P")[1:3]
        b, _ = matrix_balance(scipy.sparse.csc_array(a), eps=1e-3)
        block = b.toarray()[lo : hi + 1, lo : hi + 1]
        columns, rows = np.linalg.norm(block, axis=0), np.linalg.norm(block, axis=1)
        assert np.all(np.maximum(columns, rows) <= 2.002 * np.minimum(columns, rows))


def test_sparse_duplicates_are_summed_and_stored_zeros_are_no_edges():
    a = scipy.sparse.coo_array(([5.0, -5, 0, 7, 1], ([0, 0, 0, 1, 2], [1, 1, 2, 2, 0])), (3, 3))
    assert_array_equal(matrix_balance(a)[0].toarray(), matrix_balance(a.toarray())[0])
    assert a.nnz == 5


def test_sparse_nan_is_an_error_with_its_position():
    a = scipy.sparse.csc_array(([1.0, np.nan], ([0, 4], [1, 2])), (5, 5))
    with pytest.raises(ValueError, match=r"\b4\b.*\b2\b"):
        matrix_balance(a)


@pytest.mark.parametrize("offset", [-1, 1])
def test_long_sparse_path_is_made_triangular(offset):
    """Each scan of LAPACK's finds about one row here, so a literal search would be quadratic."""
    n = 300_000
    order = np.random.default_rng(0).permutation(n)
    a = scipy.sparse.eye(n, k=offset, format="csr")[order][:, order]
    b, _ = matrix_balance(a)
    assert (b != scipy.sparse.eye(n, k=1)).nnz == 0


@pytest.fixture(params=[None, 0.01])
def eps(request):
    return request.param


@pytest.mark.parametrize(("permute", "scale", "separate"), FLAGS)
def test_permutation_is_undone_in_the_right_direction(permute, scale, separate, eps):
    a = np.array([[-3.0, 0, 1, 0], [-1, -1, 0, 1], [-3, 0, 0, 0], [-1, 0, 1, -1]])
    b, t = matrix_balance(a, permute, scale, separate, eps=eps)
    if separate:
        t = np.eye(4)[:, t[1]] * t[0]
    assert_array_equal(a @ t, t @ b)


def test_transfer_function_survives_the_swaps(eps):
    a = np.array([[-0.5, 0, 0, 0], [0, -1, 0, 0], [1, 0, -0.5, 0], [0, 1, 0, -1]])
    balanced, t = matrix_balance(a, eps=eps)
    b, c = np.linalg.solve(t, [1, 0, 0, 0]), np.array([0, 1, 1, 0]) @ t
    for s in [0, 2, 1j]:
        assert_allclose(c @ np.linalg.solve(s * np.eye(4) - balanced, b), 1 / (s + 0.5) ** 2)


def test_expm_survives_swaps_at_both_ends(eps):
    rng = np.random.default_rng(5)
    a = np.triu(rng.standard_normal((9, 9)))
    a[3:6, 3:6] = rng.standard_normal((3, 3)) * [1, 30, 900] / [[1], [30], [900]]
    order = rng.permutation(9)
    a = a[np.ix_(order, order)]
    assert gebal(a, eps=eps)[1:3] == (3, 5)
    b, t = matrix_balance(a, eps=eps)
    undone = t @ scipy.linalg.expm(b) @ np.linalg.inv(t)
    assert_allclose(undone, scipy.linalg.expm(a), rtol=1e-9, atol=1e-10)


def test_stiff_model_loses_its_large_norm(eps):
    a = [[0, 1e-8, 0], [-2.00666667e10, -3, 2e10], [66.667, 0, -66.667]]
    assert np.linalg.norm(matrix_balance(a, eps=eps)[0], 2) < 100


def test_companion_matrix_keeps_its_roots(eps):
    a = np.eye(4, k=1)
    a[3] = [
        -7.637840382444619e27,
        -1.073566314080043e23,
        -2.5435154692052432e17,
        -8916581.465329008,
    ]
    b, _ = matrix_balance(a, eps=eps)
    assert np.linalg.norm(b) < 1e9
    pair = -4247248.370937 + 5.0431130502e8j
    roots = [pair.conjugate(), pair, -331498.8885514, -90585.8349030]
    assert_allclose(np.sort_complex(np.linalg.eigvals(b)), roots, rtol=1e-9)


def test_heavy_diagonal_hides_imbalance_as_in_lapack(eps):
    a = np.array([[1000, 64], [1 / 64, 1000]])
    assert_array_equal(matrix_balance(a, eps=eps)[0], a)


def test_triangular_matrix_is_returned_as_it_is(eps):
    assert_array_equal(matrix_balance([[3, 2], [0, 1]], eps=eps), [[[3, 2], [0, 1]], np.eye(2)])


def test_empty_matrix_gives_empty_results(eps):
    b, (scale, perm) = matrix_balance(np.zeros((0, 0)), separate=True, eps=eps)
    assert (b.shape, scale.shape, perm.shape) == ((0, 0), (0,), (0,))
    b, t = matrix_balance(scipy.sparse.csr_array((0, 0)), eps=eps)
    assert b.shape == t.shape == (0, 0)


def test_large_factor_is_not_cast_to_an_integer(eps):
    b, _ = matrix_balance([[0, 2.0**130], [2.0**-130, 0]], eps=eps)
    assert_array_equal(b, [[0, 1], [1, 0]])
