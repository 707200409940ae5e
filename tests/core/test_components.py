"""The strongly connected components, found without a balance."""

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance
from strictbal._solve import components
from support import reference
from support.families import STORES, TYPES

each_store = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))


def with_stored_zeros(a):
    entries = sp.csr_array(np.where(a == 0, np.eye(len(a))[::-1] * 7, a).astype(a.dtype))
    entries.data[entries.data == 7] = 0
    return entries


@pytest.mark.parametrize("store", [*STORES.values(), with_stored_zeros])
@pytest.mark.parametrize("dtype", TYPES)
def test_they_are_scipys_and_those_of_balance(store, dtype):
    rng = np.random.default_rng(0)
    for n in (0, 1, 2, 5, 33, 64, 65, 127, 200):
        for degree in (0.5, 1.5, 3, n / 3):
            a = (rng.random((n, n)) * n < degree).astype(dtype)
            a *= 1j if a.dtype.kind == "c" and n % 2 else 1
            order = rng.permutation(n)
            for b in map(store, (a, np.triu(a)[np.ix_(order, order)])):
                blocks = components(b)
                reference.assert_blocks(reference.entries(b), blocks, reference.components(b))
                result = balance(b)
                reference.assert_balanced(b, result)
                assert blocks.tolist() == result.blocks.tolist()


@each_store
@pytest.mark.parametrize(("before", "after"), [(0, 9), (9, 0), (9, 9), (1, 1)])
def test_a_block_triangular_matrix_with_one_large_block_keeps_its_order(store, before, after):
    rng, n = np.random.default_rng(0), before + 150 + after
    a, large = np.triu(rng.random((n, n)) < 0.01).astype(float), slice(before, before + 150)
    a[large, large] += np.roll(np.eye(150), 1, 1) + (rng.random((150, 150)) < 0.03)
    expected = [*range(before), *[before] * 150, *range(before + 1, before + 1 + after)]
    assert components(store(a)).tolist() == expected


@each_store
def test_a_nan_is_refused(store):
    with pytest.raises(ValueError, match="row 1, column 0"):
        components(store(np.array([[1, 2], [np.nan, 0]])))
