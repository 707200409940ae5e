"""balance_pencil."""

import dataclasses
import pickle
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import ConvergenceWarning, balance_pencil
from support import seeded_pencils as pencils
from support.seeded_pencils import PATTERNS, dense, in_units, polynomial

TYPES = [np.float32, np.float64, np.complex64, np.complex128]


def parts(a):
    a = dense(a)
    return np.array([a.real, a.imag], float)


def check(matrices, result, eps=0.01, p=2, radix=None, converged=True):
    """The formula, the blocks and the certificate, by other means than the library's."""
    limits = np.finfo(result.matrices[0].dtype)
    for k, (a, b) in enumerate(zip(matrices, result.matrices, strict=True)):
        power = result.log2_row[:, None] + result.log2_column + k * result.log2_unit
        whole = np.floor(power).astype(np.intc)
        assert_array_equal(parts(a) != 0, parts(b) != 0)
        if radix:
            assert_array_equal(power, whole)
            assert_array_equal(np.ldexp(parts(b), -whole), parts(a))
        else:
            mantissa, exponent = np.frexp(parts(a))
            expected = np.ldexp(mantissa * 2 ** (power - whole), exponent + whole)
            assert_allclose(parts(b), expected, 1e-11 + limits.eps, 2 * limits.smallest_subnormal)

    of_row, of_column = result.row_blocks, result.column_blocks
    pattern = sum(dense(a) != 0 for a in matrices)
    rank = scipy.sparse.csgraph.structural_rank(scipy.sparse.csr_matrix(pattern))
    assert (of_row >= 0).sum() == (of_column >= 0).sum() == rank
    matched = np.ix_(of_row >= 0, of_column >= 0)
    assert not (pattern * (of_row[:, None] > of_column))[matched].any()
    if rank:
        rows, columns = pencils.blocks([pattern[matched]])
        assert_array_equal((of_row[:, None] == of_column)[matched], rows[:, None] == columns)

    measured = pencils.imbalance(result.matrices, of_row, of_column, p)
    assert result.imbalance == pytest.approx(measured, rel=1e-9, abs=1e-12)
    assert result.converged == (measured <= (3 + 4 * eps if radix else eps))
    assert result.converged or not converged


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("p", [1, 2, 3.5, 100, np.inf])
def test_the_certificate_holds(pattern, p):
    rng = np.random.default_rng(1)
    for turn in range(24):
        n, dtype = [1, 2, 3, 7, 20, 45][turn % 6], TYPES[turn % 4]
        radix = 2 if turn % 5 == 0 else None
        eps = 1e-10 if turn % 4 == 1 else 1e-2 if turn < 12 else 1e-5
        given = in_units(polynomial(rng, pattern, n, 2 + turn % 3, turn % 7, dtype), rng, 15, 3)
        result = balance_pencil(given, eps, p=p, radix=radix)
        assert all(b.dtype == dtype for b in result.matrices)
        check(given, result, eps, p, radix)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("n", [4, 13, 40])
def test_the_result_does_not_depend_on_the_units(pattern, n):
    rng = np.random.default_rng(n)
    for turn in range(8):
        given = polynomial(rng, pattern, n, 2 + turn % 2, turn)
        if turn % 3 == 1:
            given = [np.rint(a) for a in given]  # ties, and zeros here and there
        if turn >= 6:
            given[-1][0] = given[0][:, -1] = 0
        unit = int(rng.integers(-30, 30))
        own, other = (balance_pencil(m, radix=2) for m in (given, in_units(given, rng, 30, unit)))
        assert_array_equal(own.matrices, other.matrices)

        rows, columns = 10 ** rng.uniform(-9, 9, (2, n))
        scaled = [rows[:, None] * a * columns * 777.0**k for k, a in enumerate(given)]
        own, other = balance_pencil(given, 1e-12), balance_pencil(scaled, 1e-12)
        assert_allclose(own.matrices, other.matrices, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(("offsets", "share"), [((1, 50), 1), ((1, 13, 170), 0.3)])
def test_the_unit_follows_the_heaviest_matchings_of_large_patterns(offsets, share):
    """Grids are left to the auction. With few entries in B, it also finds the degree."""
    rng, n, lift = np.random.default_rng(3), 2500, 2**20
    offsets = [0, *offsets, *(-k for k in offsets)]
    a, b = (scipy.sparse.diags([1.0] * len(offsets), offsets, (n, n), "csr") for _ in "ab")
    logs = rng.integers(-7000, 7000, (2, a.nnz))
    kept = rng.random(a.nnz) < share
    a.data, b.data = 2 ** (logs[0] / 1024), 2 ** (logs[1] / 1024) * kept

    def heaviest(weights):
        full = np.full((n, n), -np.inf)
        full[a.nonzero()] = weights
        return full[scipy.optimize.linear_sum_assignment(full, maximize=True)].sum()

    high = heaviest(np.where(kept, logs[1] / 1024 + lift, logs[0] / 1024))
    degree = round(high / lift)
    expected = (heaviest(logs[0] / 1024) - (high - degree * lift)) / degree
    result = balance_pencil([a, b], p=np.inf)
    assert result.log2_unit == pytest.approx(expected, abs=1e-5)
    largest = abs(result.matrices[0]).maximum(abs(result.matrices[1]))
    assert_allclose([largest.max(axis).toarray().ravel() for axis in (0, 1)], 1, 1e-12)


@pytest.mark.parametrize("step", [1, -1])
def test_a_graded_chain_pairs_neighbours(step):
    """Its heaviest matching shifts by one with each row that is added at the heavy end."""
    n = 20_000
    links = np.arange(1.0, n)[::step]
    a = scipy.sparse.diags([links, np.ones(n), links], [-1, 0, 1], format="csr")
    result = balance_pencil([a, scipy.sparse.diags(np.ones(n))], p=np.inf)
    assert result.log2_unit == pytest.approx(np.log2(links[::2]).mean(), abs=1e-5)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("zeros", [0, 0.3, 0.8])
def test_the_quick_path_agrees_with_the_plain_one(dtype, zeros):
    rng = np.random.default_rng(2)
    given = in_units(polynomial(rng, "full", 67, 3, 1, dtype), rng, 10, 4)
    given = [a * (rng.random(a.shape) >= zeros) for a in given]
    expected = plain(given, 1e-6)
    for order in "CC", "FF", "CF":
        arrays = [np.asarray(a, order=order[k % 2]) for k, a in enumerate(given)]
        quick = balance_pencil(arrays, 1e-6)
        check(given, quick, 1e-6)
        assert_allclose(quick.matrices, [dense(b) for b in expected.matrices], rtol=1e-4)


@pytest.mark.parametrize("name", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_each_coefficient_keeps_its_format(name, kind):
    given = polynomial(np.random.default_rng(3), "banded", 9, 3, 6)
    container = getattr(scipy.sparse, f"{name}_{kind}")
    result = balance_pencil([container(given[0]), given[1], scipy.sparse.csc_array(given[2])])
    assert [type(b) for b in result.matrices] == [container, np.ndarray, scipy.sparse.csc_array]
    assert_allclose([dense(b) for b in result.matrices], balance_pencil(given).matrices, 1e-14)


def test_duplicates_are_summed_and_stored_zeros_are_no_entries():
    a = scipy.sparse.csr_array(([1.0, 3, 0, 5], [0, 0, 1, 1], [0, 3, 4]), shape=(2, 2))
    given = [np.tril(np.ones((2, 2))), a]
    check(given, balance_pencil(given))
    assert a.data.tolist() == [1, 3, 0, 5]


def test_types_are_brought_to_a_common_one():
    single = np.eye(2, dtype=np.float32)
    for other, dtype in ([[1, 2], [3, 4]], float), (single * 1j, np.complex64):
        assert [b.dtype for b in balance_pencil([single, other]).matrices] == [dtype, dtype]


@pytest.mark.parametrize("decades", [0, 4])
def test_a_long_chain_is_certified(decades):
    rng, n = np.random.default_rng(4), 20000
    given = [
        scipy.sparse.diags(
            [size * 10 ** rng.uniform(0, decades, n - abs(k - 1)) for k, size in enumerate(sizes)],
            [-1, 0, 1],
            format="csr",
        )
        for sizes in ([1, 2, 1e-3], [5, 1, 1], [1, 4, 1])
    ]
    result = balance_pencil(given)
    weights = sum(b.multiply(b) for b in result.matrices)
    norms = np.sqrt(np.r_[weights @ np.ones(n), weights.T @ np.ones(n)])
    assert result.converged
    assert norms.max() / norms.min() <= 1.01


def test_the_unit_is_the_geometric_mean_of_the_finite_nonzero_eigenvalues():
    a, b = np.diag([2.0**10, 2.0**20, 0, 7]), np.diag([1.0, 1, 3, 0])
    assert balance_pencil([a, b]).log2_unit == pytest.approx(15)
    assert balance_pencil([0 * a, a, b, 0 * b]).log2_unit == pytest.approx(15)
    assert balance_pencil([[[2.0**40]], [[1e-30]], [[1]]]).log2_unit == pytest.approx(20)
    assert balance_pencil([a, 0 * b]).log2_unit == 0


@pytest.mark.parametrize(("unit", "radix"), [(1, None), (1e5, None), (0.125, 2)])
def test_a_given_unit_is_kept(unit, radix):
    given = polynomial(np.random.default_rng(5), "full", 5, 3, 8)
    result = balance_pencil(given, unit=unit, radix=radix)
    assert result.log2_unit == pytest.approx(np.log2(unit), rel=1e-15)
    check(given, result, radix=radix)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("radix", [None, 2])
def test_entries_from_the_whole_range_neither_overflow_nor_lose_a_bit(dtype, radix):
    rng, limits = np.random.default_rng(6), np.finfo(dtype)
    for pattern in PATTERNS:
        for n in 2, 6, 35:
            given = polynomial(rng, pattern, n, 3, 0, dtype)
            for a in given:
                a *= 2.0 ** rng.integers(limits.minexp - 20, limits.maxexp - 3, a.shape)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                result = balance_pencil(given, radix=radix)
            assert ["range" in str(w.message) for w in caught] == [True] * (not result.converged)
            check(given, result, radix=radix, converged=not radix)


def test_a_large_triangular_pencil_stays_exact_in_single_precision():
    given = polynomial(np.random.default_rng(7), "triangular", 300, dtype=np.float32)
    check(given, balance_pencil(given, radix=2), radix=2)


def test_the_couplings_of_a_large_triangular_pencil_do_not_underflow():
    given = polynomial(np.random.default_rng(7), "triangular", 300, dtype=np.float32)
    moduli = np.abs(balance_pencil(given).matrices)
    assert moduli[moduli > 0].min() > np.finfo(np.float32).tiny


@pytest.mark.parametrize(("seed", "bits"), [(0, 2), (1, 12), (3, 2), (5, 2), (7, 2)])
def test_the_range_costs_no_more_balance_than_it_must(seed, bits):
    """Light entries are evened out, all norms rise together, and the scales yield gradually."""
    rng = np.random.default_rng(seed)
    given = polynomial(rng, "full", 4, 2, 0, np.float32)
    given = [np.ldexp(a, rng.integers(-140, 125, a.shape).astype(np.intc)) for a in given]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        assert balance_pencil(given, radix=2).imbalance < 2**bits


def test_a_column_that_is_far_lighter_than_its_rows_is_weighed_truly():
    a = np.array([[1, 1, 0], [2.0**300, 2.0**-300, 1], [0, 2.0**250, 2.0**-250]])
    check([a, a], balance_pencil([a, a], unit=1))


def test_rows_and_columns_share_a_common_factor():
    result = balance_pencil([np.full((3, 3), 2.0**600)] * 2, radix=2)
    assert_allclose([result.log2_row, result.log2_column], -300, atol=2)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
def test_accelerated_sweeps_on_a_reduced_pair_agree_with_the_plain_path(order, dtype):
    rng = np.random.default_rng(15)
    a, b = polynomial(rng, "full", 90, 2, 0, dtype)
    given = [scipy.linalg.hessenberg(a), np.linalg.qr(b, "r")]
    given = [np.asarray(m, order=order) for m in in_units(given, rng, 10, 3)]
    result, expected = balance_pencil(given, 1e-5), plain(given, 1e-5)
    check(given, result, 1e-5)
    assert_allclose(result.matrices, [dense(m) for m in expected.matrices], atol=1e-3)
    own, other = (balance_pencil(m, radix=2) for m in (given, in_units(given, rng, 8, 7)))
    assert_array_equal(own.matrices, other.matrices)


@pytest.mark.parametrize("pattern", ["triangular", "scattered", "thin"])
def test_no_entry_outside_the_blocks_outgrows_the_norms(pattern):
    rng = np.random.default_rng(8)
    for _ in range(20):
        result = balance_pencil(in_units(polynomial(rng, pattern, 12, 2, 6), rng))
        assert np.abs(result.matrices).max() <= 1.01


def test_zero_and_empty_pencils_come_back_as_they_are():
    for n in 0, 3:
        result = balance_pencil([np.zeros((n, n))] * 2)
        assert_array_equal(result.matrices, np.zeros((2, n, n)))
        assert (result.imbalance, result.converged, result.log2_unit) == (0, True, 0)
        assert result.row_blocks.tolist() == [-1] * n
        assert result.log2_row.tolist() == [0] * n


def test_an_eps_under_the_resolution_warns():
    given = polynomial(np.random.default_rng(9), "banded", 30, dtype=np.float32)
    for eps in 1e-12, 1e-300:
        with pytest.warns(ConvergenceWarning, match="eps is finer than float32"):
            result = balance_pencil(given, eps)
        assert not result.converged
        assert result.imbalance < 1e-6


def test_eigenpairs_map_back():
    rng = np.random.default_rng(10)
    a, b = in_units(polynomial(rng, "full", 5), rng, 20, 12)
    result = balance_pencil([a, b])
    mu, left, right = scipy.linalg.eig(*result.matrices, left=True)
    w, x, y = result.values(mu), result.right(right), result.left(left).conj()
    for p, q, v in (a, b, x), (a.T, b.T, y):
        assert (abs(p @ v - q @ v * w) <= 1e-12 * (abs(p) @ abs(v) + abs(q) @ abs(v * w))).all()
    assert result.values(np.array([complex(np.inf, 0), 0])).tolist() == [np.inf, 0]


def test_the_result_is_frozen_and_pickles_by_its_public_name():
    result = balance_pencil([[[1, 2], [3, 4]], np.eye(2)])
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.log2_unit = 0
    assert b"_pencil" not in pickle.dumps(result)
    assert_array_equal(pickle.loads(pickle.dumps(result)).matrices, result.matrices)


NAN = np.asfortranarray([[1, 1], [np.nan, 1]])
EYE = np.eye(2)


@pytest.mark.parametrize(
    ("matrices", "options", "error", "message"),
    [
        ([EYE], {}, ValueError, "at least two"),
        (3, {}, TypeError, "sequence of coefficients"),
        (scipy.sparse.eye(2), {}, TypeError, "sequence of coefficients"),
        (EYE, {}, ValueError, r"matrices\[0\]: .*square"),
        ([EYE, np.eye(3)], {}, ValueError, r"matrices\[1\] has shape \(3, 3\)"),
        ([EYE, EYE, NAN], {}, ValueError, r"matrices\[2\]: .*NaN.*row 1, column 0"),
        ([scipy.sparse.csc_array(NAN), EYE], {}, ValueError, r"matrices\[0\]: .*row 1, column 0"),
        ([EYE, [["a", "b"], ["c", "d"]]], {}, TypeError, r"matrices\[1\]: .*numbers"),
        ([EYE, EYE], {"eps": 0}, ValueError, "eps"),
        ([EYE, EYE], {"p": 0.5}, ValueError, "p must"),
        ([EYE, EYE], {"radix": 10}, ValueError, "radix"),
        ([EYE, EYE], {"unit": 0}, ValueError, "unit must be positive"),
        ([EYE, EYE], {"unit": 3, "radix": 2}, ValueError, "power of two"),
        ([EYE] * 4, {"unit": 2.0**1000, "radix": 2}, ValueError, "no exact scaling"),
    ],
)
def test_bad_input_is_refused_by_name(matrices, options, error, message):
    with pytest.raises(error, match=message):
        balance_pencil(matrices, **options)


def test_the_input_is_left_alone():
    given = polynomial(np.random.default_rng(11), "full", 40, 10, 3)
    copies = np.array(given)
    result = balance_pencil(given)
    assert_array_equal(given, copies)
    copies.flags.writeable = False
    assert_array_equal(balance_pencil(copies).matrices, result.matrices)


def plain(given, *args, **options):
    return balance_pencil([scipy.sparse.csr_array(a) for a in given], *args, **options)


@pytest.mark.parametrize(
    ("kind", "dtype", "p", "order"),
    [
        ("decays", np.float64, 2, "F"),
        ("decays", np.complex64, 1, "C"),
        ("decays", np.float64, np.inf, "C"),
        ("has a heavy corner", np.float64, 2, "C"),
        ("has an entry against the band's blocks", np.float64, 2, "F"),
        ("deflates", np.complex128, 2, "F"),
    ],
)
def test_a_band_stands_for_a_hessenberg_pair_only_where_the_rest_is_light(kind, dtype, p, order):
    rng, n = np.random.default_rng(14), 210
    a, b = (polynomial(rng, pattern, n, 1, 0, dtype)[0] for pattern in ("hessenberg", "triangular"))
    if kind == "has a heavy corner":
        a[0, -1] = 1e60
    if kind == "has an entry against the band's blocks":
        b[-1, 0] = 1e60
    if kind == "deflates":
        a[100, 99] = 0
    given = [np.asarray(m, order=order) for m in in_units([a, b], rng, 10, 3)]
    result, expected = balance_pencil(given, 1e-4, p=p), plain(given, 1e-4, p=p)
    check(given, result, 1e-4, p)
    assert result.log2_unit == pytest.approx(expected.log2_unit, abs=1e-3)
    assert np.abs(result.matrices).max() <= 1.001
    if dtype == np.float64:
        own, other = (balance_pencil(m, radix=2) for m in (given, in_units(given, rng, 30, 7)))
        assert_array_equal(own.matrices, other.matrices)


@pytest.mark.parametrize("orders", ["CCC", "FFF"])
@pytest.mark.parametrize("lines", ["rows", "columns", "both"])
def test_leading_coefficients_give_the_unit_that_the_matching_of_degrees_does(orders, lines):
    for seed in range(12):
        rng, n = np.random.default_rng(seed), [3, 9, 40][seed % 3]
        given = polynomial(rng, ["full", "banded"][seed % 2], n, 3, 4, TYPES[seed % 4])
        for a in given:
            a[rng.random(n) < 0.3 * (lines != "columns")] = 0
            a[:, rng.random(n) < 0.3 * (lines != "rows")] = 0
        given = [np.asarray(a, order=order) for a, order in zip(given, orders, strict=True)]
        result = balance_pencil(given, 1e-5)
        check(given, result, 1e-5)
        assert result.log2_unit == pytest.approx(plain(given, 1e-5).log2_unit, abs=1e-3)


@pytest.mark.parametrize("split", [1, 20, 49])
def test_a_nearly_full_pencil_with_a_block_of_zeros_is_not_taken_for_one_block(split):
    rng = np.random.default_rng(12)
    given = np.array(polynomial(rng, "full", 50))
    given[:, split:, :split] = 0
    given = list(given[:, rng.permutation(50)][:, :, rng.permutation(50)])
    result = balance_pencil(given)
    assert result.row_blocks.max() == 1
    check(given, result)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.6])
def test_the_quick_path_does_not_depend_on_the_units_where_there_are_zeros(share):
    rng = np.random.default_rng(13)
    given = [a * (rng.random(a.shape) < share) for a in polynomial(rng, "full", 120)]
    own, other = (balance_pencil(m, radix=2) for m in (given, in_units(given, rng, 30, 7)))
    assert_array_equal(own.matrices, other.matrices)
