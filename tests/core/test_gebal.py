"""gebal and gebak against LAPACK's."""

import itertools
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_array_equal

from strictbal import ConvergenceWarning, gebak, gebal, matrix_balance
from support import ROOT
from support.gebal_inputs import (
    DTYPES,
    FAMILIES,
    extreme,
    gaussian,
    graded,
    lapack_gebal,
    mirrored,
    needs_lapack_3_12,
    reducible,
    rescaled,
    seeded,
    similar,
    thin,
)


def same_result(ours, theirs):
    """To the bit, but for a zero's sign in a complex B: there BLAS libraries differ."""
    blur = 0 if np.iscomplexobj(ours[0]) else -0.0
    return (
        ours[1:3] == theirs[1:3]
        and (ours[0].dtype, ours[3].dtype) == (theirs[0].dtype, theirs[3].dtype)
        and (ours[0] + blur).tobytes() == (theirs[0] + blur).tobytes()
        and ours[3].tobytes() == theirs[3].tobytes()
    )


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", FAMILIES)
def test_result_is_lapacks_bit_for_bit(family, dtype):
    for seed in range(200):
        a = seeded(family, dtype, seed)
        for job in "NPSB":
            assert same_result(gebal(a, job), lapack_gebal(a, job)), (seed, job)


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", DTYPES)
def test_a_tie_goes_lapacks_way_unless_blas_rounds_equal_norms_apart(dtype):
    compared = 0
    for seed in range(300):
        a = seeded(mirrored, dtype, seed)
        nrm2 = scipy.linalg.get_blas_funcs("nrm2", (a,))
        if np.frexp(nrm2(a[0]))[0] == np.frexp(nrm2(a[:, 0]))[0]:
            compared += 1
            assert same_result(gebal(a), lapack_gebal(a, "B")), seed
    assert compared > 100


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", FAMILIES)
def test_large_matrices_match_lapack_in_place_too(family, dtype):
    for n, order in [(255, "C"), (301, "F")]:
        a = family(np.random.default_rng(n), n, dtype).astype(dtype, order=order)
        expected = lapack_gebal(a, "B")
        assert same_result(gebal(a), expected)
        result = gebal(a, overwrite_a=True)
        assert result[0] is a
        assert same_result(result, expected)


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "CF")
def test_entries_that_fade_to_underflow_round_as_in_lapack(order, dtype):
    for n, seed in itertools.product([60, 200], range(4)):
        rng = np.random.default_rng(seed)
        distance = np.maximum(abs(np.arange(n) - np.arange(n)[:, None]) - 1, 0)
        fading = float(np.finfo(dtype).smallest_subnormal) ** (distance / 7.1)
        a = (rescaled(rng, gaussian(rng, n, dtype), 6) * fading).astype(dtype, order=order)
        a[seed : 2 * seed] = 0
        expected = lapack_gebal(a, "B")
        assert not similar(a, *expected)
        assert same_result(gebal(a), expected)
        assert same_result(gebal(a, overwrite_a=True), expected)


@needs_lapack_3_12
def test_corpus_matches_lapack():
    paths = sorted((ROOT.parent / "shared" / "corpus").glob("*.mtx.gz"))
    if not paths:
        pytest.skip("../shared/corpus is absent")
    for path in paths:
        if scipy.io.mminfo(path)[0] <= 2000:
            a = scipy.io.mmread(path).toarray()
            assert same_result(gebal(a), lapack_gebal(a, "B")), path.name


@needs_lapack_3_12
@pytest.mark.parametrize("kernel", ["portable", "avx2"])
def test_other_kernels_match_lapack(kernel):
    script = """
from core.test_gebal import *
for family in FAMILIES:
    for dtype in DTYPES:
        for seed in range(40):
            a = seeded(family, dtype, seed)
            assert same_result(gebal(a), lapack_gebal(a, "B"))
"""
    path = os.pathsep.join([str(ROOT / "tests"), *sys.path])
    environment = {**os.environ, "STRICTBAL_KERNEL": kernel, "PYTHONPATH": path}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


@pytest.mark.parametrize("family", [*FAMILIES, mirrored])
def test_short_path_gives_the_result_of_the_plain_one(family):
    """A sparse matrix takes no short cut: each line is searched, and each step applied at once."""
    for seed in range(80):
        a = seeded(family, DTYPES[seed // 4 % 4], seed)
        b, (scale, perm) = matrix_balance(scipy.sparse.csr_array(a), separate=True)
        for overwrite in False, True:
            ours, *transform = gebal(a.copy("K"), overwrite_a=overwrite)
            assert_array_equal(ours, b.toarray())
            assert_array_equal(gebak(np.eye(len(a)), *transform)[perm], np.diag(scale))


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_sums_kept_between_sparse_steps_survive_cancellation(dtype):
    """Index 0 is balanced by four huge entries, until later steps take them from its sums."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        a = scipy.linalg.block_diag(gaussian(rng, 5, dtype), np.ones((200, 200)))
        a[0, 1:3], a[3:5, 0] = rng.uniform(1, 1.5, (2, 2)) * 1e60
        a = a.astype(dtype, order="CF"[seed % 2])
        assert same_result(gebal(a), lapack_gebal(a, "B")), seed


def test_small_results_are_ordinary_arrays_and_leak_nothing():
    a = np.asfortranarray(reducible(np.random.default_rng(0), 5, float))
    b, _, _, pivscale = gebal(a)
    assert all(x.flags.owndata and x.flags.writeable for x in (b, pivscale))
    assert b.flags.f_contiguous
    assert gebal(a.copy("C"))[0].flags.c_contiguous
    counts = sys.getrefcount(a), sys.getrefcount(a.dtype)
    for _ in range(100):
        gebal(a)
        gebal(a, overwrite_a=True)
    after = sys.getrefcount(a), sys.getrefcount(a.dtype)
    assert after == counts


def test_any_layout_gives_the_same_result_and_is_left_alone():
    a = reducible(np.random.default_rng(1), 12, float)
    expected = gebal(a)
    spaced = np.zeros((24, 36))
    spaced[::2, ::3] = a
    unaligned = np.frombuffer(bytearray(b"\0" + a.tobytes()), offset=1).reshape(a.shape)
    frozen = a.copy()
    frozen.flags.writeable = False
    views = [spaced[::2, ::3], a[::-1].copy()[::-1], a.astype(">f8"), unaligned, frozen, a.tolist()]
    for view in views:
        assert same_result(gebal(view), expected)
        assert same_result(gebal(view, overwrite_a=True), expected)
        assert_array_equal(view, a)


def test_job_is_read_in_either_case():
    a = reducible(np.random.default_rng(2), 9, float)
    for job in "NPSB":
        assert same_result(gebal(a, job.lower()), gebal(a, job))


def test_empty_matrix_has_an_empty_block():
    b, lo, hi, pivscale = gebal(np.zeros((0, 0), np.complex64))
    assert (b.shape, b.dtype, lo, hi) == ((0, 0), np.complex64, 0, -1)
    assert (pivscale.shape, pivscale.dtype) == ((0,), np.float32)
    assert gebak(b, lo, hi, pivscale).shape == (0, 0)


@pytest.mark.parametrize("job", "NPSB")
@pytest.mark.parametrize("eps", [None, 0.01])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("bad", [np.nan, -np.inf, complex(1, np.nan), complex(0, np.inf)])
def test_nan_or_inf_is_an_error_with_its_position(bad, order, eps, job):
    for i, j in [(0, 0), (3, 17), (18, 2), (18, 18)]:
        a = np.tril(np.ones((19, 19), type(bad))).copy(order)
        a[i, j] = bad
        before = a.tobytes()
        with pytest.raises(ValueError, match=rf"\b{i}\b.*\b{j}\b"):
            gebal(a, job, eps=eps, overwrite_a=True)
        assert a.tobytes() == before


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"a": np.ones((2, 3))}, ValueError, "square"),
        ({"a": np.ones((2, 2, 3))}, ValueError, "square"),
        ({"a": np.ma.masked_equal(np.eye(2), 0)}, TypeError, "masked"),
        ({"a": [["1", "2"], ["3", "4"]]}, ValueError, "numbers"),
        ({"a": scipy.sparse.eye(2)}, ValueError, "matrix_balance"),
        ({"job": "X"}, ValueError, "job"),
        ({"job": ""}, ValueError, "job"),
        ({"job": "BS"}, ValueError, "job"),
        ({"job": 1}, ValueError, "job"),
        ({"eps": 0}, ValueError, "eps"),
        ({"eps": np.nan, "job": "N"}, ValueError, "eps"),
        ({"eps": "0.1"}, TypeError, "eps"),
    ],
)
def test_bad_argument_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        gebal(**{"a": np.eye(2), **arguments})


def interrupted_after_its_swaps(a, eps):
    """What `gebal` leaves in `a`; None if no signal came between the swaps and the scaling."""
    unscaled, raised = a[2, 3], []

    def interrupt(*_):
        if not raised and a[-1, -1] == 0 and a[2, 3] == unscaled:
            raised.append(True)
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 1e-3, 1e-3)
    try:
        gebal(a, eps=eps, overwrite_a=True)
    except KeyboardInterrupt:
        return a
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert not raised
    return None


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize(("decades", "eps"), [(6, None), (150, None), (6, 1e-9)])
@pytest.mark.parametrize("order", "CF")
def test_interrupt_leaves_an_overwritable_input_as_it_was(order, decades, eps):
    """A chain takes many sweeps, and its empty first row is swapped before they begin."""
    n = 1500
    d = 10.0 ** np.random.default_rng(0).uniform(-decades, decades, n)
    chain = np.eye(n, k=1) * 1e3 + np.eye(n, k=-1) / 1e3
    a = (chain + np.tri(n).T * (1e-7 if decades < 100 else 1e-107)) * d / d[:, None]
    a[0] = -0.0
    # The quickest of these calls is over in milliseconds, so a busy machine can miss the moment.
    tries = (interrupted_after_its_swaps(a.copy(order), eps) for _ in range(50))
    left = next(b for b in tries if b is not None)
    untouched = left.tobytes() == a.tobytes()  # pytest would take minutes to show the difference
    assert untouched


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("eps", [0.01, 1e-5])
def test_eps_balances_the_block_to_within_the_rounding_of_its_factors(dtype, eps):
    for seed in range(100):
        a = seeded(reducible, dtype, seed)
        b, lo, hi, pivscale = gebal(a, eps=eps)
        assert (lo, hi) == gebal(a, "P")[1:3]
        assert similar(a, b, lo, hi, pivscale)
        block = b[lo : hi + 1, lo : hi + 1].astype(complex)
        ratio = np.linalg.norm(block, axis=0) / np.linalg.norm(block, axis=1) if hi > lo else 1
        assert np.all(np.maximum(ratio, 1 / ratio) <= 2 * (1 + eps)), seed


@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize("dtype", DTYPES)
def test_eps_keeps_b_exact_and_pivscale_normal_at_any_magnitude(dtype):
    for seed in range(200):
        a = seeded(extreme, dtype, seed)
        for job in "SB":
            b, lo, hi, pivscale = gebal(a, job, eps=0.01)
            assert similar(a, b, lo, hi, pivscale), (seed, job)
            assert np.all(pivscale >= np.finfo(dtype).tiny)


def test_eps_moves_all_factors_together_to_spare_an_entry_outside_the_block():
    for outside in [2.0**1020, 2.0**-1070]:
        a = np.array([[1, outside, outside], [0, 0, 2.0**-40], [0, 2.0**40, 0]])
        if outside < 1:
            a[0, 2] = 3 * outside
        b, lo, hi, pivscale = gebal(a, eps=0.01)
        assert b[1, 2] == b[2, 1] == 1
        assert similar(a, b, lo, hi, pivscale)


def test_eps_warns_when_the_factors_outgrow_the_type():
    a = (np.eye(40, k=1) * 1024 + np.eye(40, k=-1) / 1024).astype(np.float32)
    with pytest.warns(ConvergenceWarning, match="range"):
        b, lo, hi, pivscale = gebal(a, eps=1e-4)
    assert similar(a, b, lo, hi, pivscale)
    assert (pivscale.min(), pivscale.max()) == (2.0**-126, 2.0**126)
    assert np.linalg.norm(b) < np.linalg.norm(a)


def log2_off_diagonal_norm(a):
    off = a[~np.eye(len(a), dtype=bool)]
    parts = abs(np.r_[off.real, off.imag].astype(float))
    return np.logaddexp2.reduce(2 * np.log2(parts[parts > 0]), initial=-np.inf) / 2


def bordered_chain(rng, n, dtype):
    """A block that wants widely spread factors, with a row above it and a column on its right."""
    slope = 2.0 ** rng.uniform(-8, 8)
    a = (np.eye(n, k=1) * slope + np.eye(n, k=-1) / slope).astype(dtype)
    a[0], a[:, -1] = gaussian(rng, n, dtype)[:2] * (rng.random((2, n)) < rng.random((2, 1)))
    a[:, 0] = a[-1] = 0
    return a


@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", [bordered_chain, thin, reducible, graded])
def test_eps_never_more_than_doubles_the_norm(family, dtype):
    for seed in range(60):
        a, eps = seeded(family, dtype, seed), [0.01, 1e-8][seed % 2]
        b, *transform = gebal(a, eps=eps)
        assert similar(a, b, *transform), seed
        sparse = matrix_balance(scipy.sparse.csr_array(a), eps=eps)[0].toarray()
        for result in b, sparse:
            assert log2_off_diagonal_norm(result) <= log2_off_diagonal_norm(a) + 1, seed


def test_eps_warns_when_entries_outside_the_block_hold_it_back():
    a = np.eye(42, k=1) * 16 + np.eye(42, k=-1) / 16
    a[0] = a[:, -1] = 1
    a[:, 0] = a[-1] = 0
    with pytest.warns(ConvergenceWarning, match="outside the block"):
        b = gebal(a, eps=1e-8)[0]
    assert np.linalg.norm(b) <= 2 * np.linalg.norm(a)

    a[0] = 0  # with entries on one side only, a common factor spares them
    b = gebal(a, eps=1e-8)[0]
    assert np.linalg.norm(b) < np.linalg.norm(a) / 4


@pytest.mark.parametrize("job", "NPSB")
@pytest.mark.parametrize("dtype", DTYPES)
def test_gebak_applies_t_on_the_right_and_its_inverse_transpose_on_the_left(dtype, job):
    for seed in range(40):
        a = seeded(reducible, dtype, seed)
        b, *transform = gebal(a, job)
        identity = np.eye(len(a), dtype=dtype, order="CF"[seed % 2])
        t = gebak(identity, *transform, job=job)
        left = gebak(identity, *transform, job=job.lower(), side="l")
        assert t.dtype == dtype
        assert_array_equal(a @ t, t @ b)
        assert_array_equal(left.T @ t, identity)
        assert_array_equal(gebak(identity[:, :1], *transform, job=job), t[:, :1])
        assert_array_equal(gebak(identity[:, 0], *transform, job=job), t[:, 0])


def test_gebak_recovers_complex_eigenvectors_of_a_real_matrix():
    rng = np.random.default_rng(3)
    a = rescaled(rng, gaussian(rng, 20, float), 2)
    b, lo, hi, pivscale = gebal(a)
    w, v = np.linalg.eig(b)
    v = gebak(v, lo, hi, pivscale)
    assert np.linalg.norm(a @ v - v * w) < 1e-14 * np.linalg.norm(a) * np.linalg.norm(v)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lo": -1}, "lo must"),
        ({"hi": 3}, "lo and hi"),
        ({"lo": 2, "hi": 1}, "lo and hi"),
        ({"pivscale": [0, 1, 1]}, r"swap.*pivscale\[0\]"),
        ({"pivscale": [4, 1, 1]}, r"swap.*pivscale\[0\]"),
        ({"pivscale": [1.5, 1, 1]}, r"swap.*pivscale\[0\]"),
        ({"pivscale": [1, 1, 0]}, r"factor.*pivscale\[2\]"),
        ({"pivscale": [1, np.nan, 1]}, r"factor.*pivscale\[1\]"),
        ({"pivscale": [1, 1]}, "pivscale"),
        ({"pivscale": [1, 1j, 1]}, "pivscale"),
        ({"v": np.ones((3, 3, 3))}, "shape"),
        ({"side": "B"}, "side"),
        ({"job": "R"}, "job"),
    ],
)
def test_gebak_names_a_bad_argument(arguments, message):
    with pytest.raises(ValueError, match=message):
        gebak(**{"v": np.eye(3), "lo": 1, "hi": 2, "pivscale": [3, 2, 4], **arguments})


def test_a_large_matrix_that_needs_swaps_is_overwritten_with_the_same_result():
    a = np.random.default_rng(0).standard_normal((2000, 2000))
    a[:, 7] *= 1e9
    a[5, :] = a[:, 900] = 0
    expected = gebal(a)
    b, lo, hi, pivscale = gebal(a, overwrite_a=True)
    assert b is a
    assert (lo, hi) == expected[1:3] == (1, 1998)
    assert np.array_equal(b, expected[0])
    assert np.array_equal(pivscale, expected[3])
