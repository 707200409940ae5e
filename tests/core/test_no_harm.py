"""Balancing never harms, on inputs where a constraint binds. `assert_honest` checks the norm."""

import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from strictbal import ConvergenceWarning, balance, matrix_balance
from support import SHARED, reference
from support.families import STORES
from support.reference import assert_honest

CORPUS = SHARED / "corpus"


def from_corpus(name):
    if not CORPUS.is_dir():
        pytest.skip("needs the matrices in ../shared/corpus")
    return sp.csr_array(scipy.io.mmread(CORPUS / f"{name}.mtx.gz"))


def norm(a):
    e = reference.entries(a)
    return 2 ** reference.log2_norm(e.value[e.row != e.column], 2)


def checked(a, eps=0.01, **options):
    """The result, with the warning if and only if it has not converged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = balance(a, eps, **options)
    assert_honest(a, result, eps, **options)
    assert len(caught) == (not result.converged)
    return result, "".join(str(w.message) for w in caught)


def kernel(n=100, shift=2, width=2):
    i, j = np.indices((n, n))
    return np.exp(-(((i - j - shift) / width) ** 2))


def hessenberg(n):
    return np.triu(np.random.default_rng(0).standard_normal((n, n)), -1)


def graded(n):
    i, j = np.indices((n, n))
    return np.random.default_rng(1).standard_normal((n, n)) * 0.1 ** (0.2 * i + 0.7 * j)


def coupled_kernels(n):
    a = np.kron([[1, 1e3], [0, 1]], kernel(n // 2, 1, 0.5))
    order = np.random.default_rng(2).permutation(n)
    return a[np.ix_(order, order)]


@pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
@pytest.mark.parametrize("eps", [1e-2, 1e-9])
def test_a_kernel_that_exactness_holds_back_does_not_grow(store, eps):
    result, message = checked(store(kernel()), eps, radix=2)
    assert norm(result.matrix) <= norm(kernel())
    assert "range of float64" in message


def test_nor_does_it_grow_in_lapacks_format():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        assert norm(matrix_balance(kernel(), eps=1e-8)[0]) <= 2 * norm(kernel())


@pytest.mark.parametrize("family", [kernel, hessenberg, graded, coupled_kernels])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
def test_no_options_raise_the_norm(family, dtype):
    a, rng = family(60).astype(dtype), np.random.default_rng(3)
    choices = {
        "eps": [1e-2, 1e-9],
        "p": [1, 2, 2, 4, np.inf],
        "radix": [None, 2, 2],
        "diagonal": [False, True],
        "method": ["auto", "newton"],
        "max_steps": [None, None, 200, 2000],
        "max_condition": [None, None, 30, 1e12],
    }
    for _ in range(12):
        checked(a, **{name: values[rng.integers(len(values))] for name, values in choices.items()})


def test_the_norm_of_a_single_precision_hessenberg_matrix_falls():
    a = hessenberg(400).astype(np.float32)
    assert norm(checked(a, radix=2)[0].matrix) < norm(a) / 2


@pytest.mark.parametrize("name", ["fs_183_1", "fs_183_6"])
def test_entries_between_components_do_not_raise_the_norm_under_a_radix(name):
    a = from_corpus(name)
    result = checked(a, radix=2)[0]
    assert result.converged and norm(result.matrix) <= norm(a)


@pytest.mark.parametrize("eps", [1e-2, 1e-10])
def test_a_tight_eps_costs_an_exact_balance_nothing(eps):
    assert checked(from_corpus("adder_dcop_05"), eps, radix=2)[0].imbalance <= 1.03


@pytest.mark.parametrize("name", ["arc130", "impcol_a", "lns_131"])
def test_clipping_the_free_factors_does_not_beat_the_cap(name):
    a = from_corpus(name).toarray()
    free = balance(a).log2_scale
    capped, message = checked(a, max_condition=1024)
    assert "max_condition" in message
    for low in np.linspace(free.min(), free.max() - 10, 20):
        scale = 2 ** np.clip(free, low, low + 10)
        assert norm(capped.matrix) <= norm(a * scale / scale[:, None])


def from_the_whole_range(seed):
    rng, dtype = np.random.default_rng(seed), [np.float32, np.float64][seed % 2]
    n, top = int(rng.integers(3, 9)), np.finfo(dtype).maxexp
    a = rng.uniform(1, 2, (n, n)) * 2.0 ** rng.integers(-top - 10, top - 1, (n, n))
    return (a * (rng.random((n, n)) < rng.uniform(0.25, 0.9))).astype(dtype)


@pytest.mark.parametrize(("seed", "log2_norm"), [(72, 97.5), (166, 90)])
def test_where_the_range_binds_the_descent_goes_far(seed, log2_norm):
    """One needs the start from half of the free solution, the other each odd bit of slack."""
    assert norm(checked(from_the_whole_range(seed), radix=2)[0].matrix) < 2**log2_norm


def test_where_the_range_binds_the_links_give_way_before_the_balance():
    assert checked(from_the_whole_range(104), radix=2)[0].imbalance < 2**60


def test_factors_that_span_more_than_half_of_a_double_use_both_ends_of_it():
    scale = checked(np.diag([1e-300] * 4) + np.diag([1e-150] * 3, 1))[0].scale
    assert np.isfinite(scale).all() and np.isfinite(1 / scale).all()


def test_whole_steps_meet_an_eps_near_rounding():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a = 2.0 ** rng.integers(-3, 4, (3, 3))
        a *= 1 + 1e-8 * np.random.default_rng(seed).random((3, 3))
        assert checked(a, 1e-12, radix=2, p=1)[0].converged
