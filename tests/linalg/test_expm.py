"""strictbal.linalg.expm against high precision and closed forms."""

import math
import os
import subprocess
import sys
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import AccuracyWarning, balance
from strictbal.linalg import expm
from support import exponentials as cases
from support import spectra
from support.exponentials import disguised, entry_error, exact_expm, norm_error

U = 2.0**-52


def error(result, truth):
    return abs(result - truth).max() / abs(truth).max()


def true_expm(a):
    with mpmath.workdps(80):
        return np.array(mpmath.expm(mpmath.matrix(a.tolist())).tolist(), a.dtype)


@pytest.mark.parametrize("unit", [1, 1 - 1j])
def test_every_entry_survives_a_bad_scaling(unit):
    rng = np.random.default_rng(0)
    a, d = unit * rng.standard_normal((6, 6)), 2.0 ** rng.integers(-300, 300, 6)
    assert_allclose(expm(a * d / d[:, None]), true_expm(a) * d / d[:, None], rtol=1e-11)


@pytest.mark.parametrize(("n", "above"), [(10, 1e6), (30, 100.0)])
def test_a_tiny_corner_entry_does_not_cost_the_largest_entries(n, above):
    a = np.diag(np.full(n - 1, above), 1)
    a[-1, 0] = 1e-250
    series = [above**k / math.factorial(k) for k in range(n)]
    truth = scipy.linalg.toeplitz(np.eye(n)[0], series)
    plain = balance(a, 1e-10, radix=2)
    assert error(plain.undo(scipy.linalg.expm(plain.matrix)), truth) > 1e-4
    assert error(expm(a), truth) < 1e-11


def test_entries_that_underflow_in_the_balanced_exponential_are_kept():
    n, above = 250, 200.0
    a = spectra.tridiagonal(np.full(n - 1, 1e-30), np.full(n, -above), np.full(n - 1, above))
    poisson = [math.exp(k * math.log(above) - above - math.lgamma(k + 1)) for k in range(n)]
    assert error(expm(a)[0], np.array(poisson)) < 1e-10


@pytest.mark.parametrize("family", ["graded", "convection", "Hessenberg"])
def test_the_error_is_near_rounding(family):
    for a in spectra.FAMILIES[family](7, np.random.default_rng(1)):
        a = a / max(abs(np.linalg.eigvals(a)).max() / 10, 1)
        assert error(expm(a), true_expm(a)) < 1e-11


def test_a_nearly_triangular_matrix_keeps_its_digits():
    rng = np.random.default_rng(2)
    a = 1000 * np.triu(rng.standard_normal((10, 10)), 1) + 1e-20 * rng.standard_normal((10, 10))
    assert error(expm(a), true_expm(a)) < 1e-11


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_a_stack_keeps_its_shape_and_type(dtype):
    angles = np.arange(6.0).reshape(2, 3, 1, 1)
    turn = np.array([[0, 2.0**30], [-(2.0**-30), 0]])
    result = expm((angles * turn).astype(dtype))
    assert result.dtype == dtype
    expected = np.cos(angles) * np.eye(2) + np.sin(angles) * turn
    assert_allclose(result, expected, rtol=500 * np.finfo(dtype).eps)


def test_trivial_input_needs_no_care():
    assert expm(np.zeros((0, 0))).shape == (0, 0)
    assert_array_equal(expm([[0, 0], [0, 0]]), np.eye(2))
    assert_array_equal(expm([[-1e4, 1e9], [1e-9, -1e4]]), np.zeros((2, 2)))


def integrators_with_a_large_link():
    m = np.eye(9, k=1)
    m[7, 7:] = -1, 1e6
    return m * 1e-3


def van_loan_block():
    a = np.eye(4, k=1)
    a[3, 3] = -0.2
    return np.block([[-a, np.diag([0, 0, 0, 1])], [0 * a, a.T]]) * 0.02


@pytest.mark.parametrize(
    ("a", "at", "value", "digits"),
    [
        (integrators_with_a_large_link(), (0, 8), 2.479883184521e-23, 12),
        (van_loan_block(), (0, 4), -2.539683104057e-16, 12),
        ([[-1e18, 1, 0], [0, -1, 0], [1e18, 0, 0]], (1, 1), 0.3678794411714, 12),
        ([[-6, 6], [0, -np.nextafter(6, 7)]], (0, 1), 0.01487251306, 9),
    ],
)
def test_an_entry_that_pade_approximants_lose_is_right(a, at, value, digits):
    assert_allclose(expm(a)[at], value, rtol=10.0**-digits)
    assert entry_error(expm(a), exact_expm(np.array(a))) <= U


@pytest.mark.parametrize("name", cases.BY_ENTRY)
@pytest.mark.parametrize("bits", [0, 20, 200])
def test_every_entry_is_right_in_any_units_and_order(name, bits):
    rng = np.random.default_rng(bits)
    for n in range(2, 14):
        a = disguised(cases.BY_ENTRY[name](n, rng), rng, bits)
        assert entry_error(expm(a), exact_expm(a)) <= 2 * U


@pytest.mark.parametrize("name", cases.BY_NORM)
def test_other_hard_matrices_are_right_in_norm(name):
    rng = np.random.default_rng(3)
    for n in 2 * [*range(2, 12)]:
        a = cases.BY_NORM[name](n, rng)
        assert norm_error(expm(a), exact_expm(a)) <= 2 * U


@pytest.mark.parametrize("name", cases.BY_ENTRY)
def test_a_large_order_is_right_in_every_entry(name):
    rng = np.random.default_rng(4)
    for n in 18, 22, 26, 34, 34, 36:
        a = disguised(cases.BY_ENTRY[name](n, rng), rng, 20)
        assert entry_error(expm(a), exact_expm(a)) < 3e-13


@pytest.mark.parametrize("name", cases.BY_NORM)
def test_a_large_order_is_as_good_as_scipys_in_norm(name):
    """Both errors are rounding, so one matrix alone would be a matter of chance."""
    losses = []
    for seed in 5, 6, 7:
        a = cases.BY_NORM[name](42, np.random.default_rng(seed))
        exact = exact_expm(a)
        theirs = max(norm_error(scipy.linalg.expm(a), exact), 42 * U)
        losses.append(norm_error(expm(a), exact) / theirs)
    assert np.median(losses) <= 4 and max(losses) <= 40


@pytest.mark.parametrize("name", cases.BY_NORM)
def test_a_middle_order_loses_next_to_nothing(name):
    rng = np.random.default_rng(5)
    for n in 17, 18, 19:
        a = cases.BY_NORM[name](n, rng)
        assert norm_error(expm(a), exact_expm(a)) < 1e-13


def test_an_entry_between_blocks_that_cancels_is_right():
    a = np.zeros((34, 34))
    a[0, 1], a[1, 2], a[0, 2] = 1 / 3, 6, -1  # a[0, 1] is 1/3 only to rounding
    assert_allclose(expm(a)[0, 2], float(3 * Fraction(1 / 3) - 1), rtol=1e-12)


@pytest.mark.parametrize("by_columns", [False, True])
@pytest.mark.parametrize("n", [5, 34])
def test_a_stiff_chain_that_loses_mass_is_right_at_any_stiffness(n, by_columns):
    rng = np.random.default_rng(8)
    a = 2.0**140 * rng.integers(1, 9, (n, n))
    a[0] = a[:, 0] = 0
    a -= np.diag(a.sum(axis=1))
    a[0, :2] = -3, 1
    a = a.T.copy() if by_columns else a
    assert entry_error(expm(a), exact_expm(a)) < 1e-14


def test_stiff_rates_in_units_that_do_not_conserve_mass_are_right_to_rounding():
    n, rng = 34, np.random.default_rng(13)
    q = 10 ** rng.uniform(-6, 6, (n, n))
    a = disguised(q - np.diag(q.sum(axis=1)), rng, 5)
    assert entry_error(expm(a), exact_expm(a)) <= U


def test_a_loss_far_below_the_rates_of_its_row_is_found():
    """Twofold precision would lose the 1 of the first row, and miss the mass that it adds."""
    a = np.zeros((5, 5))
    a[1:, 0] = 2.0**300
    a[0] = 0, 2.0**200, 2.0**140, 1, 2.0**148 - 2.0**140
    a -= np.diag(a.sum(axis=1))
    order = [1, 2, 3, 4, 0]
    a = a[np.ix_(order, order)]
    with pytest.warns(AccuracyWarning, match="diagonal"):
        assert entry_error(expm(a), exact_expm(a)) < 1e-14


def test_the_heat_equation_keeps_its_slowest_mode():
    n, rate = 200, 2.0**20
    a = rate * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    angle = np.pi / (n + 1)
    mode = np.sin(angle * np.arange(1, n + 1))
    assert_allclose(expm(a) @ mode, np.exp(-4 * rate * np.sin(angle / 2) ** 2) * mode, rtol=1e-11)


def test_a_large_order_is_right_in_extreme_units():
    rng = np.random.default_rng(9)
    a, d = rng.random((40, 40)), 2.0 ** rng.integers(-300, 300, 40)
    result = expm(a * d / d[:, None])
    assert entry_error(result, scipy.linalg.expm(a) * d / d[:, None]) < 1e-12


@pytest.mark.parametrize("bits", [45, 200, 500])
def test_an_entry_near_underflow_is_right_in_any_units(bits):
    n, rate = 120, 2.0**-6
    chain = rate * (np.eye(n, k=1) - np.eye(n))
    powers = np.random.default_rng(0).integers(-bits, bits, n)
    powers[0] = -bits
    with mpmath.workdps(30):
        poisson = [mpmath.exp(-rate) * mpmath.mpf(rate) ** k / math.factorial(k) for k in range(n)]
        exact = [
            float(mpmath.ldexp(x, int(k + bits))) for x, k in zip(poisson, powers, strict=True)
        ]
    result = expm(np.ldexp(chain, powers - powers[:, None]))
    assert entry_error(result[0], np.array(exact)) < 1e-12


@pytest.mark.parametrize("n", [30, 120])
@pytest.mark.parametrize("rate", [0.2, 500.0])
def test_the_far_end_of_a_long_chain_is_right(n, rate):
    with mpmath.workdps(30):
        poisson = [mpmath.exp(-rate) * mpmath.mpf(rate) ** k / math.factorial(k) for k in range(n)]
    chain = rate * (np.eye(n, k=1) - np.eye(n))
    assert entry_error(expm(chain)[0], np.array(poisson, float)) < 1e-12


@pytest.mark.parametrize("n", [3, 40])
def test_a_slow_rate_survives_beside_the_fastest(n):
    a = np.zeros((n, n))
    a[:3, :3] = [[-1e300, 0, 0], [1e300, -1, 0], [0, 1, 0]]
    assert_allclose(expm(a)[:3, 0], [0, math.exp(-1), -math.expm1(-1)], rtol=4 * U)


def test_a_generator_reaches_its_equilibrium_however_long_the_time():
    assert_allclose(expm(np.array([[-1, 1], [3, -3]]) * 2.0**200), [[0.75, 0.25]] * 2, rtol=U)


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize("angle", [1e15, 1e40, 1e300])
def test_an_isolated_eigenvalue_keeps_its_phase(n, angle):
    a = np.zeros((n, n), complex)
    a[0, :2] = z = -1 + angle * 1j
    assert_allclose(expm(a)[0, :2], [np.exp(z), np.exp(z) - 1], rtol=1e-12)


@pytest.mark.parametrize("n", [3, 40])
def test_a_hump_beyond_the_range_of_a_double_does_no_harm(n):
    a = -1000 * np.eye(n)
    a[0, 1] = a[1, 2] = 2.0**700
    assert_allclose(expm(a)[0, 2], float(mpmath.exp(-1000) * 2**1399), rtol=1e-14)


@pytest.mark.parametrize("n", [2, 40])
def test_growth_to_the_end_of_the_range_spares_what_decays(n):
    a = np.zeros((n, n))
    a[:2, :2] = [[700, 1], [0, -700]]
    truth = [[math.exp(700), math.exp(700) / 1400], [0, math.exp(-700)]]
    assert_allclose(expm(a)[:2, :2], truth, rtol=1e-14)


def test_a_block_that_decays_out_of_range_is_kept_by_its_units():
    a = np.array([[0, 0, 0], [0, -1390, 2.0**1010], [0, 2.0**-1010, -1390]])
    assert entry_error(expm(a), exact_expm(a)) <= 2 * U < 1e300 * expm(a)[1, 2]


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize(
    ("size", "dtype"), [(1e40, "f8"), (8e307, "f8"), (1e4, "c16"), (200, "f4")]
)
def test_underflow_gives_zeros(n, size, dtype):
    with np.errstate(all="raise"):
        assert_array_equal(expm((-size * (np.eye(n) + 1)).astype(dtype)), np.zeros((n, n)))


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize(
    ("size", "dtype"), [(710, "f8"), (1440, "f8"), (2870, "c16"), (1e308, "c16"), (89, "f4")]
)
def test_overflow_is_an_error_that_names_the_entry(n, size, dtype):
    a = np.zeros((n, n), dtype)
    a[1, 1] = size
    with pytest.raises(OverflowError, match=r"overflows .* at \(1, 1\)"):
        expm(a)


@pytest.mark.parametrize("scalar", [2, 2.0, [2], np.float32(2), np.array(2j)])
def test_a_scalar_is_a_matrix_of_order_one(scalar):
    result, expected = expm(scalar), scipy.linalg.expm(scalar)
    assert result.shape == expected.shape == (1, 1)
    assert_allclose(result, expected, rtol=np.finfo(result.dtype).eps)


@pytest.mark.parametrize("n", [5, 34])
def test_a_stack_in_any_layout_gives_what_its_matrices_do(n):
    rng = np.random.default_rng(6)
    stack = np.array([family(n, rng) for family in cases.BY_NORM.values()]).swapaxes(1, 2)
    stack.flags.writeable = False
    for ours, a in zip(expm(stack), stack, strict=True):
        assert_allclose(ours, expm(a.copy()), rtol=0, atol=0)
    assert expm(np.zeros((0, n, n))).shape == (0, n, n)


def test_objects_and_nullable_frames_are_taken():
    assert_array_equal(expm(np.array([[0, 1], [0, 0]], object)), [[1, 1], [0, 1]])
    frame = pytest.importorskip("pandas").DataFrame([[0, 1], [0, 0]], dtype="Float64")
    assert_array_equal(expm(frame), [[1, 1], [0, 1]])


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 2, 3)])
def test_a_matrix_that_is_not_square_is_a_linalg_error(shape):
    with pytest.raises(np.linalg.LinAlgError, match="square"):
        expm(np.ones(shape))


@pytest.mark.parametrize("n", [2, 50])
def test_it_can_take_scipys_place(n, monkeypatch):
    monkeypatch.setattr(scipy.linalg, "expm", expm)
    assert_allclose(scipy.linalg.expm(np.eye(n)), math.e * np.eye(n))


def stiff_three_states():
    rates = np.array([[0, 1e12, 0.3], [1e12, 0, 0.7], [0.1, 0, 0]])
    return (rates - np.diag(rates.sum(axis=1))) * 1e6


def test_a_generators_diagonal_comes_from_its_rates():
    q = stiff_three_states()
    assert_allclose(expm(q, generator="rows"), [[1 / 12, 1 / 12, 10 / 12]] * 3, rtol=1e-12)
    assert_array_equal(expm(q.T, generator="columns"), expm(q, generator="rows").T)


@pytest.mark.parametrize(("orders", "bound"), [(4 * [*range(1, 13)], U), ([17, 20, 25, 42], 1e-12)])
def test_every_probability_is_right_at_any_stiffness_and_time(orders, bound):
    rng = np.random.default_rng(10)
    for n in orders:
        q = cases.stiff_generator(n, rng)
        assert entry_error(expm(q, generator="rows"), exact_expm(q, of_rates=True)) <= bound


@pytest.mark.parametrize("time", [1e6, 1e300])
def test_a_long_queue_reaches_its_geometric_tail(time):
    rates = (np.eye(100, k=1) + 10 * np.eye(100, k=-1)) * time
    p = expm(rates - np.diag(rates.sum(axis=1)), generator="rows")
    assert_allclose(p, np.tile(0.9 * 10.0 ** -np.arange(100), (100, 1)), rtol=1e-12)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_a_stack_of_generators_is_judged_by_the_rounding_of_its_type(dtype):
    stack = stiff_three_states() * 10.0 ** np.arange(-20, 4).reshape(4, 6, 1, 1)
    p = expm(stack.astype(dtype), generator="rows")
    assert p.dtype == dtype
    assert_allclose(p[1, 2], exact_expm(stack[1, 2], of_rates=True), rtol=4 * np.finfo(dtype).eps)
    assert_allclose(p.sum(axis=-1), 1, rtol=4 * np.finfo(dtype).eps)


@pytest.mark.parametrize("sums", ["rows", "columns"])
@pytest.mark.parametrize(
    ("at", "value", "cause"),
    [
        ((0, 2), -1e-300, "a rate is negative"),
        ((2, 1), 1 + 1e-300j, "not real"),
        ((1, 1), -2 - 1e-13, "the diagonal entry"),
        ((1, 1), 0, "the diagonal entry"),
    ],
)
def test_what_is_no_generator_is_refused_with_the_position(sums, at, value, cause):
    stack = np.tile(1 - 3 * np.eye(3), (2, 2, 1, 1)).astype(np.result_type(value, float))
    stack[1, 0][at] = value
    with pytest.raises(ValueError, match=rf"by {sums}: .*{cause}.* \(1, 0, {at[0]}, {at[1]}\)"):
        expm(stack, generator=sums)


def test_rates_whose_sum_overflows_are_no_generator():
    with pytest.raises(ValueError, match=r"\(0, 0\)"):
        expm(1.7e308 * (1 - 2 * np.eye(4)), generator="rows")


@pytest.mark.parametrize("bad", ["row", True, np.array(["rows"])])
def test_an_unknown_kind_of_generator_is_refused(bad):
    with pytest.raises(ValueError, match='"rows", "columns" or None'):
        expm(np.zeros((2, 2)), generator=bad)


@pytest.mark.parametrize("by_columns", [False, True])
def test_a_rounded_diagonal_that_decides_the_answer_gets_one_warning(by_columns):
    q = stiff_three_states().T if by_columns else stiff_three_states()
    with pytest.warns(AccuracyWarning, match='diagonal.*generator="rows"') as caught:
        result = expm([q, q, q / 1e9])
    assert [warning.filename for warning in caught] == [__file__]
    assert entry_error(result[0], exact_expm(q)) < 1e-12


def test_a_generator_without_the_keyword_has_its_digits_or_a_warning():
    rng, warned = np.random.default_rng(11), 0
    for n in 10 * [*range(2, 8)]:
        q = cases.stiff_generator(n, rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                wrong_by = norm_error(expm(q), expm(q, generator="rows"))
            except OverflowError:
                wrong_by = np.inf
        assert wrong_by > 1e-6 if caught else wrong_by < 1e-2
        warned += len(caught)
    assert 5 < warned < 50


@pytest.mark.parametrize("n", [2, 34])
@pytest.mark.parametrize("angle", [1e33, 1e40, 1e300])
def test_a_rotation_out_of_reach_gets_a_warning(n, angle):
    a = np.zeros((n, n))
    a[0, 1], a[1, 0] = angle, -angle
    with pytest.warns(AccuracyWarning, match="may be wrong by any amount"):
        assert abs(expm(a)).max() < 2


@pytest.mark.parametrize("n", [2, 34])
def test_a_rotation_within_reach_is_right(n):
    a = np.zeros((n, n))
    a[0, 1], a[1, 0] = 1e22, -1e22
    assert_allclose(expm(a)[0, :2], [math.cos(1e22), math.sin(1e22)], rtol=1e-7)


@pytest.mark.parametrize("name", cases.OUT_OF_REACH)
def test_an_answer_has_digits_or_a_warning(name):
    rng = np.random.default_rng(12)
    matrices = (cases.OUT_OF_REACH[name](n, rng) for n in 12 * [*range(2, 7)])
    errors, warned = np.array([*filter(None, map(cases.error_and_warning, matrices))]).T
    assert len(errors) > 50 and errors[warned == 0].max() < 1e-2
    assert np.sum(errors[warned == 1] < 1e-6) <= 1


def test_errors_along_a_positive_eigenvector_do_not_cancel_in_the_estimate():
    rng = np.random.default_rng(477)
    wrong_by, warned = cases.error_and_warning(cases.exchange_in_units(rng.integers(2, 9), rng))
    assert warned or wrong_by < 1e-2


def test_an_error_that_grows_out_of_range_is_a_warning_and_no_overflow():
    mix = np.eye(4) + np.eye(4, k=-1)
    for link in 10 ** np.arange(6.5, 7.2, 0.02):
        a = mix @ (round(link) * np.eye(4, k=1) - np.eye(4)) @ np.round(np.linalg.inv(mix))
        wrong_by, warned = cases.error_and_warning(a)
        assert np.isfinite(wrong_by) and (warned or wrong_by < 1e-2)


def test_a_large_order_far_from_normal_is_not_left_in_double_precision():
    a = np.zeros((34, 34))
    mix = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    a[:3, :3] = mix @ (1e5 * np.eye(3, k=1)) @ mix.T
    assert norm_error(expm(a), exact_expm(a)) < 1e-8


def test_the_portable_loops_are_as_exact():
    program = """
import numpy as np, strictbal; from support import exponentials as cases
rng = np.random.default_rng(7)
matrices = [f(9, rng) for f in 5 * [cases.generator, cases.complex_valued]]
errors = [cases.entry_error(strictbal.linalg.expm(a), cases.exact_expm(a)) for a in matrices]
print(strictbal._core.kernel_in_use(), max(errors) < 1e-15)
"""
    env = os.environ | {"STRICTBAL_KERNEL": "portable", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True)
    assert done.stdout.split() == ["portable", "True"], done.stderr
