"""StrictBalance: the paper's lemmas on its transcription, and the C code against that."""

import functools
import itertools

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance
from support import probe
from support.algorithm_one import Iterate, mp, strict_balance
from support.families import gaussian, scattered
from support.reference import assert_balanced

EPS = 0.5
ROUNDING = mp.mpf(10) ** -45


def layered(seed):
    """Three groups of indices, each too light for the phase before to see."""
    rng = np.random.default_rng(seed)
    level = rng.permutation([0, 0, 0, 16, 16, 34, 34])
    return 10 ** (rng.uniform(-1, 1, (7, 7)) - np.maximum(level, level[:, None])) * (1 - np.eye(7))


def marginal(seed):
    """Index 3 is frozen only by an edge to index 4, which the second phase shrinks."""
    rng, n = np.random.default_rng(seed), 7
    a = np.zeros((n, n))
    a[:3, :3] = np.triu(rng.uniform(1, 3, (3, 3)), 1)
    a += a.T
    edge = 0.2 * EPS**2 / (64 * n**4) * a.sum()
    a[0, 3] = a[3, 0] = (a.sum() / (4 * n**3 - 1) - edge / 2) / 2
    a[3, 4], a[4, 3], a[4, 1] = edge, *(edge * rng.uniform(1e-4, 1e-3, 2))
    for light in (5, 6):
        a[light, :light], a[:light, light] = 10 ** rng.uniform(-32, -30, (2, light))
    order = rng.permutation(n)
    return a[np.ix_(order, order)]


each_run = pytest.mark.parametrize(
    ("family", "seed"), [*itertools.product([layered, marginal], range(6))]
)


@functools.cache
def paper_run(family, seed):
    return strict_balance(family(seed), EPS, most_steps=2000)


@each_run
def test_these_matrices_need_several_phases_and_the_marginal_ones_a_reactivation(family, seed):
    run = paper_run(family, seed)
    assert run.phases >= 2 and run.steps[-1].phase >= 2
    assert max(paper_run(family, other).phases for other in range(6)) >= 3
    assert family is layered or "reactivated" in dict(run.events)


@each_run
def test_the_paper_ends_strictly_balanced_within_its_bound_on_phases(family, seed):
    a, run = family(seed), paper_run(family, seed)
    n, w = len(a), a.sum() / a[a > 0].min()
    assert all(run.end.is_balanced(i, EPS) for i in range(n))
    assert run.phases <= (np.log(n) + n * np.log(w)) / np.log(4 * n * n) + 2


@each_run
def test_a_step_lowers_f_by_its_drop_which_the_gradient_bounds_below(family, seed):
    for step in paper_run(family, seed).steps:
        before, frozen = step.before, step.frozen
        f, drop = before.f(frozen), before.drop(step.index)
        assert abs(f - step.after.f(frozen) - drop) <= ROUNDING * f
        assert drop >= before.gradient_norm(frozen) ** 2 / (16 * before.n * f)


@each_run
def test_the_gradient_bounds_what_is_left_to_gain(family, seed):
    run = paper_run(family, seed)
    for step in run.steps:
        left = step.before.f(frozenset()) - run.end.f(frozenset())
        assert 0 < left <= step.before.n / 2 * step.before.gradient_norm(frozenset())


@each_run
def test_every_arc_stays_within_its_absolute_bounds(family, seed):
    a = family(seed)
    total = Iterate(a, [0] * len(a)).f(frozenset())
    least = (a[a > 0].min() / total) ** len(a) * total
    for step in paper_run(family, seed).steps:
        assert all(least <= arc <= total for arc in step.after.arcs.values())


@each_run
def test_the_active_weight_is_under_the_threshold_which_falls_each_phase(family, seed):
    run, n = paper_run(family, seed), len(family(seed))
    for step in run.steps:
        if step.phase > 1:
            assert step.before.f(step.frozen) <= (n - len(step.frozen)) * run.tau[step.phase]
    for s in range(3, run.phases + 2):
        assert run.tau[s] <= run.tau[s - 1] / (4 * n * n)


@each_run
def test_a_frozen_index_stays_heavy_and_balanced(family, seed):
    run = paper_run(family, seed)
    for step in run.steps:
        assert step.frozen >= run.frozen.get(step.phase - 1, frozenset())
        for s in range(2, step.phase + 1):
            for i in step.frozen if s == step.phase else run.frozen[s]:
                assert step.before.weight(i) >= run.tau[s] / 2 and step.before.is_balanced(i, EPS)


each_form = pytest.mark.parametrize("logs", [False, True], ids=["linear", "logarithms"])


def run_in_c(a, sparse, logs, steps, eps=EPS):
    """The events as the transcription lists them, its x, and the number of phases."""
    n, rows = len(a), sp.csr_array(a)
    start = rows.indptr.astype(np.int64) if sparse else None
    column = (rows.indices if sparse else np.arange(n)).astype(np.int32)
    with np.errstate(divide="ignore"):
        weights = (np.log2 if logs else np.array)(rows.data if sparse else a)
    journal, y, phases = np.empty((4 * steps, 2), np.int32), np.empty(n), np.empty(1, np.int64)
    count = probe.call(
        "strict", n, start, column, weights, logs, eps, steps, 4 * steps, journal, y, phases
    )
    assert 0 <= count < len(journal)
    events = []
    for kind, group in itertools.groupby(journal[:count].tolist(), lambda event: event[0]):
        name, indices = ("stepped", "frozen", "reactivated")[kind], [i for _, i in group]
        events += [(name, {i}) for i in indices] if name == "stepped" else [(name, set(indices))]
    return events, -y * np.log(2), phases[0]


@each_run
@pytest.mark.parametrize("sparse", [False, True])
@each_form
def test_the_c_code_steps_freezes_and_reactivates_as_the_paper_does(family, seed, sparse, logs):
    run = paper_run(family, seed)
    events, x, phases = run_in_c(family(seed), sparse, logs, steps=2000)
    assert events == run.events and phases == run.phases
    np.testing.assert_allclose(x, [float(value) for value in run.end.x], atol=1e-9, rtol=0)


@each_run
def test_the_public_method_balances_the_same_matrices_in_several_phases(family, seed):
    a = family(seed)
    result = balance(a, EPS, p=1, method="strict")
    assert_balanced(a, result, EPS, p=1)
    assert result.phases >= 2 and result.steps <= len(paper_run(family, seed).steps)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("make", [gaussian, scattered])
@each_form
def test_each_pick_has_the_largest_drop_of_all_indices(make, sparse, logs):
    b = abs(make(150)) * (1 - np.eye(150))
    events = run_in_c(b, sparse, logs, steps=600, eps=0.01)[0]
    assert [name for name, _ in events] == ["stepped"] * 600
    for _, (i,) in events:
        r, c = b.sum(axis=1), b.sum(axis=0)
        drop = (r - c) ** 2 / (np.sqrt(r) + np.sqrt(c)) ** 2
        assert drop[i] >= drop.max() * (1 - 1e-6)
        b[i] *= np.sqrt(c[i] / r[i])
        b[:, i] *= np.sqrt(r[i] / c[i])
