"""The Lyapunov solvers against 300-bit values and closed forms."""

import inspect
import warnings

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import AccuracyWarning
from strictbal.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov
from support import models
from support.models import entrywise_error, exact_lyapunov, gramian_in_units, random_units

SOLVERS = solve_continuous_lyapunov, solve_discrete_lyapunov
REAL = models.real_gramians(most_order=11)
both = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])


def assert_right_in_any_units(discrete, a, q, exact=None):
    exact = exact_lyapunov(discrete, a, q) if exact is None else exact
    for bits in 0, 20, 200:
        t = random_units(len(a), np.random.default_rng(bits), bits)
        x = gramian_in_units(SOLVERS[discrete], discrete, a, q, t)
        assert entrywise_error(x, exact) < 1e-14
        assert np.array_equal(x, x.conj().T) == np.array_equal(q, q.conj().T)


@both
def test_gramians_are_right_in_every_entry_and_in_any_units(discrete):
    for seed in [*range(20), 269]:  # the last has a diagonal over 24 decades
        a, q = models.stable_model(np.random.default_rng(seed), discrete)
        assert_right_in_any_units(discrete, a, q)


@pytest.mark.skipif(not REAL, reason="no problems in ../shared/applications")
def test_the_gramians_of_real_models_are_right_in_any_units():
    for case in REAL:
        assert_right_in_any_units(*case)


@both
@pytest.mark.parametrize("kinds", ["rr", "rc", "cr", "cc"])
def test_any_a_and_q_mean_what_they_do_in_scipy(discrete, kinds):
    parts = np.random.default_rng(0).standard_normal((2, 2, 6, 6))
    a, q = (re + 1j * im if k == "c" else re for (re, im), k in zip(parts, kinds, strict=True))
    assert_right_in_any_units(discrete, a, q)
    theirs = getattr(scipy.linalg, SOLVERS[discrete].__name__)
    assert_allclose(SOLVERS[discrete](a, q), theirs(a + 0j, q + 0j), atol=1e-11)
    first, second = (inspect.signature(f).parameters.values() for f in (SOLVERS[discrete], theirs))
    assert [(p.name, p.default) for p in first] == [(p.name, p.default) for p in second]


@both
def test_a_gramian_that_falls_by_a_hundred_decades_along_a_chain_is_right(discrete):
    """The series for it has only positive terms, so it is accurate as it stands."""
    n = 40
    links, q = (np.eye(n, k=-1) / 8 + np.eye(n, k=1)) / 2, np.diag(np.eye(n)[0])
    x = np.zeros((n, n))
    for _ in range(200):
        x = q + links @ x @ links.T if discrete else (q + links @ x + x @ links.T) / 2
    assert 0 < x[-1, -1] < 1e-90
    assert_right_in_any_units(discrete, links - (not discrete) * np.eye(n), q, x)


@both
def test_states_that_nothing_drives_get_exact_zeros(discrete):
    a = np.random.default_rng(1).standard_normal((6, 6)) / 8 - (not discrete) * np.eye(6)
    a[::2, 1::2] = 0
    x = SOLVERS[discrete](a, np.diag([0, 1, 0, 0, 0, 0]))
    assert not x[::2].any()
    assert x[1::2, 1::2].all()
    assert not SOLVERS[discrete](a, np.zeros((6, 6))).any()


@pytest.mark.parametrize("rate", [2.0**-1000, 2.0**1000])
def test_the_unit_of_time_does_not_matter(rate):
    x = solve_continuous_lyapunov(rate * np.array([[-1, 0], [1, -1]]), np.diag([-4 * rate, 0]))
    assert_array_equal(x, [[2, 1], [1, 1]])


def test_a_delay_line_may_have_poles_that_are_all_but_zero():
    x = solve_discrete_lyapunov(np.eye(8, k=-1) + 1e-100 * np.eye(8), np.diag(np.eye(8)[0]))
    assert_allclose(x, np.eye(8), atol=1e-15)


def test_a_slow_pole_that_is_exact_is_not_singular():
    x = solve_continuous_lyapunov([[-(2.0**-100), 0], [1, -1]], np.diag([-2, 0]))
    assert_allclose(x, np.full((2, 2), 2.0**100), rtol=1e-15)


@both
@pytest.mark.parametrize("has_solutions", [False, True])
def test_a_singular_equation_is_refused_in_any_coordinates(discrete, has_solutions):
    pairs = [[2, 0.5], [1, 0.25]] if discrete else [[3, -3], [0, -1]]
    for seed in range(20):
        rng = np.random.default_rng(seed)
        z = np.eye(3) + np.tril(rng.integers(-2, 3, (3, 3)), -1) * (seed > 1)
        a = z @ z.T @ np.diag([*pairs[seed % 2], -0.75]) @ np.linalg.inv(z @ z.T).round()
        q = (a @ a.T - np.eye(3) if discrete else a + a.T) if has_solutions else np.eye(3)
        with pytest.raises(LinAlgError, match="singular: to working precision, an eigenvalue"):
            SOLVERS[discrete](a, q)


@both
def test_an_ill_conditioned_equation_is_right_or_warns(discrete):
    errors = {False: [], True: []}
    for seed in range(80):
        a, q = models.nearly_singular_model(np.random.default_rng(seed), discrete)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                x = SOLVERS[discrete](a, q if discrete else -q)
            except LinAlgError:
                continue
        assert [(w.category, w.filename) for w in caught] in ([], [(AccuracyWarning, __file__)])
        errors[bool(caught)].append(models.relative_error(x, exact_lyapunov(discrete, a, q)))
    assert max(errors[False]) < 1e-2
    assert min(errors[True]) > 1e-6
    assert len(errors[False]) > 55


@both
def test_stacks_broadcast_and_a_failure_names_its_place(discrete):
    a, q = np.reshape([0.5, -3], (2, 1, 1, 1)), np.reshape([1, 2, 3], (3, 1, 1))
    assert_allclose(SOLVERS[discrete](a, q), q / (1 - a**2 if discrete else 2 * a), rtol=1e-15)
    with pytest.raises(LinAlgError, match=r"^at \(1,\) in the stack: the equation is singular"):
        SOLVERS[discrete]([[[3]], [[discrete]]], 1)
    assert SOLVERS[discrete](np.zeros((0, 2, 2)), np.eye(2)).shape == (0, 2, 2)
    assert SOLVERS[discrete](*np.zeros((2, 0, 0))).shape == (0, 0)


@both
@pytest.mark.parametrize(
    ("dtype", "result"), [("i4", "f8"), ("f4", "f4"), (">f8", "f8"), ("c8", "c8"), ("O", "f8")]
)
def test_any_type_and_layout_is_taken_and_left_untouched(discrete, dtype, result):
    values = np.array([[[-2, 1], [0, -3]], [[2, 1], [1, 2]]])
    given = [np.array(x, dtype, order="F").repeat(2, 0)[::2] for x in values]
    for matrix in given:
        matrix.flags.writeable = False
    x = SOLVERS[discrete](*given)
    assert x.dtype == result
    exact = exact_lyapunov(discrete, *values) * (1 if discrete else -1)
    assert_allclose(x, exact, rtol=2 * np.finfo(result).eps)


def test_what_overflows_is_an_error():
    with pytest.raises(OverflowError, match="the solution overflows float64"):
        solve_continuous_lyapunov(1e-300, 1e300)
    with pytest.raises(OverflowError, match="the solution overflows float32"):
        solve_continuous_lyapunov(np.float32(1e-30), np.float32(1e30))
    with pytest.raises(OverflowError, match="a term of the equation overflows"):
        solve_discrete_lyapunov(1e200, 1e300)


def test_an_error_names_the_argument():
    with pytest.raises(ValueError, match=r"^a must be square"):
        solve_continuous_lyapunov(np.ones((2, 3)), np.eye(2))
    with pytest.raises(ValueError, match=r"^q must have shape \(2, 2\), not \(3, 3\)"):
        solve_continuous_lyapunov(np.eye(2), np.eye(3))
    with pytest.raises(ValueError, match=r"^at \(1,\) in the stack: q holds a NaN .* row 0, col"):
        solve_discrete_lyapunov(0, [[[1]], [[np.nan]]])
    with pytest.raises(ValueError, match=r"^method must be"):
        solve_discrete_lyapunov(0, 1, "schur")
    assert solve_discrete_lyapunov(0.5, 3, "Direct") == solve_discrete_lyapunov(0.5, 3, "bilinear")
