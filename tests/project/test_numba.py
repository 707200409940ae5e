"""examples/from_numba.py, which `make test-numba` runs."""

import runpy

import numpy as np
import pytest

import strictbal
from support import ROOT


def test_compiled_code_reaches_the_lite_function_and_dgebal(capsys):
    pytest.importorskip("numba")
    example = runpy.run_path(ROOT / "examples/from_numba.py", run_name="__main__")
    squares = example["stacks"] ** 2 * (1 - np.eye(6))
    ratio = np.sqrt(squares.sum(axis=2) / squares.sum(axis=3))
    assert example["imbalance"] == pytest.approx(max(ratio.max(), 1 / ratio.min()) - 1)
    assert example["imbalance"] <= 1.25
    assert "largest entry balanced" in capsys.readouterr().out
    a = np.array([[1, 1e6, 0], [0, 2, 1e-9], [1e3, 1, 3]])
    assert example["gebal_factors"](a).tolist() == strictbal.gebal(a, "S")[3].tolist()
