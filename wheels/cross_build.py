"""After build_wheel.py: build the wheels of the other platforms, and leave them in this folder.

An abi3 wheel differs between platforms only in its extension module and its tag. So each is the
native wheel, with the extension compiled again from the sdist by Zig.
"""

import shutil
import tarfile
import tempfile
from pathlib import Path

from build_wheel import FOLDER, run
from platforms import PLATFORMS, PYTHON, Platform, conda_python

# As in setup.py.
FLAGS = ["-std=c11", "-O3", "-g0", "-DNDEBUG", "-DPy_LIMITED_API=0x030B0000"]
FLAGS += ["-fno-fast-math", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]


def flags_for(platform: Platform) -> list[str | Path]:
    prefix = conda_python(platform)
    if "windows" in platform.zig:
        # Python's header sets MS_WIN64 only under MSVC.
        return ["-DMS_WIN64", f"-I{prefix}/include", prefix / "libs/python3.lib"]
    headers = f"-I{prefix}/include/python{PYTHON}"
    if "macos" in platform.zig:
        return [headers, "-undefined", "dynamic_lookup", "-install_name", "@rpath/_core.abi3.so"]
    return [headers, "-lm", "-pthread"]


def build(platform: Platform, source: Path, native: Path, scratch: Path) -> Path:
    run("wheel", "unpack", "--dest", scratch, native)
    (tree,) = scratch.iterdir()
    (tree / "strictbal/_core.abi3.so").unlink()
    extension = scratch / ("_core.pyd" if "windows" in platform.zig else "_core.abi3.so")
    sources = [source / "_core.c", *sorted(source.glob("src/**/*.c"))]
    includes = [f"-I{source}/src", f"-I{source}/strictbal/include"]
    compiler = ["ziglang", "cc", "-target", platform.zig, "-shared", "-s"]
    run(*compiler, *FLAGS, *includes, *sources, *flags_for(platform), "-o", extension)
    shutil.move(extension, tree / "strictbal")
    run("wheel", "pack", "--dest-dir", scratch, tree)
    run("wheel", "tags", "--remove", "--platform-tag", platform.tag, *scratch.glob("*.whl"))
    (wheel,) = scratch.glob("*.whl")
    run("abi3audit", "--strict", "--summary", wheel)
    return wheel


def main() -> None:
    (sdist,) = FOLDER.glob("*.tar.gz")
    (native,) = FOLDER.glob("*.whl")
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(sdist) as archive:
            archive.extractall(scratch, filter="data")
        (source,) = Path(scratch).iterdir()
        run("cython", source / "strictbal/_core.pyx", "-o", source / "_core.c")
        for name, platform in PLATFORMS.items():
            if platform.tag not in native.name:
                print(shutil.move(build(platform, source, native, Path(scratch, name)), FOLDER))


if __name__ == "__main__":
    main()
