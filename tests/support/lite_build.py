"""What one function of strictbal_lite.h costs a program that copies the header."""

import subprocess
from pathlib import Path
from typing import NamedTuple

from support import ROOT

HEADER = ROOT / "src/strictbal_lite.h"


class Footprint(NamedTuple):
    code: int
    state: int
    stack: int
    """The sum of all frames, which bounds any chain of calls."""
    imports: set[str]


def footprint(letter: str, level: str, folder: Path) -> Footprint:
    def run(*command):
        return subprocess.run(
            command, cwd=folder, check=True, capture_output=True, text=True
        ).stdout

    name = f"strictbal_lite_{letter}"
    (folder / "one.c").write_text(f"""#include "{HEADER}"
        double call(int n, void *a, int ld, int sweeps, double *scale, double *work) {{
            return {name}(n, a, ld, sweeps, scale, work);
        }}""")
    run("cc", "-std=c99", level, "-fstack-usage", "-fno-stack-protector", "-c", "one.c")
    code, data, bss = map(int, run("size", "one.o").splitlines()[1].split()[:3])
    frames = [int(line.split("\t")[1]) for line in (folder / "one.su").read_text().splitlines()]
    imports = {line.split()[-1] for line in run("nm", "-u", "one.o").splitlines()}
    return Footprint(code, data + bss, sum(frames), imports - {"_GLOBAL_OFFSET_TABLE_"})
