"""Stacks: each member is right by itself, whichever path it takes and whatever lies beside it."""

import os
import pickle
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import strictbal
from strictbal import Balanced, ConvergenceWarning, _core, balance, gebak, gebal, imbalance
from support import reference
from support.calls import bits
from support.families import TYPES, chain, gaussian, reducible, unaligned

each_type = pytest.mark.parametrize("dtype", TYPES)
FIELDS = "matrix", "log2_scale", "perm", "blocks", "imbalance", "converged", "steps", "phases"


def mixed(n, dtype):
    """Members for the lanes, and reducible, slow and out-of-range ones for the plain path."""
    rng, limits = np.random.default_rng(n), np.finfo(dtype)
    plain, scaled = gaussian(n, dtype, decades=0), gaussian(n, dtype, seed=1)
    cycle = np.roll(np.diag(np.diag(scaled) * 2.0 ** rng.integers(-9, 9, n)), 1, axis=1)
    faint, subnormal = plain.copy(), scaled.copy()
    faint[0, -1] *= limits.tiny * 1024
    subnormal[0, -1] = subnormal[-1, 0] = limits.smallest_subnormal * 3
    members = [
        plain, scaled, plain + plain.T, np.triu(scaled), np.tril(scaled), np.triu(scaled, -1),
        cycle, np.zeros((n, n)), faint, subnormal, plain * limits.tiny * 64,
        plain * (limits.max / 64), scaled * (rng.random((n, n)) < 0.4),
        rng.integers(-2, 3, (n, n)) * 2.0 ** np.arange(n),
        reducible([n // 2, n - n // 2], dtype) if n > 1 else plain,
        np.triu(np.tril(scaled, 1), -1), gaussian(n, dtype, seed=2), gaussian(n, dtype, seed=3),
    ]  # fmt: skip
    return np.array(members, dtype)


def scaled_stack(count, n, dtype=np.float64):
    rng = np.random.default_rng(n)
    units = 10 ** rng.uniform(-4, 4, (count, n))
    return (rng.standard_normal((count, n, n)) * units[:, None] / units[..., None]).astype(dtype)


def member(result, k):
    parts = [getattr(result, name)[k] for name in FIELDS]
    return Balanced(*parts[:4], *(part.item() for part in parts[4:]), result.method)


def everything(result, index=slice(None)):
    return bits(*(np.ascontiguousarray(getattr(result, name)[index]) for name in FIELDS))


def by_columns(a):
    return np.ascontiguousarray(a.swapaxes(-1, -2)).swapaxes(-1, -2)


@each_type
@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize(
    ("n", "options"),
    [(n, {}) for n in (1, 2, 3, 8, 17, 33)]
    + [(5, {"p": 1, "eps": 1e-5}), (6, {"radix": 2, "eps": 1e-10}), (4, {"radix": 2, "p": 1})],
)
def test_each_member_has_a_true_certificate(dtype, n, options):
    a = mixed(n, dtype)
    result = balance(a if n % 2 else by_columns(a), **options)
    for k in range(len(a)):
        reference.assert_honest(a[k], member(result, k), **options)
        assert result.converged[k] or not balance(a[k], **options).converged
    assert result.converged[:7].all()


@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"p": 3}, {"p": np.inf}, {"method": "strict"}, {"method": "newton"}, {"diagonal": True},
        {"max_steps": 12}, {"max_condition": 100}, {"eps": 1e-14},
        {"permute": True, "method": "cyclic"}, {"decouple": True, "p": 3},
        {"initial": np.arange(6.0)}, {"groups": [0, 0, 1, 2, 1, 3]},
    ],
    ids=str,
)  # fmt: skip
def test_other_options_give_each_member_the_result_of_a_single_call(options):
    a = mixed(6, np.float64)
    result = balance(a, **options)
    for k in range(len(a)):
        single = balance(a[k], **options)
        assert all(np.array_equal(getattr(result, f)[k], getattr(single, f)) for f in FIELDS)


def test_the_lanes_take_the_usual_members():
    """Their sweeps differ from the single call's steps, which shows in the last digits."""
    a = np.concatenate([scaled_stack(40, 7), np.triu(scaled_stack(10, 7), -1)])
    pairs = zip(balance(a).log2_scale, a, strict=True)
    assert not any(np.array_equal(x, balance(m).log2_scale) for x, m in pairs)


def test_a_balanced_member_stays_as_it_is():
    b = balance(scaled_stack(20, 5), 1e-3).matrix
    again = balance(b)
    assert bits(again.matrix, again.log2_scale) == bits(b, np.zeros((20, 5)))
    assert not again.steps.any()


def test_a_member_too_slow_for_the_lanes_still_converges():
    a = chain(30).toarray()
    reference.assert_balanced(a, member(balance(np.array([a, a.T]), 1e-8), 0), 1e-8)


@each_type
@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize("options", [{}, {"radix": 2, "eps": 1e-10}, {"p": 1}], ids=str)
def test_a_result_depends_on_neither_neighbours_nor_place_nor_workers(dtype, options):
    a = mixed(7, dtype)
    result = balance(a, **options)
    for k in range(len(a)):
        assert everything(balance(a[k : k + 1], **options)) == everything(result, slice(k, k + 1))
    order = np.random.default_rng(0).integers(0, len(a), 2001)
    assert everything(balance(a[order], workers=3, **options)) == everything(result, order)


@each_type
@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
@pytest.mark.parametrize("n", [2, 9, 50])
@pytest.mark.parametrize("layout", [np.copy, by_columns])
def test_in_place_gives_the_same_bits(dtype, n, layout):
    a = mixed(n, dtype)
    given = layout(a)
    result = balance(given, overwrite_a=True, workers=2)
    assert np.shares_memory(result.matrix, given)
    assert everything(result) == everything(balance(layout(a)))
    for eps in (None, 0.01):
        given = layout(a)
        found = gebal(given, eps=eps, overwrite_a=True, workers=2)
        assert np.shares_memory(found[0], given)
        assert bits(*found) == bits(*gebal(layout(a), eps=eps))


@pytest.mark.parametrize(
    "layout",
    [np.asfortranarray, unaligned, lambda a: a.astype(">f8"), lambda a: a[::-1], np.ndarray.tolist],
)
def test_a_stack_that_needs_a_copy_is_left_alone(layout):
    given = layout(scaled_stack(12, 4).reshape(3, 4, 4, 4))
    before = np.array(given, float, order="C")
    assert everything(balance(given, overwrite_a=True)) == everything(balance(before))
    assert np.array_equal(given, before)


@pytest.mark.parametrize("shape", [(0, 3, 3), (2, 0, 3, 3), (2, 0, 0), (1, 1, 1, 1)])
def test_an_empty_stack_keeps_its_axes(shape):
    result = balance(np.ones(shape, int), permute=True)
    assert result.matrix.shape == result.undo(result.matrix).shape == shape
    assert result.perm.shape == result.blocks.shape == result.scale.shape == shape[:-1]
    assert result.converged.shape == imbalance(np.ones(shape)).shape == shape[:-2]
    assert result.converged.all() and gebal(np.ones(shape))[1].shape == shape[:-2]


def test_initial_and_groups_are_shared_or_each_member_s_own():
    a = scaled_stack(6, 4).reshape(2, 3, 4, 4)
    assert not balance(a, initial=balance(a, 1e-4, permute=True)).steps.any()
    groups = np.array([[0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 2, 2]])
    result, measured = balance(a, groups=groups), imbalance(a, groups=groups)
    for i, j in np.ndindex(2, 3):
        assert bits(result.matrix[i, j]) == bits(balance(a[i, j], groups=groups[j]).matrix)
        assert measured[i, j] == imbalance(a[i, j], groups=groups[j])
    with pytest.raises(ValueError, match=r"groups must have shape \(4,\), or broadcast"):
        balance(a, groups=groups[:2])


@each_type
@pytest.mark.parametrize("options", [{}, {"p": 1}, {"p": 3, "diagonal": True}], ids=str)
def test_imbalance_measures_each_member(dtype, options):
    a = mixed(5, dtype)
    expected = [imbalance(m, **options) for m in a]
    np.testing.assert_allclose(imbalance(a, **options), expected, rtol=1e-13, atol=1e-15)
    assert imbalance(a, kind="weak").tolist() == [imbalance(m, kind="weak") for m in a]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("at", [(1, 2), (3, 3)])
@pytest.mark.parametrize("workers", [1, 3])
def test_an_error_names_the_first_member_at_fault_and_changes_none(bad, at, workers):
    a = scaled_stack(6000, 4).reshape(3, 2000, 4, 4)
    a[0, ::7] = np.triu(a[0, ::7])
    a[1, 999][at] = a[2, 5, 0, 0] = bad
    before = bits(a)
    message = rf"at row {at[0]}, column {at[1]} of matrix \(1, 999\)$"
    for function in (balance, gebal, strictbal.matrix_balance):
        with pytest.raises(ValueError, match=message):
            function(a, overwrite_a=True, workers=workers)
    with pytest.raises(ValueError, match=message):
        imbalance(a, workers=workers)
    assert bits(a) == before


def test_members_must_be_square():
    with pytest.raises(ValueError, match=r"square, not of shape \(2, 3, 4\)"):
        balance(np.ones((2, 3, 4)))


def test_one_warning_serves_the_stack():
    a = scaled_stack(5, 3)
    a[0] = 1
    with pytest.warns(ConvergenceWarning, match=r"4 of 5 .* matrix \(1,\).* max_steps") as caught:
        result = balance(a, max_steps=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.converged.tolist() == [True] + [False] * 4
    assert "converged=1/5" in repr(result)


def test_a_callback_that_stops_ends_the_whole_stack_and_one_that_raises_changes_nothing():
    a, calls = scaled_stack(9, 5), []
    result = balance(a, 1e-9, callback=lambda progress: calls.append(progress) or True, workers=2)
    assert len(calls) == 1 and not result.converged.any() and not result.steps[1:].any()

    def fail_late(progress):
        calls.append(progress)
        return 1 / (20 - len(calls)) < 0

    with pytest.raises(ZeroDivisionError):
        balance(a, callback=fail_late, overwrite_a=True)
    assert bits(a) == bits(scaled_stack(9, 5))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupt_reaches_every_thread_and_changes_nothing():
    a = np.array([chain(200).toarray()] * 16)
    a[:2] = 1  # so that the calling thread may be the first to finish
    before = bits(a)
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            balance(a, 1e-12, method="cyclic", workers=2, overwrite_a=True)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert bits(a) == before


@pytest.mark.parametrize("options", [{}, {"overwrite_a": True}, {"permute": True}], ids=str)
def test_python_allocates_little_beyond_the_result(options):
    a = scaled_stack(20_000, 8)
    a[::2] = np.tril(a[::2])
    tracemalloc.start()
    result = balance(a, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    held = [x for x in vars(result).values() if isinstance(x, np.ndarray) and x is not a]
    assert peak < sum(x.nbytes for x in held) + 2**19


@each_type
@pytest.mark.parametrize("job", "BSPN")
@pytest.mark.parametrize("n", [1, 2, 3, 4, 9, 32, 41])
def test_gebal_gives_each_member_the_single_result(dtype, job, n):
    a = mixed(n, dtype)
    found = gebal(a if n % 2 else by_columns(a), job)
    for k in range(len(a)):
        b, lo, hi, pivscale = gebal(a[k], job)
        assert bits(found[0][k], found[3][k]) == bits(b, pivscale)
        assert (found[1][k], found[2][k]) == (lo, hi)


@each_type
def test_gebal_agrees_with_the_single_call_at_ties_and_over_the_whole_range(dtype):
    rng, limits = np.random.default_rng(0), np.finfo(dtype)
    reach = rng.choice([3, 30, limits.maxexp // 3], (1500, 1, 1))
    middle = rng.integers(-1, 2, reach.shape) * rng.integers(0, limits.maxexp * 0.6, reach.shape)
    exponents = middle + rng.integers(-reach, reach, (1500, 3, 3))
    a = np.ldexp(rng.choice([0.0, 1, 1, 3, 7], exponents.shape), exponents.astype("i")).astype(
        dtype
    )
    b, _, _, pivscale = gebal(a)
    singles = [gebal(m) for m in a]
    assert bits(b, pivscale) == bits(*(np.array([s[part] for s in singles]) for part in (0, 3)))


@each_type
def test_gebal_of_a_stack_is_lapacks(dtype):
    a = scaled_stack(50, 6, dtype)
    lapacks = scipy.linalg.get_lapack_funcs("gebal", (a,))
    assert np.array_equal(gebal(a)[0], [lapacks(m, 1, 1)[0] for m in a])


@pytest.mark.parametrize("side", "RL")
def test_vectors_broadcast_against_the_stack(side):
    a = mixed(5, np.float64)[:6].reshape(2, 3, 5, 5)
    result, (_, lo, hi, pivscale) = balance(a, permute=True), gebal(a)
    rng = np.random.default_rng(0)
    for shape in [(5,), (5, 2), (2, 3, 5), (2, 3, 5, 4), (3, 5, 1), (4, 1, 1, 5, 2)]:
        v = rng.standard_normal(shape)
        way = "right" if side == "R" else "left"
        found = getattr(result, way)(v), gebak(v, lo, hi, pivscale, side=side)
        tail = found[0].shape[-1:] if shape in ((5,), (2, 3, 5)) else found[0].shape[-2:]
        for at in np.ndindex(found[0].shape[: -len(tail)]):
            own, k = np.broadcast_to(v, found[0].shape)[at], at[-2:]
            assert bits(found[0][at]) == bits(getattr(member(result, k), way)(own))
            assert bits(found[1][at]) == bits(gebak(own, lo[k], hi[k], pivscale[k], side=side))


def test_undo_broadcasts_and_a_pickle_keeps_the_stack():
    a = mixed(5, np.float64)[:6]
    result = pickle.loads(pickle.dumps(balance(a, radix=2, permute=True)))
    assert np.array_equal(result.undo(result.matrix), a)
    assert np.array_equal(result.undo(np.eye(5)), np.broadcast_to(np.eye(5), a.shape))


def test_shapes_that_do_not_fit_the_stack_are_refused():
    result, (_, lo, hi, pivscale) = balance(scaled_stack(3, 3)), gebal(scaled_stack(4, 3))
    with pytest.raises(ValueError, match="could be one vector for each matrix"):
        result.right(np.ones((3, 3)))
    with pytest.raises(ValueError, match=r"broadcast against \(3,\), not \(2, 3, 3\)"):
        result.left(np.ones((2, 3, 3)))
    with pytest.raises(ValueError, match=r"broadcast against \(3, 3, 3\), not \(2, 3, 3\)"):
        result.undo(np.ones((2, 3, 3)))
    with pytest.raises(ValueError, match=r"hi must have the stack's shape \(4,\)"):
        gebak(np.ones(3), lo, hi[:2], pivscale)
    pivscale[2, 1] = 0
    with pytest.raises(ValueError, match=r"see pivscale\[1\], for matrix \(2,\)"):
        gebak(np.ones(3), lo, hi, pivscale)


@pytest.mark.parametrize("name", sorted(set(_core.kernels_available()) - {_core.kernel_in_use()}))
def test_every_other_table_has_sound_lanes(name):
    chosen = "(certificate or neighbours or at_ties or usual) and (float32 or complex128 or usual)"
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-qx",
        "-p",
        "no:cacheprovider",
        __file__,
        "-k",
        chosen,
    ]
    child = subprocess.run(
        command, env=os.environ | {"STRICTBAL_KERNEL": name}, capture_output=True, text=True
    )
    assert child.returncode == 0, child.stdout
