import inspect
import subprocess
import sys
from functools import partial, wraps

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as arpack

from strictbal import AccuracyWarning
from strictbal._products import Products
from strictbal.linalg import eigs
from strictbal.linalg._eigs import attempts
from strictbal.linalg._eigs.factor import is_cheap_to_factor
from strictbal.linalg._eigs.problem import Problem
from strictbal.linalg._eigs.repair import repair_pairs
from support import hard_sparse_spectra as hard
from support.families import with_index_types
from support.large_problems import (
    Counted,
    convection_grid,
    convection_line,
    error,
    in_units,
    nearest,
    queue,
    real_matrices,
    residual,
    tridiagonal,
)

LINE, LINE_VALUES = convection_line(120, 0.5)


def units(n, bits, seed=0):
    return np.random.default_rng(seed).integers(-bits, bits + 1, n).astype(float)


def inverse(a):
    factors = arpack.splu(sp.csc_matrix(a))
    return arpack.LinearOperator(a.shape, factors.solve, dtype=a.dtype)


def identity(n):
    return tridiagonal(n, 0, 1, 0)


def count_runs(monkeypatch):
    """A list that gains what each run of ARPACK is given."""
    runs, run = [], attempts.Solver._run
    monkeypatch.setattr(attempts.Solver, "_run", lambda s, x: (runs.append(x), run(s, x))[1])
    return runs


def assert_solves(a, pairs, exact, bound=1e-12, m=None):
    assert len(pairs[0]) == len(exact)
    assert error(pairs[0], exact) <= bound
    assert residual(a, *pairs, m) <= 1e-12


def test_the_signature_is_scipys():
    ours, theirs = (inspect.signature(f).parameters for f in (eigs, arpack.eigs))
    assert list(ours)[: len(theirs)] == list(theirs)
    assert all(ours[name].default == theirs[name].default for name in theirs)


def test_importing_the_package_loads_neither_scipy_nor_petsc():
    code = "import strictbal, sys; sys.exit(bool({'scipy', 'petsc4py'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("wind", [0.3, 0.6, 0.9])
def test_a_convection_grid_gives_its_eigenvalues(wind):
    a, exact = convection_grid(40, wind)
    assert_solves(a, eigs(a, sigma=0, rng=0), nearest(exact, 0, 6))


def test_the_largest_values_of_a_convection_line():
    assert_solves(LINE, eigs(LINE, 4, rng=0), nearest(LINE_VALUES, -4, 4))


def test_factors_may_span_more_than_a_double():
    a, exact = convection_line(4000, 0.6)
    assert_solves(a, eigs(a, 3, sigma=-0.4, rng=0), nearest(exact, -0.4, 3))


@pytest.mark.parametrize("form", [sp.csr_array, sp.csr_array.toarray], ids=["sparse", "dense"])
def test_a_queues_generator_keeps_a_residual_near_rounding(form):
    a = queue(150, 8)
    values, vectors = eigs(form(a), sigma=0.1, rng=0)
    assert error(values, -np.arange(6)) < 1e-12
    assert residual(a, values, vectors) < 1e-14
    assert not vectors.imag.any()
    stationary = vectors[:, abs(values).argmin()]
    assert abs(stationary - 150**-0.5).max() < 1e-12


@pytest.mark.parametrize("a", [queue(150, 8), queue(150, 8).T, queue(400, 30)])
def test_a_shift_that_is_an_eigenvalue_to_rounding_spoils_no_other_pair(a):
    assert_solves(a, eigs(a, sigma=1e-15, rng=0), -np.arange(6), 1e-11 * abs(a).max())


def test_repaired_vectors_of_a_double_eigenvalue_stay_independent():
    a = sp.csr_array(sp.block_diag([queue(100, 5)] * 2))
    values, vectors = eigs(a, 4, sigma=0.1, ncv=60, rng=0)
    assert_solves(a, (values, vectors), np.array([0, 0, -1, -1]))
    assert np.linalg.cond(vectors[:, abs(values) < 0.5]) < 1e3


def test_repaired_complex_pairs_stay_conjugate():
    a = sp.csr_array(sp.kronsum(queue(100, 5), np.array([[0, 0.25], [-0.25, 0]])))
    values, vectors = eigs(a, 4, sigma=0.1, rng=0)
    assert_solves(a, (values, vectors), np.array([0.25j, -0.25j, -1 + 0.25j, -1 - 0.25j]))
    assert error(values, values.conj()) == 0


def test_where_no_repair_helps_the_plain_run_is_returned(monkeypatch):
    monkeypatch.setattr("strictbal.linalg._eigs.repair._factors_near", lambda *_: None)
    a = queue(150, 8)
    assert residual(a, *eigs(a, sigma=0.1, rng=0)) < 1e-12


@pytest.mark.parametrize("family", hard.FAMILIES)
def test_hard_cases_are_never_tenfold_worse_than_in_scipy(family):
    """benchmarks/large.py runs thousands."""
    for seed in range(12):
        case = hard.case(family, seed)
        ours, theirs = case.judge(partial(eigs, rng=0)), case.judge(arpack.eigs)
        assert not any(map(hard.tenfold_worse, ours, theirs)), seed


@pytest.mark.parametrize("sigma", [None, 0])
@pytest.mark.parametrize("name", ["west0156", "fs_183_1", "gre_216b", "arc130", "hor_131"])
def test_real_matrices_keep_a_small_residual(name, sigma):
    if name not in real_matrices("corpus"):
        pytest.skip("no matrices in ../shared/corpus")
    a = real_matrices("corpus")[name]()
    assert residual(a, *eigs(a, sigma=sigma, rng=0)) < 1e-12


@pytest.mark.skipif("rng" not in inspect.signature(arpack.eigs).parameters, reason="an old SciPy")
def test_the_plain_run_starts_where_scipys_does(monkeypatch):
    starts, run = [], arpack.eigs

    def failing(*, rng, **_):
        starts.append(rng.random())
        raise arpack.ArpackNoConvergence("", np.zeros(0), np.zeros((120, 0)))

    monkeypatch.setattr(attempts, "scipys_eigs", lambda: wraps(run)(failing))
    with pytest.raises(arpack.ArpackNoConvergence):
        eigs(LINE, rng=5)
    assert starts == [np.random.default_rng(5).random()] * 2


@pytest.mark.parametrize("units_of_rounding", [500, 4000])
def test_right_values_are_not_given_up_for_a_little_rounding(monkeypatch, units_of_rounding):
    """The plain run's values are wrong here, though its residuals are the smaller."""
    measure = Problem.residual
    a, exact = convection_grid(40, 0.9)
    runs = count_runs(monkeypatch)

    def with_set_residuals(problem, value, v):
        if abs(problem.a.matrix - a).max() > 0:
            return measure(problem, value, v)
        return 2.0**-52 * units_of_rounding / (1 if len(runs) == 1 else 6)

    monkeypatch.setattr(Problem, "residual", with_set_residuals)
    assert_solves(a, eigs(a, sigma=0, rng=0), nearest(exact, 0, 6))
    assert len(runs) == 1 + (units_of_rounding > 1000)


def test_a_plain_run_that_is_wrong_in_balanced_units_gets_a_warning(monkeypatch):
    run, calls = arpack.eigs, []

    def failing_once(**arguments):
        calls.append(None)
        if len(calls) == 1:
            raise arpack.ArpackError(-9999)
        return run(**arguments)

    monkeypatch.setattr(attempts, "scipys_eigs", lambda: wraps(run)(failing_once))
    a, exact = convection_grid(40, 0.9)
    with pytest.warns(AccuracyWarning, match="norm of the balanced matrix") as caught:
        values, vectors = eigs(a, sigma=0, rng=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert residual(a, values, vectors) < 1e-12 < 1e-3 < error(values, exact)


def test_a_residual_that_mapping_back_has_raised_a_little_is_repaired():
    for seed in 3, 12, 57:
        case = hard.case("bidiagonal with a tiny corner", seed)
        assert case.judge(partial(eigs, rng=0))[1] < 2e-14


def diagonal_problem(values):
    return Problem(Products(np.diag(values), "A"))


def test_a_repair_does_not_move_a_value_onto_another_that_was_found():
    problem, values = diagonal_problem([1.0, 5.0, 9.0]), np.array([1, 1.5 + 0j])
    vectors = np.eye(3, 2, dtype=complex)
    repair_pairs(problem, values, vectors, problem.residuals(values, vectors), np.full(2, 1e-13))
    assert values.tolist() == [1, 1.5]


def test_a_vector_is_repaired_where_its_value_makes_the_matrix_exactly_singular():
    problem, values, vectors = diagonal_problem([1.0, 5.0]), np.ones(1) + 0j, np.ones((2, 1)) + 0j
    repair_pairs(problem, values, vectors, problem.residuals(values, vectors), np.full(1, 1e-13))
    assert np.allclose(vectors[:, 0], [1, 0], rtol=0, atol=1e-13)


def test_a_repair_factors_a_long_chain_and_not_a_large_random_graph():
    n, rng = 20_000, np.random.default_rng(0)
    rows = np.arange(n).repeat(3)
    assert is_cheap_to_factor(queue(n, 1))
    assert not is_cheap_to_factor(sp.csr_array((1.0 + rows, (rows, rng.permutation(rows)))))


def test_a_loose_tolerance_asks_for_no_second_run(monkeypatch):
    runs, a = count_runs(monkeypatch), convection_line(300, 0)[0] * 1e-30
    pairs = eigs(Counted(a), 2, tol=1e-3, rng=0)
    assert len(runs) == 1 and residual(a, *pairs) > 1e-11


def test_a_matrix_that_is_all_but_balanced_is_not_solved_twice(monkeypatch):
    runs, a = count_runs(monkeypatch), in_units(convection_line(500, 0)[0], 0.9 * np.eye(500)[9])
    with pytest.raises(arpack.ArpackNoConvergence):
        eigs(a, maxiter=1, rng=0)
    assert len(runs) == 1


def test_a_shift_is_moved_far_enough_to_spare_the_other_values_and_no_further():
    a = queue(150, 8)
    assert_solves(a, eigs(a, 5, sigma=-3 + 1e-14, rng=0), -np.arange(1, 6))
    case = hard.case("Hessenberg form", 90)
    assert case.judge(partial(eigs, rng=0))[0] < 1e-13


def test_a_repaired_vector_of_a_cluster_is_not_one_that_was_found():
    problem, values = diagonal_problem([1, 1 + 1e-14, 5]), np.ones(2) + 0j
    vectors = np.array([[1, 1], [0, 1], [0, 1]], complex)
    repair_pairs(problem, values, vectors, problem.residuals(values, vectors), np.full(2, 1e-13))
    assert np.allclose(vectors, np.eye(3, 2), rtol=0, atol=1e-10)


def test_it_can_take_scipys_place(monkeypatch):
    monkeypatch.setattr(arpack, "eigs", eigs)
    assert_solves(LINE, arpack.eigs(LINE, 4, rng=0), nearest(LINE_VALUES, -4, 4))


@pytest.mark.parametrize("bits", [10, 100, 400])
@pytest.mark.parametrize("sigma", [None, -0.3])
def test_the_values_do_not_depend_on_the_units(bits, sigma):
    a = in_units(LINE, units(120, bits))
    assert_solves(a, eigs(a, 4, sigma=sigma, rng=0), nearest(LINE_VALUES, sigma or -4, 4))


@pytest.mark.parametrize("size", [1e-280, 1e-30, 1e30, 1e280])
@pytest.mark.parametrize("wind", [0, 0.5])
@pytest.mark.parametrize("sigma", [None, 0])
def test_the_values_do_not_depend_on_the_size(size, wind, sigma):
    a, exact = convection_line(80, wind)
    values, vectors = eigs(a * size, 4, sigma=sigma, rng=0)
    assert_solves(a, (values / size, vectors), nearest(exact, -4 if sigma is None else 0, 4))


FORMS = [sp.csr_matrix, sp.csc_array, sp.coo_array, sp.dia_array, sp.lil_matrix, sp.bsr_array]


@pytest.mark.parametrize("form", [*FORMS, lambda a: a.toarray("F"), lambda a: a.toarray().tolist()])
def test_every_form_of_matrix_is_taken_and_left_as_it_was(form):
    a = form(LINE.copy())
    assert_solves(LINE, eigs(a, 3, sigma=0, rng=0), nearest(LINE_VALUES, 0, 3))
    assert (sp.csr_array(a) != LINE).nnz == 0


def test_wide_indices_are_taken():
    a = with_index_types(LINE.copy())
    assert_solves(LINE, eigs(a, 3, sigma=0, rng=0), nearest(LINE_VALUES, 0, 3))


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16", "i8"])
def test_the_results_have_scipys_types(dtype):
    a = (2 * LINE).astype(dtype)
    values, vectors = eigs(a, 3, sigma=0, rng=0)
    assert values.dtype == vectors.dtype == (np.complex64 if dtype in ("f4", "c8") else complex)
    unit = np.finfo(values.dtype).eps
    assert error(values, 2 * nearest(LINE_VALUES, 0, 3)) < 100 * unit
    assert residual(a, values, vectors) < 100 * unit
    assert abs(np.linalg.norm(vectors, axis=0) - 1).max() < 10 * unit


def test_values_alone_are_the_same_values():
    alone = eigs(LINE, sigma=0, return_eigenvectors=False, rng=1)
    assert np.array_equal(alone, eigs(LINE, sigma=0, rng=1)[0])


@pytest.mark.parametrize(("which", "end"), [("LR", 0), ("SR", -4), ("SM", 0)])
def test_which_picks_the_end_of_the_spectrum(which, end):
    assert_solves(LINE, eigs(LINE, 3, which=which, rng=0), nearest(LINE_VALUES, end, 3))


def test_a_complex_shift_of_a_complex_matrix():
    a, sigma = LINE * (1 + 1j), -1 - 1.1j
    assert_solves(a, eigs(a, 4, sigma=sigma, rng=0), nearest(LINE_VALUES * (1 + 1j), sigma, 4))


@pytest.mark.parametrize("part", ["r", "i"])
def test_a_complex_shift_of_a_real_matrix(part):
    a = in_units(tridiagonal(60, 2, 0, -0.5), units(60, 10))
    values, vectors = eigs(a, 4, sigma=0.1 + 1j, OPpart=part, rng=0)
    assert error(values, 2j * np.cos(np.arange(1, 61) * np.pi / 61)) < 1e-12
    assert residual(a, values, vectors) < 1e-12


def test_opinv_is_in_the_callers_coordinates():
    a = in_units(LINE, units(120, 10))
    solver = Counted(inverse(a + 0.2 * identity(120)))
    assert_solves(a, eigs(a, 4, sigma=-0.2, OPinv=solver, rng=0), nearest(LINE_VALUES, -0.2, 4))
    assert solver.products > 4


def test_v0_is_in_the_callers_coordinates():
    """From the sum of two eigenvectors ARPACK needs no restart to find them."""
    a, exact = convection_line(120, 0.1)
    j = np.arange(1, 121)
    v0 = (1.1 / 0.9) ** (j / 2) * np.sin(np.outer([119, 120], j) * np.pi / 121).sum(axis=0)
    assert error(eigs(a, 2, v0=v0, maxiter=1, tol=1e-8)[0], exact[-2:]) < 1e-8


def test_no_part_of_v0_is_lost_in_the_scaling():
    """The largest eigenvalue's vector lies where T⁻¹v0 is 1e-50 of its largest entry."""
    for end in 0, -1:
        diagonal = np.zeros(300)
        diagonal[[end, -1 - end]] = 9, 8
        a = tridiagonal(300, 1.5, diagonal, 0.5)
        assert eigs(a, 1, v0=np.ones(300))[0][0].real > 9


def convection_pencil(n=100, wind=0.5):
    """Linear elements: A, the mass matrix, and the eigenvalues nearest 0, which are real."""
    a, m = convection_line(n, wind)[0], tridiagonal(n, 1 / 6, 4 / 6, 1 / 6)
    # The diagonal d and the off-diagonals l, u of A - λM satisfy d² = 4 l u cos²θ.
    c = 4 * np.cos(np.arange(1, 5) * np.pi / (n + 1)) ** 2
    roots = [np.roots([4 / 9 - x / 36, 8 / 3 + x / 3, 4 - x * (1 - wind**2)]).max() for x in c]
    return a, m, np.array(roots)


@pytest.mark.parametrize("given", [False, True], ids=["factored", "OPinv"])
@pytest.mark.parametrize("bits", [0, 20])
def test_a_mass_matrix_is_in_the_callers_coordinates(bits, given):
    a, m, exact = convection_pencil()
    d = tridiagonal(100, 0, np.exp2(units(100, bits)), 0)
    a, m = d @ a @ d, d @ m @ d
    solver = inverse(a + 0.25 * m) if given else None
    values, vectors = eigs(a, 4, m, sigma=-0.25, OPinv=solver, rng=0)
    assert_solves(a, (values, vectors), exact, m=m)
    assert np.allclose((vectors.conj() * (m @ vectors)).sum(axis=0), 1)


@pytest.mark.parametrize("sigma", [None, -0.25])
def test_the_values_of_a_pencil_do_not_depend_on_its_units(sigma):
    a, m, _ = convection_pencil(wind=0.02)
    d = tridiagonal(100, 0, np.exp2(units(100, 200)), 0)
    values, expected = (eigs(x @ a @ x, 4, x @ m @ x, sigma, rng=0)[0] for x in (d, identity(100)))
    assert error(values, expected) < 1e-12


@pytest.mark.parametrize("kind", ["matrix", "dense", "Minv", "operator"])
def test_a_mass_matrix_without_a_shift(kind):
    a, m = convection_line(40, 0.1)[0] * 1000, tridiagonal(40, 1, 4, 1)
    exact = scipy.linalg.eigvals(a.toarray(), m.toarray())
    mass = {"dense": m.toarray(), "operator": Counted(m)}.get(kind, m)
    pairs = eigs(a, 3, mass, Minv=inverse(m) if kind in ("Minv", "operator") else None, rng=0)
    assert_solves(a, pairs, nearest(exact, -1e4, 3), 1e-9, m)


@pytest.mark.parametrize("sigma", [None, 0])
@pytest.mark.parametrize("types", ["f8 c16", "f8 f4", "c16 f4", "f8 c8", "f4 f8", "f4 c16"])
def test_a_mass_matrix_of_another_type_loses_nothing(types, sigma):
    a_type, m_type = types.split()
    skew = 0.5j if "c" in m_type else 0
    a = convection_line(40, 0.125)[0].astype(a_type)
    m = sp.csr_array(np.eye(40) * 4 + np.eye(40, k=1) * (1 + skew) + np.eye(40, k=-1) * (1 - skew))
    exact = scipy.linalg.eigvals(a.toarray().astype(complex), m.toarray())
    values, _ = eigs(a, 3, m.astype(m_type), sigma=sigma, rng=0)
    assert values.dtype == np.result_type(a_type, np.complex64)
    wanted = exact[np.argsort(abs(exact))][slice(-3, None) if sigma is None else slice(3)]
    assert error(values, wanted) < (1e-6 if a_type == "f4" else 1e-11)


def test_a_real_operator_with_a_complex_mass_matrix():
    a, m = convection_line(40, 0)[0], 4 * identity(40) + 1j * tridiagonal(40, 1, 0, -1)
    exact = scipy.linalg.eigvalsh(a.toarray(), m.toarray())
    assert_solves(a, eigs(Counted(a), 3, m, rng=0), exact[:3], m=m)


@pytest.mark.parametrize("size", [1e-200, 1e-30, 1e30, 1e200])
@pytest.mark.parametrize("sigma", [None, -0.3])
def test_the_values_of_an_operator_do_not_depend_on_its_size(size, sigma):
    a, exact = convection_line(80, 0)
    solver = sigma and inverse((a - sigma * identity(80)) * size)
    values, vectors = eigs(Counted(a * size), 4, sigma=sigma and sigma * size, OPinv=solver, rng=0)
    assert_solves(a, (values / size, vectors), nearest(exact, sigma or -4, 4))


@pytest.mark.parametrize("factor", [1j, 1 - 1j, 1e100, 1e-100])
def test_v0_counts_by_its_direction_alone(factor):
    values = eigs(LINE.astype("f4"), 3, sigma=0, v0=factor * np.arange(120))[0]
    assert error(values, nearest(LINE_VALUES, 0, 3)) < 1e-5


def test_a_singular_mass_matrix():
    a, m = convection_line(40, 0.2)[0], tridiagonal(40, 0, np.arange(40) % 4 > 0, 0)
    exact = scipy.linalg.eigvals(a.toarray(), m.toarray())
    assert_solves(a, eigs(a, 3, m, sigma=0, rng=0), nearest(exact, 0, 3), 1e-10, m)


def test_partial_results_are_in_the_callers_coordinates():
    diagonal = np.r_[50, 40, np.zeros(298)]
    a = in_units(tridiagonal(300, 1, diagonal, 1), units(300, 8))
    with pytest.raises(arpack.ArpackNoConvergence) as caught:
        eigs(a, 6, maxiter=2, rng=0)
    exact = scipy.linalg.eigvalsh_tridiagonal(diagonal, np.ones(299))[-2:]
    assert_solves(a, (caught.value.eigenvalues, caught.value.eigenvectors), exact)


def test_no_convergence_at_all_holds_no_pairs():
    with pytest.raises(arpack.ArpackNoConvergence) as caught:
        eigs(convection_line(500, 0.01)[0], maxiter=1, rng=0)
    assert caught.value.eigenvectors.shape == (500, 0)


def test_a_badly_scaled_operator_is_balanced():
    q = np.linalg.qr(np.random.default_rng(0).standard_normal((80, 80)))[0]
    exact = np.linspace(1, 2, 80) ** 4
    a = in_units(q * exact @ q.T, units(80, 20))
    assert_solves(a, eigs(Counted(a), 3, rng=0), exact[-3:], 1e-11)


def test_a_well_scaled_operator_costs_a_few_products_more_than_in_scipy():
    a, v0 = convection_line(100, 0.01)[0], np.arange(100.0)
    ours, theirs = Counted(a), Counted(a)
    assert error(eigs(ours, v0=v0)[0], arpack.eigs(theirs, v0=v0)[0]) < 1e-13
    assert ours.products <= theirs.products + 3 + 6


def test_an_operator_needs_no_adjoint():
    a, exact = convection_line(60, 0.01)
    operator = arpack.LinearOperator(a.shape, lambda v: a @ v, dtype=float)
    assert_solves(a, eigs(operator, 3, rng=0), exact[-3:])


def test_a_pair_that_is_none_comes_with_a_warning():
    a = convection_line(60, 0)[0]
    with pytest.warns(AccuracyWarning, match="may be no eigenpair"):
        eigs(Counted(a), 2, sigma=0, OPinv=inverse(a - identity(60)), rng=0)


def test_too_many_pairs_of_a_dense_matrix_gives_them_all():
    a, exact = convection_line(4, 0.5)
    with pytest.warns(RuntimeWarning, match="k >= n - 1"):
        assert_solves(a, eigs(a.toarray(), 3), exact)


def with_nan(a):
    a = a.copy()
    a[7, 8] = np.nan
    return a


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"A": with_nan(LINE)}, ValueError, "A holds a NaN .* row 7, column 8"),
        ({"A": with_nan(LINE.toarray())}, ValueError, "A holds a NaN .* row 7, column 8"),
        ({"A": Counted(with_nan(LINE))}, ValueError, "A's matvec gave a NaN .* index 7"),
        ({"M": with_nan(LINE)}, ValueError, "M holds a NaN"),
        ({"A": LINE[:, :5]}, ValueError, "square"),
        ({"M": identity(5)}, ValueError, "M must have A's order"),
        ({"k": 0}, ValueError, "k must be at least 1"),
        ({"k": 119}, TypeError, "k must be less than"),
        ({"v0": np.ones(3)}, ValueError, "v0 must have shape"),
        ({"v0": np.full(120, np.inf)}, ValueError, "v0 holds"),
        ({"v0": np.zeros(120)}, ValueError, "v0 must not be zero"),
        ({"sigma": [1, 2]}, TypeError, "sigma must be a number"),
        ({"A": np.eye(120), "sigma": 1}, RuntimeError, "singular"),
        ({"A": np.eye(120, k=1) * 1e9, "sigma": 0}, RuntimeError, "singular"),
        ({"M": np.diag(np.arange(120))}, RuntimeError, "singular"),
        ({"sigma": np.nan}, ValueError, "sigma must be finite"),
        ({"sigma": "0"}, TypeError, "sigma must be a number"),
        ({"tol": None}, TypeError, "tol must be a real number"),
        ({"tol": np.nan}, ValueError, "tol must be finite"),
        ({"OPinv": LINE}, ValueError, "OPinv needs sigma"),
        ({"Minv": LINE}, ValueError, "Minv needs M"),
        ({"which": "XX"}, ValueError, "which"),
        ({"A": identity(120), "sigma": 1}, RuntimeError, "singular"),
    ],
)
def test_bad_input_is_named(arguments, kind, message):
    with pytest.raises(kind, match=message):
        eigs(**{"A": LINE} | arguments)
