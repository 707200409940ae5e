"""Seeded calls of `balance` that mix every storage, type and option."""

import warnings

import numpy as np

from strictbal import ConvergenceWarning, balance
from support import families
from support.reference import assert_honest


def _whole_range(n, dtype, seed):
    rng, limits = np.random.default_rng(seed), np.finfo(dtype)
    exponent = rng.integers(limits.minexp - 10, limits.maxexp - 1, (n, n), dtype=np.intc)
    a = np.ldexp(rng.uniform(0.5, 1, (n, n)), exponent) * (rng.random((n, n)) < 0.4)
    return a.astype(dtype)


def _nearly_balanced(n, dtype, seed):
    a = families.gaussian(n, dtype, seed, decades=0)
    return a + a.T + 1e-3 * a


FAMILIES = {
    "full": families.gaussian,
    "scattered": families.scattered,
    "reducible": lambda n, dtype, seed: families.reducible(
        np.bincount(np.random.default_rng(seed).integers(0, n // 2 + 1, n)), dtype, seed
    ),
    "chain": lambda n, dtype, seed: families.chain(n).toarray().astype(dtype),
    "nearly balanced": _nearly_balanced,
    "whole range": _whole_range,
}


def drawn_call(family, rng):
    """A matrix, and keyword arguments for `balance`."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    a = FAMILIES[family](one_of(2, 3, 5, 9, 20, 70), one_of(*families.TYPES), rng.integers(2**31))
    method = one_of("auto", *families.METHODS)
    is_slow = method in ("cyclic", "strict")
    return one_of(*families.STORES.values())(a), {
        "eps": 0.05 if is_slow else one_of(0.01, 1e-4 if a.real.itemsize == 4 else 1e-11),
        "p": one_of(2, 2, 1, 3, np.inf),
        "method": method,
        "radix": one_of(None, None, 2),
        "diagonal": one_of(False, False, True),
        "permute": one_of(False, False, True),
        "max_steps": one_of(*[20_000 if is_slow and family == "whole range" else None] * 7, 40),
        "max_condition": one_of(None, None, None, None, 30, 1e9),
        "decouple": one_of(False, False, False, True),
    }


def honest(a, **options):
    """`balance`, checked, with a warning if and only if it has not converged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = balance(a, **options)
    assert_honest(a, result, **options)
    assert len(caught) == (not result.converged)
    return result
