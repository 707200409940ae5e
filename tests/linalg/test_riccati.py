"""The Riccati solvers against 400-bit values and closed forms."""

import inspect
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import strictbal
from strictbal.linalg import solve_continuous_are, solve_discrete_are
from support import models
from support.models import (
    equation_in_units,
    exact_riccati,
    random_equation,
    random_units,
    relative_error,
)

SOLVERS = solve_continuous_are, solve_discrete_are
REAL = models.real_problems("riccati")
both = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])


def solved_in_units(discrete, equation, rng, bits):
    """Mapped back to the equation's own units."""
    t, u = (random_units(size, rng, bits) for size in equation["b"].shape)
    cost = random_units(1, rng, bits)
    return SOLVERS[discrete](**equation_in_units(equation, t, u, cost)) / t / t[:, None] / cost


def assert_right_in_any_units(discrete, equation, exact=None, tolerance=1e-13):
    exact = exact_riccati(discrete, **equation) if exact is None else exact
    for bits in 0, 20, 100:
        x = solved_in_units(discrete, equation, np.random.default_rng(bits), bits)
        assert relative_error(x, exact) < tolerance
        assert_array_equal(x, x.conj().T)


def test_a_stiff_vehicle_model_has_its_largest_and_its_least_entry_right():
    a = [[1, 1, 0, 0], [1, -1e4, 100, 150], [0, 0, 0, 1], [0, 200, -2, -3e4]]
    x = solve_continuous_are(a, [[0], [50], [0], [100]], np.eye(4), 10)
    assert_allclose(x.diagonal()[::3], [775615.6376906717, 1.8183376848614e-5], rtol=1e-13)


@pytest.mark.skipif(not REAL, reason="no problems in ../shared/applications")
@pytest.mark.parametrize("name", [name for name in REAL if "b767" not in name])  # slow in 400 bits
def test_a_real_problem_is_right_in_any_units(name):
    assert_right_in_any_units(name.startswith("dare"), REAL[name])


@both
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("extra", ["", "e", "s", "es"])
def test_e_and_s_mean_what_they_do_in_scipy(discrete, is_complex, extra):
    full = random_equation(np.random.default_rng(0), 5, 2, is_complex=is_complex, general=True)
    equation = {name: full[name] for name in "abqr" + extra}
    assert_right_in_any_units(discrete, equation)
    theirs = getattr(scipy.linalg, SOLVERS[discrete].__name__)(**equation, balanced=False)
    assert relative_error(SOLVERS[discrete](**equation), theirs) < 1e-8


@both
def test_hard_equations_are_right_in_any_units(discrete):
    for seed in range(15):
        equation = models.hard_equation(np.random.default_rng(seed))
        assert_right_in_any_units(discrete, equation, tolerance=1e-11)


@both
def test_long_chains_are_right_in_any_units(discrete):
    for seed in range(3):
        equation = models.chain_equation(np.random.default_rng(seed), discrete)
        assert_right_in_any_units(discrete, equation)


def test_a_delay_line_whose_closed_loop_is_nilpotent_is_right():
    n = 70
    equation = {"a": np.eye(n, k=1), "b": np.eye(n)[:, -1:], "q": np.eye(n), "r": np.eye(1)}
    assert_right_in_any_units(True, equation, np.diag(np.arange(1.0, n + 1)))


@both
def test_the_rows_of_a_descriptor_model_may_have_units_of_their_own(discrete):
    rng = np.random.default_rng(1)
    equation, rows = random_equation(rng, 5, 2, general=True), random_units(5, rng, 60)[:, None]
    x = SOLVERS[discrete](**equation | {name: rows * equation[name] for name in "abe"})
    assert relative_error(x * rows * rows.T, exact_riccati(discrete, **equation)) < 1e-13


@pytest.mark.parametrize("unit", [2.0**-80, 2.0**80])
def test_the_unit_of_time_does_not_matter(unit):
    equation = random_equation(np.random.default_rng(2), 5, 2)
    x = solve_continuous_are(**{name: unit * matrix for name, matrix in equation.items()})
    assert relative_error(x, exact_riccati(False, **equation)) < 1e-13


@both
@pytest.mark.parametrize("price", [1e-14, 1e14, 1e60])
def test_control_may_be_cheap_or_dear(discrete, price):
    equation = random_equation(np.random.default_rng(3), 4, 2)
    assert_right_in_any_units(discrete, equation | {"r": price * equation["r"]})


def test_control_may_be_free_in_discrete_time():
    equation = random_equation(np.random.default_rng(4), 4, 2)
    exact = exact_riccati(True, **equation | {"r": 1e-40 * np.eye(2)})
    assert_right_in_any_units(True, equation | {"r": np.zeros((2, 2))}, exact)


@both
def test_the_weights_may_be_indefinite(discrete):
    equation = random_equation(np.random.default_rng(5), 4, 2)
    equation["a"] = equation["a"] / 10 - (not discrete) * np.eye(4)
    weights = {"q": (1 - np.eye(4)) / 50, "r": np.diag([1.0, -100])}
    assert_right_in_any_units(discrete, equation | weights)


@both
def test_states_that_cost_nothing_get_zeros(discrete):
    a = np.array([[-0.5, 0, 0], [1, -0.25, 0], [1, 1, -0.75]])
    equation = {"a": a, "b": np.ones((3, 1)), "q": np.diag([1.0, 0, 0]), "r": np.eye(1)}
    assert_right_in_any_units(discrete, equation)
    assert abs(SOLVERS[discrete](**equation | {"q": 0 * a})).max() < 1e-30


@both
def test_without_inputs_the_equation_is_lyapunovs(discrete):
    x = SOLVERS[discrete](-0.5 * np.eye(2), np.zeros((2, 0)), 3 * np.eye(2), np.zeros((0, 0)))
    assert_allclose(x, (4 if discrete else 3) * np.eye(2), atol=1e-15)
    assert SOLVERS[discrete](*np.zeros((4, 0, 0))).shape == (0, 0)


@pytest.mark.parametrize(
    ("a", "q", "r", "x"),
    [
        (3e16, 1, 1, 9e32),
        (3e8, 1e-20, 1, 9e16),
        (1e100, 1, 1, 1e200),
        (3e16j, 0, 2, 18e32),
        (3e16, 5, 0, 5),
    ],
)
def test_a_pole_so_far_out_that_qz_fails_in_all_units_is_no_obstacle(a, q, r, x):
    assert_allclose(solve_discrete_are(a, 1, q, r), x, rtol=1e-15)


@pytest.mark.parametrize("step", [10, 1000])
def test_a_dozen_integrators_may_be_sampled_slowly(step):
    model = scipy.linalg.toeplitz(np.eye(13)[0], np.cumprod(np.r_[1, step / np.arange(1, 13)]))
    equation = {"a": model[:-1, :-1], "b": model[:-1, -1:], "q": np.eye(12), "r": np.eye(1)}
    assert_right_in_any_units(True, equation)


@both
@pytest.mark.parametrize("general", [False, True])
def test_unstable_states_that_cost_nothing_are_stabilised(discrete, general):
    equation = random_equation(np.random.default_rng(8), 5, 2, is_complex=general, general=general)
    equation = equation | {"a": 2 * equation["a"], "q": np.zeros((5, 5)), "s": np.zeros((5, 2))}
    assert_right_in_any_units(discrete, equation)


def test_a_solution_that_falls_along_a_chain_is_right_in_every_entry():
    n = 40
    a, q = np.eye(n, k=-1) - np.diag(np.arange(1.0, n + 1)), np.diag(np.eye(n)[25])
    x = solve_continuous_are(a, np.eye(n, 1), q, 1)
    exact = np.zeros((n + 1, n + 1))  # the control's share is below rounding
    for i, j in np.ndindex(n, n):
        i, j = n - 1 - i, n - 1 - j
        exact[i, j] = (q[i, j] + exact[i + 1, j] + exact[i, j + 1]) / (i + j + 2)
    assert 0 < exact[0, 0] < 1e-50
    assert_allclose(x, exact[:n, :n], rtol=1e-13)


def test_a_free_input_may_take_several_steps_to_cause_a_cost():
    a = np.triu(np.random.default_rng(9).standard_normal((4, 4))) + np.eye(4, k=-1)
    equation = {"a": a, "b": np.eye(4, 1), "q": np.diag([0.0, 0, 0, 1]), "r": np.zeros((1, 1))}
    exact = exact_riccati(True, **equation | {"r": np.array([[1e-40]])})
    for unit in 2.0**-300, 1, 2.0**300:
        assert_right_in_any_units(True, equation | {"b": unit * equation["b"]}, exact)


def test_a_delay_line_may_have_poles_that_are_all_but_zero():
    a, q = np.eye(8, k=1) + 1e-100 * np.eye(8), np.diag(np.eye(8)[0])
    assert_allclose(solve_discrete_are(a, np.zeros((8, 1)), q, 1), np.eye(8), atol=1e-15)


@both
def test_a_small_correction_at_a_wrong_solution_is_not_believed(discrete):
    quiet = [0]
    for seed in models.DECEPTIVE_SEEDS[discrete]:
        equation = models.ill_conditioned_equation(rng := np.random.default_rng(seed), discrete)
        exact = exact_riccati(discrete, **equation)
        for bits in range(40):
            with suppress(np.linalg.LinAlgError, strictbal.AccuracyWarning):
                quiet.append(relative_error(solved_in_units(discrete, equation, rng, bits), exact))
    assert max(quiet) < 1e-2


@both
def test_a_mode_on_the_boundary_that_costs_nothing_gets_an_answer(discrete):
    """Where rounding hides the mode, the solution is ill-determined, and the call may warn."""
    refusals = 0
    for seed in range(discrete, 80, 2):
        equation, exact = models.boundary_equation(np.random.default_rng(seed), discrete)
        if equation["q"][0, 0] == 0:
            assert relative_error(SOLVERS[discrete](**equation), exact) < 1e-7
            continue
        with warnings.catch_warnings(action="ignore", category=strictbal.AccuracyWarning):
            try:
                SOLVERS[discrete](**equation)
            except np.linalg.LinAlgError:
                refusals += 1
    assert refusals <= 1


@both
def test_a_mode_on_the_boundary_that_costs_and_is_out_of_reach_is_refused(discrete):
    with pytest.raises(np.linalg.LinAlgError, match="no stabilising solution was found"):
        SOLVERS[discrete](np.diag([discrete, -0.5]), [[0], [1]], np.eye(2), 1)


def test_a_nearly_singular_e_is_solved_where_both_doubling_and_qz_lead_nowhere():
    for seed in models.SEEDS_OF_THE_LAST_START:
        equation = models.ill_conditioned_equation(np.random.default_rng(seed), False)
        x = solve_continuous_are(**equation)
        assert relative_error(x, exact_riccati(False, **equation)) < 1e-4


def test_redundant_free_inputs_are_as_good_as_one():
    assert_allclose(solve_discrete_are(2, [[1, 1]], 3, np.zeros((2, 2))), 3, rtol=1e-15)


@both
def test_an_ill_conditioned_equation_is_right_or_warns_or_is_refused(discrete):
    errors = {False: [], True: []}
    for seed in range(discrete, 120, 2):
        equation = models.ill_conditioned_equation(np.random.default_rng(seed), discrete)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                x = SOLVERS[discrete](**equation)
            except np.linalg.LinAlgError:
                continue
        assert len(caught) <= 1
        errors[bool(caught)].append(relative_error(x, exact_riccati(discrete, **equation)))
    assert max(errors[False]) < 1e-2
    assert np.count_nonzero(np.less(errors[True], 1e-6)) <= 1
    assert np.count_nonzero(np.less(errors[False], 1e-13)) >= 36


def test_a_stack_warns_once_if_any_member_is_uncertain():
    drawn = (models.boundary_equation(np.random.default_rng(seed), False)[0] for seed in range(150))
    stack = []
    for equation in (equation for equation in drawn if len(equation["a"]) == 4):
        with warnings.catch_warnings(action="ignore"), suppress(np.linalg.LinAlgError):
            solve_continuous_are(**equation)
            stack.append(equation)
    with pytest.warns(strictbal.AccuracyWarning, match="Riccati equation may be wrong") as caught:
        solve_continuous_are(*([equation[name] for equation in stack] for name in "abqr"))
    assert [warning.filename for warning in caught] == [__file__]


@both
def test_a_mode_that_only_rounding_brings_in_reach_gets_no_answer_in_silence(discrete):
    warned = 0
    for seed in range(500):
        equation = models.unreachable_equation(np.random.default_rng(seed), discrete)
        with pytest.raises((np.linalg.LinAlgError, strictbal.AccuracyWarning)) as caught:
            SOLVERS[discrete](**equation)
        warned += caught.type is strictbal.AccuracyWarning
    assert warned <= 2


def test_a_refusal_gives_the_cause_that_was_found():
    with pytest.raises(np.linalg.LinAlgError, match="did not converge from any start"):
        solve_continuous_are(0, 1, -1, 1)
    with pytest.raises(np.linalg.LinAlgError, match=r"closed loop .* has an unstable pole"):
        solve_continuous_are(np.eye(2), [[1], [1]], np.zeros((2, 2)), 1)


@both
def test_a_program_may_put_the_solver_in_scipys_place(discrete, monkeypatch):
    name = SOLVERS[discrete].__name__
    monkeypatch.setattr(scipy.linalg, name, SOLVERS[discrete])
    for balanced in True, False:
        assert_allclose(
            getattr(scipy.linalg, name)(discrete, 1, 1, 2 if discrete else 4, balanced=balanced), 2
        )


def test_a_call_runs_few_lines_of_python():
    equation, lines = random_equation(np.random.default_rng(0), 8, 2, general=True), []

    def trace(frame, event, _):
        lines.append(event == "line" and frame.f_globals["__name__"].startswith("strictbal"))
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        solve_discrete_are(**equation)
    finally:
        sys.settrace(before)
    assert 0 < sum(lines) <= 200


def test_poles_on_the_boundary_leave_half_of_the_digits():
    x = solve_continuous_are([[3, 1], [4, 2]], [[1], [1]], [[-11, -5], [-5, -2]], 1)
    assert_allclose(x, [[2, 1], [1, 1]], rtol=1e-6)


@both
@pytest.mark.parametrize("rotated", [False, True])
def test_an_unstable_mode_out_of_reach_is_refused(discrete, rotated):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        equation = random_equation(rng, 4, 2)
        a, b = equation["a"], equation["b"]
        a[0], b[0] = [discrete + 10 ** rng.uniform(-2, 1), 0, 0, 0], 0
        z = np.linalg.qr(rng.standard_normal((4, 4)))[0] if rotated else np.eye(4)
        with pytest.raises(np.linalg.LinAlgError, match="no stabilising solution"):
            solved_in_units(discrete, equation | {"a": z @ a @ z.T, "b": z @ b}, rng, 20)


@both
@pytest.mark.parametrize("growth", [1e-7, 1e-10])
def test_an_oscillation_out_of_reach_is_refused_however_slowly_it_grows(discrete, growth):
    """The equation has a solution, with a negative diagonal, but it does not stabilise."""
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]] if discrete else [[0, 1], [-1, 0]])
    for seed in range(4):
        rng = np.random.default_rng(seed)
        equation = random_equation(rng, 4, 2)
        equation["a"][:2] = equation["b"][:2] = 0
        equation["a"][:2, :2] = turn + growth * (turn if discrete else np.eye(2))
        with pytest.raises(np.linalg.LinAlgError, match=r"no input reaches the states \[0 1\]"):
            solved_in_units(discrete, equation, rng, 20)


def test_a_slowly_growing_oscillation_that_the_input_misses_by_symmetry_is_refused():
    a = np.kron(np.eye(2), [[2.0**-24, 1], [-1, 2.0**-24]])
    with pytest.raises(np.linalg.LinAlgError, match="no stabilising solution was found"):
        solve_continuous_are(a, [[1, 0], [0, 1], [1, 0], [0, 1]], np.eye(4), np.eye(2))


@pytest.mark.parametrize("step", [1e-7, 1e-8, 1e-10])
def test_a_slow_mode_that_has_no_real_solution_is_refused(step):
    a, b, q = np.diag([0.5, 1 - step]), np.diag([1, step]), np.diag([1, -2])
    with pytest.raises(np.linalg.LinAlgError, match="no stabilising solution"):
        solve_discrete_are(a, b, q, np.eye(2))


@both
def test_an_integrator_that_costs_nothing_stays_on_the_boundary(discrete):
    a = np.eye(2, k=1) + discrete * np.eye(2)
    x = SOLVERS[discrete](a, [[0], [1]], np.diag([0, 1]), 1)
    assert_allclose(x, np.diag([0, (1 + np.sqrt(5)) / 2 if discrete else 1]), atol=1e-6)


def test_a_solution_beyond_the_range_of_a_double_is_an_error():
    assert_allclose(solve_continuous_are(1, 1e-150, 1, 1), 2e300, rtol=1e-14)
    with pytest.raises(OverflowError, match="overflows float64"):
        solve_continuous_are(1, 1e-160, 1, 1)


@both
def test_the_signature_is_scipys_and_so_is_the_result_without_balancing(discrete):
    ours = SOLVERS[discrete]
    theirs = getattr(scipy.linalg, ours.__name__)
    first, second = (inspect.signature(f).parameters.values() for f in (ours, theirs))
    assert [(p.name, p.default) for p in first] == [(p.name, p.default) for p in second]
    equation = random_equation(np.random.default_rng(6), 4, 2)
    assert_allclose(ours(**equation, balanced=False), theirs(**equation, balanced=False), 1e-11)


@both
@pytest.mark.parametrize("dtype", ["i4", "f4", ">f8", "c8", "c16", "O"])
def test_any_type_and_layout_is_solved_in_double_and_left_untouched(discrete, dtype):
    values = [[1, 2], [3, -1]], [[0], [1]], [[2, 1], [1, 2]], [[3]], [[2, 1], [0, 1]], [[1], [0]]
    given = [np.array(x, dtype, order="F").repeat(2, 0)[::2] for x in values]
    for matrix in given:
        matrix.flags.writeable = False
    x = SOLVERS[discrete](*given)
    assert x.dtype == (complex if "c" in dtype else float)
    assert relative_error(x, exact_riccati(discrete, *map(np.array, values))) < 1e-14


@both
def test_stacks_broadcast_and_a_failure_names_its_place(discrete):
    a, r = np.reshape([0.5, 2], (2, 1, 1, 1)), np.reshape([1, 2, 3], (3, 1, 1))
    half = (r * (a**2 - 1) + 1) / 2 if discrete else a * r
    assert_allclose(SOLVERS[discrete](a, 1, 1, r), half + np.sqrt(half**2 + r), rtol=1e-15)
    with pytest.raises(np.linalg.LinAlgError, match=r"at \(1,\) in the stack"):
        SOLVERS[discrete](2, [[[1]], [[0]]], 1, 1)


@both
@pytest.mark.parametrize("name", "abqres")
def test_an_error_names_the_argument_and_the_position(discrete, name):
    equation = random_equation(np.random.default_rng(7), 3, 2, general=True)
    with pytest.raises(ValueError, match=rf"^{name} must .*shape"):
        SOLVERS[discrete](**equation | {name: equation[name][1:]})
    with pytest.raises(TypeError, match=f"^{name}: .*numbers"):
        SOLVERS[discrete](**equation | {name: equation[name].astype(str)})
    for bad in np.nan, -np.inf:
        equation[name][1, 0] = bad
        with pytest.raises(ValueError, match=f"^{name} holds a NaN .* at row 1, column 0"):
            SOLVERS[discrete](**equation)


@pytest.mark.parametrize(
    ("name", "matrix", "message"),
    [
        ("q", [[1, 1], [0, 1]], "q must be symmetric or Hermitian: see row 0, column 1"),
        ("r", [[1, 0], [0, 1j]], "r must be symmetric or Hermitian: see row 1, column 1"),
        ("r", [[1, 0], [0, 0]], "r is numerically singular"),
        ("e", [[1, 2], [2, 4]], "e is numerically singular"),
    ],
)
def test_a_matrix_of_the_wrong_kind_is_named(name, matrix, message):
    with pytest.raises(ValueError, match=message):
        solve_continuous_are(**dict.fromkeys("abqr", np.eye(2)) | {name: matrix})
