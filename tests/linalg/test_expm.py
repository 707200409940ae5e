"""strictbal.linalg.expm against high precision and closed forms."""

import math
import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import balance
from strictbal.linalg import expm
from strictbal.linalg._expm import in_double_precision, in_extended_precision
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
def test_a_large_order_agrees_with_extended_precision_in_every_entry(name):
    rng, quick = np.random.default_rng(4), 0
    for n in range(34, 54):
        a = disguised(cases.BY_ENTRY[name](n, rng), rng, 20)
        quick += in_double_precision(a) is not None
        assert entry_error(expm(a), in_extended_precision(a)) < 1e-11
    assert quick >= 5


@pytest.mark.parametrize("name", cases.BY_NORM)
def test_a_large_order_is_as_good_as_scipys_in_norm(name):
    rng = np.random.default_rng(5)
    for n in range(34, 40):
        a = cases.BY_NORM[name](n, rng)
        exact = in_extended_precision(a)
        theirs = norm_error(scipy.linalg.expm(a), exact)
        assert norm_error(expm(a), exact) <= 10 * max(theirs, n * U)


@pytest.mark.parametrize("by_columns", [False, True])
def test_a_large_stiff_generator_in_its_own_units_needs_no_extended_precision(by_columns):
    rng = np.random.default_rng(8)
    for n in range(34, 44):
        losses = 10 ** rng.uniform(-8, 8, n) * (rng.random(n) < 0.05)
        a = 1e4 * cases.generator(n, rng) - np.diag(losses)
        a = a.T.copy() if by_columns else a
        assert entry_error(in_double_precision(a), in_extended_precision(a)) < 1e-11


def test_the_heat_equation_keeps_its_slowest_mode():
    n, rate = 200, 2.0**20
    a = rate * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    angle = np.pi / (n + 1)
    mode = np.sin(angle * np.arange(1, n + 1))
    assert_allclose(expm(a) @ mode, np.exp(-4 * rate * np.sin(angle / 2) ** 2) * mode, rtol=1e-11)


def test_a_large_order_in_extreme_units_needs_no_extended_precision():
    rng = np.random.default_rng(9)
    a, d = rng.random((40, 40)), 2.0 ** rng.integers(-300, 300, 40)
    result = in_double_precision(a * d / d[:, None])
    assert entry_error(result, scipy.linalg.expm(a) * d / d[:, None]) < 1e-12


@pytest.mark.parametrize("bits", [45, 200])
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
@pytest.mark.parametrize(
    ("size", "dtype"), [(1e40, "f8"), (8e307, "f8"), (1e4, "c16"), (200, "f4")]
)
def test_underflow_gives_zeros(n, size, dtype):
    with np.errstate(all="raise"):
        assert_array_equal(expm((-size * (np.eye(n) + 1)).astype(dtype)), np.zeros((n, n)))


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize(("size", "dtype"), [(710, "f8"), (1e308, "c16"), (89, "f4")])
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
        assert_allclose(ours, expm(a.copy()), rtol=0, atol=1e-6 * (n > 32) * abs(ours).max())
    assert expm(np.zeros((0, n, n))).shape == (0, n, n)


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
