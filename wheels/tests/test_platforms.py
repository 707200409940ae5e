"""The C core on the platforms and instruction sets that an x86-64 Linux machine is not."""

import sys

import pytest
from toolchains import CORE, HERE, TARGETS, compile_objects, run_checks, zig

from support import ROOT, python, run, tool


def machine_of(object_file):
    """The format and the processor, from the file's header."""
    head = object_file.read_bytes()
    if head.startswith(b"\x7fELF"):
        return "linux", {62: "x86_64", 183: "aarch64"}[head[18]]
    if head.startswith(b"\xcf\xfa\xed\xfe"):
        return "macos", {7: "x86_64", 12: "aarch64"}[head[4]]
    return "windows", {b"\x64\x86": "x86_64", b"\x64\xaa": "aarch64"}[head[:2]]


@pytest.mark.parametrize("platform", TARGETS)
def test_core_compiles_without_a_warning(platform, tmp_path):
    objects = compile_objects(zig(platform), tmp_path, [*CORE, HERE / "check_balance.c"])
    ((system, processor),) = set(map(machine_of, objects))
    assert TARGETS[platform].startswith(f"{processor}-{system}")


def test_neon_kernels_equal_the_portable_ones_and_balance(tmp_path):
    compiler = [tool("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu"), "-static"]
    emulator = [tool("qemu-aarch64", "qemu-user")]
    objects = compile_objects(compiler, tmp_path)
    assert run_checks(compiler, objects, tmp_path, emulator) == (["portable", "neon"], "neon")


def test_emulated_avx512_kernels_equal_the_portable_ones_and_balance(tmp_path):
    stand_ins = sorted((HERE / "emulated").glob("*.c"))
    replaced = [ROOT / "src/kernels" / source.name for source in stand_ins]
    sources = [source for source in CORE if source not in replaced] + stand_ins
    objects = compile_objects(["cc"], tmp_path, sources, flags=["-O1", "-Wno-psabi"])
    assert run_checks(["cc"], objects, tmp_path) == (["portable", "avx512"], "avx512")


def test_musl_build_picks_the_kernels_that_the_processor_has(tmp_path):
    compiler, qemu = zig("musllinux_x86_64"), tool("qemu-x86_64", "qemu-user")
    objects = compile_objects(compiler, tmp_path)
    for processor, tables in [("core2duo", ["portable"]), ("Haswell", ["portable", "avx2"])]:
        emulator = [qemu, "-cpu", processor]
        assert run_checks(compiler, objects, tmp_path, emulator) == (tables, tables[-1])


def test_bridge_compiles_for_free_threaded_python_and_leaves_the_gil_off(tmp_path):
    ask = "import sysconfig; print(sysconfig.get_path('include'))"
    headers = run(python("3.14", "3.13"), "-c", ask).strip()
    bridge = tmp_path / "_core.c"
    run(sys.executable, "-m", "cython", "strictbal/_core.pyx", "-o", bridge, cwd=ROOT)
    includes = [f"-I{folder}" for folder in (headers, ROOT / "src", ROOT / "strictbal/include")]
    compiler = ["cc", "-std=c11", "-DPy_GIL_DISABLED=1", *includes]
    run(*compiler, "-Werror=implicit-function-declaration", "-c", bridge, cwd=tmp_path)
    lines = run(*compiler, "-E", "-P", bridge).replace(" ", "").splitlines()
    assert "{4,((void*)1)}," in lines  # Py_mod_gil is Py_MOD_GIL_NOT_USED
