"""Programs written for each release still run, and what it stored still opens."""

import io
import json
import pickle
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

import strictbal
from support import ROOT

RELEASES = ["606fca1", "58362b1"]
STORE = runpy.run_path(ROOT / "tests/released/store.py")
A, STORED = STORE["A"], STORE["STORED"]
MODEL = [runpy.run_path(ROOT / "tests/released/store_2.py")[name] for name in "ABC"]
PACKAGE = Path(strictbal.__file__).parent


@pytest.fixture(autouse=True)
def this_strictbal(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(PACKAGE.parent))
    monkeypatch.delenv("MAKEFLAGS", raising=False)


def run(*command, cwd=None):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("name", ["program.py", "program_2.py"])
def test_a_program_still_runs(name):
    assert run(sys.executable, ROOT / "tests/released" / name) == "passed\n"


def assert_balances(perm, blocks, log2_scale, scale):
    b = A[np.ix_(perm, perm)] * scale / scale[:, None]
    inside = (b - np.diag(b.diagonal()))[:3, :3]
    assert (list(perm), list(blocks)) == ([1, 2, 3, 0], [0, 0, 0, 1])
    assert_allclose(scale, 2**log2_scale)
    assert_allclose(np.linalg.norm(inside, axis=0), np.linalg.norm(inside, axis=1), rtol=1e-9)
    return b


@pytest.mark.parametrize(
    ("name", "kind"), [("dense", np.array), ("sparse", scipy.sparse.csr_array)]
)
def test_a_pickled_result_opens_whole(name, kind):
    result = pickle.loads((STORED / f"{name}.pickle").read_bytes())
    b = assert_balances(result.perm, result.blocks, result.log2_scale, result.scale)
    assert (type(result), type(result.matrix)) == (strictbal.Balanced, type(kind(A)))
    assert_allclose(result.matrix @ np.eye(4), b)
    assert_allclose(result.undo(result.matrix) @ np.eye(4), A)
    assert_allclose(A @ result.right(np.eye(4)), result.right(b))
    assert (result.converged, result.phases, result.method) == (True, 0, "auto")
    assert 0 <= result.imbalance <= 1e-10 and result.steps > 0


def stored(name, kind):
    result = pickle.loads((STORED / f"{name}.pickle").read_bytes())
    assert type(result) is kind and repr(result).startswith(kind.__name__)
    return result


def test_a_pickled_small_result_opens_whole():
    result = stored("small", strictbal.Balanced)
    assert (result.perm.tolist(), result.blocks.tolist()) == ([0, 1, 2], [0, 0, 0])
    assert_allclose(result.matrix, [[1, 1, 0], [0, 2, 1], [1, 0, 3]])
    assert_allclose(result.undo(result.matrix), MODEL[0])
    assert result.converged and result.imbalance <= 1e-10


def test_a_pickled_pencil_opens_whole():
    result = stored("pencil", strictbal.BalancedPencil)
    factors = 2 ** (result.log2_row[:, None] + result.log2_column)
    assert_allclose(result.matrices[0], MODEL[0] * factors)
    assert_allclose(result.matrices[1].toarray(), result.values(8 * np.eye(3) * factors))
    assert_allclose(result.left(np.eye(3)) @ MODEL[0] @ result.right(np.eye(3)), result.matrices[0])
    assert result.row_blocks.tolist() == result.column_blocks.tolist() == [0, 0, 0]
    assert result.converged and result.imbalance <= 1e-10


def test_a_pickled_system_opens_whole():
    result, (a, b, c) = stored("system", strictbal.BalancedSystem), MODEL
    t = 2**result.log2_scale
    assert_allclose(result.a, a * t / t[:, None])
    assert_allclose(result.b, b / t[:, None])
    assert_allclose(result.c, c * t)
    assert result.converged and result.imbalance <= 1e-10


def test_a_pickled_operator_opens_whole():
    result = stored("operator", strictbal.BalancedOperator)
    t = 2**result.log2_scale
    assert t.max() > 1e3 * t.min()
    assert_allclose(result.operator @ np.eye(3), MODEL[0] * t / t[:, None])
    assert_allclose(result.right(np.ones(3)) * result.left(np.ones(3)), 1)


def factors(path):
    if path.suffix == ".mat":
        return {k: v.ravel() for k, v in scipy.io.loadmat(path).items() if k[0] != "_"}
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return dict(archive)
    text = {"delimiter": ",", "names": True, "dtype": None}
    table = np.load(path) if path.suffix == ".npy" else np.genfromtxt(path, **text)
    return {name: table[name] for name in table.dtype.names}


def test_the_factors_and_the_report_keep_their_format(tmp_path):
    STORE["run_command"](tmp_path)
    for name in STORE["FACTORS"]:
        old, new = factors(STORED / name), factors(tmp_path / name)
        assert [(k, v.dtype, v.shape) for k, v in old.items()] == [
            (k, v.dtype, v.shape) for k, v in new.items()
        ]
        assert_allclose(assert_balances(**new)[:3, :3], assert_balances(**old)[:3, :3])
    old, new = (json.loads((folder / "report.json").read_text()) for folder in [STORED, tmp_path])
    assert {k: type(v) for k, v in old.items()} == {k: type(new[k]) for k in old}


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    """A release's examples and headers, from the history."""
    if sys.platform != "linux" or not all(map(shutil.which, ["git", "make", "cc"])):
        pytest.skip("needs Linux with git, make and cc")
    archive = subprocess.run(["git", "-C", ROOT, "archive", request.param], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs a clone that has commit {request.param}")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    run("make", "-j2", "-C", ROOT, "lib", f"LIB_BUILD={folder}", "CFLAGS=-O0")
    return folder


def test_a_c_program_still_runs_with_either_header(released, request, tmp_path):
    library = request.getfixturevalue("library")  # only once `released` has found the tools
    for tree in [released, ROOT]:
        options = [f"-I{tree}/src", f"-L{library}", f"-Wl,-rpath,{library}", "-lstrictbal"]
        run("cc", "-Werror", released / "examples/balance.c", *options, "-o", tmp_path / "a")
        assert run(tmp_path / "a").endswith("balanced cycle: 2.0000 2.0000 2.0000\n")
        if "strictbal_balance_pencil" in (tree / "src/strictbal.h").read_text():
            program = ROOT / "tests/released/program_2.c"
            run("cc", "-Werror", program, *options, "-o", tmp_path / "a")
            assert run(tmp_path / "a") == "1.0000 1.0000\n"


@pytest.mark.parametrize("rebuilt", [False, True], ids=["as it was built", "built again"])
def test_a_cython_module_and_a_c_extension_still_run(released, rebuilt, tmp_path):
    tree = ROOT if rebuilt else released
    for name in ["from_cython.pyx", "from_extension.c"]:
        shutil.copy(released / "examples" / name, tmp_path)
    run(sys.executable, "-m", "cython", "-3", f"-I{tree}", "from_cython.pyx", cwd=tmp_path)
    folders = [tree / "src", tree / "strictbal/include", sysconfig.get_path("include")]
    compiler = ["cc", "-shared", "-fPIC", *(f"-I{folder}" for folder in folders)]
    for name in ["from_cython", "from_extension"]:
        run(*compiler, f"{name}.c", "-o", f"{name}.so", cwd=tmp_path)
    program = """
import sys; sys.path.insert(0, ".")
import from_cython, from_extension, numpy
a = numpy.array([[1, 1e6], [1e-6, 1]])
print(from_cython.balance_in_place(a, 1e-9) <= 1e-9, a.round(6).tolist())
print(from_extension.factors(0, 64, 1 / 64, 0))
"""
    printed = run(sys.executable, "-c", program, cwd=tmp_path)
    assert printed == "True [[1.0, 1.0], [1.0, 1.0]]\n(64.0, 1.0)\n"
