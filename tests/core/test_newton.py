"""Graphs of large diameter, on which one-index steps need 10**5 sweeps and Newton a few steps."""

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance
from support.families import TYPES, chain, gaussian, grid, ring
from support.reference import assert_balanced

each_method = pytest.mark.parametrize("method", ["newton", "auto"])


def random_chain(n):
    return chain(n, *np.random.default_rng(0).lognormal(0, 1, (2, n - 1)))


def shuffled(a):
    order = np.random.default_rng(0).permutation(a.shape[0])
    return a[order][:, order]


def weakly_joined(count, link):
    blocks = [sp.coo_array(gaussian(6, seed=k, decades=1)) for k in range(count)]
    a = sp.block_diag(blocks, format="lil")
    for k in range(count):
        a[6 * k, (6 * k + 7) % (6 * count)] = link * (1 + k)
    return a.tocsr()


def companion(n):
    a = sp.lil_array(sp.eye(n, k=-1))
    a[0, :] = np.random.default_rng(0).lognormal(0, 10, n)
    return a.tocsr()


FAMILIES = {
    "chain": lambda: chain(20_000),
    "random chain": lambda: random_chain(20_000),
    "ring": lambda: ring(20_000),
    "shuffled ring": lambda: shuffled(ring(5000)),
    "two-way ring": lambda: ring(5000) + 0.1 * ring(5000, seed=1).T,
    "grid": lambda: grid(70),
    "grid with a swirl": lambda: grid(70, swirl=1.0),
    "several rings": lambda: sp.block_diag([ring(900, k) * 1e30**k for k in range(4)], "csr"),
    "weakly joined clusters": lambda: weakly_joined(50, 1e-3),
    "companion": lambda: companion(300),
    "Hessenberg": lambda: np.triu(gaussian(150, decades=0), -1),
}


@each_method
@pytest.mark.parametrize("family", FAMILIES.values(), ids=list(FAMILIES))
@pytest.mark.parametrize(("p", "eps"), [(2, 1e-8), (1, 1e-8), (2, 1e-2)])
def test_the_work_is_that_of_a_few_hundred_sweeps(method, family, p, eps):
    a = family()
    assert_balanced(a, balance(a, eps, p=p, method=method, max_steps=1500 * a.shape[0]), eps, p=p)


@each_method
def test_a_chain_becomes_symmetric(method):
    a = random_chain(3000)
    b = balance(a, 1e-10, method=method).matrix
    mean = np.sqrt(a.diagonal(1) * a.diagonal(-1))
    np.testing.assert_allclose([b.diagonal(1), b.diagonal(-1)], [mean, mean], rtol=1e-6)


@each_method
def test_a_ring_gets_its_geometric_mean_on_every_edge(method):
    a = ring(3000)
    b = balance(a, 1e-10, method=method).matrix
    np.testing.assert_allclose(b.data, np.exp(np.log(a.data).mean()), rtol=1e-6)


@each_method
@pytest.mark.parametrize("options", [{"radix": 2}, {"diagonal": True}, {"p": 6}], ids=str)
@pytest.mark.parametrize("family", ["random chain", "two-way ring", "grid with a swirl"])
def test_the_options_keep_newton_fast(method, options, family):
    a = FAMILIES[family]()
    result = balance(a, 1e-6, method=method, max_steps=1500 * a.shape[0], **options)
    assert_balanced(a, result, 1e-6, **options)


def test_overshooting_follows_the_rate_that_the_sweeps_show():
    a, seen = np.random.default_rng(0).lognormal(0, 5, (200, 200)), []
    result = balance(a, 1e-8, callback=seen.append)
    assert_balanced(a, result, 1e-8)
    assert {progress.method for progress in seen} == {"cyclic"}
    assert result.steps < 0.45 * balance(a, 1e-8, method="cyclic").steps


def test_auto_changes_method_only_where_sweeps_are_slow():
    for a, expected in ((ring(2000), "newton"), (gaussian(200), "cyclic")):
        seen = []
        balance(a, 1e-8, callback=seen.append)
        assert seen[-1].method == expected


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("family", [lambda: random_chain(400), lambda: grid(20, swirl=1.0)])
def test_a_banded_matrix_stored_dense_gets_the_bits_of_the_sparse_path(dtype, order, family):
    a = family().astype(dtype).asformat("csr" if order == "C" else "csc")
    expected, result = balance(a, 1e-5), balance(a.toarray(order=order), 1e-5)
    assert_balanced(a, result, 1e-5)
    assert np.array_equal(result.matrix, expected.matrix.toarray())
    assert result.steps == expected.steps


@pytest.mark.parametrize("full_rows", [1, 30, 100])
def test_full_rows_in_a_banded_matrix_are_not_missed(full_rows):
    a = chain(300).toarray()
    rows = np.random.default_rng(0).choice(300, full_rows, replace=False)
    a[rows] = gaussian(300)[rows]
    assert_balanced(a, balance(a, 1e-6), 1e-6)
