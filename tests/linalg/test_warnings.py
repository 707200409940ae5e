"""An eigenvalue is right or says that it is not; and our functions in the place of NumPy's."""

import warnings
from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from strictbal import AccuracyWarning, _core, linalg
from strictbal.linalg import eig, eigvals, polyeig
from support import hard_spectra, spectra
from support.spectra import SEEDS

FRANK = np.triu(50 - np.maximum(*np.indices((50, 50))), -1)
N = 2**53


def hidden_jordan_block(n):
    """It is balanced, and its computed eigenvalues lie evenly on a circle."""
    q = np.linalg.qr(np.random.default_rng(n).standard_normal((n, n)))[0]
    return q @ np.eye(n, k=1) @ q.T


@pytest.mark.parametrize("solve", [eig, eigvals])
@pytest.mark.parametrize(
    "arguments",
    [
        [FRANK],
        [np.array([np.eye(50), FRANK, FRANK])],
        [scipy.linalg.companion(np.poly(np.arange(1.0, 51)))],
        [hidden_jordan_block(30)],
        [hidden_jordan_block(120)],
        [FRANK, np.eye(50)],
        [[[1e300]], [[1e-300]]],
        [np.float32([[1e-30]]), np.float32([[1e30]])],
    ],
)
def test_values_without_three_digits_get_one_warning_at_the_callers_line(solve, arguments):
    with pytest.warns(AccuracyWarning, match="an eigenvalue may be wrong by") as caught:
        solve(*arguments)
    assert [warning.filename for warning in caught] == [__file__]
    assert issubclass(AccuracyWarning, RuntimeWarning)
    eigvals(*arguments, return_bounds=True)  # the radii say it


def test_hard_matrices_warn_where_they_lose_their_digits_and_hardly_elsewhere():
    pytest.importorskip("flint")
    needless = 0
    for kind in hard_spectra.KINDS:
        for seed in range(100, 100 + 10 * SEEDS):
            a = hard_spectra.matrix(kind, seed)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                w = eigvals(a)
            exact = spectra.exact_eigenvalues(a)
            size = max(abs(w).max(), abs(exact[0]).max())
            error = hard_spectra.bottleneck(hard_spectra.distances(w, exact))
            assert caught or error <= 1.1e-3 * size or not w.any()
            needless += bool(caught) and error < 1e-6 * size
    assert needless <= 0.01 * 60 * SEEDS


@pytest.mark.parametrize(
    "arguments",
    [
        [np.array([[N + 1, N], [N, N + 1]]), np.eye(2)],
        [[[2.0**53, 2.0**53], [0, 2.0**53]], np.array([[N + 1, N], [0, N + 1]])],
        [deque([[N + 1, N], [1.0, 1.0]])],
        [[[np.array(N + 1), N], [1.0, 1.0]]],
        [[np.array([N + 1, N]), np.array([1.0, 1.0])]],
        [[[Fraction(1, 3), 1], [1, 3]]],
        [[[Decimal("0.1"), 1], [1, 10]]],
        [np.array([[np.longdouble(1) / 3, 1], [1, 10**30]], object)],
    ],
)
def test_nothing_is_proved_of_numbers_that_a_double_rounds(arguments):
    assert np.isinf(eigvals(*arguments, return_bounds=True)[1]).all()
    assert np.isinf(polyeig([arguments[0], arguments[-1]], return_bounds=True)[-1]).all()


@pytest.mark.parametrize("entry", [2**70, Fraction(3, 4), Decimal("0.5"), np.int64(2**60), 2j])
def test_objects_that_a_double_holds_are_proved(entry):
    w, radii = eigvals(np.array([[entry, 1], [0, True]], object), return_bounds=True)
    assert (w.tolist(), radii.tolist()) == ([entry, 1], [0, 0])


def test_an_object_that_is_no_number_is_named():
    with pytest.raises(TypeError, match=r"None at \(1, 0\)"):
        eig([[1, 2], [None, 4]])


@pytest.mark.parametrize("a", [np.ones((2, 3)), np.ones(2), [[np.nan]]])
def test_what_numpy_refuses_with_a_linalgerror_we_do_too(a):
    for solve in np.linalg.eig, eig, eigvals:
        with pytest.raises(np.linalg.LinAlgError):
            solve(a)


def test_our_functions_may_take_the_place_of_numpys_and_scipys(monkeypatch):
    for module in np.linalg, scipy.linalg:
        for name in "eig", "eigvals":
            monkeypatch.setattr(module, name, getattr(linalg, name))
    a = np.kron(np.ones((9, 9)), [[0, 4e9], [1e-9, 0]])
    assert_allclose(np.linalg.eigvals(a).max(), 18)
    assert_allclose(abs(scipy.linalg.eig(a, np.eye(18), True, False)[0]).max(), 18)


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("failing", [1, 2, 3])
def test_an_exception_inside_numpy_reaches_the_caller_once(error, failing, monkeypatch):
    a, calls = np.kron(np.diag([1, 2, 3]), [[1, 5], [7, 1]]), []

    def solve(m):
        calls.append(m)
        if len(calls) == failing:
            raise error
        return np.linalg.eig(m)

    monkeypatch.setattr(_core, "numpy_eig", solve)
    with pytest.raises(error):
        eigvals(a)
    assert_allclose(eigvals(a).sum(), 12)


def test_a_free_structure_does_not_warn_of_its_zero():
    rng = np.random.default_rng(0)
    for _ in range(10 * SEEDS):
        springs = np.eye(5, 6) - np.eye(5, 6, k=1)
        k = springs.T * rng.uniform(1, 9, 5).round(1) @ springs
        assert abs(eigvals(k, np.diag(rng.uniform(1, 2, 6)))).min() < 1e-14


def test_refinement_gives_up_on_a_large_cluster_that_is_ill_conditioned(monkeypatch):
    calls = []
    monkeypatch.setattr(_core, "numpy_eig", lambda m: calls.append(m) or np.linalg.eig(m))
    eigvals(np.triu(90 - np.maximum(*np.indices((90, 90))), -1), return_bounds=True)
    assert len(calls) == 2
