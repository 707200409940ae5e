"""Sparse input: every format and class, index widths, duplicates and stored zeros."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance, imbalance, matrix_balance
from support.families import SPARSE_CLASSES, TYPES, chain, reducible, scattered, with_index_types
from support.reference import assert_balanced

each_class = pytest.mark.parametrize("kind", SPARSE_CLASSES)
each_compressed = pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_array, sp.csr_matrix])


def arrays_of(a):
    parts = [getattr(a, name, None) for name in ("data", "indices", "indptr", "offsets")]
    return [x for x in (*parts, *getattr(a, "coords", ())) if isinstance(x, np.ndarray)]


@each_class
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("permute", [False, True])
def test_the_class_and_type_are_kept_and_the_input_is_untouched(kind, dtype, permute):
    full = reducible([5, 1, 4, 2], dtype)
    a = kind(full)
    before = [pickle.dumps(x) for x in arrays_of(a)]
    result = balance(a, permute=permute)
    assert type(result.matrix) is kind and result.matrix.dtype == dtype
    assert_balanced(full, result, permute=permute)
    assert [pickle.dumps(x) for x in arrays_of(a)] == before and np.array_equal(a.toarray(), full)
    assert not any(np.shares_memory(x, y) for x in arrays_of(a) for y in arrays_of(result.matrix))


@each_class
@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64])
def test_sparse_integers_and_booleans_become_float64(kind, dtype):
    full = np.array([[0, 100, 3], [1, 5, 0], [0, 7, 0]]).astype(dtype)
    result = balance(kind(full), overwrite_a=True)
    assert type(result.matrix) is kind and result.matrix.dtype == np.float64
    assert_balanced(full, result)


@each_class
@pytest.mark.parametrize("n", [0, 1, 4])
def test_a_sparse_matrix_without_entries_is_balanced(kind, n):
    result = balance(kind((n, n)), permute=True)
    assert type(result.matrix) is kind and result.matrix.shape == (n, n)
    assert result.converged and result.matrix.nnz == 0 and imbalance(kind((n, n))) == 0


@pytest.mark.parametrize("base", [sp.csr_array, sp.coo_matrix, sp.lil_array])
@pytest.mark.parametrize("permute", [False, True])
def test_a_subclass_comes_back_as_itself(base, permute):
    class Mine(base):
        pass

    assert type(balance(Mine(reducible([2, 3])), permute=permute).matrix) is Mine


@pytest.mark.parametrize("blocksize", [(2, 2), (3, 2), (1, 6)])
@pytest.mark.parametrize("permute", [False, True])
def test_the_block_size_is_kept(blocksize, permute):
    full = reducible([5, 1, 4, 2])
    result = balance(sp.bsr_array(full, blocksize=blocksize), permute=permute)
    assert result.matrix.blocksize == blocksize
    assert_balanced(full, result, permute=permute)


@each_compressed
@pytest.mark.parametrize("indptr", [np.int32, np.int64, np.uint16])
@pytest.mark.parametrize("indices", [np.int32, np.int64, np.uint8, ">i4"])
def test_the_index_width_does_not_change_a_bit(kind, indptr, indices):
    a = kind(scattered(40))
    result = balance(with_index_types(a.copy(), indptr, indices))
    assert np.array_equal(result.matrix.data, balance(a).matrix.data)
    assert np.array_equal(result.matrix.indices, a.indices)


@each_compressed
def test_strided_and_read_only_arrays_are_read(kind):
    full = scattered(20)
    a = kind(full)
    a.data, a.indices = a.data.repeat(2)[::2], a.indices.repeat(2)[::2]
    assert_balanced(full, balance(a))
    a = kind(full)
    for array in arrays_of(a):
        array.flags.writeable = False
    assert_balanced(full, balance(a, overwrite_a=True))
    assert np.array_equal(a.toarray(), full)


@each_compressed
def test_unsorted_indices_are_read_and_left_unsorted(kind):
    tidy = kind(scattered(30))
    line = np.repeat(np.arange(30), np.diff(tidy.indptr))
    order = np.lexsort((-tidy.indices, line))
    a = kind((tidy.data[order], tidy.indices[order], tidy.indptr))
    assert_balanced(tidy, balance(a))
    assert np.array_equal(a.indices, tidy.indices[order])


@each_compressed
def test_room_after_the_last_entry_is_ignored(kind):
    full = scattered(10)
    a = kind(full)
    a.data, a.indices = np.r_[a.data, np.nan], np.append(a.indices, np.int32(-5))
    assert_balanced(full, balance(a))


def test_the_padding_of_a_diagonal_is_ignored():
    a = sp.dia_array(([[np.nan, 16, 16], [1, 1, np.inf]], [1, -1]), shape=(3, 3))
    assert balance(a, radix=2).matrix.toarray().tolist() == [[0, 4, 0], [4, 0, 4], [0, 4, 0]]


def stored_as(kind, data, rows, columns, n):
    """With exactly these entries, which are in order of rows."""
    if kind is sp.coo_array:
        return kind((data, (rows, columns)), shape=(n, n))
    by_rows = data, columns, np.searchsorted(rows, range(n + 1))
    if kind is sp.bsr_array:
        return kind((np.reshape(data, (-1, 1, 1)), *by_rows[1:]), shape=(n, n))
    return kind(by_rows, shape=(n, n))


each_with_duplicates = pytest.mark.parametrize(
    "kind", [sp.csr_array, sp.csc_array, sp.coo_array, sp.bsr_array]
)


@each_with_duplicates
@pytest.mark.parametrize("overwrite", [False, True])
def test_duplicates_are_summed_before_their_size_is_taken(kind, overwrite):
    a = stored_as(kind, [20.0, -4, 1], [0, 0, 1], [1, 1, 0], 2)
    assert imbalance(a) == 15
    assert balance(a, radix=2, overwrite_a=overwrite).matrix.toarray().tolist() == [[0, 4], [4, 0]]
    assert overwrite or a.data.ravel().tolist() == [20, -4, 1]


@each_with_duplicates
def test_duplicate_integers_are_summed_without_wrapping(kind):
    a = stored_as(kind, np.array([128, 128, 1], np.uint8), [0, 0, 1], [1, 1, 0], 2)
    assert balance(a, radix=2).matrix.toarray().tolist() == [[0, 16], [16, 0]]


@each_with_duplicates
def test_a_true_stored_twice_is_one(kind):
    a = stored_as(kind, np.array([True, True, True]), [0, 0, 1], [1, 1, 0], 2)
    assert imbalance(a) == 0
    for b in (balance(a).matrix, matrix_balance(a)[0]):
        assert b.toarray().tolist() == [[0, 1], [1, 0]]
    assert a.data.size == 3


@each_compressed
def test_broken_indices_of_booleans_are_refused_before_they_are_merged(kind):
    a = kind(np.ones((3, 3), bool))
    a.indices[4] = 10**6
    with pytest.raises(ValueError, match=r"outside the matrix: indices\[4\]"):
        balance(a)
    a.indptr[1] = 10**6
    with pytest.raises(ValueError, match=r"indptr\[1\]"):
        balance(a)


def test_duplicates_are_found_where_the_flags_deny_them():
    a = stored_as(sp.csr_array, [20.0, -4, 1], [0, 0, 1], [1, 1, 0], 2)
    a.has_canonical_format = True
    assert imbalance(a) == 15


@each_with_duplicates
@pytest.mark.parametrize("back", [[0.0, -0.0], [3.0, -3.0]])
def test_stored_zeros_and_duplicates_that_cancel_are_no_edges(kind, back):
    result = balance(stored_as(kind, [5.0, *back], [0, 1, 1], [1, 0, 0], 2))
    assert sorted(result.blocks) == [0, 1] and result.imbalance == 0
    assert result.matrix.toarray().sum() == 5


@each_compressed
def test_overwriting_reuses_the_values(kind):
    a = kind(scattered(30))
    expected, values = balance(a), a.data
    result = balance(a, overwrite_a=True)
    assert np.shares_memory(result.matrix.data, values)
    assert np.array_equal(result.matrix.data, expected.matrix.data)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
def test_sparse_input_is_never_made_dense(form):
    n = 4000
    a = chain(n, 1.01, 1).asformat(form)
    tracemalloc.start()
    try:
        result = balance(a, 1e-6, permute=True)
        result.undo(result.matrix)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.converged and peak < n * n / 2
