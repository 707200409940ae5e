"""strictbal.linalg.eigvals: its radii, and when it leaves NumPy's answer."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polycompanion
from numpy.testing import assert_array_equal
from scipy.linalg import companion

import strictbal
from strictbal import _core
from strictbal.linalg import eig, eigvals
from support import hard_spectra, spectra
from support.hard_spectra import bounds_hold, errors
from support.spectra import SEEDS, U, exact_eigenvalues

flint = pytest.importorskip("flint", reason="exact eigenvalues need python-flint")


@pytest.fixture
def rng():
    return np.random.default_rng(9)


def proved(a):
    w, radius = eigvals(a, return_bounds=True)
    assert bounds_hold(w, radius, exact_eigenvalues(a))
    return w, radius


def long_cycle():
    a = np.eye(5, k=-1)
    a[0, 0] = a[3, 4] = 1
    a[0, 3] = 1e18
    return a


def pair(z):
    return z, np.conj(z)


CUBIC = polycompanion([0.5, -0.2, -5e15, 0.05])


@pytest.mark.parametrize(
    ("a", "truth"),
    [
        (companion([1, 1e-12, 0, 0, -1e16, 1e-12]), [1e4, -1e4, *pair(-2.5e-13 + 1e4j), 1e-28]),
        (long_cycle(), [-31622.52661, 31623.02661, *pair(0.25 + 31622.77659j), 0]),
        (
            companion([1, -2e11, 0, 1e20, 6e-21, 1e-22]),
            [2e11, 22360.68102, -22360.67852, *pair(1e-21j)],
        ),
        ([[0, 0, -20], [1, 0, 0], [0, 1, 5e16]], [2e-8, -2e-8, 5e16]),
        (CUBIC, [-1.000000002e-8, 9.99999998e-9, 1e17]),
        (CUBIC[::-1, ::-1], [-1.000000002e-8, 9.99999998e-9, 1e17]),
        ([[0, -1], [1, 3e8]], [3.333333333e-9, 3e8]),
    ],
)
def test_eigenvalues_that_have_been_lost_are_found(a, truth):
    truth = np.array(truth)
    for w in proved(a)[0], eig(a).eigenvalues:
        assert hard_spectra.can_pair(abs(w[:, None] - truth) <= 1e-9 * abs(truth))


@pytest.mark.parametrize("kind", hard_spectra.KINDS)
def test_hard_matrices_have_true_bounds_and_never_lose_to_numpy(kind):
    tight = []
    for seed in range(15 * SEEDS):
        a = hard_spectra.matrix(kind, seed)
        exact = exact_eigenvalues(a)
        w, radius = eigvals(a, return_bounds=True)
        assert bounds_hold(w, radius, exact), seed
        assert all(errors(w, exact) < 10 * errors(np.linalg.eigvals(a), exact)), seed
        tight.append(radius.max() <= 1e-10 * abs(exact[0]).max())
    assert np.mean(tight) > (0.25 if kind == "defective" else 0.95)


@pytest.mark.parametrize("seed", [1966, 2596])
def test_a_value_that_numpy_has_right_is_not_lost_with_its_cluster(seed):
    a = hard_spectra.matrix("defective", seed)
    exact = exact_eigenvalues(a)
    assert all(errors(proved(a)[0], exact) < 10 * errors(np.linalg.eigvals(a), exact))


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), [4, 0, 7, 2, 5, 1, 6, 3]])
def test_a_graded_matrix_keeps_its_relative_accuracy_in_any_order(order, rng):
    d = np.logspace(0, -50, 8)[order]
    stack = rng.standard_normal((25 * SEEDS, 8, 8)) * d * d[:, None]
    w, radius = eigvals(stack, return_bounds=True)
    assert bounds_hold(w[0], radius[0], exact_eigenvalues(stack[0]))
    assert (radius < 1e-10 * abs(w)).all(axis=1).mean() > 0.95


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_the_bounds_hold_from_the_least_number_of_a_type_to_its_largest(dtype, rng):
    limits = np.finfo(dtype)
    least, most = limits.minexp - limits.nmant, limits.maxexp - 6
    for low, high in [(least, most), (least, least + 30), (most - 30, most), (-4, 4)] * SEEDS:
        n = rng.integers(2, 5)
        parts = np.ldexp(rng.uniform(-1, 1, (2, n, n)), rng.integers(low, high, (2, n, n)))
        a = (parts[0] + 1j * parts[1] if "c" in dtype else parts[0]).astype(dtype)
        w, radius = eigvals(a, return_bounds=True)
        # Isolating roots that are hundreds of decades apart would take minutes.
        with flint.ctx.workprec(8192):
            truth = flint.acb_mat(a.tolist()).eig(algorithm="approx")
            pairs = list(zip(w.tolist(), radius.tolist(), strict=True))
            within = [[abs(z - value) <= limit for z in truth] for value, limit in pairs]
        assert hard_spectra.can_pair(np.array(within))
        assert radius.dtype == limits.dtype
        assert radius.max() <= 1e3 * limits.eps * abs(w).max() + 8 * limits.smallest_subnormal


@pytest.mark.parametrize("n", [2, 3, 4, 6, 10])
@pytest.mark.parametrize("value", [0, 2, 1j])
def test_a_jordan_block_has_radii_near_the_root_of_rounding(n, value):
    lower = np.tril(np.ones((n, n)))
    a = lower @ (value * np.eye(n) + np.eye(n, k=1)) @ (np.eye(n) - np.eye(n, k=-1))
    w, radius = eigvals(a, return_bounds=True)
    assert (abs(w - value) <= radius).all()
    assert radius.max() < 10 * n * U ** (1 / n)


def test_a_repeated_eigenvalue_with_all_its_vectors_has_small_radii():
    w, radius = proved(np.ones((30, 30)) + np.eye(30))
    assert (radius < 100 * U * abs(w)).all()


def test_a_triangular_matrix_has_radii_of_zero(rng):
    a = np.triu(rng.standard_normal((5, 5)))
    assert_array_equal(eigvals(a, return_bounds=True), [a.diagonal(), np.zeros(5)])


def test_numpys_values_stay_where_nothing_better_is_proved(rng):
    a = next(spectra.frank(60, rng))
    w, radius = proved(a)
    loose = radius > abs(w)
    assert loose.sum() > 10
    assert np.isin(w[loose], np.linalg.eigvals(a)).all()


def test_without_a_basis_the_values_are_numpys_and_the_radii_infinite(rng, monkeypatch):
    a = next(spectra.graded(5, rng))
    solve = np.linalg.eig
    monkeypatch.setattr(_core, "numpy_eig", lambda m: (solve(m)[0], np.ones(m.shape)))
    assert_array_equal(eigvals(a, return_bounds=True), [np.linalg.eigvals(a), np.full(5, np.inf)])


@pytest.mark.parametrize("noise", [1e-12, 1e-6, 1e-2, 0.3])
def test_the_bounds_do_not_trust_the_solver(noise, rng, monkeypatch):
    solve = np.linalg.eig

    def wrong(m):
        return solve(m + noise * abs(m).max(initial=0) * rng.standard_normal(m.shape))

    monkeypatch.setattr(_core, "numpy_eig", wrong)
    radii = [proved(hard_spectra.matrix(k, s))[1] for k in hard_spectra.KINDS for s in range(SEEDS)]
    assert np.isfinite(np.concatenate(radii)).mean() > 0.5


def test_a_solver_that_fails_on_one_matrix_does_not_fail_the_stack(monkeypatch):
    stack = np.array([[[1, 1e9], [4e-9, 1]], [[1, 7e9], [7e-9, 1]]])

    def failing(solve):
        def call(m):
            if (m == 7e9).any():
                raise np.linalg.LinAlgError
            return solve(m)

        return call

    monkeypatch.setattr(_core, "numpy_eig", failing(np.linalg.eig))
    assert abs(np.sort(eigvals(stack)) - [[-1, 3], [-6, 8]]).max() < 1e-14


@pytest.mark.filterwarnings("ignore::strictbal.AccuracyWarning")
def test_each_matrix_of_a_stack_gets_its_own_result_with_or_without_bounds(rng):
    matrices = [kind(6, rng) for kind in hard_spectra.KINDS.values() for _ in range(3)]
    matrices += [np.zeros((6, 6)), rng.standard_normal((6, 6))]
    stack = np.reshape(matrices, (4, 5, 6, 6))
    w, radius = eigvals(stack, return_bounds=True)
    assert_array_equal(w, eigvals(stack))
    for at in np.ndindex(4, 5):
        assert_array_equal((w[at], radius[at]), proved(stack[at]))


def test_a_stack_too_long_for_one_piece_is_solved_whole():
    k = np.arange(1.0, 20001)
    w, radius = eigvals(k[:, None, None] * [[0, 64], [1 / 64, 0]], return_bounds=True)
    assert (abs(abs(w) - k[:, None]) <= radius).all()
    assert (radius < 4 * U * k[:, None]).all()


@pytest.mark.parametrize("shape", [(0, 0), (3, 0, 0), (0, 2, 2), (1, 1), (2, 3, 3)])
def test_the_radii_have_the_shape_of_the_plain_eigenvalues(shape):
    w, radius = eigvals(np.ones(shape), homogeneous_eigvals=True, return_bounds=True)
    assert (w.shape, radius.shape) == ((*shape[:-2], 2, shape[-1]), shape[:-1])


def test_nothing_is_claimed_for_integers_that_a_double_rounds():
    stack = [np.diag([2**62 + 1, 1]), np.diag([2**53 - 1, 1])]
    assert_array_equal(eigvals(stack, return_bounds=True)[1], [[np.inf, np.inf], [0, 0]])


@pytest.mark.parametrize("entry", [2**53 + 1, 2**63 + 1, 2.0**63])
@pytest.mark.parametrize("other", [-1, 0.5, 1j])
def test_a_rounded_integer_is_seen_in_a_list_of_mixed_types(entry, other):
    radius = eigvals([[entry, other], [0, 1]], return_bounds=True)[1]
    assert_array_equal(radius, np.inf if isinstance(entry, int) else 0)


def test_return_bounds_must_be_a_flag():
    with pytest.raises(TypeError, match="return_bounds"):
        eigvals(np.eye(2), return_bounds="yes")


def test_values_that_have_no_vectors_are_found_again_without_balancing(rng, monkeypatch):
    a, calls = spectra.rescaled(rng.standard_normal((5, 5)), rng, 3), []

    def wrong_at_first(m):
        calls.append(m)
        w, v = np.linalg.eig(m)
        return (w + 1, np.ones_like(v)) if len(calls) < 3 else (w, v)

    monkeypatch.setattr(_core, "numpy_eig", wrong_at_first)
    with pytest.warns(strictbal.AccuracyWarning):
        w, left, right = eig(a, left=True)
    assert max(spectra.residual(a, w, right), spectra.residual(a.T, w, left.conj())) < 500 * U
