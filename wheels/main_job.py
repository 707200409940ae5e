"""Check an installed strictbal on each of its jobs. `--with-scipy` adds those that need SciPy."""

import itertools
import json
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import strictbal
import strictbal.linalg
from strictbal import _core

METHODS = ["auto", "strict", "cyclic", "newton"]


def badly_scaled(n: int, dtype: str = "d") -> np.ndarray:
    rng = np.random.default_rng(n)
    a = rng.standard_normal((n, n))
    if np.dtype(dtype).kind == "c":
        a = a + 1j * rng.standard_normal((n, n))
    scale = 10 ** rng.uniform(-6, 6, n)
    return (a * scale / scale[:, None]).astype(dtype)


def imbalance(b: np.ndarray, p: float = 2) -> float:
    size = np.abs(b.astype(complex))
    np.fill_diagonal(size, 0)
    ratio = np.linalg.norm(size, p, axis=0) / np.linalg.norm(size, p, axis=1)
    return float(np.maximum(ratio, 1 / ratio).max() - 1)


def check_result(a: np.ndarray, b: np.ndarray, result: strictbal.Balanced, p: float = 2) -> None:
    assert_allclose(b, a * result.scale / result.scale[:, None], rtol=100 * np.finfo(a.dtype).eps)
    assert result.converged and result.imbalance <= 0.01
    assert_allclose(result.imbalance, imbalance(b, p), atol=1e-10)


def check_dense() -> None:
    for dtype, method, p in itertools.product("fdFD", METHODS, [1, 2]):
        a = badly_scaled(37, dtype)
        result = strictbal.balance(a, p=p, method=method)
        check_result(a, result.matrix, result, p)
    a = badly_scaled(600)
    result = strictbal.balance(a, workers=2)
    check_result(a, result.matrix, result)
    result = strictbal.max_balance(a)
    check_result(a, result.matrix, result, np.inf)


def check_extreme_entries() -> None:
    b = strictbal.balance([[0, 2.0**1022], [2.0**-1074, 0]], 1e-10).matrix
    assert_allclose(b, [[0, 2.0**-26], [2.0**-26, 0]], rtol=1e-9)
    with np.testing.assert_raises_regex(ValueError, "row 1, column 0"):
        strictbal.balance([[0, 1], [np.nan, 0]])


def check_lapack_interface() -> None:
    a = badly_scaled(50)
    b, t = strictbal.matrix_balance(a)
    assert_array_equal(t @ b, a @ t)
    assert imbalance(b) < 3


def check_eigenvalues() -> None:
    n = 200
    a = 1.5 * np.eye(n, k=-1) + np.eye(n, k=1) / 1.5
    exact = 2 * np.cos(np.arange(n, 0, -1) * np.pi / (n + 1))
    w, radius = strictbal.linalg.eigvals(a, return_bounds=True)
    order = np.argsort(w.real)
    assert (abs(w[order] - exact) <= radius[order] + 1e-15).all() and radius.max() < 1e-11


def check_stack_and_options() -> None:
    for dtype in "fdFD":
        a = badly_scaled(6, dtype)
        stack = np.stack([a, a.T] * 9)
        result = strictbal.balance(stack)
        assert result.converged.all() and max(map(imbalance, result.matrix)) <= 0.0101
        assert_allclose(result.undo(result.matrix), stack, rtol=100 * np.finfo(dtype).eps)
        assert_array_equal(strictbal.matrix_balance(stack)[0][-1], strictbal.matrix_balance(a.T)[0])
    a = badly_scaled(40)
    result = strictbal.balance(a, initial=strictbal.balance(a))
    check_result(a, result.matrix, result)
    result = strictbal.balance(a, groups=np.arange(40) // 2)
    assert result.converged and (result.scale[::2] == result.scale[1::2]).all()


def check_exponential() -> None:
    expected = [[np.cosh(1), np.sinh(1) * 1e20], [np.sinh(1) / 1e20, np.cosh(1)]]
    assert_allclose(strictbal.linalg.expm([[0, 1e20], [1e-20, 0]]), expected, rtol=1e-13)


def check_pencil_and_model() -> None:
    units = 2.0 ** np.arange(-18, 18, 3)
    result = strictbal.balance_pencil([badly_scaled(12) * units, np.diag(units)])
    squares = sum(matrix**2 for matrix in result.matrices)
    norms = np.sqrt([squares.sum(axis=0), squares.sum(axis=1)])
    assert result.converged and norms.max() <= 1.01 * norms.min()
    a, b, c = badly_scaled(12), units[:, None], np.ones((1, 12))
    model = strictbal.balance_system(a, b, c, radix=2)
    assert_array_equal(model.c * model.b.T, c * b.T)
    assert abs(model.a).max() < 1e-3 * abs(a).max()


def check_headers() -> None:
    for header in ["strictbal.h", "strictbal_capi.h", "strictbal_lite.h"]:
        assert Path(strictbal.get_include(), header).is_file()


def check_capsules() -> None:
    import ctypes

    def function(name: str, result: type | None) -> Callable[..., float]:
        capsule, api = ctypes.py_object(strictbal.capi.__pyx_capi__[name]), ctypes.pythonapi
        api.PyCapsule_GetName.restype = ctypes.c_char_p
        api.PyCapsule_GetPointer.restype = ctypes.c_void_p
        address = api.PyCapsule_GetPointer(capsule, api.PyCapsule_GetName(capsule))
        return ctypes.CFUNCTYPE(result)(address)

    a, scale, work = badly_scaled(9), np.empty(9), np.empty(36)
    b = a.copy("F")
    left = function("strictbal_lite_d", ctypes.c_double)(
        9, b.ctypes, 9, 20, scale.ctypes, work.ctypes
    )
    assert_array_equal(b, a * scale / scale[:, None])
    assert_allclose(left, imbalance(b))
    assert left <= 1.25
    b, (n, ilo, ihi, info) = a.copy("F"), (np.full(1, 9, np.int32).ctypes for _ in range(4))
    function("dgebal", None)(b"B", n, b.ctypes, n, ilo, ihi, scale.ctypes, info)
    assert_array_equal(b, strictbal.gebal(a)[0])


def check_command() -> None:
    script = Path(sysconfig.get_path("scripts"), "strictbal")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "a.npy"), badly_scaled(20))
        for k, command in enumerate([[script], [sys.executable, "-m", "strictbal"]]):
            arguments = [*command, "a.npy", "-o", f"b{k}.npy", "--json"]
            assert json.loads(subprocess.check_output(arguments, cwd=folder))
            assert imbalance(np.load(Path(folder, f"b{k}.npy"))) <= 0.01


def check_sparse() -> None:
    from scipy import sparse

    a = np.triu(np.tril(badly_scaled(60), 2), -2)
    kinds = [sparse.csr_array, sparse.csc_array, sparse.coo_array, sparse.csr_matrix]
    for kind, method in itertools.product(kinds, METHODS):
        result = strictbal.balance(kind(a), method=method)
        assert type(result.matrix) is kind
        check_result(a, result.matrix.toarray(), result)


def check_solvers_around_scipy() -> None:
    rows, columns = 2.0 ** np.array([[0], [20], [-20]]), 2.0 ** np.array([20, -20, 0])
    a, b = (rows * (np.eye(3, k=1) + np.eye(3, k=-1) + d * np.eye(3)) * columns for d in (2, 4))
    roots = np.array([-(2**0.5), 0, 2**0.5])
    assert_allclose(np.sort_complex(strictbal.linalg.eigvals(a, b)), (2 + roots) / (4 + roots))
    x = strictbal.linalg.solve_continuous_are([[0, 1], [0, 0]], [[0], [1]], np.eye(2), [[1]])
    assert_allclose(x, [[3**0.5, 1], [1, 3**0.5]])
    x = strictbal.linalg.solve_continuous_lyapunov([[-1, 1], [0, -1]], -np.eye(2))
    assert_allclose(x, [[0.75, 0.25], [0.25, 0.5]])
    w = strictbal.linalg.polyeig([c * np.eye(1) for c in (1, -1e9, 1)], right=False)
    assert_allclose(np.sort_complex(w), [1e-9, 1e9], rtol=1e-14)
    a = badly_scaled(40)
    w, v = strictbal.linalg.eigs(a, 2)
    assert_allclose(a @ v, v * w, rtol=0, atol=1e-12 * abs(a).max())


def main() -> None:
    warnings.simplefilter("error")
    assert Path(strictbal.__file__).is_relative_to(sysconfig.get_path("platlib"))
    assert strictbal.__version__ == version("strictbal")
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        assert not sys._is_gil_enabled()
    check_dense()
    check_extreme_entries()
    check_lapack_interface()
    check_eigenvalues()
    check_stack_and_options()
    check_exponential()
    check_pencil_and_model()
    check_headers()
    if find_spec("_ctypes"):  # the Python of build_musl_python.sh has none
        check_capsules()
    check_command()
    if "--with-scipy" in sys.argv:
        check_sparse()
        check_solvers_around_scipy()
    print(f"passed with NumPy {np.__version__} on the {_core.kernel_in_use()} kernels")


if __name__ == "__main__":
    main()
