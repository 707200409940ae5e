"""Inputs on which other balancers have failed. Each docstring names the public report."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import strictbal
from strictbal import balance, linalg
from support import spectra
from support.spectra import U, eigenvalue_error, residual


@pytest.mark.parametrize("eps", [None, 0.01])
@pytest.mark.parametrize(
    ("permute", "scale", "separate"), list(itertools.product([False, True], repeat=3))
)
def test_the_permutation_is_undone_in_the_right_direction(permute, scale, separate, eps):
    """SciPy 7258."""
    a = np.array([[-3, 0, 1, 0], [-1, -1, 0, 1], [-3, 0, 0, 0], [-1, 0, 1, -1]])
    b, t = strictbal.matrix_balance(a, permute, scale, separate, eps=eps)
    if separate:
        factors, order = t
        t = np.eye(4)[:, order] * factors
    assert np.linalg.matrix_rank(t) == 4
    assert_array_equal(a @ t, t @ b)


def test_a_transfer_function_survives_the_swaps():
    """Slycot 11."""
    a = np.array([[-0.5, 0, 0, 0], [0, -1, 0, 0], [1, 0, -0.5, 0], [0, 1, 0, -1]])
    b, c = np.eye(4)[0], np.array([0, 1, 1, 0])
    result = balance(a, permute=True)
    swapped, lo, hi, pivscale = strictbal.gebal(a)
    for matrix, t in [
        (result.matrix, result.right(np.eye(4))),
        (swapped, strictbal.gebak(np.eye(4), lo, hi, pivscale)),
        strictbal.matrix_balance(a),
    ]:
        for s in 0, 1j, 3 - 2j:
            gain = c @ t @ np.linalg.solve(s * np.eye(4) - matrix, np.linalg.solve(t, b))
            assert gain == pytest.approx(1 / (s + 0.5) ** 2, rel=1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_the_exponential_undoes_swaps_at_both_ends(seed):
    """Julia LinearAlgebra 51."""
    rng = np.random.default_rng(seed)
    a = np.triu(rng.standard_normal((9, 9)))
    a[3:6, 3:6] = spectra.rescaled(rng.standard_normal((3, 3)), rng, 1)
    order = rng.permutation(9)
    a = a[np.ix_(order, order)]
    result, expected = balance(a, permute=True), scipy.linalg.expm(a)
    for ours in result.undo(scipy.linalg.expm(result.matrix)), linalg.expm(a):
        assert_allclose(ours, expected, rtol=0, atol=1e-12 * abs(expected).max())


def test_the_exponential_keeps_a_tiny_entry():
    """Octave."""
    assert_allclose(linalg.expm([[0, 1], [1e-32, 0]]), [[1, 1], [1e-32, 1]], rtol=2 * U)


@pytest.mark.parametrize(
    "name",
    ["balance", "imbalance", "max_balance", "gebal", "matrix_balance", "eig", "eigvals", "expm"],
)
@pytest.mark.parametrize("bad", [np.nan, -np.inf, complex(1, np.nan), complex(1, np.inf)])
@pytest.mark.parametrize("at", [(0, 2), (1, 1), (2, 0)])
def test_nan_and_infinity_are_errors_with_a_position(name, bad, at):
    """OpenBLAS 5250, CoolProp 3021."""
    a = np.ones((3, 3), type(bad))
    a[at] = bad
    with pytest.raises(ValueError, match=rf"{at[0]}, (column )?{at[1]}"):
        getattr(linalg if name in linalg.__all__ else strictbal, name)(a)


@pytest.mark.parametrize(
    "a",
    [
        pytest.param([[-1, -1, 9e-32], [1, 0, 0], [0, 1, 0]], id="MATLAB Answers 788329"),
        pytest.param(
            [[1, 1, 0, 0], [0, 2, 1, 0], [0, 0, 3, 1], [1e-32, 0, 0, 4]], id="James Langou Lowery"
        ),
        pytest.param(
            [[3, -2, -0.9, 2 * U], [-2, 4, 1, -U], [-U / 4, U / 2, -1, 0], [-0.5, -0.5, 0.1, 1]],
            id="NumPy 2060",
        ),
    ],
)
def test_balancing_does_not_ruin_eigenvectors(a):
    w, left, right = linalg.eig(a, left=True)
    assert residual(a, w, right) < 10 * U
    assert residual(np.transpose(a), w, left.conj()) < 10 * U
    assert np.linalg.cond(right) < 100


@pytest.mark.parametrize("seed", range(3))
def test_a_hessenberg_form_is_no_worse_than_without_balancing(seed):
    """Watkins."""
    pytest.importorskip("flint", reason="exact eigenvalues need python-flint")
    harm = []
    for a in spectra.hessenberg(30, np.random.default_rng(seed)):
        truth = spectra.true_eigenvalues(a)
        without = eigenvalue_error(spectra.eig_without_balancing(a)[0], truth)
        assert eigenvalue_error(linalg.eigvals(a), truth) <= max(without, len(a) * U)
        assert eigenvalue_error(linalg.eig(a)[0], truth) <= max(without, len(a) * U)
        plain = np.linalg.eigvals(balance(a, 1e-10, radix=2).matrix)
        harm.append(eigenvalue_error(plain, truth) / without)
    assert max(harm) > 10, "balancing alone does no harm here, so the case shows nothing"


def test_a_stiff_model_is_scaled_well():
    """Nelson 1201."""
    a = [[0, 1e-8, 0], [-2.00666667e10, -3, 2e10], [66.667, 0, -66.667]]
    assert np.linalg.norm(a) > 2.8e10
    assert np.linalg.norm(balance(a).matrix) < 100


def test_polynomial_roots_are_kept():
    """Math.NET 936."""
    a = np.eye(4, k=1)
    a[3] = -7.637840382444619e27, -1.073566314080043e23, -2.5435154692052432e17, -8916581.465329008
    assert np.linalg.norm(balance(a).matrix) < 1e9
    pair = -4247248.370937 + 5.0431130502e8j
    roots = [pair.conjugate(), pair, -331498.8885514, -90585.8349030]
    assert_allclose(np.sort(linalg.eigvals(a)), roots, rtol=2e-11)


def test_an_isolated_state_is_scaled_too():
    """ControlSystemsMTK 72."""
    a = [
        [0, 277898383.47, 1412231.23, 0],
        [0, 0, 0, 0.037849],
        [0, 24.83754, 0.12622, 0],
        [0, -4.620725, -0.0234817, -0.684199],
    ]
    assert np.linalg.norm(balance(a).matrix) < 3


def test_the_diagonal_hides_imbalance_from_gebal_only():
    """LAPACK 42."""
    a = np.array([[1000, 64], [1 / 64, 1000]])
    assert_allclose(balance(a).matrix, [[1000, 1], [1, 1000]], rtol=4 * U)
    assert_array_equal(strictbal.gebal(a)[0], a)


def test_a_triangular_matrix_is_returned_as_it_is():
    """GenericSchur 6."""
    result = balance([[3, 2], [0, 1]])
    assert_array_equal(result.matrix, [[3, 2], [0, 1]])
    assert result.converged


def test_empty_input_gives_empty_results():
    """SciPy 6860."""
    a = np.zeros((0, 0))
    matrices = [balance(a).matrix, strictbal.max_balance(a).matrix, strictbal.gebal(a)[0]]
    matrices += [*strictbal.matrix_balance(a), linalg.eig(a).eigenvectors, linalg.expm(a)]
    assert {matrix.shape for matrix in matrices} == {(0, 0)}
    assert balance(a).scale.shape == linalg.eigvals(a).shape == (0,)


@pytest.mark.filterwarnings("error")
def test_a_large_factor_is_not_cast_to_an_integer():
    """SciPy's matrix_balance."""
    a = [[0, 2.0**130], [2.0**-130, 0]]
    assert_allclose(balance(a).matrix, [[0, 1], [1, 0]], rtol=4 * U)
    for b in balance(a, radix=2).matrix, strictbal.gebal(a)[0], strictbal.matrix_balance(a)[0]:
        assert_array_equal(b, [[0, 1], [1, 0]])
