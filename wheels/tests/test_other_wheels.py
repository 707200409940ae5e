"""The wheels that `make wheels-all` left: each is inspected, and run where this machine can."""

import io
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import pefile
import pytest
from elftools.elf.elffile import ELFFile
from macholib import mach_o
from macholib.MachO import MachO
from macholib.SymbolTable import SymbolTable
from platforms import PLATFORMS, PYTHON, conda_python

from support import ROOT, built, run, tool

MAIN_JOB = ROOT / "wheels/main_job.py"


def wheel_of(name):
    return built(f"*-cp311-abi3-{PLATFORMS[name].tag}.whl")


def contents(name):
    with zipfile.ZipFile(wheel_of(name)) as archive:
        return {member: archive.read(member) for member in archive.namelist() if member[-1] != "/"}


@pytest.mark.parametrize("name", PLATFORMS)
def test_a_wheel_differs_from_the_native_one_in_its_extension_and_its_tag(name):
    def common(files):
        return {
            k: v for k, v in files.items() if not k.endswith((".so", ".pyd", "WHEEL", "RECORD"))
        }

    files = contents(name)
    assert common(files) == common(contents("manylinux_x86_64"))
    (description,) = (text.decode() for member, text in files.items() if member.endswith("WHEEL"))
    assert [line for line in description.splitlines() if line.startswith("Tag:")] == [
        f"Tag: cp311-abi3-{PLATFORMS[name].tag}"
    ]


@pytest.mark.parametrize("name", ["manylinux_aarch64", "musllinux_x86_64"])
def test_a_linux_extension_needs_only_its_c_library(name):
    elf = ELFFile(io.BytesIO(contents(name)["strictbal/_core.abi3.so"]))
    needed = {tag.needed for tag in elf.get_section_by_name(".dynamic").iter_tags("DT_NEEDED")}
    if "musl" in name:
        assert (elf["e_machine"], needed) == ("EM_X86_64", {"libc.so"})
    else:
        assert elf["e_machine"] == "EM_AARCH64"
        assert needed <= {"libc.so.6", "libm.so.6", "libpthread.so.0", "ld-linux-aarch64.so.1"}


def test_the_windows_extension_needs_only_python3_and_the_system():
    module = pefile.PE(data=contents("win_amd64")["strictbal/_core.pyd"])
    needed = {entry.dll.decode().lower() for entry in module.DIRECTORY_ENTRY_IMPORT}
    assert {dll for dll in needed if "api-ms-win-crt" not in dll} == {"python3.dll", "kernel32.dll"}
    assert [symbol.name for symbol in module.DIRECTORY_ENTRY_EXPORT.symbols] == [b"PyInit__core"]


@pytest.mark.parametrize(("name", "cpu"), [("macosx_arm64", "ARM64"), ("macosx_x86_64", "x86_64")])
def test_a_macos_extension_is_for_its_processor_and_needs_only_the_system(name, cpu, tmp_path):
    path = tmp_path / "_core.abi3.so"
    path.write_bytes(contents(name)["strictbal/_core.abi3.so"])
    binary = MachO(path)
    (header,) = binary.headers
    commands = {load.cmd: command for load, command, _ in header.commands}
    assert mach_o.CPU_TYPE_NAMES[header.header.cputype] == cpu
    assert [library for *_, library in header.walkRelocatables()] == ["/usr/lib/libSystem.B.dylib"]
    assert commands[mach_o.LC_BUILD_VERSION].minos == 11 << 16
    assert b"_PyInit__core" in [symbol for _, symbol in SymbolTable(binary).extdefsyms]
    assert cpu != "ARM64" or mach_o.LC_CODE_SIGNATURE in commands  # or it would not be loaded


def install_and_run(python, name, folder, extras="[scipy]", numpy="numpy", **variables):
    """The platform's own Python installs the wheel, with a pip and wheels downloaded for it."""
    tag = PLATFORMS[name].tag
    older = [tag.replace(*pair) for pair in [("2_28", "2_27"), ("_2_28", "2014"), ("1_2", "1_1")]]
    options = [f"--platform={t}" for t in [tag, *older]] + [f"--python-version={PYTHON}"]
    download = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", *options]
    run(*download, "pip", numpy, f"{wheel_of(name)}{extras}", cwd=folder)
    (pip,) = Path(folder).glob("pip-*.whl")
    install = [f"{pip.name}/pip", "install", "--no-index", "--find-links=.", "--no-compile"]
    run(*python, *install, f"strictbal{extras}", cwd=folder, **variables)
    job = shutil.copy(MAIN_JOB, folder)
    options = ["--with-scipy"] if extras else []
    return run(*python, Path(job).name, *options, cwd=folder, STRICTBAL_KERNEL="", **variables)


def test_the_aarch64_wheel_runs_under_qemu(tmp_path):
    prefix = shutil.copytree(
        conda_python(PLATFORMS["manylinux_aarch64"]), tmp_path / "python", symlinks=True
    )
    # A script stands in for the executable, so that Python can start itself again.
    python = prefix / "bin/python"
    emulator = [
        tool("qemu-aarch64", "qemu-user"),
        "-cpu",
        "cortex-a72",
        "-L",
        "/usr/aarch64-linux-gnu",
    ]
    python.unlink()
    command = shlex.join([*emulator, "-0", str(python), f"{python}{PYTHON}"])
    python.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    python.chmod(0o755)
    assert "on the neon kernels" in install_and_run([python], "manylinux_aarch64", tmp_path)


def test_the_windows_wheel_runs_under_wine(tmp_path):
    prefix = shutil.copytree(
        conda_python(PLATFORMS["win_amd64"]), tmp_path / "python", symlinks=True
    )
    wine = tool("wine", "wine and wine64")
    # Python's own C library has functions that Wine's lacks.
    settings = {
        "WINEPREFIX": str(tmp_path / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b",
    }
    try:
        run(wine, "winecfg", "-v", "win10", **settings)
        printed = install_and_run([wine, prefix / "python.exe"], "win_amd64", tmp_path, **settings)
    finally:
        run(tool("wineserver", "wine"), "--wait", **settings)
    assert "passed" in printed


def test_the_musl_wheel_runs_on_a_python_built_against_musl(tmp_path):
    prefix = ROOT / "build/pythons/musl"
    if not (prefix / "bin/python3").exists():
        tool("musl-gcc", "musl-tools")
        run(ROOT / "wheels/build_musl_python.sh", prefix)
    run(prefix / "bin/python3", "-m", "venv", "--without-pip", tmp_path / "venv")
    # This Python has no ctypes, which SciPy needs. Later NumPy wheels have packed relocations,
    # on which the musl 1.2.3 of Debian 12 crashes.
    python, name = tmp_path / "venv/bin/python", "musllinux_x86_64"
    assert "passed" in install_and_run([python], name, tmp_path, extras="", numpy="numpy<2")
