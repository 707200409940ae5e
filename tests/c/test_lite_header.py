"""strictbal_lite.h as a file to copy: alone, small, and at home in a stranger's build."""

import shutil
import subprocess
import sys

import pytest

from support import ROOT
from support.lite_build import HEADER, footprint

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not all(map(shutil.which, ["cc", "nm", "size"])),
    reason="needs Linux with cc, nm and size",
)

WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion -Wvla -Werror"


@pytest.mark.parametrize(
    "command",
    [
        "cc -std=c99 -O0 -Wstrict-prototypes",
        "cc -std=c99 -O2 -Wstrict-aliasing=1",
        "cc -O3 -ffast-math",
        "c++ -xc++ -std=c++11 -O2",
    ],
)
def test_a_copy_compiles_alone_without_a_warning_and_finds_a_nan(command, tmp_path):
    if not shutil.which(command.split()[0]):
        pytest.skip("needs a C++ compiler")
    shutil.copy(HEADER, tmp_path)
    options = [*WARNINGS.split(), "-I.", ROOT / "tests/c/lite_calls.c", "-lm"]
    subprocess.run([*command.split(), *options], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "a.out"]) == b"0 0 0 0 8 8 8 8\n"
    assert subprocess.check_output([tmp_path / "a.out", "nan"]) == b"-1 0 0 -1 64 8 8 64\n"


@pytest.mark.parametrize(("letter", "level"), [*((t, "-O2") for t in "sdcz"), ("z", "-O3")])
def test_one_type_is_small_keeps_no_state_and_calls_only_sqrt(letter, level, tmp_path):
    found = footprint(letter, level, tmp_path)
    assert 0 < found.code < 16_000 and 0 < found.stack < 1000 and found.state == 0
    assert found.imports <= {"sqrt"}


def test_the_header_is_at_most_400_lines():
    assert HEADER.read_text().count("\n") <= 400
