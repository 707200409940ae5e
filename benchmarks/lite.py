"""strictbal_lite.h: its size, its stack, and its speed at plain -O2 beside dgebal."""

import ctypes
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import families
import numpy as np
import peers
import scipy
from harness import race, table, times

from support.lite_build import HEADER, footprint

SPANS = [range(3, 9), range(9, 17), (32, 64), (128, 200, 256)]
KINDS = {
    "Gaussian": np.asarray,
    "Gaussian, half zeros": lambda a: a * (abs(a) > 0.67),
    "badly scaled": families.disguised,
    "badly scaled Hessenberg": lambda a: families.disguised(np.triu(a, -1)),
    "scaled over 200 decades": lambda a: families.disguised(a, 100),
    "Gaussian times 1e200": lambda a: a * 1e200,
}


def size() -> str:
    if sys.platform != "linux":
        return ""
    with tempfile.TemporaryDirectory() as folder:
        found = [footprint(letter, "-O2", Path(folder)) for letter in "sdcz"]
    rows = [["code", *(f.code for f in found)], ["stack", *(f.stack for f in found)]]
    return table(["bytes", *(f"`_{letter}`" for letter in "sdcz")], rows)


def speed() -> str:
    """Over the faster dgebal. Each call goes through a stack of different matrices, since a
    processor would learn the branches that a single one takes."""
    libraries = Path(scipy.__file__).parent.with_name("scipy.libs")
    if not (openblas := next(libraries.glob("libscipy_openblas*.so"), None)):
        return ""
    routines = [None, ctypes.CDLL(str(openblas)).scipy_dgebal_]
    if mkl := peers.mkl():
        routines.append(mkl.dgebal_)
    with tempfile.TemporaryDirectory() as folder:
        source, loop = Path(__file__).with_name("time_lite.c"), f"{folder}/loop.so"
        options = ["-O2", "-shared", "-fPIC", f"-I{HEADER.parent}", "-lm"]
        subprocess.run(["cc", source, *options, "-o", loop], check=True)
        call_on_each = ctypes.CDLL(loop).call_on_each

    def speed_up(kind: str, n: int) -> float:
        stack = np.random.default_rng(n).standard_normal((max(2, 2**15 // n**2), n, n))
        stack, room = KINDS[kind](stack).swapaxes(1, 2).copy(), np.empty(n * (n + 5))
        given = stack.ctypes, len(stack), n, room.ctypes
        calls = [partial(call_on_each, routine, *given) for routine in routines]
        ours, *theirs = race(*calls, seconds=0, least=5)
        return min(theirs) / ours

    def cell(ratios: list[float]) -> str:
        return f"{times(min(ratios))} to {times(max(ratios))}"

    rows = ([kind, *(cell([speed_up(kind, n) for n in span]) for span in SPANS)] for kind in KINDS)
    return table(["matrix", *(f"n = {span[0]} to {span[-1]}" for span in SPANS)], rows)


TABLES = {"lite-size": size, "lite-speed": speed}
