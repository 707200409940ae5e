"""Compile the C core for another platform, and run the two check programs on it."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from platforms import PLATFORMS

from support import ROOT, run

HERE = Path(__file__).parent
CORE = sorted((ROOT / "src").rglob("*.c"))
FLAGS = ["-std=c11", "-O3", "-g0", "-fno-math-errno", "-ffp-contract=off", f"-I{ROOT / 'src'}"]
WARNINGS = os.environ["WARNINGS"].split()  # the Makefile's

# The end of a cibuildwheel identifier, and Zig's name for the same platform.
TARGETS = {
    **{name: platform.zig for name, platform in PLATFORMS.items()},
    "musllinux_aarch64": "aarch64-linux-musl",
    "win_arm64": "aarch64-windows-gnu",
}


def zig(platform):
    return [sys.executable, "-m", "ziglang", "cc", "-target", TARGETS[platform]]


def compile_objects(compiler, folder, sources=CORE, flags=WARNINGS):
    def compile_one(source):
        output = folder / ("-".join(source.relative_to(ROOT).parts) + ".o")
        run(*compiler, *FLAGS, *flags, "-c", source, "-o", output)
        return output

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(compile_one, sources))


def run_checks(compiler, objects, folder, emulator=(), **variables):
    """Return the kernel tables that equal the portable one, and the one that did the balancing."""
    printed = []
    for name in ["check_kernels", "check_balance"]:
        program = folder / f"{name}.exe"
        source = HERE / f"{name}.c"
        run(*compiler, *FLAGS, *WARNINGS, source, *objects, "-lm", "-pthread", "-o", program)
        printed.append(run(*emulator, program, STRICTBAL_KERNEL="", **variables).split())
    compared, (in_use,) = printed
    return compared, in_use
