"""A program written against commit 58362b1, with each name and argument it added. It is frozen."""

import dataclasses
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import strictbal
from strictbal import linalg

warnings.simplefilter("error")
A = np.array([[1, 1e6, 0], [0, 2, 1e3], [1e-9, 0, 3]])
B = np.array([[1, 1, 0], [0, 2, 1], [1, 0, 3]])
UNITS = np.array([1, 1e-6, 1e-9])
ROOTS = np.roots([1, -6, 11, -7])


def assert_are_roots(w):
    assert w.shape == (3,) and abs(w[:, None] - ROOTS).min(axis=0).max() < 1e-12


pencil = strictbal.balance_pencil(matrices=[A, np.eye(3)], eps=1e-6, p=1, radix=None, unit=None)
assert isinstance(pencil, strictbal.BalancedPencil) and pencil.converged
assert pencil.imbalance <= 1e-6 and not pencil.row_blocks.any() and not pencil.column_blocks.any()
assert_allclose(pencil.matrices[0], A * 2 ** (pencil.log2_row[:, None] + pencil.log2_column))
mu, left, right = scipy.linalg.eig(*pencil.matrices, left=True)
w, left, right = pencil.values(mu=mu), pencil.left(v=left), pencil.right(v=right)
assert_allclose(A @ right, right * w)
assert_allclose(A.T @ left, left * w.conj())
assert strictbal.BalancedPencil(*dataclasses.astuple(pencil)).log2_unit == pencil.log2_unit
assert strictbal.balance_pencil([scipy.sparse.csr_array(A), B], 0.1, radix=2, unit=4).log2_unit == 2

b, c = UNITS[:, None], 1 / UNITS[None]
model = strictbal.balance_system(a=A, b=b, c=c, eps=1e-6, radix=None)
assert isinstance(model, strictbal.BalancedSystem) and model.converged is True
assert type(model.imbalance) is float and model.imbalance <= 1e-6
assert_allclose(model.b, b / 2 ** model.log2_scale[:, None])
assert_allclose(model.c @ np.linalg.solve(model.a, model.b), np.linalg.inv(B).sum())
assert strictbal.BalancedSystem(*dataclasses.astuple(model)).a.shape == (3, 3)
assert strictbal.balance_system(A, UNITS, 1 / UNITS, 0.1, radix=2).c.shape == (3,)

result = strictbal.balance_hamiltonian(h=np.block([[A, b @ b.T], [c.T @ c, -A.T]]), eps=1e-6)
assert isinstance(result, strictbal.Balanced) and result.converged
assert_allclose(result.log2_scale[:3], -result.log2_scale[3:])
assert strictbal.balance_hamiltonian([[0, 256], [1, 0]], 0.1, radix=2).matrix[0, 1] == 16

operator = strictbal.balance_operator(
    op=scipy.sparse.linalg.aslinearoperator(A), products=48, rng=0
)
assert isinstance(operator, strictbal.BalancedOperator) and operator.log2_scale.shape == (3,)
dense = operator.operator @ np.eye(3)
assert_allclose(A @ operator.right(v=np.eye(3)), operator.right(dense))
assert_allclose(A.T @ operator.left(v=np.eye(3)), operator.left(dense.T))

w, radius = linalg.eigvals(A, None, False, True, False, overwrite_b=False, return_bounds=True)
assert_are_roots(w)
assert (w.dtype, radius.dtype) == (complex, float) and radius.max() < 1e-14
w, radius = linalg.eigvals(np.float32([B, B.T]), return_bounds=True)
assert (w.dtype, radius.dtype, radius.shape) == (np.complex64, np.float32, (2, 3))
w, radius = linalg.eigvals(a=2 * A, b=2 * np.eye(3), return_bounds=True)
assert_are_roots(w)
assert radius.max() < 1e-13
assert linalg.eigvals([[2, 1], [1, 2]], np.eye(2)).dtype == complex
assert np.isinf(linalg.eigvals(B, np.diag([1, 1, 0]))).sum() == 1
(alpha, beta), left, right = linalg.eig(
    a=A, b=np.eye(3), left=True, right=True, overwrite_a=False, overwrite_b=False,
    check_finite=True, homogeneous_eigvals=True,
)  # fmt: skip
assert_are_roots(alpha / beta)
assert_allclose(A @ right * beta, right * alpha)
pair = linalg.eig([[2, 1], [1, 2]], np.eye(2))
assert (pair.eigenvalues.dtype, pair.eigenvectors.dtype) == (complex, float)
assert linalg.eig(A, right=False).shape == (3,)
assert_allclose(linalg.expm(np.array([A, A]))[1], scipy.linalg.expm(B) * UNITS[:, None] / UNITS)

for name in ["solve_continuous_are", "solve_discrete_are"]:
    equation = {"a": B / 4, "b": np.eye(3, 2), "q": np.eye(3), "r": np.eye(2)}
    equation |= {"e": np.diag([1.0, 2, 3]), "s": np.eye(3, 2) / 10}
    x = getattr(scipy.linalg, name)(**equation)
    for balanced in [True, False]:
        assert_allclose(getattr(linalg, name)(**equation, balanced=balanced), x, atol=1e-9)
assert_allclose(linalg.solve_discrete_are(1, 1, 1, 2, None, None, True), [[2]])

chain = scipy.sparse.csr_array(np.eye(60, k=1) * 4 + np.eye(60, k=-1) / 4)
w, v = linalg.eigs(
    A=chain, k=1, M=None, sigma=None, which="LR", v0=np.ones(60), ncv=30, maxiter=1000, tol=0,
    return_eigenvectors=True, Minv=None, OPinv=None, OPpart=None, rng=0,
)  # fmt: skip
assert_allclose(w, [2 * np.cos(np.pi / 61)])
assert np.linalg.norm(chain @ v - v * w) < 1e-10

with tempfile.TemporaryDirectory() as folder:
    lines = [f"{'title':72}key", "".join(f"{k:14}" for k in (3, 1, 1, 1, 0))]
    lines += [f"{'RUA':14}" + "".join(f"{k:14}" for k in (2, 2, 2, 0))]
    lines += [f"{'(3I2)':16}{'(2I2)':16}(2F6.2)", " 1 2 3", " 2 1", "  0.25  4.00"]
    Path(folder, "a.rua").write_text("\n".join(lines) + "\n")
    command = [sys.executable, "-m", "strictbal", "a.rua", "-o", "b.npy", "-p", "2", "--json"]
    assert json.loads(subprocess.check_output(command, cwd=folder))["converged"]
    assert_allclose(np.load(Path(folder, "b.npy")), [[0, 1], [1, 0]], rtol=0.01)

print("passed")
