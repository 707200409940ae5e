import dataclasses
import pickle
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from strictbal import balance_operator
from support.large_problems import (
    Counted,
    in_units,
    least_norm,
    real_matrices,
    residual,
    tridiagonal,
)


def disguised_symmetric(n=60, bits=15, seed=0):
    """A matrix, and the least Frobenius norm that scaling can give it."""
    rng = np.random.default_rng(seed)
    s = rng.standard_normal((n, n)) * (rng.random((n, n)) < 0.1)
    return in_units(s + s.T, rng.uniform(-bits, bits, n)), np.linalg.norm(s + s.T)


def norm_after(a, result):
    return np.linalg.norm(in_units(a, result.log2_scale).data)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("seed", range(5))
def test_it_comes_within_twice_the_least_norm(seed, dtype):
    a, least = disguised_symmetric(seed=seed)
    result = balance_operator(Counted(a.astype(dtype)), rng=seed)
    assert norm_after(a, result) < 2 * least
    assert result.operator.dtype == (result.operator @ np.ones(60, dtype)).dtype == dtype


@pytest.mark.skipif(not real_matrices("corpus"), reason="no matrices in ../shared/corpus")
def test_it_brings_the_corpus_within_twice_the_least_norm():
    matrices = (read() for read in real_matrices("corpus").values())
    ratios = [norm_after(a, balance_operator(Counted(a), rng=0)) / least_norm(a) for a in matrices]
    assert sorted(ratios)[-3] < 2


@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_the_size_of_the_operator_does_not_matter(size):
    a, least = disguised_symmetric()
    assert norm_after(a, balance_operator(a * size, rng=0)) < 2 * least


@pytest.mark.parametrize("products", [1, 5, 6, 7, 23, 24, 48, 101])
def test_it_keeps_to_its_budget(products):
    op = Counted(disguised_symmetric()[0])
    assert balance_operator(op, products=products, rng=0).operator.shape == (60, 60)
    assert op.products <= products


def test_the_operator_and_its_adjoint_are_the_similarity():
    a = disguised_symmetric()[0] * (1 + 2j)
    result = balance_operator(Counted(a), rng=0)
    b = in_units(a, result.log2_scale).toarray()
    assert np.allclose(result.operator @ np.eye(60), b, rtol=1e-13, atol=0)
    assert np.allclose(result.operator.H @ np.eye(60), b.conj().T, rtol=1e-13, atol=0)


def test_vectors_map_back():
    a = disguised_symmetric(bits=5)[0]
    result = balance_operator(a, rng=0)
    b = result.operator @ np.eye(60)
    values, vectors = np.linalg.eig(b)
    assert residual(a, values, result.right(vectors)) < 1e-12
    values, vectors = np.linalg.eig(b.T)
    assert residual(a.T, values, result.left(vectors)) < 1e-12


def test_the_norm_does_not_rise_on_matrices_that_are_nearly_balanced():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = rng.integers(2, 30)
        a = rng.standard_normal((n, n)) * rng.lognormal(0, rng.uniform(0, 1), (n, n))
        a = sp.csr_array(a * (rng.random((n, n)) < rng.uniform(0.2, 1)))
        assert norm_after(a, balance_operator(a, rng=rng)) <= np.linalg.norm(a.data)


@pytest.mark.parametrize("a", [np.zeros((0, 0)), [[3]], np.zeros((4, 4)), np.ones((4, 4), int)])
def test_what_needs_no_scaling_gets_none(a):
    assert balance_operator(a, rng=0).log2_scale.tolist() == [0] * len(a)


def test_a_nilpotent_operator_shrinks():
    a = sp.csr_array([[0, 1e6], [0, 0]])
    assert 0 < norm_after(a, balance_operator(a, rng=0)) < 1e5


def test_a_seed_repeats_the_result():
    a = disguised_symmetric()[0]
    first, again, other = (balance_operator(a, rng=seed).log2_scale for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_plain_object_needs_no_dtype():
    a, least = disguised_symmetric()
    counted = Counted(a * 1j)
    op = SimpleNamespace(shape=a.shape, matvec=counted.matvec, rmatvec=counted.rmatvec)
    result = balance_operator(op, rng=0)
    assert result.operator.dtype == complex
    assert counted.products <= 48
    assert norm_after(a, result) < 2 * least


def test_memory_is_a_few_vectors_whatever_the_budget():
    n = 20_000
    op = Counted(in_units(tridiagonal(n, 1, 1, 1), np.arange(n) % 7.0))
    tracemalloc.start()
    balance_operator(op, products=100, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 8 * n


def test_the_result_is_frozen_and_pickles_under_its_public_name():
    result = balance_operator(Counted(disguised_symmetric()[0]), rng=0)
    product = result.operator @ np.ones(60)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.operator = None
    stored = pickle.dumps(result)
    assert b"strictbal." not in stored
    assert np.array_equal(pickle.loads(stored).operator @ np.ones(60), product)


def operator(matvec, rmatvec=None):
    return LinearOperator((3, 3), matvec, rmatvec, dtype=float)


def with_nan(v):
    return v * [1, np.nan, 1]


@pytest.mark.parametrize(
    ("op", "kind", "message"),
    [
        (operator(np.copy), TypeError, "no adjoint"),
        (SimpleNamespace(shape=(3, 3), matvec=np.copy), TypeError, "no adjoint"),
        (SimpleNamespace(matvec=np.copy), TypeError, "no shape"),
        (SimpleNamespace(shape=(3, 3), matvec=np.sum), ValueError, "gave shape"),
        (operator(with_nan, np.copy), ValueError, "'s matvec gave a NaN .* index 1"),
        (operator(np.copy, with_nan), ValueError, "rmatvec gave a NaN .* index 1"),
        (Counted(np.ones((2, 3))), ValueError, "square"),
    ],
)
def test_a_bad_operator_is_named(op, kind, message):
    with pytest.raises(kind, match=message):
        balance_operator(op)


@pytest.mark.parametrize(("products", "kind"), [(0, ValueError), (4.5, TypeError)])
def test_a_bad_budget_is_named(products, kind):
    with pytest.raises(kind, match="products"):
        balance_operator(np.eye(2), products=products)
