"""strictbal.linalg.eig and eigvals: accuracy, residuals and call shapes."""

import importlib.util
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import _core, linalg
from strictbal.linalg import eig, eigvals
from support import ROOT, hard_spectra, spectra
from support.spectra import SEEDS, U, eigenvalue_error, rescaled, residual

needs_flint = pytest.mark.skipif(
    not importlib.util.find_spec("flint"), reason="exact eigenvalues need python-flint"
)
ill_conditioned = pytest.mark.filterwarnings("ignore::strictbal.AccuracyWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def checked_eig(a):
    w, left, right = eig(a, left=True)
    bound = 100 * len(a) * np.finfo(w.dtype).eps
    assert residual(a, w, right) <= bound
    assert residual(np.transpose(a), w, left.conj()) <= bound
    assert_allclose(np.linalg.norm([left, right], axis=1), 1, rtol=bound)
    return w, left, right


@needs_flint
@pytest.mark.parametrize("n", [5, 14, 27])
@pytest.mark.parametrize("family", spectra.FAMILIES)
@ill_conditioned
def test_residuals_are_small_and_eigenvalues_no_worse_than_numpys(family, n, rng):
    for a in spectra.FAMILIES[family](n, rng):
        truth = spectra.true_eigenvalues(a)
        allowed = 10 * max(eigenvalue_error(np.linalg.eigvals(a), truth), len(a) * U)
        assert eigenvalue_error(eigvals(a), truth) <= allowed
        assert eigenvalue_error(checked_eig(a)[0], truth) <= allowed


def test_the_toeplitz_spectrum_is_right_where_numpys_is_not():
    a, truth = spectra.toeplitz(400)
    assert abs(np.sort(np.linalg.eigvals(a)) - truth).max() > 0.1
    assert_allclose(np.sort(eigvals(a)), truth, rtol=0, atol=1e-12)
    assert_allclose(np.sort(checked_eig(a)[0]), truth, rtol=0, atol=1e-12)


@needs_flint
def test_small_eigenvalues_of_a_graded_matrix_have_all_their_digits(rng):
    d = np.logspace(0, -8, 10)
    a = rescaled(rng.standard_normal((10, 10)) * d * d[:, None], rng, 8)
    assert_allclose(np.sort(abs(eigvals(a))), np.sort(abs(spectra.true_eigenvalues(a))), rtol=1e-13)


def test_a_defective_eigenvalue_beats_the_square_root_of_rounding():
    a = scipy.linalg.companion(np.poly([3, 3, 700, -1100]))
    assert_allclose(np.sort(checked_eig(a)[0]), [-1100, 3, 3, 700], rtol=0, atol=1e-9)


@pytest.mark.parametrize("unit", [1, 1j])
def test_vectors_stay_finite_when_the_factors_span_more_than_a_double(unit):
    n = 60
    a = unit * spectra.tridiagonal(np.full(n - 1, 1e20), np.zeros(n), np.full(n - 1, 1e-20))
    truth = unit * 2 * np.cos(np.arange(1, n + 1) * np.pi / (n + 1))
    assert eigenvalue_error(checked_eig(a)[0], truth) < 1e-13


@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_damaged_vectors_of_a_full_matrix_are_repaired(unit, rng):
    a = unit * np.triu(rng.standard_normal((30, 30))) + 1e-30 * rng.standard_normal((30, 30))
    order = rng.permutation(30)
    checked_eig(a[np.ix_(order, order)])


def test_damaged_vectors_are_repaired_in_each_matrix_of_a_stack(rng):
    stack = np.triu(rng.standard_normal((12, 5, 5))) + 1e-30 * rng.standard_normal((12, 5, 5))
    stack[::3] = rng.standard_normal((4, 5, 5))
    for a, w, v in zip(stack, *eig(stack), strict=True):
        assert residual(a, w, v) <= 100 * 5 * U


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_the_size_of_the_matrix_does_not_matter(size):
    a = np.array([[-1, -1, 1e-7], [1, 0, 0], [0, 1, 0]])
    assert eigenvalue_error(checked_eig(size * a)[0] / size, np.linalg.eigvals(a)) < 1e-14


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("bits", [0, 3, 14, 40])
@ill_conditioned
def test_a_subnormal_matrix_has_vectors_as_good_as_its_values_allow(bits, unit, rng):
    for n in 2, 3, 5, 9:
        a = unit * rng.integers(-3, 4, (n, n))
        w, left, right = eig(a * 2.0 ** (bits - 1074), left=True)
        w = w * 2.0**537 * 2.0 ** (537 - bits)
        for m, v in (a, right), (a.T, left.conj()):
            assert np.linalg.norm(m @ v - v * w, axis=0).max() < 16 * 2.0**-bits
            assert_allclose(np.linalg.norm(v, axis=0), 1)


@ill_conditioned
def test_entries_over_the_whole_range_give_small_residuals(rng):
    for n in np.repeat([2, 3, 5, 8], 25):
        a = rng.standard_normal((n, n)) * 10 ** rng.uniform(-300, 300, (n, n))
        checked_eig(a * ((rng.random((n, n)) < 0.6) | np.eye(n, dtype=bool)))


def test_a_permuted_block_triangular_matrix_has_its_blocks_eigenvalues(rng):
    block, truth = spectra.toeplitz(50)
    a = scipy.linalg.block_diag(block, [[7]], block, [[0, 1e9], [-1e-9, 0]])
    a[:50, 50:] = rng.standard_normal((50, 53))
    order = rng.permutation(len(a))
    w = checked_eig(a[np.ix_(order, order)])[0]
    assert eigenvalue_error(w, np.r_[truth, truth, 7, 1j, -1j]) < 1e-14


@pytest.mark.parametrize("copies", [1, 2])
def test_a_repeated_eigenvalue_gets_independent_vectors(copies, rng):
    d = 2.0 ** rng.integers(-8, 8, 6 * copies)
    a = np.kron(np.eye(copies), np.ones((6, 6)) + np.eye(6)) * d / d[:, None]
    _, left, right = checked_eig(a)
    assert np.linalg.cond(right * d[:, None]) < 1e8
    assert np.linalg.cond(left / d[:, None]) < 1e8


def independence(vectors):
    return np.linalg.cond(vectors / np.linalg.norm(vectors, axis=0))


def with_a_full_set_of_vectors(rng):
    """Matrices with repeated eigenvalues, and the units in which their vectors are well apart."""
    n = rng.integers(3, 9)
    d = 2.0 ** rng.integers(-8, 8, n)
    p = 2.0 ** -rng.integers(0, 40, n)
    ring = np.roll(np.eye(n), 1, axis=0)
    shear = np.eye(n) + np.triu(rng.integers(-1, 2, (n, n)), 1)
    triangular = shear * rng.integers(0, 2, n) @ np.linalg.inv(shear).round()
    for a in np.ones((n, n)) + np.eye(n), np.ones((n, n)), 1j * (ring + ring.T), triangular:
        yield a, np.ones(n)
        yield a * d / d[:, None], d
    yield np.tile(p, (n, 1)) - p.sum() * np.eye(n), np.ones(n)
    yield np.kron(np.ones((n, n)) + np.eye(n), [[0, 1], [-1, 0]]), np.ones(2 * n)


def assert_independent_vectors(seed):
    for a, d in with_a_full_set_of_vectors(np.random.default_rng(seed)):
        _, left, right = checked_eig(a)
        allowed = 1e3 * d.max() / d.min()
        assert independence(right * d[:, None]) < allowed
        assert independence(left / d[:, None]) < allowed


@pytest.mark.parametrize("seed", range(SEEDS))
def test_repeated_eigenvalues_of_many_kinds_get_independent_vectors(seed):
    assert_independent_vectors(seed)


def make_numpys_vectors_parallel(angle, monkeypatch):
    """Any vector of the eigenspace is valid, so a solver may give nearly the same one twice."""
    solve = np.linalg.eig

    def with_parallel_vectors(stack):
        w, v = solve(stack)
        n = w.shape[-1]
        w, v = np.ascontiguousarray(w), np.ascontiguousarray(v)
        for values, vectors in zip(w.reshape(-1, n), v.reshape(-1, n, n), strict=True):
            for j, value in enumerate(values):
                close = abs(values - value) <= 32 * U * abs(values).max()
                first = np.argmax(close & (np.sign(values.imag) == np.sign(value.imag)))
                vectors[:, j] = vectors[:, first] + angle * vectors[:, j]
        return w, v / np.linalg.norm(v, axis=-2, keepdims=True)

    monkeypatch.setattr(_core, "numpy_eig", with_parallel_vectors)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("angle", [0, 1e-17, 1e-12, 1e-6, 1e-3])
def test_independence_does_not_hang_on_the_solvers_rounding(angle, seed, monkeypatch):
    make_numpys_vectors_parallel(angle, monkeypatch)
    assert_independent_vectors(seed)


@pytest.mark.parametrize("unit", [1, 1j])
def test_an_eigenspace_found_afresh_is_right_to_rounding(unit, rng, monkeypatch):
    make_numpys_vectors_parallel(0, monkeypatch)
    ring = np.roll(np.eye(8), 1, axis=0)
    d = 2.0 ** rng.integers(-1, 2, (1000, 8, 1))
    stack = unit * (ring + ring.T) * d.swapaxes(1, 2) / d
    for a, w, v in zip(stack, *eig(stack), strict=True):
        assert independence(v) < 100
        assert residual(a, w, v) <= 2 * 8 * U


@pytest.mark.parametrize("span", [2, 8, 40])
def test_a_repeated_eigenvalues_vectors_are_apart_in_both_units(span, rng):
    d = 2.0 ** rng.integers(-span, span, (10 * SEEDS, 6, 1))
    w, left, right = eig((np.ones((6, 6)) + np.eye(6)) * d.swapaxes(1, 2) / d, left=True)
    for k, repeated in enumerate(w < 2):
        assert max(independence(right[k] * d[k]), independence(left[k] / d[k])) < 10
        assert max(independence(side[k][:, repeated]) for side in (left, right)) < 1.001


def test_eigenvalues_split_by_rounding_get_independent_vectors(rng):
    x = rng.standard_normal((10 * SEEDS, 6, 6))
    for a in x * [1, 1, 1, 0, 0, 2] @ np.linalg.inv(x), x[:, :1] * x[:, :, 1:2]:
        _, left, right = eig(a, left=True)
        assert np.linalg.cond([left, right]).max() < 1e7


def test_a_generator_with_a_triple_eigenvalue_gets_well_conditioned_vectors():
    p = 2.0 ** -np.array([0, 39, 10, 4])
    _, left, right = checked_eig(np.tile(p, (4, 1)) - p.sum() * np.eye(4))
    assert max(np.linalg.cond(left), np.linalg.cond(right)) < 5


@pytest.mark.parametrize("a", [[[2, 1], [0, 2]], [[3, 2.0**-30], [-(2.0**30), 1]]])
def test_a_jordan_block_is_not_given_a_second_vector(a):
    assert np.linalg.cond(checked_eig(np.array(a))[2]) > 1e7


@pytest.mark.parametrize("kind", hard_spectra.KINDS)
@ill_conditioned
def test_hard_matrices_get_small_residuals_with_the_values_of_eigvals(kind):
    for seed in range(3 * SEEDS):
        if (a := hard_spectra.matrix(kind, seed)).any():
            assert_allclose(checked_eig(a)[0], eigvals(a), rtol=1e-12)


def test_small_entries_of_a_graded_matrixs_vectors_are_accurate(rng):
    d = np.logspace(-20, 0, 6)
    a = rng.standard_normal((6, 6)) * d * d[:, None]
    w, v = eig(a)
    assert (abs(a @ v - v * w) <= 1e-13 * (abs(a) @ abs(v))).all()


@ill_conditioned
def test_a_real_matrix_has_exactly_conjugate_pairs_and_otherwise_real_vectors(rng):
    for a in *spectra.graded(12, rng), *spectra.companion(12, rng), *spectra.frank(25, rng):
        w, left, right = eig(a, left=True)
        upper = np.flatnonzero(w.imag > 0)
        for part in w[None], left, right:
            assert_array_equal(part[:, upper + 1], part[:, upper].conj())
            assert not part[:, w.imag == 0].imag.any()


def test_a_balanced_matrix_gets_numpys_own_result(rng):
    a = rng.standard_normal((40, 40))
    assert_array_equal(eigvals(a), np.linalg.eigvals(a))
    assert_array_equal(eig(a).eigenvectors, np.linalg.eig(a).eigenvectors)


@pytest.mark.parametrize(
    ("dtype", "sign", "expected"),
    [
        ("f4", 1, "f4"),
        ("f4", -1, "c8"),
        (">f8", 1, "f8"),
        ("i8", 1, "f8"),
        ("i8", -1, "c16"),
        ("c8", 1, "c8"),
        ("c16", 1, "c16"),
    ],
)
def test_results_keep_the_precision_and_are_real_where_they_can_be(dtype, sign, expected):
    a = np.array([[0, 4096], [sign, 0]], dtype)
    assert {part.dtype for part in (eigvals(a), *checked_eig(a))} == {np.dtype(expected)}


@pytest.mark.parametrize("a", [[[0, 4096], [1, 0]], [[2, 1], [1, 2]], [[1, 1], [0, 1]]])
def test_results_are_real_where_numpys_are_always_complex(a, monkeypatch):
    """As they are from NumPy 2.5."""
    pairs = np.linalg.eig
    monkeypatch.setattr(_core, "numpy_eig", lambda m: [part + 0j for part in pairs(m)])
    assert {part.dtype for part in (eigvals(a), *checked_eig(a))} == {np.dtype(float)}


def test_a_stack_takes_as_few_calls_as_one_matrix(rng, monkeypatch):
    stack = [rescaled(rng.standard_normal((5, 5)), rng, 5) for _ in range(300)]
    solve, calls = np.linalg.eig, []
    monkeypatch.setattr(_core, "numpy_eig", lambda m: calls.append(m) or solve(m))
    eig(stack)
    assert 0 < len(calls) < 10


def test_a_stack_is_solved_matrix_by_matrix(rng):
    stack = np.reshape(
        [rescaled(rng.standard_normal((4, 4)), rng, 5) for _ in range(6)], (2, 3, 4, 4)
    )
    results = eig(stack, left=True)
    for at in np.ndindex(2, 3):
        for whole, single in zip(results, eig(stack[at], left=True), strict=True):
            assert_array_equal(whole[at], single)
    assert eigvals(stack, homogeneous_eigvals=True).shape == (2, 3, 2, 4)


@pytest.mark.parametrize("shape", [(0, 0), (3, 0, 0), (0, 2, 2), (1, 1), (3, 3)])
def test_empty_and_zero_input_gives_numpys_result(shape):
    for ours, theirs in zip(eig(np.zeros(shape)), np.linalg.eig(np.zeros(shape)), strict=True):
        assert_array_equal(ours, theirs)


@pytest.mark.parametrize("b", [None, [[2, 1], [0, 1]]])
@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("right", [False, True])
@pytest.mark.parametrize("homogeneous", [False, True])
def test_scipys_arguments_give_scipys_results(b, left, right, homogeneous):
    arguments = [[1, 300], [0.01, 5]], b, left, right, False, False, True, homogeneous
    ours, theirs = eig(*arguments), scipy.linalg.eig(*arguments)
    if not (left or right):
        ours, theirs = [ours], [theirs]
    for mine, other in zip(ours, theirs, strict=True):
        assert mine.shape == other.shape
        # A vector, and a numerator with its denominator, are determined only up to a factor.
        ratios = [z[0] / z[1] if z.ndim == 2 else z for z in (mine, other)]
        assert_allclose(*np.sort(ratios), rtol=1e-12)


def test_eigvals_takes_overwrite_b():
    assert_allclose(eigvals([[6]], [[2]], overwrite_a=True, overwrite_b=True), [3])


@pytest.mark.parametrize("function", [eig, eigvals, linalg.expm])
@pytest.mark.parametrize(
    ("a", "error", "message"),
    [
        (np.ones((2, 3)), ValueError, r"square.*\(2, 3\)"),
        (np.ones(3), ValueError, "square"),
        ([np.eye(2), [[0, np.nan], [0, 0]]], ValueError, r"NaN.*\(1, 0, 1\)"),
        ([["a"]], TypeError, "numbers"),
        (np.ma.array(np.eye(2)), TypeError, "mask"),
        (scipy.sparse.csr_array(np.eye(2)), TypeError, "dense"),
        (np.full((3, 3), 1e308), OverflowError, "float64"),
        (np.full((3, 3), 3e38, "f4"), OverflowError, "float32"),
    ],
)
def test_bad_input_is_refused_with_its_cause(function, a, error, message):
    with pytest.raises(error, match=message):
        function(a)


def test_the_input_is_never_changed(rng):
    a = next(spectra.graded(6, rng))
    original = a.copy()
    eig(a, left=True, overwrite_a=True)
    linalg.expm(a)
    assert_array_equal(a, original)


def test_only_a_generalized_problem_needs_scipy():
    program = """
import sys
sys.modules["scipy"] = None
import strictbal
w, v = strictbal.linalg.eig([[-1, -1, 9e-32], [1, 0, 0], [0, 1, 0]])
print(round(w.sum().real, 9))
strictbal.linalg.eig([[1]], [[1]])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["-1.0"]
    assert "needs SciPy" in done.stderr


@pytest.mark.parametrize("count", [1, 2])
def test_a_call_runs_few_lines_of_our_python(count, rng):
    arguments, lines = [rescaled(rng.standard_normal((20, 20)), rng, 6)] * count, []

    def trace(frame, event, _):
        if event == "line" and frame.f_globals.get("__name__", "").startswith("strictbal"):
            lines.append(frame.f_lineno)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        eig(*arguments, left=True)
    finally:
        sys.settrace(before)
    assert 20 < len(lines) <= 200
