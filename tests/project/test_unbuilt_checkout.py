"""A checkout shadows an installed strictbal, so importing one that is not built must explain."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import strictbal


@pytest.fixture
def package(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    return shutil.copytree(Path(strictbal.__file__).parent, tmp_path / "strictbal", ignore=built)


def last_error_line(package, *arguments):
    # Without site-packages, an editable install cannot lend its extension to the copy.
    command = [sys.executable, "-S", *arguments]
    env = {**os.environ, "PYTHONPATH": str(package.parent)}
    result = subprocess.run(command, cwd=package.parent, env=env, capture_output=True, text=True)
    assert result.returncode == 1
    return result.stderr.splitlines()[-1]


@pytest.mark.parametrize("module", ["strictbal", "strictbal._cli"])
def test_import_names_the_checkout_and_the_remedy(package, module):
    line = last_error_line(package, "-c", f"import {module}")
    assert line.startswith(f"ImportError: strictbal at {package} is a source checkout")
    assert "make extension" in line


def test_broken_extension_is_not_called_unbuilt(package):
    (package / f"_core{EXTENSION_SUFFIXES[0]}").write_bytes(b"not a library")
    line = last_error_line(package, "-c", "import strictbal")
    assert line.startswith("ImportError") and "_core" in line and "not built" not in line
