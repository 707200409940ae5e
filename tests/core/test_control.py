"""balance_system and balance_hamiltonian, with their certificates measured afresh."""

import dataclasses
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components

from strictbal import ConvergenceWarning, balance, balance_hamiltonian, balance_system
from support import models
from support.models import hard_hamiltonian, hard_model, model_in_units, model_sizes, random_units

REAL = models.real_problems("systems")
radices = pytest.mark.parametrize("radix", [None, 2])
types = pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])


def inside_components(m):
    labels = connected_components(m != 0, connection="strong")[1]
    return abs(m.astype(complex)) * (labels[:, None] == labels)


def ratios(m):
    m = inside_components(m) * (1 - np.eye(len(m)))
    rows, columns = (np.linalg.norm(m, axis=axis) + 1e-300 for axis in (1, 0))
    return np.maximum(rows / columns, columns / rows)


def system_imbalance(model):
    n = len(model.a)
    least = np.linalg.norm(inside_components(balance(model.a.astype(complex), 1e-10).matrix))
    b, c = np.linalg.norm(model.b, axis=1), np.linalg.norm(model.c, axis=0)
    m = inside_components(np.block([[model.a, b[:, None]], [c, 0]]))
    for border in m[-1], m[:, -1]:
        border *= (least / np.sqrt(n) or 1) / (np.linalg.norm(border) or 1)
    return ratios(m)[:-1].max() - 1


def assert_similar(model, given, rtol):
    expected = model_in_units(*given, np.exp2(model.log2_scale))
    for ours, theirs in zip((model.a, model.b, model.c), expected, strict=True):
        assert_allclose(ours, theirs, rtol=rtol, atol=0)


def assert_size_is_kept(given, rng, radix):
    own = model_sizes(balance_system(*given, radix=radix))
    for on_b, on_c in (1, 1), (2.0**50, 1), (1, 2.0**-50):
        a, b, c = model_in_units(*given, 2 ** rng.uniform(-20, 20, len(given[0])))
        sizes = model_sizes(balance_system(a, b * on_b, c * on_c, radix=radix), on_b * on_c)
        assert np.maximum(sizes / own, own / sizes).max() < (4 if radix else 1.001)


@radices
def test_a_balanced_model_is_similar_and_its_certificate_is_true(radix):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        given = hard_model(rng)
        given = model_in_units(*given, random_units(len(given[0]), rng, 20))
        model = balance_system(*given, 1e-4, radix=radix)
        assert_similar(model, given, 0 if radix else 1e-13)
        assert model.converged
        assert model.imbalance == pytest.approx(system_imbalance(model), abs=1e-6)
        assert model.imbalance <= (1.0002 if radix else 1e-4)


@radices
def test_the_size_of_a_model_depends_on_neither_its_units_nor_its_gain(radix):
    rng = np.random.default_rng(0)
    for given in [m for m in (hard_model(rng) for _ in range(40)) if models.transmits(*m)]:
        assert_size_is_kept(given, rng, radix)


@pytest.mark.skipif(not REAL, reason="no problems in ../shared/applications")
@pytest.mark.parametrize("name", REAL)
def test_a_real_model_keeps_its_size(name):
    assert_size_is_kept([REAL[name][key] for key in "abc"], np.random.default_rng(1), 2)


@pytest.mark.parametrize("gain", [1, 2.0**50])
def test_states_that_nothing_reaches_are_scaled_too(gain):
    """State 1 is unobserved, 2 is undriven, 3 hangs on 2 alone, and 4 and 5 are cut off."""
    a = -np.eye(6)
    a[1, 0] = a[0, 2] = a[3, 2] = a[4, 5] = 1
    t = 2.0 ** np.array([0, -40, 40, -30, -20, 30])
    model = balance_system(*model_in_units(a, gain * np.eye(6, 1), np.eye(1, 6), t))
    assert_allclose(model.a, a, rtol=1e-9)


@radices
@types
def test_a_model_keeps_its_types_and_its_arguments_stay_untouched(radix, dtype):
    rng = np.random.default_rng(2)
    shapes, turn = [(5, 5), (5, 2), (3, 5)], 1 - 2j if "c" in dtype else 1
    given = model_in_units(*(turn * rng.standard_normal(s) for s in shapes), 9.0 ** np.arange(5))
    given = [np.asfortranarray(m.repeat(2, 0), dtype)[::2] for m in given]
    for matrix in given:
        matrix.flags.writeable = False
    model = balance_system(*given, radix=radix)
    assert model.a.dtype == model.b.dtype == model.c.dtype == dtype
    assert_similar(model, given, 0 if radix else 20 * np.finfo(dtype).eps)
    assert system_imbalance(model) <= (1.02 if radix else 0.01)


def test_vectors_integers_and_empty_matrices_are_models():
    model = balance_system([[-1, 16], [0, -1]], [0, 1], [1, 0], radix=2)
    assert_array_equal(model.a, [[-1, 1], [0, -1]])
    assert_array_equal([model.b, model.c], [[0, 4], [4, 0]])
    model = balance_system([[0, 16], [1, 0]], np.zeros((2, 0)), np.zeros((0, 2)))
    assert_allclose(model.a, [[0, 4], [4, 0]])
    assert balance_system(np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((1, 0))).b.shape == (0, 2)


@radices
def test_a_model_at_the_end_of_the_range_stops_short_and_loses_no_entry(radix):
    wide = np.array([[1e300, 1e-300]])
    given = np.array([[1, 1e300], [1e-300, 1]]), wide.T, wide
    with pytest.warns(ConvergenceWarning, match="out of the range of float64") as caught:
        model = balance_system(*given, radix=radix)
    assert caught[0].filename == __file__
    assert not model.converged
    assert_similar(model, given, 0 if radix else 1e-14)


@pytest.mark.parametrize("name", "abc")
def test_an_error_names_the_matrix_of_the_model_and_the_position(name):
    given = {"a": np.eye(3), "b": np.ones((3, 2)), "c": np.ones((2, 3))}
    with pytest.raises(ValueError, match=rf"^{name} must .*shape \(2, 4\)"):
        balance_system(**given | {name: np.ones((2, 4))})
    with pytest.raises(TypeError, match=f"^{name} must be dense"):
        balance_system(**given | {name: scipy.sparse.csr_array(given[name])})
    for bad in np.nan, np.inf:
        given[name][1, 0] = bad
        with pytest.raises(ValueError, match=f"^{name} holds a NaN .* at row 1, column 0"):
            balance_system(**given)


def stack_of_models(count, dtype):
    """Full, with a zero row, or triangular."""
    rng = np.random.default_rng(3)
    a, b, c = (rng.standard_normal((count, *shape)) for shape in [(5, 5), (5, 2), (3, 5)])
    a[1::3, 2], a[2::3] = 0, np.triu(a[2::3])
    t = 2 ** rng.uniform(-20, 20, (count, 1, 5)) * (1 - 2j if "c" in dtype else 1)
    return [m.astype(dtype) for m in (a * t / t.swapaxes(1, 2), b / t.swapaxes(1, 2), c * t)]


@radices
@types
def test_each_model_of_a_stack_gets_the_result_that_it_has_alone(radix, dtype):
    given = stack_of_models(12, dtype)
    stack = balance_system(*(m.reshape(3, 4, *m.shape[1:]) for m in given), radix=radix, workers=3)
    for k, member in enumerate(zip(*given, strict=True)):
        alone = balance_system(*member, radix=radix)
        for field in dataclasses.fields(alone):
            assert_array_equal(getattr(stack, field.name)[divmod(k, 4)], getattr(alone, field.name))
    assert stack.converged.all()
    assert stack.a.dtype == stack.b.dtype == stack.c.dtype == dtype
    assert repr(stack).startswith("BalancedSystem(stack=(3, 4), n=5, ")


def test_the_leading_axes_broadcast_and_may_be_long_or_empty():
    a = 4.0 ** (np.arange(2500) % 7)[:, None, None] * np.eye(2, k=1) - np.eye(2)
    stack = balance_system(a, [0, 1], [1, 0], radix=2, workers=2)
    assert_array_equal(stack.a, np.broadcast_to([[-1, 1], [0, -1]], a.shape))
    assert_array_equal(stack.b, 2.0 ** (np.arange(2500) % 7)[:, None] * [0, 1])
    assert_array_equal(stack.c, stack.b[:, ::-1])
    assert balance_system(a[:0], np.ones((2, 3)), [1, 0]).b.shape == (0, 2, 3)
    with pytest.raises(ValueError, match="do not broadcast"):
        balance_system(a, np.ones((3, 2, 1)), [1, 0])


def test_a_stack_warns_once_and_an_error_names_the_member():
    wide = np.array([[1e300, 1e-300]])
    a = np.array([np.ones((2, 2)), *2 * [[[1, 1e300], [1e-300, 1]]]])
    with pytest.warns(ConvergenceWarning, match=r"^2 of 3 models .* at \(1,\) .* range") as caught:
        stack = balance_system(a, [np.ones((2, 1)), wide.T, wide.T], [np.ones((1, 2)), wide, wide])
    assert len(caught) == 1
    assert stack.converged.tolist() == [True, False, False]
    a[2, 1, 0] = np.inf
    with pytest.raises(ValueError, match=r"^at \(2,\) in the stack: a holds .* row 1, column 0"):
        balance_system(a, [1, 1], [1, 1], workers=2)


@pytest.mark.parametrize("n", [4, 60], ids=["by sweeps", "by secants"])
def test_a_chain_gets_the_scales_that_its_symmetry_demands(n):
    a, ends = np.eye(n, k=1) + np.eye(n, k=-1), np.eye(n, 2) + np.eye(n, 2)[::-1] / 2
    t = 2 ** np.random.default_rng(n).uniform(-20, 20, n)
    model = balance_system(*model_in_units(a, 1e9 * ends, ends.T, t))
    assert_allclose(model.a, a, rtol=1e-6)
    assert model.imbalance < 1e-7


def assert_hamiltonian(h):
    symmetric = np.kron([[0, 1], [-1, 0]], np.eye(len(h) // 2)) @ h
    assert_array_equal(symmetric, symmetric.conj().T)


@radices
@types
def test_a_hamiltonian_keeps_its_structure_exactly_and_its_certificate_is_true(radix, dtype):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        h = hard_hamiltonian(rng, "c" in dtype)
        t = random_units(len(h) // 2, rng, 20)
        h = np.asfortranarray(h * np.outer(np.r_[1 / t, t], np.r_[t, 1 / t]), dtype)
        h.flags.writeable = False
        result = balance_hamiltonian(h, radix=radix)
        assert result.matrix.dtype == dtype
        assert_hamiltonian(result.matrix)
        assert_array_equal(result.log2_scale[: len(t)], -result.log2_scale[len(t) :])
        rtol = 0 if radix else 200 * np.finfo(dtype).eps
        assert_allclose(result.matrix, h * (result.scale / result.scale[:, None]), rtol=rtol)
        assert result.converged
        assert result.imbalance == pytest.approx(ratios(result.matrix).max() - 1, abs=1e-6)
        assert result.imbalance <= (3.04 if radix else 0.01)


def test_keeping_the_structure_costs_nothing_in_norm():
    for seed in range(25):
        h = hard_hamiltonian(np.random.default_rng(seed))
        results = balance(h, 1e-9), balance_hamiltonian(h)
        assert_allclose(*(np.linalg.norm(inside_components(r.matrix)) for r in results), rtol=1e-6)
        assert np.linalg.norm(results[1].matrix) <= (1 + 1e-9) * np.linalg.norm(h)


def test_a_hamiltonian_may_span_the_range_of_a_double_or_be_empty():
    result = balance_hamiltonian([[0, 1.5 * 2.0**1023], [2.0**-1074, 0]])
    assert_allclose(result.matrix, np.sqrt(1.5 * 2.0**-51) * (1 - np.eye(2)), rtol=1e-8)
    assert balance_hamiltonian(np.zeros((0, 0))).converged


@pytest.mark.parametrize(
    ("h", "message"),
    [
        (np.ones((2, 4)), r"h must be a square matrix, not of shape \(2, 4\)"),
        (np.eye(3), "h must be of even order"),
        (np.eye(2), "row 0, column 0 does not match the one at row 1, column 1"),
        (np.eye(4, k=3), "row 0, column 3 does not match the one at row 1, column 2"),
        ([[1, np.inf], [1, -1]], "h holds a NaN or an infinity at row 0, column 1"),
    ],
)
def test_what_is_not_hamiltonian_is_refused_with_the_position(h, message):
    with pytest.raises(ValueError, match=message):
        balance_hamiltonian(h)


@pytest.mark.parametrize("bits", [0, 40])
def test_rounding_is_told_from_a_mismatch_in_any_units(bits):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a, b, c = (rng.standard_normal(shape) for shape in [(4, 4), (4, 2), (2, 4)])
        d = rng.standard_normal((2, 2)) + 3 * np.eye(2)
        s, inverse = c.T @ d, np.linalg.inv(d.T @ d)
        t = random_units(4, rng, bits)
        units = np.outer(np.r_[1 / t, t], np.r_[t, 1 / t])
        for q in c.T @ c - s @ inverse @ s.T, c.T @ c:  # the first is nothing but rounding
            h = np.block([[a, -b @ inverse @ b.T], [-q, -a.T]]) * units
            result = balance_hamiltonian(h, radix=2)
            assert_array_equal(result.matrix, h * (result.scale / result.scale[:, None]))
        h[0, 1] *= 3
        with pytest.raises(ValueError, match="not Hamiltonian: the entry at row 0, column 1 "):
            balance_hamiltonian(h)


@pytest.mark.parametrize(("call", "count"), [(balance_system, 3), (balance_hamiltonian, 1)])
def test_options_are_checked_and_results_are_frozen_and_picklable(call, count):
    matrices = count * [np.array([[1, 64], [0.25, -1]])]
    for option in {"eps": 0}, {"radix": 10}:
        with pytest.raises(ValueError, match=f"^{next(iter(option))} must be"):
            call(*matrices, **option)
    result = call(*matrices)
    copy = pickle.loads(pickle.dumps(result))
    for field in dataclasses.fields(result):
        assert_array_equal(getattr(copy, field.name), getattr(result, field.name))
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, field.name, None)
