"""Every kernel table that this CPU runs, against the portable one and against NumPy."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import strictbal
from strictbal import _core
from support import probe
from support.families import TYPES, chain, gaussian, reducible
from support.reference import assert_balanced

NAMES = _core.kernels_available()
PORTABLE = 0
LENGTHS = [*range(41), 63, 64, 65, 131]

each_table = pytest.mark.parametrize("table", range(len(NAMES)), ids=NAMES)
each_real = pytest.mark.parametrize("dtype", [np.float32, np.float64])

# In the order of sb_weight_kind.
KINDS = [("f4", 2), ("f8", 2), ("c8", 2), ("c16", 2), ("f4", 1), ("f8", 1)]
each_kind = pytest.mark.parametrize("kind", range(len(KINDS)), ids=map(str, KINDS))


def elements(kind, shape, rng):
    """Random elements, and their weights."""
    dtype, p = KINDS[kind]
    values = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    values = (values if dtype[0] == "c" else values.real).astype(dtype)
    return values, abs(values.astype(complex)) ** p


def assert_all_close(got, *others):
    for other in others:
        np.testing.assert_allclose(got, other, rtol=1e-14)


@each_table
@each_kind
def test_row_and_column_sums_leave_out_the_diagonal_and_the_padding(table, kind):
    rng, strip = np.random.default_rng(0), probe.call("strip_height")
    for n in LENGTHS[1:]:
        values, weight = elements(kind, (n, n + 3), rng)
        values[:, n:] = np.nan
        np.fill_diagonal(values, 1e18)
        weight = weight[:, :n] * (1 - np.eye(n))
        u, v, *start = rng.uniform(0.5, 2, (4, n))
        for begin, end in ((0, n), (n // 2 // strip * strip, n - n // 5)):
            got, portable, expected = (np.array(start) for _ in range(3))
            for which, sums in ((table, got), (PORTABLE, portable)):
                probe.call("sum_rows", which, kind, n, n + 3, values, begin, end, u, v, *sums)
            expected[0, begin:end] = weight[begin:end] @ v
            expected[1] += u[begin:end] @ weight[begin:end]
            assert_all_close(got, portable, expected)


@each_table
@each_kind
def test_sums_inside_the_components_ignore_even_a_huge_link(table, kind):
    rng = np.random.default_rng(0)
    for n in LENGTHS[1:]:
        values, weight = elements(kind, (n, n), rng)
        label, (u, v), sums = rng.integers(0, 3, n) * 1.0, rng.random((2, n)), np.zeros((2, n))
        values[label[:, None] != label] = np.finfo(values.dtype).max
        weight *= (label[:, None] == label) & ~np.eye(n, dtype=bool)
        probe.call("sum_rows_inside", table, kind, n, values, label, u, v, *sums)
        assert_all_close(sums, [weight @ v, u @ weight])


def anderson(weight, steps):
    """The log2 factors after so many steps, with exact logarithms and NumPy's least squares."""
    x, gaps, goals = np.zeros(len(weight)), [], []
    for _ in range(steps):
        scaled = weight * np.exp2(x - x[:, None])
        gaps.append(np.log2(scaled.sum(1) / scaled.sum(0)) / 2)
        goals.append(x + gaps[-1])
        mix = np.linalg.lstsq(np.diff(gaps[-5:], axis=0).T, gaps[-1], rcond=None)[0]
        x = goals[-1] - np.clip(mix @ np.diff(goals[-5:], axis=0), -3, 3)
    return x


@each_table
@each_kind
@pytest.mark.parametrize("steps", [0, 1, 2, 3, 7])
def test_small_steps_are_andersons_and_their_sums_are_true(table, kind, steps):
    rng = np.random.default_rng(0)
    for n in (9, 15, 16, 17, 38):
        values, weight = elements(kind, (n, n), rng)
        units = np.exp2(rng.integers(-9, 9, n))
        units = (units / units[:, None]).astype("f4")
        values, weight = values * units, weight * (units * 1.0) ** KINDS[kind][1] * (1 - np.eye(n))
        width = -n // 8 * -8
        room, sums = np.zeros((17 + width, width)), np.zeros(3)
        room[1:3], room[5, n:], room[17:] = 1, 1e-99, np.nan
        probe.call("small_steps", table, kind, n, width, values, steps, room, sums)
        x, u, v = room[:3, :n]
        np.testing.assert_allclose(x, anderson(weight, steps), atol=2e-3)
        np.testing.assert_allclose([v, u], np.exp2([x, -x]), rtol=2.0**-45)
        row, column = u * (weight @ v), v * (u @ weight)
        lightest = 1e-99 if width > n else min(*row, *column)
        assert_all_close(sums, [max(*row / column, *column / row), lightest, row.sum()])


@each_table
@each_kind
def test_a_strip_of_a_sweep_takes_its_dots_and_spreads_the_strip_before(table, kind):
    rng, strip = np.random.default_rng(0), probe.call("strip_height")
    for n in LENGTHS:
        rows, weight = elements(kind, (2, strip, n), rng)
        factor, (v, start) = rng.uniform(0.5, 2, strip), rng.uniform(0.5, 2, (2, n))
        got, portable = (np.r_[np.full(strip, np.nan), start, 7] for _ in range(2))
        for which, out in ((table, got), (PORTABLE, portable)):
            kept = weight[1].copy()
            probe.call("sweep_strip", which, kind, n, rows[0], kept, factor, v, out, out[strip:])
            assert_all_close(kept, weight[0])
        assert_all_close(got, portable, np.r_[weight[0] @ v, start + factor @ weight[1], 7])


def labelled_rows(kind):
    """For each length: the probe's arguments, the weights, the factors, and which are inside."""
    rng = np.random.default_rng(0)
    for n in LENGTHS:
        values, weight = elements(kind, n, rng)
        zeros = rng.random(n) < 0.2
        values[zeros], weight[zeros] = 0, 0
        columns = np.array([rng.uniform(0.5, 2, n), rng.integers(0, 3, n)])
        yield (kind, n, values, columns), weight, columns[0], columns[1] == 1


@each_table
@each_kind
def test_only_the_elements_inside_a_component_are_weighed(table, kind):
    for row, weight, v, inside in labelled_rows(kind):
        out = np.full(len(v) + 1, 7.0)
        probe.call("weigh_inside", table, *row, 0.3, out)
        assert_all_close(out, np.r_[weight * v * 0.3 * inside, 7])


@each_table
@each_kind
@pytest.mark.parametrize("has_labels", [True, False])
def test_a_tally_keeps_inside_and_outside_apart(table, kind, has_labels):
    for row, weight, v, inside in labelled_rows(kind):
        inside &= has_labels
        for begin in (0, len(v) // 3):
            got = np.full(6, 0.5)
            probe.call("tally", table, *row, begin, has_labels, got)
            w = weight * (np.arange(len(v)) >= begin)
            sums = [0.5 + x[side].sum() for side in (inside, ~inside) for x in (w, w * v)]
            heaviest, count = (w * v)[inside].max(initial=0.5), np.count_nonzero(w[~inside])
            assert_all_close(got, [*sums, heaviest, 0.5 + count])


@each_table
@each_kind
@pytest.mark.parametrize(("steep", "gentle"), [(0.4, 3.0), (2.0, 2.0), (0.0, 0.5)])
@pytest.mark.parametrize("has_labels", [0, 1])
def test_skipping_light_elements_stops_at_each_heavy_one_outside(
    table, kind, steep, gentle, has_labels
):
    excess = np.array([steep, gentle])
    for row, weight, v, inside in labelled_rows(kind):
        heavy = np.maximum(weight * steep, np.minimum(weight * gentle, 1)) * v > 1.3
        stops = np.r_[np.flatnonzero(heavy & ~inside if has_labels else heavy), len(v)]
        for begin in range(len(v) + 1):
            got = probe.call("skip_light", table, *row, begin, has_labels, excess, 1.3)
            assert got == stops[stops >= begin][0]


def trial(table, weight, rise, steepest):
    got = np.zeros(5)
    probe.call("try_rises", table, weight, rise, len(rise), float(steepest), got)
    return got


@each_table
@pytest.mark.parametrize(
    ("steepest", "error"), [(1e-9, 1e-13), (1e-3, 1e-13), (1, 1e-4), (30, 1e-3)]
)
def test_a_trial_of_rises_sums_the_change_and_its_slopes(table, steepest, error):
    rng = np.random.default_rng(0)
    for n in LENGTHS:
        weight = rng.uniform(0, 2, n) * (np.arange(n) // 32 != 1)
        for rise in np.outer([1, -1], rng.uniform(0, steepest, n)):
            terms = np.ones(n), np.expm1(rise), rise, rise * np.exp(rise), rise**2
            got = trial(table, weight, rise, steepest)
            np.testing.assert_allclose(got, np.dot(terms, weight), rtol=error)
            # The last slope is the first plus a gain, which can cancel it.
            portable, cancelled = trial(PORTABLE, weight, rise, steepest), 1e-14 * abs(got[2])
            np.testing.assert_allclose(got, portable, rtol=1e-11, atol=cancelled)


@each_table
def test_a_huge_rise_is_finite_and_a_huge_fall_takes_the_whole_weight(table):
    for rise in (100.0, 700.0, 1e9):
        change = trial(table, np.array([1.0, 0]), np.array([rise, 1e9]), 1e9)[1]
        assert np.log(change) == pytest.approx(min(rise, 700), rel=1e-3)
        assert trial(table, np.ones(1), np.array([-rise]), 1e9)[1] == pytest.approx(-1, rel=1e-14)


@each_table
@each_real
@pytest.mark.parametrize("in_place", [False, True])
def test_scaling_rounds_as_numpy_does_and_never_to_zero(table, dtype, in_place):
    rng, least = np.random.default_rng(0), np.finfo(dtype).smallest_subnormal
    for n in LENGTHS:
        values = rng.choice([1, 1, 1, 0, 3 * least, 900 * least], n) * rng.standard_normal(n)
        values, column = values.astype(dtype), 2 ** rng.uniform(-9, 9, n)
        expected = (values * (column * 0.3)).astype(dtype)
        expected = np.where((expected == 0) & (values != 0), np.copysign(least, values), expected)
        out = np.append(values if in_place else np.ones_like(values), dtype(7))
        source = out if in_place else values
        probe.call("scale", table, dtype is np.float32, source, out, n, column, 0.3)
        assert out.tolist() == [*expected, 7]


def extent(table, values, start=(np.inf, 0.0)):
    ends = np.array(start)
    probe.call("extend", table, values.itemsize == 4, values, len(values), ends)
    return ends.tolist()


@each_table
@each_real
def test_the_extent_sees_each_position(table, dtype):
    limits = np.finfo(dtype)
    for n in LENGTHS[1:]:
        assert extent(table, np.zeros(n, dtype)) == [np.inf, 0]
        assert extent(table, np.ones(n, dtype), (0.5, 3.0)) == [0.5, 3]
        assert not np.isfinite(extent(table, np.ones(n, dtype), (1, np.nan))[1])
        for at in range(n):
            values = np.resize(np.array([-2, 0, 3], dtype), n)
            for special in (-limits.smallest_subnormal, -limits.max):
                values[at] = special
                assert extent(table, values) == [abs(values[values != 0]).min(), abs(values).max()]
            for special in (np.nan, np.inf, -np.inf):
                values[at] = special
                assert not np.isfinite(extent(table, values)[1])


@each_table
@each_real
def test_skipping_zeros_stops_at_anything_else(table, dtype):
    for n in LENGTHS:
        for at in range(n + 1):
            for special in (1, -np.finfo(dtype).smallest_subnormal, np.nan):
                values = np.resize(np.array([0.0, -0.0], dtype), n + 1)
                values[at] = special
                assert probe.call("skip_zeros", table, dtype is np.float32, values, n) == at


@each_table
@each_real
def test_a_bit_is_set_for_each_number_that_is_not_zero(table, dtype):
    rng, bits = np.random.default_rng(0), np.zeros(1, np.uint64)
    kinds = np.array([0.0, -0.0, 1, -np.finfo(dtype).smallest_subnormal, np.nan], dtype)
    for n in range(65):
        values = np.append(rng.choice(kinds, n), dtype(7))
        probe.call("nonzero_bits", table, dtype is np.float32, values, n, bits)
        assert int(bits[0]) == sum(1 << j for j in range(n) if values[j] != 0)


WHOLE_RUNS = [
    (a, {"eps": 1e-5, "p": p, "method": method})
    for dtype in TYPES
    for a in (
        gaussian(5, dtype),
        gaussian(67, dtype),
        chain(90).toarray().astype(dtype),
        reducible([20, 1, 30, 9], dtype, link=1e4),
    )
    for p, method in ((2, "auto"), (1, "cyclic"))
]
CHILD = """
import pickle, sys, strictbal
results = [strictbal.balance(a, **options) for a, options in pickle.load(sys.stdin.buffer)]
pickle.dump((strictbal._core.kernel_in_use(), results), sys.stdout.buffer)
"""


def run_under(name, runs):
    home = str(Path(strictbal.__file__).parents[1])
    child = subprocess.run(
        [sys.executable, "-P", "-c", CHILD],
        input=pickle.dumps(runs),
        env=os.environ | {"STRICTBAL_KERNEL": name, "PYTHONPATH": home},
        stdout=subprocess.PIPE,
        check=True,
    )
    return pickle.loads(child.stdout)


def test_whole_runs_agree_under_every_table():
    outputs = [run_under(name, WHOLE_RUNS) for name in NAMES]
    assert [name for name, _ in outputs] == NAMES and NAMES[PORTABLE] == "portable"
    for _, results in outputs:
        for (a, options), result, portable in zip(WHOLE_RUNS, results, outputs[0][1], strict=True):
            assert_balanced(a, result, **options)
            np.testing.assert_allclose(result.log2_scale, portable.log2_scale, atol=1e-9)


def test_a_table_that_the_cpu_lacks_falls_back_to_the_default():
    default = run_under("no such table", [])[0]
    assert default in (NAMES[:2][-1], NAMES[-1])
    if "avx512" in NAMES and (described := Path("/proc/cpuinfo")).exists():
        found = re.search(r"AuthenticAMD\s+cpu family\s*: (\d+)", described.read_text())
        assert default == ("avx512" if found and int(found[1]) >= 26 else "avx2")  # from Zen 5
