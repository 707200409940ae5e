"""linalg.eig(a, b) and eigvals(a, b)."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from strictbal.linalg import eig, eigvals
from support import seeded_pencils as pencils
from support.seeded_pencils import errors, in_units, polynomial

U = 2.0**-52
TYPES = [np.float32, np.float64, np.complex64, np.complex128]

# In these, rounding the entries moves some eigenvalues by more than 1e-12.
SENSITIVE = {"defective", "definite", "30 decades"}


def residual(a, b, w, v):
    """The largest, relative to the norms of the pencil as given."""
    a, b, w = (np.asarray(x, complex) for x in (a, b, w))
    top, bottom = np.where(np.isinf(w), 1, w), np.isfinite(w)
    lengths = np.linalg.norm(a @ v * bottom - b @ v * top, axis=0)
    return (lengths / (bottom * np.linalg.norm(a) + abs(top) * np.linalg.norm(b) + 1e-300)).max()


def check_vectors(a, b):
    w, left, right = eig(a, b, left=True)
    tolerance = 20 * len(a) * np.finfo(w.dtype).eps
    assert residual(a, b, w, right) <= tolerance
    assert residual(a.T, b.T, w, left.conj()) <= tolerance
    assert_allclose(np.linalg.norm([left, right], axis=1), 1, tolerance)
    assert np.iscomplexobj(right) == (np.iscomplexobj(a) or w.imag.any())
    return w


def test_a_tridiagonal_pencil_in_bad_units():
    rows, columns = 2.0 ** np.array([[0], [20], [-20]]), 2.0 ** np.array([20, -20, 0])
    a, b = (rows * scipy.linalg.toeplitz([d, 1, 0]) * columns for d in (2, 4))
    cosines = np.array([-(2**0.5), 0, 2**0.5])
    assert_allclose(np.sort(check_vectors(a, b)), (2 + cosines) / (4 + cosines), 4 * U)


def test_the_eigenvalues_of_a_singular_pencil_survive():
    given = [
        4 * np.add.outer([2, 3, 5, 9], [1, 5, 17, 53]),
        np.add.outer([1, 2, 4, 8], [1, 3, 9, 27]),
    ]
    given, rng = np.array(given, float), np.random.default_rng(0)
    for a, b in [given, *(in_units(given, rng) for _ in range(10))]:
        w, radii = eigvals(a, b, return_bounds=True)
        assert (np.nanmin(abs(w[:, None] - [4, 8]), axis=0) < 1e-12).all()
        assert np.isinf(radii).all()


@pytest.mark.parametrize("family", pencils.FAMILIES)
def test_values_and_bounds_against_exact_ones(family):
    pytest.importorskip("flint")
    for a, b, exact in pencils.with_exact_eigenvalues(family, 8):
        w, radii = eigvals(a, b, return_bounds=True)
        assert pencils.bounds_hold(w, radii, exact)
        error = errors(w, exact).max()
        assert error <= 10 * max(errors(scipy.linalg.eigvals(a, b), exact).max(), U)
        if family not in SENSITIVE:
            assert error <= 1e-12
            assert np.isinf(w).sum() == np.isinf(exact).sum()
        if family in ("dense", "banded", "singular B"):
            assert (radii[np.isfinite(w)] <= 1e-10 * abs(w[np.isfinite(w)])).all()


@pytest.mark.parametrize("family", pencils.FAMILIES)
@pytest.mark.filterwarnings("ignore:an eigenvalue may:strictbal.AccuracyWarning")
def test_vectors_fit_the_pencil_as_given(family):
    rng = np.random.default_rng(1)
    for n in 2, 5, 12:
        given = pencils.FAMILIES[family](rng, n)
        for a, b in given, in_units(given, rng):
            w, radii = eigvals(a, b, return_bounds=True)
            if (
                abs(np.linalg.slogdet(given[0] - 0.377 * given[1])[1]) < np.inf
                and not np.isnan(w).any()
            ):
                check_vectors(a, b)
            else:
                assert family == "circuit" and np.isinf(radii).all()


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("pattern", ["full", "banded", "triangular", "scattered"])
def test_the_values_do_not_depend_on_the_units(dtype, pattern):
    rng = np.random.default_rng(2)
    for n in 1, 6, 40:
        given = polynomial(rng, pattern, n, 2, 2, dtype)
        own, other = eigvals(*given), check_vectors(*in_units(given, rng, 20, 30))
        assert own.dtype == other.dtype == np.result_type(dtype, np.complex64)
        assert errors(other * 2.0**30, own.astype(complex)).max() <= 100 * np.finfo(dtype).eps


def test_scipys_answer_is_kept_where_it_is_right():
    a, b = np.triu(np.arange(1.0, 17).reshape(4, 4)), np.diag([3.0, 7, 0, 5])
    for options in {}, {"homogeneous_eigvals": True}:
        ours, theirs = eig(a, b, True, **options), scipy.linalg.eig(a, b, True, **options)
        assert_array_equal(ours[0], theirs[0])
        assert_allclose(ours[1:], theirs[1:], rtol=2 * U)  # each version takes its own lengths


@pytest.mark.parametrize("dtype", TYPES)
def test_order_and_normalisation_are_scipys(dtype):
    a, b = polynomial(np.random.default_rng(3), "full", 7, dtype=dtype)
    double = np.result_type(dtype, float)
    theirs = scipy.linalg.eig(a.astype(double), b.astype(double), left=True)
    for x, y, z in zip(
        eig(a, b, left=True), theirs, scipy.linalg.eig(a, b, left=True), strict=True
    ):
        assert x.dtype == z.dtype
        assert_allclose(x, y, 1000 * np.finfo(dtype).eps)


def test_a_multiple_eigenvalue_has_independent_vectors_in_any_units():
    rng = np.random.default_rng(4)
    for _ in range(10):
        w, v = eig(*in_units([np.ones((6, 6)) + np.eye(6), np.eye(6)], rng, 8))
        assert np.linalg.cond(v[:, abs(w - 1) < 1e-9]) < 1e3


def test_a_mass_matrix_that_is_singular_but_for_rounding_keeps_scipys_infinities():
    rng, seen = np.random.default_rng(5), 0
    for _ in range(20):
        a, factor = rng.standard_normal((6, 6)), rng.standard_normal((6, 4))
        b = factor @ factor.T
        theirs = np.isinf(scipy.linalg.eigvals(a, b)).sum()
        seen += theirs
        assert theirs <= np.isinf(eigvals(a, b)).sum() <= 2
    assert seen > 5


@pytest.mark.parametrize("factor", [1, 0.375 + 5j])
def test_infinite_eigenvalues_are_counted_with_their_multiplicity(factor):
    pytest.importorskip("flint")
    for family in "high index", "circuit", "constrained", "dense":
        for a, b, exact in pencils.with_exact_eigenvalues(family, 4):
            w = eigvals(a * (1j if factor != 1 else 1), b * factor)
            assert np.isinf(w).sum() == np.isinf(exact).sum()
    assert np.isinf(eigvals(np.eye(2), [[1, 1j], [1j, -1]])).all()


@pytest.mark.parametrize("dtype", TYPES)
def test_fractions_hold_eigenvalues_beyond_the_range(dtype):
    shift = np.finfo(dtype).maxexp * 3 // 4
    a, b = polynomial(np.random.default_rng(6), "full", 4, dtype=dtype)
    large, small = dtype(2.0**shift), dtype(2.0**-shift)
    top, bottom = eigvals(a * large, b * small, homogeneous_eigvals=True)
    exact = eigvals(a, b).astype(complex)
    assert errors(top * small / (bottom * large), exact).max() < 100 * np.finfo(dtype).eps
    w, radii = eigvals(a * large, b * small, return_bounds=True)
    assert np.isinf([w, radii]).all()


@pytest.mark.parametrize("dtype", TYPES)
def test_homogeneous_values_span_the_whole_range(dtype):
    limits = np.finfo(dtype)
    large, small = 2.0 ** (limits.maxexp - 2), 1024 * float(limits.smallest_subnormal)
    pencil = np.diag([large, large, 0]).astype(dtype), np.diag([small, 0, small]).astype(dtype)
    for step in 1, -1:
        fractions = eigvals(*pencil[::step], homogeneous_eigvals=True)[::step].astype(complex)
        top, bottom = fractions.real / [[large], [1]]
        assert np.isfinite(fractions).all()
        assert top[0] == bottom[0] / small != 0
        assert (top != 0).tolist() == [True, True, False]
        assert (bottom != 0).tolist() == [True, False, True]


def test_single_precision_bounds_allow_for_their_rounding():
    pytest.importorskip("flint")
    rng = np.random.default_rng(7)
    for _ in range(10):
        a, b = in_units(polynomial(rng, "banded", 6, dtype=np.float32), rng)
        w, radii = eigvals(a, b, return_bounds=True)
        assert radii.dtype == np.float32
        assert pencils.bounds_hold(w, radii, pencils.exact_eigenvalues(a, b))
        assert (radii <= 2e-7 * abs(w)).all()


def test_degenerate_pencils():
    eye, zero = np.eye(3), np.zeros((3, 3))
    assert check_vectors(eye, zero).tolist() == [np.inf] * 3
    assert check_vectors(zero, eye).tolist() == [0] * 3
    assert np.isnan(eigvals(zero, zero)).all()
    assert not eigvals(zero, zero, homogeneous_eigvals=True).any()
    w, radii = eigvals(np.diag([2, 0, 1]), np.diag([1, 0, 0]), return_bounds=True)
    assert_array_equal(w, [2, np.nan, np.inf])
    assert np.isinf(radii).all()
    assert [x.shape for x in eig(zero[:0, :0], zero[:0, :0])] == [(0,), (0, 0)]


def test_stacks_broadcast_and_inputs_are_left_alone():
    rng = np.random.default_rng(8)
    a, b = rng.standard_normal((2, 3, 8, 8))[..., ::2, ::2], rng.integers(1, 9, (4, 4)).T
    copies = a.copy(), b.copy()
    w, v = eig(a, b, overwrite_a=True, overwrite_b=True)
    assert (w.shape, v.shape) == ((2, 3, 4), (2, 3, 4, 4))
    assert_array_equal(w[1, 2], eig(a[1, 2], b)[0])
    assert_array_equal(a, copies[0])
    assert_array_equal(b, copies[1])


EYE = np.eye(2)


@pytest.mark.parametrize(
    ("a", "b", "error", "message"),
    [
        ([[1, np.nan], [0, 1]], EYE, ValueError, r"^a: .*NaN.*\(0, 1\)"),
        (EYE, [[1, 0], [np.inf, 1]], ValueError, r"^b: .*infinity.*\(1, 0\)"),
        (EYE, np.eye(3), ValueError, r"same shape, not \(2, 2\) and \(3, 3\)"),
        (EYE, [[1]], ValueError, "same shape"),
        ([EYE] * 2, [EYE] * 3, ValueError, "same shape"),
        (EYE, [1, 2], ValueError, "^b: .*square"),
        (EYE, scipy.sparse.eye(2), TypeError, "^b: .*dense"),
    ],
)
def test_bad_input_is_refused_by_name(a, b, error, message):
    with pytest.raises(error, match=message):
        eigvals(a, b)


@pytest.mark.parametrize("right", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_vectors_and_homogeneous_values_are_normalised_as_scipys_are(seed, right):
    a, b = np.random.default_rng(seed).standard_normal((2, 5, 5))
    options = {"left": True, "right": right, "homogeneous_eigvals": True}
    for ours, theirs in zip(eig(a, b, **options), scipy.linalg.eig(a, b, **options), strict=True):
        assert_allclose(ours, theirs, rtol=1e-10, atol=1e-12)


def test_entries_over_30_decades_leave_every_eigenvalue_its_digits():
    pytest.importorskip("flint")
    for a, b, exact in pencils.with_exact_eigenvalues("30 decades", 30):
        assert errors(eigvals(a, b), exact).max() < 1e-12
