"""What a type checker infers for a user's calls. The files in types/ are checked, and never run."""

import subprocess
import sys

import pytest

from support import ROOT


def test_mypy_infers_the_asserted_types_and_refuses_each_call_marked_as_ignored():
    pytest.importorskip("mypy")
    pytest.importorskip("scipy-stubs")
    files = sorted((ROOT / "tests/project/types").glob("*.py"))
    options = ["--strict", "--follow-imports=silent", "--cache-dir=build/mypy-types"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, *files], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"in {len(files)} source file" in done.stdout
