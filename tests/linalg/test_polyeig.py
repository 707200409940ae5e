"""linalg.polyeig."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from strictbal import AccuracyWarning
from strictbal.linalg import eig, eigvals, polyeig
from support import SHARED
from support.polynomials import backward_errors, companion, row_error, wide_polynomial
from support.seeded_pencils import bounds_hold, errors, exact_eigenvalues, in_units, polynomial
from support.spectra import SEEDS


def checked(matrices, tolerance=1e-12):
    w, left, right = polyeig(matrices, left=True)
    n, degree = len(matrices[0]), len(matrices) - 1
    assert w.shape == (n * degree,) and left.shape == right.shape == (n, n * degree)
    assert_allclose(np.linalg.norm([left, right], axis=1), 1, rtol=tolerance)
    assert row_error(matrices, w, right) < tolerance
    assert row_error([a.T for a in matrices], w, left.conj()) < tolerance
    return w


@pytest.mark.parametrize("seed", [*range(10 * SEEDS), 67])
def test_coefficients_over_32_decades_give_every_eigenvalue_with_its_proof(seed):
    pytest.importorskip("flint")
    matrices = wide_polynomial(seed)
    exact = exact_eigenvalues(*companion(matrices))
    w, radii = polyeig(matrices, right=False, return_bounds=True)
    assert errors(w, exact).max() < 1e-11 and bounds_hold(w, radii, exact)
    assert (radii < 1e-8 * abs(w)).all()
    assert_array_equal(checked(matrices), w)
    assert errors(eigvals(*companion(matrices)), exact).max() < 1e-11


def test_singular_end_coefficients_give_exact_zeros_and_infinities():
    """Free masses in a row move as one, which is a defective zero. One has no mass."""
    k = np.diag([1.0, 2, 2, 1]) - np.eye(4, k=1) - np.eye(4, k=-1)
    rng = np.random.default_rng(0)
    for _ in range(5):
        w = checked(in_units([3e3 * k, 0 * k, np.diag([1.0, 0, 2, 3])], rng, unit=20))
        assert ((w == 0).sum(), np.isinf(w).sum()) == (2, 2)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("degree", [1, 2, 5])
def test_every_type_and_degree(dtype, degree):
    matrices = polynomial(np.random.default_rng(1), "full", 4, degree + 1, dtype=dtype)
    w = checked(matrices, 5000 * np.finfo(dtype).eps)
    assert w.dtype == np.result_type(dtype, np.complex64)


def test_the_results_come_as_those_of_eig_with_the_radii_last():
    a, b = np.array([[2, 1], [1, 2]]), np.diag([1, 4])
    pair = polyeig([a, -b])
    assert_allclose(np.sort(pair.eigenvalues), np.sort(eig(a, b).eigenvalues))
    assert pair.eigenvectors.dtype == float
    assert polyeig([a, -b], right=False).shape == (2,)
    shapes = [x.shape for x in polyeig(np.array([a, a, b]), left=True, return_bounds=True)]
    assert shapes == [(4,), (2, 4), (2, 4), (4,)]
    assert [x.shape for x in polyeig(np.zeros((3, 0, 0)))] == [(0,), (0, 0)]


def test_stacks_broadcast():
    k, c = np.random.default_rng(2).standard_normal((2, 5, 3, 3))
    w, x = polyeig([k, c[0], np.eye(3)])
    assert (w.shape, x.shape) == ((5, 6), (5, 3, 6))
    assert_array_equal(w[4], polyeig([k[4], c[0], np.eye(3)], right=False))


def test_a_singular_polynomial_warns_at_the_callers_line():
    with pytest.warns(AccuracyWarning) as caught:
        polyeig([np.ones((2, 2)) * factor for factor in (1, 3, 2)])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("matrices", "error", "message"),
    [
        ([np.eye(2)], ValueError, "two or more"),
        ([np.eye(2), np.eye(3)], np.linalg.LinAlgError, r"same shape, not \(2, 2\) and \(3, 3\)"),
        ([np.eye(2), np.ones((2, 3))], np.linalg.LinAlgError, r"matrices\[1\].*square"),
        ([[[1]], [[1]], [[np.inf]]], np.linalg.LinAlgError, r"matrices\[2\].*\(0, 0\)"),
        ([[["a"]], [[1]]], TypeError, r"matrices\[0\].*numbers"),
    ],
)
def test_bad_input_is_refused_by_name(matrices, error, message):
    with pytest.raises(error, match=message):
        polyeig(matrices)


@pytest.mark.parametrize("name", ["cd_player", "hospital", "omnicam1", "omnicam2"])
def test_real_polynomials_have_small_backward_errors_in_any_units(name):
    path = SHARED / "applications" / "polynomials" / f"{name}.npz"
    if not path.exists():
        pytest.skip("needs the real polynomials")
    with np.load(path) as arrays:
        given = [arrays[key] for key in sorted(arrays)]
    rows, columns = 2.0 ** np.random.default_rng(3).integers(-20, 21, (2, len(given[0]), 1))
    w, x = polyeig([rows * a * columns.T for a in given])
    assert backward_errors(given, w, columns * x).max() < 1e-14
