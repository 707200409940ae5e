"""`Balanced`: its fields, and the ways back from B to A."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from strictbal import Balanced, balance
from support.families import SPARSE_CLASSES, STORES, TYPES, chain, dense, gaussian, reducible

FIELDS = [field.name for field in dataclasses.fields(Balanced)]


@pytest.fixture(params=[np.float64, np.complex128])
def a(request):
    return reducible([3, 1, 4, 2], request.param, seed=3)


@pytest.fixture(params=[False, True], ids=["in order", "permuted"])
def result(request, a):
    return balance(a, permute=request.param)


@pytest.fixture(scope="module")
def steep():
    """Its factors span 2**3300."""
    return balance(chain(1000, 10, 0.1), 1e-10)


def test_the_fields_have_their_documented_types(result):
    assert result.log2_scale.dtype == result.scale.dtype == np.float64
    assert result.perm.dtype.kind == result.blocks.dtype.kind == "i"
    assert result.log2_scale.shape == result.perm.shape == result.blocks.shape == (10,)
    scalars = result.imbalance, result.converged, result.steps, result.phases, result.method
    assert list(map(type, scalars)) == [float, bool, int, int, str]
    assert np.array_equal(result.scale, np.exp2(result.log2_scale))


def test_phases_count_strict_balance_only(a):
    assert balance(a, method="strict").phases >= 1
    cyclic = balance(a, method="cyclic")
    assert cyclic.phases == 0 and cyclic.steps > 0 and cyclic.steps % len(a) == 0


@pytest.mark.parametrize("name", FIELDS)
def test_a_field_cannot_be_set(name):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(balance([[1]]), name, None)


def test_the_repr_is_one_short_line(steep):
    assert "\n" not in repr(steep) and len(repr(steep)) < 100
    assert repr(steep).startswith("Balanced(n=1000, ") and "converged=True" in repr(steep)


@pytest.mark.parametrize("store", [np.array, sp.csr_array])
@pytest.mark.parametrize(
    "clone", [lambda r: pickle.loads(pickle.dumps(r)), copy.deepcopy, dataclasses.replace]
)
def test_a_pickle_or_a_copy_has_every_field(a, store, clone):
    result = balance(store(a), permute=True, method="strict")
    twin = clone(result)
    for name in FIELDS:
        assert np.array_equal(dense(getattr(twin, name)), dense(getattr(result, name)))
    assert np.array_equal(twin.right(a), result.right(a))


def test_a_pickle_names_no_private_module(result):
    assert b"strictbal._" not in pickle.dumps(result)


def test_a_pickle_of_the_first_release_opens():
    stored = (
        b"cstrictbal\nBalanced\n)\x81(Vmatrix\n((I0\nI1\nl(I1\nI0\nllVlog2_scale\n(F3\nF-3\nl"
        b"Vperm\n(I1\nI0\nlVblocks\n(I0\nI0\nlVimbalance\nF0\nVconverged\n\x88Vsteps\nI2\n"
        b"Vphases\nI0\nVmethod\nVauto\ndb."
    )
    found = dataclasses.astuple(pickle.loads(stored))
    assert found == ([[0, 1], [1, 0]], [3, -3], [1, 0], [0, 0], 0, True, 2, 0, "auto")


def test_the_constructor_takes_the_fields_in_order_or_by_name(result):
    values = [getattr(result, name) for name in FIELDS]
    for made in (Balanced(*values), dataclasses.replace(result)):
        assert all(getattr(made, name) is getattr(result, name) for name in FIELDS)


def test_a_scale_beyond_a_double_points_to_its_logarithm(steep):
    with pytest.raises(OverflowError, match="log2_scale"):
        _ = steep.scale
    np.testing.assert_allclose(np.diff(steep.log2_scale), -np.log2(10), rtol=1e-7)


@pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
def test_a_scale_that_a_double_can_hold_is_held(store):
    a = np.diag(np.ones(4)) + np.diag([2.0**600] * 3, 1)
    scale = balance(store(a)).scale
    np.testing.assert_allclose(scale[:-1] / scale[1:], 2.0**600, rtol=1e-9)


def test_right_and_left_give_eigenvectors_of_a(a, result):
    values, left, right = scipy.linalg.eig(result.matrix, left=True)
    v, w = result.right(right), result.left(left).conj().T
    assert (abs(a @ v - v * values) <= 1e-9 * (abs(a) @ abs(v)).max(axis=0)).all()
    assert (1e-9 * (abs(w) @ abs(a)).max(axis=1) >= abs(w @ a - values[:, None] * w).T).all()
    np.testing.assert_allclose(w @ v, left.conj().T @ right, atol=1e-12)


def test_right_is_t_and_left_is_its_inverse_transposed(a, result):
    t = np.eye(10)[:, result.perm] * result.scale
    np.testing.assert_allclose(a @ t, t @ result.matrix, rtol=1e-13)
    np.testing.assert_allclose(result.right(np.eye(10)), t, rtol=1e-14)
    np.testing.assert_allclose(result.left(np.eye(10)), np.linalg.inv(t).T, rtol=1e-14)
    np.testing.assert_allclose(result.right(list(range(10))), t @ np.arange(10), rtol=1e-14)
    assert result.right(np.empty((10, 0))).shape == (10, 0)


@pytest.mark.parametrize("dtype", TYPES)
def test_the_maps_keep_the_type_and_leave_their_argument(result, dtype):
    m = gaussian(10, dtype)
    assert result.right(m).dtype == result.left(m).dtype == result.undo(m).dtype == dtype
    assert np.array_equal(m, gaussian(10, dtype))


@pytest.mark.parametrize("dtype", TYPES)
def test_vectors_keep_their_direction_where_the_factors_leave_the_type(steep, dtype):
    vectors = np.ones((1000, 3), dtype)
    vectors[:990, 1], vectors[:, 2] = 0, 0
    right, left = steep.right(vectors), steep.left(vectors)
    assert np.isfinite(right).all() and np.isfinite(left).all() and not right[:, 2].any()
    decades = 10.0 ** -np.arange(10)
    np.testing.assert_allclose(right[:10, 0] / right[0, 0], decades, rtol=1e-5)
    np.testing.assert_allclose(right[990:, 1] / right[990, 1], decades, rtol=1e-5)
    np.testing.assert_allclose(left[:-11:-1, 0] / left[-1, 0], decades, rtol=1e-5)


def test_undo_maps_a_function_of_b_to_that_of_a(a, result):
    b = result.matrix
    np.testing.assert_allclose(result.undo(b), a, rtol=1e-14)
    error = abs(result.undo(b @ b @ b + np.eye(10)) - (a @ a @ a + np.eye(10)))
    assert (error <= 1e-13 * (abs(a) @ abs(a) @ abs(a) + np.eye(10))).all()


@pytest.mark.parametrize("kind", SPARSE_CLASSES)
def test_undo_keeps_a_sparse_class(a, result, kind):
    m = kind(result.matrix)
    back = result.undo(m)
    assert type(back) is kind and np.array_equal(m.toarray(), result.matrix)
    np.testing.assert_allclose(back.toarray(), a, rtol=1e-14)


def test_undo_needs_no_factor_to_fit_a_double(steep):
    expected = chain(1000, 10, 0.1).toarray()
    np.testing.assert_allclose(steep.undo(steep.matrix).toarray(), expected, rtol=1e-12)
    np.testing.assert_allclose(steep.undo(steep.matrix.toarray()), expected, rtol=1e-12)


def test_the_maps_of_an_empty_result_are_empty():
    result = balance(np.zeros((0, 0)))
    assert result.undo(np.zeros((0, 0))).shape == result.right(np.zeros((0, 0))).shape == (0, 0)
    assert result.left([]).shape == (0,)


@pytest.mark.parametrize("shape", [(), (9,), (9, 10), (1, 10), (10, 10, 1)])
@pytest.mark.parametrize("name", ["right", "left", "undo"])
def test_a_wrong_shape_is_refused(name, shape):
    with pytest.raises(ValueError, match="shape"):
        getattr(balance(gaussian(10)), name)(np.ones(shape))


@pytest.mark.parametrize("name", ["right", "left", "undo"])
@pytest.mark.parametrize("m", [np.ma.array(np.eye(2), mask=np.eye(2)), np.full((2, 2), "1")])
def test_what_is_not_plain_numbers_is_refused(name, m):
    with pytest.raises(TypeError, match=r"mask|numbers"):
        getattr(balance(gaussian(2)), name)(m)


@pytest.mark.parametrize("name", ["right", "left"])
def test_sparse_vectors_are_refused_by_their_type(name):
    with pytest.raises(ValueError, match="dia_array"):
        getattr(balance(gaussian(2)), name)(sp.dia_array(np.eye(2)))
