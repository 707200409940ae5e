"""Every rank runs every test, and checks the gathered result."""

import dataclasses
import runpy
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from petsc4py import PETSc

from strictbal import ConvergenceWarning
from strictbal.petsc import balance
from support import reference
from support.families import gaussian, reducible, ring, scattered
from support.large_problems import (
    convection_grid,
    in_units,
    queue,
    real_matrices,
    residual,
    tridiagonal,
)
from support.petsc import WORLD, assert_honest, gathered, spread, storable


def assert_balances(a, cuts=None, **options):
    mat = spread(a, cuts)
    result = balance(mat, **options)
    assert_honest(a, result, **options)
    assert result.converged
    assert result.matrix.getSizes() == mat.getSizes()
    assert (gathered(mat) != sp.csr_array(a)).nnz == 0
    return result


def shifted_kernel(n):
    i, j = np.indices((n, n))
    return np.exp(-(((i - j - 2) / 2) ** 2))


FAMILIES = {
    "dense": gaussian(20),
    "scattered": scattered(80),
    "ring": ring(50),
    "chain": tridiagonal(100, 1.5, -2, 0.5),
    "grid": convection_grid(12, 0.6)[0],
    "queue": queue(60, 8),
    "reducible": reducible([1, 7, 2, 1, 12, 1], link=1e9),
    "wide": in_units(scattered(30), np.linspace(-450, 450, 30)),
}


@pytest.mark.parametrize(
    "options", [{}, {"eps": 1e-9}, {"p": 1}, {"p": 7.5}, {"radix": 2}], ids=str
)
@pytest.mark.parametrize("name", FAMILIES)
def test_it_meets_the_bound(name, options):
    assert_balances(FAMILIES[name], **options)


def test_the_largest_entries_can_be_balanced():
    assert_balances(gaussian(20), p=np.inf)


@pytest.mark.parametrize("name", real_matrices("corpus") or [None])
def test_it_certifies_the_corpus(name):
    if name is None:
        pytest.skip("no matrices in ../shared/corpus")
    assert_balances(storable(real_matrices("corpus")[name]()))


@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize("owner", range(WORLD.size))
def test_a_rank_may_own_all_the_rows_or_none(owner, radix):
    a = FAMILIES["reducible"]
    assert_balances(a, len(a) * (np.arange(WORLD.size + 1) > owner), radix=radix)


@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize(
    "a", [np.zeros((0, 0)), [[3]], np.zeros((4, 4)), np.eye(2), [[3, 2], [0, 1]], np.ones((5, 5))]
)
def test_what_needs_no_scaling_gets_none(a, radix):
    result = assert_balances(np.array(a, float), radix=radix)
    assert not gathered(result.log2_scale).any()


def test_a_stored_zero_is_kept_and_is_no_edge():
    a = sp.csr_array(([4.0, 1, 1, 0], [1, 0, 2, 0], [0, 1, 3, 4]))
    assert gathered(assert_balances(a).matrix).nnz == 4


def test_no_entry_between_components_outgrows_those_inside():
    a = FAMILIES["reducible"]
    b = gathered(assert_balances(a).matrix)
    reference.assert_links_are_small(b, reference.components(a), b.dtype)


def test_a_long_chain_of_components_that_cross_the_ranks():
    a = sp.csr_array(
        sp.kron(sp.csr_array(np.eye(40)), [[0, 1e3], [1e-3, 0]]) + tridiagonal(80, 0, 0, 50)
    )
    order = np.random.default_rng(0).permutation(80)
    assert_balances(a[order][:, order])


def test_factors_may_span_more_than_a_double():
    result = assert_balances(tridiagonal(300, 1e3, 0, 1e-3), eps=1e-6)
    assert np.ptp(gathered(result.log2_scale).real) > 2900


def hard_case(seed):
    """A small matrix of any pattern and range, cut anywhere, with any options."""
    rng = np.random.default_rng(seed)
    n, decades = rng.integers(2, 16), rng.choice([0.01, 1, 10, 100, 307])
    a = 10 ** rng.uniform(-decades, decades, (n, n)) * rng.choice([-1, 1], (n, n))
    a *= rng.random((n, n)) < rng.uniform(0.5, 4) / n
    cuts = np.r_[0, np.sort(rng.integers(0, n + 1, WORLD.size - 1)), n]
    choices = {"eps": [1, 1e-2, 1e-6], "p": [1, 2, 2, 5], "radix": [None, 2]}
    return a, cuts, {name: each[rng.integers(len(each))] for name, each in choices.items()}


@pytest.mark.parametrize("seed", range(40))
def test_the_certificate_is_true_on_hard_cases(seed):
    a, cuts, options = hard_case(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = balance(spread(a, cuts), **options, max_rounds=2000)
    assert_honest(a, result, **options)
    assert [each.category for each in caught] == [ConvergenceWarning] * (not result.converged)
    assert result.converged or abs(a).max() > 1e50


@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize("radix", [None, 2])
@pytest.mark.parametrize(
    "a", [shifted_kernel(60), [[0, 1.7e308, 1.7e308], [1.7e308, 0, 5e-324], [1e300, 1e-310, 0]]]
)
def test_entries_at_the_ends_of_the_range_come_to_no_harm(a, radix):
    assert_honest(np.array(a), balance(spread(a), radix=radix, max_rounds=500), radix=radix)


@pytest.mark.parametrize("max_rounds", [0, 3, 30])
def test_a_spent_budget_warns_on_every_rank_and_does_no_harm(max_rounds):
    a = FAMILIES["chain"]
    with pytest.warns(ConvergenceWarning, match="max_rounds is spent"):
        result = balance(spread(a), 1e-12, max_rounds=max_rounds)
    assert assert_honest(a, result, 1e-12) > 1e-12


def test_a_bound_under_rounding_ends_with_a_warning():
    with pytest.warns(ConvergenceWarning, match="stalled"):
        result = balance(spread(gaussian(20)), 1e-30)
    assert assert_honest(gaussian(20), result, 1e-30) < 1e-13


def test_numpys_error_state_does_not_matter():
    mat = spread(FAMILIES["wide"])
    with np.errstate(all="raise"):
        assert balance(mat).converged


@pytest.mark.parametrize("kind", ["dense", "baij", "sell"])
def test_other_formats_are_read(kind):
    a = scattered(12)
    result = balance(spread(a).convert(kind))
    assert assert_honest(a, result) <= 0.01


def test_the_columns_may_be_laid_out_unlike_the_rows():
    a, rows = scattered(12), spread(scattered(12))
    sizes = rows.getSizes()[0], (12 * (WORLD.rank == 0), 12)
    mat = PETSc.Mat().createAIJ(sizes, csr=rows.getValuesCSR())
    assert assert_honest(a, balance(mat)) <= 0.01


def test_each_communicator_balances_its_own_matrix():
    half, a = WORLD.Split(WORLD.rank % 2), scattered(30, seed=WORLD.rank % 2)
    assert assert_honest(a, balance(spread(a, comm=half))) <= 0.01


@pytest.mark.skipif(WORLD.size == 1, reason="one rank holds everything")
@pytest.mark.parametrize("radix", [None, 2])
def test_a_rank_holds_its_share_and_no_whole_vector(radix):
    """Rank 0 has 50 rows of a reducible band. All its arrays together are less than one vector."""
    n = 100_000
    band = tridiagonal(n, np.arange(1, n) % 40 > 0, 1, 1)
    mat = spread(
        in_units(band, np.arange(n) % 2.0), np.r_[0, np.linspace(50, n, WORLD.size)].astype(int)
    )
    tracemalloc.start()
    result = balance(mat, 0.5, radix=radix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.converged
    assert WORLD.bcast(peak) < 2 * n


def vector(like, values):
    v = like.duplicate()
    v.array_w[:] = values[slice(*like.getOwnershipRange())]
    return v


def test_vectors_map_back():
    a = scattered(30)
    result = balance(spread(a))
    values, vectors = np.linalg.eig(gathered(result.matrix).toarray())
    k = values.imag.argmax()
    parts = [vector(result.log2_scale, part) for part in (vectors[:, k].real, vectors[:, k].imag)]
    real, imaginary = map(gathered, result.right(*parts))
    assert residual(a, values[k], (real + 1j * imaginary)[:, None]) < 1e-14
    assert np.array_equal(gathered(result.right(parts[0])), real)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.converged = False


def test_a_vector_that_would_overflow_is_scaled():
    result = balance(spread(tridiagonal(300, 1e3, 0, 1e-3)), 1e-6)
    v = gathered(result.right(vector(result.log2_scale, np.ones(300))))
    assert v[-1] / v[-2] == pytest.approx(1e3, 1e-3)


def test_the_slepc_example_gives_eigenpairs_of_a():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "with_slepc.py"))
    errors, residuals = np.transpose(example["main"]())
    assert len(errors) == 4
    assert errors.max() < 1e-12
    assert residuals.max() < 1e-9
