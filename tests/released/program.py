"""A program written against commit 606fca1, with each of its names and arguments. It is frozen."""

import dataclasses
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse
from numpy.testing import assert_allclose

import strictbal
from strictbal import linalg

warnings.simplefilter("error")
A = np.array([[1, 1e6, 0], [0, 2, 1e3], [1e-9, 0, 3]])
B = np.array([[1, 1, 0], [0, 2, 1], [1, 0, 3]])
ROOTS = np.sort_complex(np.roots([1, -6, 11, -7]))

for method in ["auto", "strict", "cyclic", "newton"]:
    result = strictbal.balance(
        a=A.copy(), eps=1e-9, p=1, method=method, radix=None, diagonal=False, permute=True,
        max_steps=10**6, max_condition=1e30, workers=2, overwrite_a=True, callback=None,
    )  # fmt: skip
    assert result.converged and result.imbalance <= 1e-9 and result.method == method
    assert result.steps >= 0 and result.phases >= 0 and not result.blocks.any()
    assert_allclose(result.matrix, B, rtol=1e-6)
    assert_allclose(result.scale, 2**result.log2_scale)
    assert_allclose(result.undo(result.matrix), A)
assert strictbal.Balanced(*dataclasses.astuple(result)).perm.tolist() == [0, 1, 2]
w, v = np.linalg.eig(result.matrix)
assert_allclose(A @ result.right(v), result.right(v) * w)
w, v = np.linalg.eig(result.matrix.T)
assert_allclose(A.T @ result.left(v), result.left(v) * w)

exact = strictbal.balance(scipy.sparse.csc_matrix(A), 0.5, radix=2)
assert exact.matrix.format == "csc" and np.array_equal(exact.undo(exact.matrix).toarray(), A)
assert_allclose(strictbal.max_balance(a=A).matrix, B)
assert strictbal.imbalance(a=B, p=np.inf, kind="strict", diagonal=True) == 0
assert strictbal.imbalance(A, kind="weak") > 1

seen = []
chain = np.eye(300, k=1) * 2 + np.eye(300, k=-1)
stopped = strictbal.balance(chain, 1e-12, method="cyclic", callback=lambda p: not seen.append(p))
assert not stopped.converged and isinstance(seen[0], strictbal.Progress)
assert seen[0].steps >= 0 and seen[0].imbalance > 0 and seen[0].method == "cyclic"
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    assert not strictbal.balance(A, max_steps=0).converged
assert [warning.category for warning in caught] == [strictbal.ConvergenceWarning]

b, t = strictbal.matrix_balance(A, True, True, False, False, eps=0.01)
assert np.array_equal(A @ t, t @ b)
b, (scale, perm) = strictbal.matrix_balance(A=A, permute=False, scale=True, separate=True)
b, lo, hi, pivscale = strictbal.gebal(a=A, job="B", eps=None, overwrite_a=False)
assert (lo, hi) == (0, 2) and np.array_equal(pivscale, scale) and perm.tolist() == [0, 1, 2]
t = strictbal.gebak(v=np.eye(3), lo=lo, hi=hi, pivscale=pivscale, job="B", side="R")
assert np.array_equal(A @ t, t @ b)
assert Path(strictbal.get_include(), "strictbal_capi.h").is_file()

assert_allclose(np.sort_complex(linalg.eigvals(A, None, False, True, False)), ROOTS)
alpha, beta = linalg.eigvals(a=B, b=2 * np.eye(3), check_finite=False, homogeneous_eigvals=True)
assert_allclose(np.sort_complex((alpha / beta).round(9)), ROOTS / 2, atol=1e-8)
w, left, right = linalg.eig(A, None, True, True, False, False, True, False)
assert_allclose(A @ right, right * w)
assert_allclose(A.T @ left, left * w.conj())
assert linalg.eigvals([[2, 1], [1, 2]]).dtype == np.float64
assert_allclose(linalg.expm(A=[[0, 1], [1e-32, 0]]), [[1, 1], [1e-32, 1]])

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "a.txt").write_text("title\n1;4,0\n0,25;1\n", encoding="cp1252")
    options = (
        "a.txt --output b.npz --factors f.csv --json --quiet --eps 1e-6 --p 1 --method newton"
        " --radix 2 --diagonal --permute --max-steps 1000 --max-condition 1e9 --workers 1"
        " --encoding cp1252 --delimiter semicolon --decimal comma --labels none --skip-lines 1"
        " --max-memory 500M"
    )
    np.savez(Path(folder, "a.npz"), A=A, B=B)
    for arguments, code in [(options, 0), ("a.npz --variable A --check -q", 1), ("none.npy", 3)]:
        command = [sys.executable, "-m", "strictbal", *arguments.split()]
        ran = subprocess.run(command, cwd=folder, capture_output=True)
        assert ran.returncode == code, ran
        assert code or json.loads(ran.stdout)["converged"]

print("passed")
