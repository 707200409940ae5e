"""The functions of strictbal_lite.h, against exact arithmetic and beside `balance`."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import strictbal
from support.capsules import lite
from support.gebal_inputs import DTYPES, FAMILIES, dense, not_finite

UNIT = 1 << 1074  # every finite number times this is an integer


def integers(a):
    """The real and the imaginary parts, exactly, in units of 2^-1074."""
    ratios = (x.as_integer_ratio() for x in np.stack([a.real, a.imag]).ravel().tolist())
    return np.array([p * (UNIT // q) for p, q in ratios], object).reshape(2, *a.shape)


def off_diagonal(parts):
    return parts * ~np.eye(parts.shape[1], dtype=bool)


def can_double(column, row, dtype):
    """Whether one line can be doubled and the other halved, exactly."""
    info = np.finfo(dtype)
    largest, last_bit = (
        int(Fraction(float(x)) * UNIT) for x in (info.max, info.smallest_subnormal)
    )
    return 2 * abs(column).max() <= largest and not (row % (2 * last_bit)).any()


def check(a, sweeps):
    """Every promise of the header. Returns the imbalance."""
    n = len(a)
    padded = np.full((n + 1, n), np.nan, a.dtype, order="F")
    padded[:n] = a
    imbalance, scale = lite(padded, sweeps)
    assert np.isnan(padded[n]).all()
    half, exponent = np.frexp(scale)
    assert (half == 0.5).all() and (abs(exponent - 1) <= 1022).all()

    given, b = integers(a), integers(padded[:n])
    t = np.array([1 << int(e + 1021) for e in exponent], object)
    assert (b * t[:, None] == given * t).all()
    given, b = off_diagonal(given), off_diagonal(b)
    squares = (b * b).sum(axis=0)
    assert squares.sum() <= (given * given).sum()

    worst = Fraction(1)
    for i, (r, c) in enumerate(zip(squares.sum(axis=1), squares.sum(axis=0), strict=True)):
        if r and c:
            worst = max(worst, Fraction(max(r, c), min(r, c)))
            if sweeps > 1000 and 16 * max(r, c) > 81 * min(r, c):
                lines = (b[:, :, i], b[:, i]) if r > c else (b[:, i], b[:, :, i])
                at_the_end = exponent[i] - 1 == (1022 if r > c else -1022)
                assert at_the_end or not can_double(*lines, a.dtype)
    if imbalance == np.inf:
        assert worst > 4**1024 * (1 - Fraction(1, 10**13))
    else:
        assert abs(Fraction(imbalance + 1) ** 2 / worst - 1) < 1e-13
    return imbalance


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", FAMILIES, ids=lambda f: f.__name__)
def test_b_is_exact_no_heavier_truly_measured_and_balanced_where_the_range_allows(family, dtype):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        check(
            family(rng, rng.integers(1, 11), dtype).astype(dtype),
            [0, 1, 2, 10**6][min(seed % 8, 3)],
        )


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_ends_of_the_range_in_any_mix(dtype):
    info = np.finfo(dtype)
    ends = [
        0,
        0,
        1,
        info.max,
        info.max / 3,
        info.tiny,
        *info.smallest_subnormal * np.float32([1, 6]),
    ]
    rng = np.random.default_rng(0)
    for n in rng.integers(2, 5, 150):
        a = np.zeros((n, n), dtype)
        parts = a.view(info.dtype)
        parts[:] = rng.choice(ends, parts.shape) * rng.choice([-1, 1], parts.shape)
        check(a, 2**31 - 1)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_chain_is_balanced_until_its_factors_reach_the_ends_of_the_range(dtype):
    big = 2.0 ** (np.finfo(dtype).maxexp - 8)
    a = (big * np.eye(24, k=1) + np.eye(24, k=-1) / big).astype(dtype, "F")
    assert check(a[:2, :2], 10**6) <= 1.25 < check(a, 10**6)
    assert np.log2(lite(a)[1][[0, -1]]).tolist() == [1022, -1022]


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_full_matrix_takes_few_sweeps_to_come_near_the_least_norm(dtype):
    for n in [*range(2, 20), 64, 150]:
        a = dense(np.random.default_rng(n), n, dtype).astype(dtype) * ~np.eye(n, dtype=bool)
        b = a.copy("F")
        imbalance, _ = lite(b, 10)
        assert imbalance == pytest.approx(strictbal.imbalance(b), rel=1e-6, abs=1e-6)
        assert imbalance <= 1.25
        assert np.linalg.norm(b) <= 2 * np.linalg.norm(strictbal.balance(a).matrix)


def test_the_budget_counts_sweeps():
    a = np.asfortranarray(1e6 * np.eye(8, k=1) + 1e-6 * np.eye(8, k=-1))
    b = a.copy("F")
    for sweeps in range(5):
        c = a.copy("F")
        assert lite(c, sweeps)[0] > 1.25
        assert_array_equal(c, b)
        lite(b, 1)
        assert (c != b).any()
    c = a.copy("F")
    assert lite(c, -(2**31))[0] == pytest.approx(1e12) and (c == a).all()


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_nan_or_an_inf_leaves_the_matrix_untouched(dtype):
    for seed in range(100):
        a = not_finite(np.random.default_rng(seed), 1 + seed % 7, dtype)
        before = a.tobytes()
        imbalance, scale = lite(a)
        assert (imbalance, a.tobytes(), set(scale)) == (-1, before, {1})


@pytest.mark.parametrize(("n", "ld", "expected"), [(-1, 2, -2), (2, 1, -2), (0, 1, 0)])
def test_an_empty_or_impossible_shape_writes_nothing(n, ld, expected):
    a = np.array([[0, 64], [1.0, 0]], order="F")
    imbalance, scale = lite(a, n=n, ld=ld)
    assert (imbalance, a.tolist()) == (expected, [[0, 64], [1, 0]]) and np.isnan(scale).all()
