"""The platforms that wheels are built for, and a Python for each."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]

# The oldest that the wheels serve. Its headers hold the stable ABI that they use.
PYTHON = "3.11"


class Platform(NamedTuple):
    tag: str
    """As in the wheel's name."""
    zig: str
    conda: str
    """Whose headers to build against. Under the stable ABI, musl's are those of glibc."""


PLATFORMS = {
    "manylinux_x86_64": Platform("manylinux_2_28_x86_64", "x86_64-linux-gnu.2.28", "linux-64"),
    "manylinux_aarch64": Platform(
        "manylinux_2_28_aarch64", "aarch64-linux-gnu.2.28", "linux-aarch64"
    ),
    "musllinux_x86_64": Platform("musllinux_1_2_x86_64", "x86_64-linux-musl", "linux-64"),
    "win_amd64": Platform("win_amd64", "x86_64-windows-gnu", "win-64"),
    "macosx_arm64": Platform("macosx_11_0_arm64", "aarch64-macos.11.0", "osx-arm64"),
    "macosx_x86_64": Platform("macosx_11_0_x86_64", "x86_64-macos.11.0", "osx-64"),
}


def conda_python(platform: Platform) -> Path:
    """The prefix of conda-forge's Python for the platform, fetched on first use."""
    prefix = ROOT / "build/pythons" / platform.conda
    if not any(prefix.glob("conda-meta/python-3*.json")):
        if not shutil.which("micromamba"):
            sys.exit("This needs micromamba on the path, to fetch each platform's Python.")
        options = ["--quiet", "--yes", "--platform", platform.conda, "--prefix", str(prefix)]
        channel = ["--override-channels", "--channel", "conda-forge"]
        subprocess.run(["micromamba", "create", *options, *channel, f"python={PYTHON}"], check=True)
    return prefix
