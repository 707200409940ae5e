"""Real matrices, from a folder of Matrix Market files beside the checkout."""

import functools
import os
from pathlib import Path

import pytest
import scipy.io

from strictbal import balance
from support import SHARED
from support.reference import assert_balanced

CORPUS = Path(os.environ.get("STRICTBAL_CORPUS") or SHARED / "corpus")
FILES = sorted(CORPUS.glob("*.mtx.gz"))

pytestmark = [
    pytest.mark.skipif(not FILES, reason=f"no matrices in {CORPUS}; set STRICTBAL_CORPUS"),
    pytest.mark.parametrize("path", FILES, ids=lambda path: path.name.split(".")[0]),
]


@functools.cache
def read(path):
    return scipy.io.mmread(path).tocsr()


@pytest.mark.parametrize("p", [1, 2])
def test_auto_balances_it_sparse_and_dense(path, p):
    a = read(path)
    assert_balanced(a, balance(a, p=p), p=p)
    if a.shape[0] <= 2000:
        assert_balanced(a, balance(a.toarray(), p=p), p=p)


@pytest.mark.parametrize("p", [1, 2])
def test_auto_reaches_a_tight_eps(path, p):
    a = read(path)
    assert_balanced(a, balance(a, 1e-8, p=p, max_steps=5000 * a.shape[0]), 1e-8, p=p)


def test_it_is_balanced_exactly_and_permuted(path):
    a = read(path)
    assert_balanced(a, balance(a.tocsc(), radix=2, permute=True), radix=2, permute=True)
