"""Properties of `balance` over shapes, types, layouts, structures and the whole exponent range.

By default each runs on the same few hundred examples. `make fuzz` runs many more, and new ones.
"""

import os
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from strictbal import ConvergenceWarning, balance, imbalance
from support import reference
from support.families import LAYOUTS, METHODS, SPARSE_CLASSES, TYPES, dense, with_index_types

EXAMPLES = os.environ.get("STRICTBAL_EXAMPLES")
examples = settings(
    max_examples=int(EXAMPLES or 300),
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    report_multiple_bugs=False,
    suppress_health_check=[HealthCheck.too_slow],
)
pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

# In sweeps. `auto` and `newton` must never need the first; the others often need the second.
PROMPT, PATIENCE = 50_000, 300

PATTERNS = {
    "full": lambda i, j, coin: coin < 1,
    "half": lambda i, j, coin: coin < 0.5,
    "thin": lambda i, j, coin: coin < 1.5 / len(i),
    "ring": lambda i, j, coin: (j - i) % len(i) == 1,
    "ring with chords": lambda i, j, coin: ((j - i) % len(i) == 1) | (coin < 1 / len(i)),
    "chain": lambda i, j, coin: abs(i - j) <= 1,
    "star": lambda i, j, coin: i * j == 0,
    "companion": lambda i, j, coin: (i == 0) | (i == j + 1),
    "Hessenberg": lambda i, j, coin: i <= j + 1,
    "triangular": lambda i, j, coin: (i <= j) & (coin < 0.7),
    "block triangular": lambda i, j, coin: (i // 3 == j // 3) | ((i < j) & (coin < 0.3)),
}

# Each gives exponents in [0, 1], of the range that the example may use.
SIZES = {
    "uniform": lambda i, j, rng: rng.random((len(i), len(i))),
    "two sizes": lambda i, j, rng: rng.random((len(i), len(i))).round(),
    "similarity": lambda i, j, rng: (1 + (x := rng.random(len(i)))[j] - x[i]) / 2,
    "graded": lambda i, j, rng: (i + j) / (2 * len(i)),
    "convection": lambda i, j, rng: (1 + np.sign(j - i)) / 2,
    "kernel": lambda i, j, rng: 1 - ((i - j - rng.integers(3)) / (len(i) + 1)) ** 2,
    "clusters": lambda i, j, rng: np.where(i // 2 == j // 2, 1, rng.random((len(i), len(i))) / 2),
}


def build(n, dtype, pattern, sizes, spread, seed):
    """A matrix whose exponents span `spread` of the type's range, somewhere inside it."""
    if n == 0:
        return np.zeros((0, 0), dtype)
    rng, limits = np.random.default_rng(seed), np.finfo(dtype)
    i, j = np.arange(n)[:, None], np.arange(n)
    bottom, top = limits.minexp - limits.nmant, limits.maxexp - 1
    width = spread * (top - bottom)
    start = bottom + (top - bottom - width) * (0.5, 0.5, 0.5, rng.random(), 0, 1)[seed % 6]
    exponent = np.round(start + width * SIZES[sizes](i, j, rng)).astype(np.intc)
    keep = PATTERNS[pattern](i, j, rng.random((n, n)))

    def part():
        mantissa = rng.uniform(1, 1.9999, (n, n)) if seed % 5 else 1.0  # powers of two make ties
        return np.ldexp(mantissa, exponent) * np.where(rng.random((n, n)) < 0.5, -1, 1) * keep

    a = (part() + 1j * part() if np.dtype(dtype).kind == "c" else part()).astype(dtype)
    order = rng.permutation(n) if seed % 7 < 3 else j
    return a[order[:, None], order]


def matrices(types=TYPES, spreads=(0, 0.003, 0.02, 0.1, 0.3, 0.6, 1), orders=(*range(13), 17, 33)):
    choices = orders, types, list(PATTERNS), list(SIZES), spreads
    return st.builds(build, *map(st.sampled_from, choices), st.integers(0, 2**32))


def any_entries(dtype, n):
    """Hypothesis's own choice of numbers, which favours the ends of the type."""
    limits = np.finfo(dtype)
    part = st.floats(allow_nan=False, allow_infinity=False, width=limits.bits)
    number = st.builds(complex, part, part) if np.dtype(dtype).kind == "c" else part
    return arrays(dtype, (n, n), elements=number)


STORES = {
    **LAYOUTS,
    **{kind.__name__: kind for kind in SPARSE_CLASSES},
    "csr, 64 bits": lambda a: with_index_types(sp.csr_array(a)),
    "csc, 64 bits": lambda a: with_index_types(sp.csc_array(a)),
}
stores = st.sampled_from(["C", "F", "csr_array", "csc_array"])
norms = st.sampled_from([2, 1, 1.5, 3, 20, 1000, np.inf])
OPTIONS = {
    "eps": st.sampled_from([0.01, 1e-4, 1e-9, 0.5, 100.0]),
    "p": norms,
    "method": st.sampled_from(METHODS),
    "radix": st.sampled_from([None, None, 2]),
    "diagonal": st.booleans(),
}


def options(**more):
    choices = OPTIONS | more
    return st.tuples(*choices.values()).map(lambda values: dict(zip(choices, values, strict=True)))


def run(a, **chosen):
    """The result, checked, and the text of its warning."""
    sure = chosen.get("method", "auto") in ("auto", "newton")
    budget = {"max_steps": (PROMPT if sure else PATIENCE) * a.shape[0]}
    before = reference.entries(a)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = balance(a, **budget | chosen)
    b, labels = reference.assert_honest(before, result, **budget | chosen)
    messages = [str(w.message) for w in caught if w.category is ConvergenceWarning]
    assert len(messages) == (not result.converged)
    if sure and "max_steps" not in chosen:
        assert result.steps <= budget["max_steps"] - a.shape[0] or not a.shape[0], "not prompt"
    return result, "".join(messages), b, labels


def is_at_the_ends(b, dtype, eps, radix=None):
    """Whether an entry is so near the type's ends that it may have been held back, or rounded."""
    limits = np.finfo(dtype)
    value = b.value[b.row != b.column]
    parts = abs(np.r_[value.real, value.imag])
    low = float(limits.tiny) * 2 if radix else 8 * float(limits.smallest_subnormal) / min(eps, 1)
    return bool((parts >= limits.max / 4).any() or (parts[parts > 0] <= low).any())


def resolution(result):
    """B has the digits of its type, and the factors those of their logarithms."""
    farthest = abs(result.log2_scale).max(initial=0)
    return 4 * float(np.finfo(result.matrix.dtype).eps) + 64 * reference.U * (8 + farthest)


def assert_converges_if_it_can(a, chosen):
    result, message, b, labels = run(a, **chosen)
    dtype, eps, radix = result.matrix.dtype, chosen["eps"], chosen["radix"]
    if not (radix and is_at_the_ends(b, dtype, eps, radix)):
        reference.assert_links_are_small(b, labels, dtype, radix)
    if not result.converged and "max_steps" not in message:
        assert eps < resolution(result) or is_at_the_ends(b, dtype, eps, radix), message
    return result


@examples
@given(matrices(), stores, options())
def test_the_result_is_similar_certified_and_balanced_if_the_type_allows(a, store, chosen):
    assert_converges_if_it_can(STORES[store](a), chosen)


@examples
@given(st.one_of([any_entries(t, n) for t in TYPES for n in (2, 3, 4)]), stores, options())
def test_the_same_holds_for_any_finite_entries(a, store, chosen):
    assert_converges_if_it_can(STORES[store](a), chosen)


@examples
@given(
    matrices(orders=range(1, 10)),
    st.sampled_from(list(STORES)),
    options(permute=st.booleans(), overwrite_a=st.booleans()),
)
def test_every_storage_comes_back_in_kind_and_unharmed(a, store, chosen):
    given_a = STORES[store](a)
    result = assert_converges_if_it_can(given_a, chosen)
    assert type(result.matrix) is type(given_a) and result.matrix.dtype == a.dtype
    assert chosen["overwrite_a"] or np.array_equal(dense(given_a), a)


@examples
@given(matrices(), stores, options(max_steps=st.integers(0, 200)))
def test_a_spent_budget_leaves_an_honest_result(a, store, chosen):
    run(STORES[store](a), **chosen)


@examples
@given(
    matrices(), stores, options(max_condition=st.sampled_from([1, 1.5, 2, 10, 1e4, 1e30, 1e300]))
)
def test_a_cap_on_the_factors_holds(a, store, chosen):
    run(STORES[store](a), **chosen)


@examples
@given(
    matrices(),
    stores,
    options(
        radix=st.sampled_from([None, 2]),
        max_steps=st.sampled_from([10, 100, 1000, 10_000]),
        max_condition=st.sampled_from([None, None, 3, 1e3, 1e30]),
    ),
)
def test_no_mix_of_constraints_raises_the_norm(a, store, chosen):
    run(STORES[store](a), **chosen)


@examples
@given(matrices(), stores, options(eps=st.sampled_from([1e-14, 1e-16, 1e-30, 5e-324])))
def test_an_eps_near_or_under_rounding_ends_promptly(a, store, chosen):
    result = assert_converges_if_it_can(STORES[store](a), chosen)
    if chosen["method"] in ("auto", "newton") and not chosen["radix"]:
        b, reached = reference.entries(result.matrix), 64 * resolution(result)
        assert result.imbalance <= reached or is_at_the_ends(b, a.dtype, reached)


@examples
@given(matrices(), stores, options(radix=st.just(2), permute=st.booleans()))
def test_powers_of_two_undo_bit_for_bit(a, store, chosen):
    result = run(STORES[store](a), **chosen)[0]
    assert np.array_equal(dense(result.undo(result.matrix)), a)


@examples
@given(matrices(), stores, norms, st.booleans())
def test_imbalance_is_that_of_the_reference(a, store, p, diagonal):
    stored = STORES[store](a)
    expected = reference.imbalance(a, p, diagonal)
    assert imbalance(stored, p=p, diagonal=diagonal) == pytest.approx(expected, 1e-13, 1e-14)
    if p < np.inf:
        weak = imbalance(stored, p=p, kind="weak", diagonal=diagonal)
        assert weak == pytest.approx(reference.weak_imbalance(a, p, diagonal), abs=1e-14 * p)


# Local balance fixes B only as well as the graph is connected, so these entries span little.
tame = matrices([np.float64, np.complex128], (0, 0.001, 0.002), range(2, 9))


def blocks_of(a, **chosen):
    """|B| inside the components at a tight eps."""
    result = balance(a, 1e-11, max_steps=10**7, **chosen)
    assert result.converged
    return abs(result.matrix) * (result.blocks[:, None] == result.blocks)


def in_the_middle(a):
    exponent = reference.moduli(a.ravel())[1][a.ravel() != 0]
    half = np.ldexp(1.0, -exponent.max(initial=-1100) // 2)
    return a * half * half


@examples
@given(tame.map(in_the_middle), st.sampled_from([1, 1.5, 2]), st.sampled_from(METHODS[1:]))
def test_every_method_agrees_at_a_tight_eps(a, p, method):
    assert np.allclose(blocks_of(a, p=p, method=method), blocks_of(a, p=p), 1e-5, 0)


@examples
@given(tame.map(in_the_middle), st.sampled_from([1, 1.5, 2]), st.integers(0, 2**32))
@example(in_the_middle(build(7, np.complex128, "full", "graded", 0, 2110569064)), 1.5, 2110569064)
def test_permuting_transposing_and_rescaling_change_the_blocks_only_as_they_should(a, p, seed):
    rng = np.random.default_rng(seed)
    order, factor = rng.permutation(len(a)), 2 ** rng.uniform(-300, 300)
    d = 2 ** (rng.uniform(-300, 300, len(a)) * rng.random())

    def change(m):
        return (factor * m[order[:, None], order]).T

    assert np.allclose(
        blocks_of(change(a * d / d[:, None]), p=p), change(blocks_of(a, p=p)), 1e-5, 0
    )


@pytest.mark.parametrize(
    ("recipe", "eps", "p"),
    [
        ((17, np.float64, "companion", "similarity", 0.3, 818104576), 1e-9, 1000),
        ((5, np.float32, "Hessenberg", "uniform", 0.6, 194836240), 1e-11, 1),
        ((250, np.float64, "half", "clusters", 0.02, 3605644568), 1e-11, 2),
    ],
)
def test_newton_gets_past_a_stall_that_the_diagonal_causes(recipe, eps, p):
    a = build(*recipe).astype(float)
    options = {"p": p, "diagonal": True}
    result = balance(a, eps, method="newton", max_steps=400 * len(a), **options)
    reference.assert_balanced(a, result, eps, **options)
