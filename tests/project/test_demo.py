"""examples/demo.py, which `make demo` runs."""

import re

import numpy as np
import pytest
from scipy import sparse

from support import ROOT
from support.command import python, save


def demo(*arguments):
    return python(ROOT / "examples" / "demo.py", *arguments, text=True)


def table(done):
    """Each row's imbalance and norm."""
    assert (done.returncode, done.stderr) == (0, "")
    rows = re.findall(r"^(as given|\S+balance) +(\S+) +(\S+)", done.stdout, re.MULTILINE)
    return {name: (float(imbalance), float(norm)) for name, imbalance, norm in rows}


def test_the_built_in_model_is_balanced_better_than_by_scipy(tmp_path):
    rows = table(demo("--save", tmp_path / "model.npy"))
    assert rows["strictbal.balance"][0] <= 0.01 < rows["scipy.linalg.matrix_balance"][0]
    norm = np.linalg.norm(np.load(tmp_path / "model.npy"))
    assert rows["as given"][1] == pytest.approx(norm, rel=1e-3)
    assert rows["strictbal.balance"][1] < 1e-6 * norm


def test_a_file_is_balanced(tmp_path):
    rows = table(demo(save(tmp_path / "a.csv", "0;4\n0,25;0\n")))
    assert rows["as given"] == pytest.approx((15, 4.008), rel=1e-3)
    assert rows["strictbal.balance"][1] == pytest.approx(2**0.5, rel=1e-3)


def test_scipy_is_skipped_for_a_large_sparse_file(tmp_path):
    index = np.arange(100_000)
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array((index + 1.0, (index, index ^ 1))))
    done = demo(tmp_path / "a.npz")
    assert list(table(done)) == ["as given", "strictbal.balance"]
    assert "SciPy is skipped" in done.stdout


def test_a_bad_file_gets_one_line(tmp_path):
    done = demo(save(tmp_path / "a.csv", "1,2,3\n4,5,6\n"))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "square" in done.stderr
