"""Compile parts of the core with tests/c/probe.c, once, and call the result with NumPy arrays."""

import ctypes
import functools
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from support import ROOT

PARTS = ["base/heap", "base/pool", "base/run", "kernels/*"]
PARTS += ["graph/graph", "graph/step", "solve/greedy/*"]


@functools.cache
def _library():
    compiler = shlex.split(os.environ.get("CC", "cc"))
    if sys.platform == "win32" or not shutil.which(compiler[0]):
        pytest.skip("needs a Unix C compiler")
    parts = [path for part in PARTS for path in sorted(ROOT.glob(f"src/{part}.c"))]
    sources = [ROOT / "tests/c/probe.c", *parts]
    flags = ["-std=c11", "-O1", "-shared", "-fPIC", "-pthread", f"-I{ROOT / 'src'}"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "probe.so")
        subprocess.run([*compiler, *flags, *sources, "-lm", "-o", path], check=True)
        return ctypes.CDLL(str(path))


def _argument(value):
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        return ctypes.c_void_p(value.ctypes.data)
    return ctypes.c_double(value) if isinstance(value, float) else value


def call(name, *arguments):
    """Arrays go as pointers, floats as doubles, integers as ints and None as NULL."""
    return getattr(_library(), f"probe_{name}")(*map(_argument, arguments))
