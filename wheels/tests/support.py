"""Find and run the programs that these tests need."""

import functools
import os
import platform
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
NATIVE_WHEEL = f"strictbal-*-cp311-abi3-manylinux_2_28_{platform.machine()}.whl"


def run(*command, cwd=None, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(
        command, cwd=cwd, env=inherited | variables, capture_output=True, text=True, timeout=1200
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def tool(name, debian_package):
    return shutil.which(name) or pytest.fail(f"needs {name}, from Debian's {debian_package}")


def built(pattern):
    found = list((ROOT / "wheels").glob(pattern))
    assert len(found) == 1, f"expected one wheels/{pattern}: run `make wheels`"
    return found[0]


@functools.cache
def find_python(version):
    """The executable of `pythonX.Y` on the path, or None. A pyenv shim is told to pick it."""
    command = shutil.which(f"python{version}")
    if command is None:
        return None
    for variables in [{}, {"PYENV_VERSION": version}]:
        result = subprocess.run(
            [command, "-c", "import sys; print(sys.executable)"],
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
        if result.returncode == 0:
            return result.stdout.strip()
    return None


def python(*versions):
    """The first of these Pythons that the machine has."""
    for version in versions:
        if found := find_python(version):
            return found
    pytest.skip(f"no Python {' or '.join(versions)} on the path or in pyenv")
