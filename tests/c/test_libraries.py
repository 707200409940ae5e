"""The installed C libraries, used from C, from Fortran and through LAPACK's symbols."""

import ctypes
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections import Counter
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal

from strictbal import __version__, gebal
from support import ROOT
from support.gebal_inputs import (
    DTYPES,
    call_fortran,
    lapack_gebal,
    needs_lapack_3_12,
    not_finite,
    reducible,
    seeded,
    triangular,
)
from support.gebal_rule import scale_block

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not all(map(shutil.which, ["make", "cc", "pkg-config", "nm"])),
    reason="needs Linux with make, cc, pkg-config and nm",
)


def run(*command, **variables):
    environment = {**os.environ, "STRICTBAL_EPS": "", "MAKEFLAGS": "", **variables}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def install(folder, *options):
    """Folders with one parent share the objects of the core."""
    common = [f"PREFIX={folder}", f"LIB_BUILD={folder.with_name('build')}", "CFLAGS=-O0"]
    run("make", "-j2", "-C", ROOT, "install", *common, *options)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c") / "a prefix"
    install(folder)
    install(folder, "ILP64=1", "SYMBOL_SUFFIX=64_")
    return folder


def flags(prefix, *options):
    found = run("pkg-config", *options, PKG_CONFIG_PATH=str(prefix / "lib" / "pkgconfig"))
    return [*shlex.split(found.stdout), f"-Wl,-rpath,{prefix / 'lib'}"]


@pytest.fixture(autouse=True)
def no_eps(monkeypatch):
    monkeypatch.delenv("STRICTBAL_EPS", raising=False)


def exported(library):
    listing = run("nm", "-D", "--defined-only", library).stdout
    return {line.split()[-1] for line in listing.splitlines()}


def test_libraries_export_their_interface_and_nothing_else(prefix):
    names = re.findall(
        r"(?m)^STRICTBAL_API [\w *]+?(\w+)\(", (prefix / "include/strictbal.h").read_text()
    )
    assert exported(prefix / "lib/libstrictbal.so") == set(names) >= {"strictbal_balance"}
    assert exported(prefix / "lib/libstrictbal_lapack.so") == {f"{t}gebal_" for t in "sdcz"}
    assert exported(prefix / "lib/libstrictbal_lapack64.so") == {f"{t}gebal_64_" for t in "sdcz"}


@pytest.mark.parametrize("linking", [[], ["--static"]])
def test_c_example_runs(prefix, tmp_path, linking):
    options = flags(prefix, "--cflags", "--libs", *linking, "strictbal")
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    run("cc", *strict, *linking, ROOT / "examples/balance.c", *options, "-o", tmp_path / "a")
    factors, cycle = (line.split()[2:] for line in run(tmp_path / "a").stdout.splitlines())
    expected = gebal([[0, 1e-8, 0], [-2.00666667e10, -3, 2e10], [66.667, 0, -66.667]])[3]
    assert list(map(float, factors)) == expected.tolist()
    assert cycle == ["2.0000"] * 3


def test_every_version_is_the_headers_and_the_soname_is_the_first_releases(prefix):
    header = (prefix / "include/strictbal.h").read_text()
    parts = (re.search(rf"VERSION_{part} (\d+)", header)[1] for part in ["MAJOR", "MINOR", "PATCH"])
    assert flags(prefix, "--modversion", "strictbal")[0] == ".".join(parts) == __version__
    cmake = prefix / "lib/cmake/strictbal/strictbalConfigVersion.cmake"
    assert f'set(PACKAGE_VERSION "{__version__}")' in cmake.read_text()
    for name in ["libstrictbal.so", "libstrictbal_lapack.so"]:
        assert (
            f"soname: [{name}.0]" in run("readelf", "-d", prefix / "lib" / name, LC_ALL="C").stdout
        )


def test_eigen_example_gains_its_digits_from_the_installed_lite_header(prefix, tmp_path):
    if not shutil.which("c++") or subprocess.run(["pkg-config", "--exists", "eigen3"]).returncode:
        pytest.skip("needs a C++ compiler and libeigen3-dev")
    options = flags(prefix, "--cflags", "eigen3", "strictbal")
    run("c++", ROOT / "examples/with_eigen.cpp", *options, "-o", tmp_path / "a")
    given, balanced = (float(line.split()[-1]) for line in run(tmp_path / "a").stdout.splitlines())
    assert given > 0.1 and balanced < 1e-11


def test_a_packagers_flags_cannot_turn_on_fast_math_or_contraction(tmp_path):
    options = [f"LIB_BUILD={tmp_path}", "CFLAGS=-Ofast -ffast-math -ffp-contract=fast"]
    commands = run("make", "-n", "-C", ROOT, "lib", *options).stdout.splitlines()
    compiler = shlex.split(next(line for line in commands if " -c " in line).split(" -c ")[0])
    macros = run(*compiler, "-dM", "-E", "-xc", os.devnull).stdout
    assert "__FAST_MATH__" not in macros and "__FINITE_MATH_ONLY__ 0" in macros
    assert [flag for flag in compiler if "fp-contract" in flag][-1] == "-ffp-contract=off"


def test_c_interface_keeps_its_promises(prefix, tmp_path):
    options = [f"-I{prefix}/include", prefix / "lib/libstrictbal.a", "-lm", "-pthread"]
    run(
        "cc",
        ROOT / "tests/c/gebal_interface.c",
        *options,
        "-Wl,--wrap=malloc",
        "-o",
        tmp_path / "a",
    )
    assert run(tmp_path / "a").stdout == "passed\n"


def need_fortran_and_lapack():
    if not shutil.which("gfortran"):
        pytest.skip("needs gfortran")
    if not Path(run("gfortran", "-print-file-name=liblapack.so").stdout.strip()).is_absolute():
        pytest.skip("needs liblapack-dev")


def test_c_example_encloses_both_eigenvalues_on_the_systems_lapack(prefix, tmp_path):
    need_fortran_and_lapack()
    options = [*flags(prefix, "--cflags", "--libs", "strictbal"), "-llapack", "-lblas"]
    run("cc", "-Wall", "-Werror", ROOT / "examples/eigenvalues.c", *options, "-o", tmp_path / "a")
    lines = (line.split() for line in run(tmp_path / "a").stdout.splitlines())
    found = sorted([float(words[k]) for k in (0, 1, -1)] for words in lines)
    large = Decimal("1.5e8") + (Decimal("1.5e8") ** 2 - 1).sqrt()
    for (real, imaginary, radius), exact in zip(found, [1 / large, large], strict=True):
        assert imaginary == 0 and abs(Decimal(real) - exact) <= 1.01 * radius < 1e-13 * real


def test_fortran_example_gains_digits_from_the_environment(prefix, tmp_path):
    need_fortran_and_lapack()
    options = flags(prefix, "--libs", "strictbal_lapack")
    source, program = ROOT / "examples/eigenvalues.f90", tmp_path / "a"
    run("gfortran", "-Wl,--as-needed", source, *options, "-llapack", "-o", program)
    plain, strict, misspelt = (run(program, STRICTBAL_EPS=eps) for eps in ["", "1e-8", "1e-8x"])
    assert float(plain.stdout.split()[-1]) > 1e-3
    assert float(strict.stdout.split()[-1]) < 1e-12
    assert plain.stderr == strict.stderr == ""
    assert misspelt.stdout == plain.stdout
    assert "STRICTBAL_EPS=1e-8x" in misspelt.stderr


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("eps", [None, 0.01])
@pytest.mark.parametrize("dtype", DTYPES)
def test_shim_is_gebal_with_a_leading_dimension(prefix, monkeypatch, dtype, eps, bits):
    if eps:
        monkeypatch.setenv("STRICTBAL_EPS", str(eps))
    library = ctypes.CDLL(str(prefix / f"lib/libstrictbal_lapack{'64' * (bits == 64)}.so"))
    name = "{}gebal_" if bits == 32 else "{}gebal_64_"
    for seed in range(64):
        family = reducible if seed < 32 else triangular
        a, job = np.asfortranarray(seeded(family, dtype, seed)), "NPSBnpsb"[seed // 4 % 8]
        n = len(a)
        padded = np.full((n + 3, n), np.nan, dtype, order="F")
        padded[:n] = a
        ilo, ihi, scale, info = call_fortran(library, name, job, padded, n, bits)
        b, lo, hi, pivscale = gebal(a, job, eps=eps)
        assert (ilo, ihi, info) == (lo + 1, hi + 1, 0)
        assert_array_equal(scale, pivscale)
        assert_array_equal(padded[:n], b)
        assert np.isnan(padded[n:]).all()


def test_shim_reports_faults_to_xerbla_as_lapack_does(prefix, tmp_path):
    options = flags(prefix, "--libs", "strictbal_lapack")
    run("cc", ROOT / "tests/c/gebal_xerbla.c", *options, "-o", tmp_path / "a")
    assert run(tmp_path / "a").stdout.splitlines() == [
        "bad job: DGEBAL 1, info -1",
        "negative n: DGEBAL 2, info -2",
        "short lda: DGEBAL 4, info -4",
        "lda of 0: DGEBAL 4, info -4",
        "empty: info 0, block 1 0",
        "NaN, job B: DGEBAL 3, info -3, block 1 2",
        "NaN outside the block: info 0, block 1 1",
        "Inf, job S: info 0, block 1 2",
        "NaN, job P: info 0, block 1 1",
        "NaN, job N: info 0, block 1 2",
    ]


def bundled_openblas(package):
    folder = Path(package.__file__).parent.with_name(f"{package.__name__}.libs")
    return next(folder.glob("libscipy_openblas*"), None) or pytest.skip("needs a wheel's OpenBLAS")


@needs_lapack_3_12
@pytest.mark.parametrize("dtype", DTYPES)
def test_shim_takes_nan_and_inf_as_lapack_does(prefix, monkeypatch, dtype):
    library, seen = ctypes.CDLL(str(prefix / "lib/libstrictbal_lapack.so")), Counter()
    for seed in range(400):
        rng, job = np.random.default_rng(seed), "BBS"[seed % 3]
        a = not_finite(rng, rng.integers(1, 9 if seed % 50 else 40), dtype)
        b, lo, hi, pivscale = lapack_gebal(a, "P" if job == "B" else "N")
        expected_info = 0
        if lo < hi or job == "S":
            pivscale[lo : hi + 1], expected_info = scale_block(b, lo, hi)
        monkeypatch.setenv("STRICTBAL_EPS", "" if seed % 4 else "0.01")
        ilo, ihi, scale, info = call_fortran(library, "{}gebal_", job, a, len(a))
        assert (ilo, ihi, info) == (lo + 1, hi + 1, expected_info), seed
        assert_array_equal(scale, pivscale)
        for part in np.real, np.imag:
            assert_array_equal(part(a), part(b))
        seen[np.isnan(a).any(), info] += 1
    assert min(seen[False, 0], seen[True, 0], seen[True, -3]) > 20


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs feenableexcept")
def test_shim_sets_off_no_trap_and_leaves_no_flag(prefix, tmp_path):
    options = flags(prefix, "--libs", "strictbal_lapack")
    run("cc", ROOT / "tests/c/gebal_traps.c", *options, "-lm", "-o", tmp_path / "a")
    for eps in ["", "1e-8"]:
        assert run(tmp_path / "a", STRICTBAL_EPS=eps).stdout == "passed\n"


@pytest.mark.parametrize("scope", ["RTLD_LOCAL", "RTLD_GLOBAL", None])
def test_shim_finds_a_xerbla_that_is_opened_later(prefix, tmp_path, scope):
    (tmp_path / "x.c").write_text("""#include <stdio.h>
        void xerbla_(const char *name, const int *k, size_t length) {
            printf("%.*s %d\\n", (int)length, name, *k);
        }""")
    run("cc", "-shared", "-fPIC", tmp_path / "x.c", "-o", tmp_path / "x.so")
    script = f"""
import ctypes, sys
shim = ctypes.CDLL(sys.argv[1])
{f"ctypes.CDLL(sys.argv[2], ctypes.{scope})" if scope else ""}
info = ctypes.c_int(-1)
shim.dgebal_(b"B", *[ctypes.byref(info)] * 7)
assert info.value == -2
"""
    shim = prefix / "lib/libstrictbal_lapack.so"
    result = run(sys.executable, "-c", script, shim, tmp_path / "x.so")
    unhandled = "", "strictbal: argument 2 of DGEBAL is invalid\n"
    assert (result.stdout, result.stderr) == (("DGEBAL 2\n", "") if scope else unhandled)


def test_shim_links_statically(prefix, tmp_path):
    options = flags(prefix, "--libs", "--static", "strictbal_lapack")
    run("cc", "-static", ROOT / "tests/c/gebal_xerbla.c", *options, "-o", tmp_path / "a")
    assert run(tmp_path / "a").stdout.startswith("bad job: DGEBAL 1, info -1")


@pytest.mark.parametrize("tool", ["cmake", "meson"])
def test_projects_link_both_libraries_and_run_our_dgebal(prefix, tmp_path, tool):
    """Only our dgebal_ reads STRICTBAL_EPS, so only with it do the eigenvalues come out right."""
    need_fortran_and_lapack()
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    if not (shutil.which(tool, path=path) and shutil.which("ninja", path=path)):
        pytest.skip(f"needs {tool} and ninja")
    source = ROOT / "tests/c/projects"
    configure = {
        "cmake": ["-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}", "-S", source, "-B", tmp_path],
        "meson": ["setup", f"--pkg-config-path={prefix}/lib/pkgconfig", tmp_path, source],
    }
    run(tool, *configure[tool], PATH=path, LDFLAGS="-Wl,--as-needed")
    run("ninja", "-j2", "-C", tmp_path, PATH=path)
    assert run(tmp_path / "balance").stdout.split()[-3:] == ["2.0000"] * 3
    if tool == "cmake":
        assert run(tmp_path / "lite").stdout == "0 0 0 0 8 8 8 8\n"
    for program in ["eigenvalues", *["eigenvalues_by_pkg_config"] * (tool == "cmake")]:
        assert float(run(tmp_path / program).stdout.split()[-1]) > 1e-3
        assert float(run(tmp_path / program, STRICTBAL_EPS="1e-8").stdout.split()[-1]) < 1e-12


def test_preloading_with_a_symbol_prefix_reaches_the_numpy_and_scipy_wheels(prefix):
    for package in (np, scipy):
        bundled_openblas(package)
    folder = prefix.with_name("for-wheels")
    install(folder, "SYMBOL_PREFIX=scipy_")
    install(folder, "SYMBOL_PREFIX=scipy_", "SYMBOL_SUFFIX=64_", "ILP64=1")
    libraries = [folder / f"lib/libstrictbal_lapack{bits}.so" for bits in ["", "64"]]
    assert exported(libraries[1]) == {f"scipy_{t}gebal_64_" for t in "sdcz"}
    script = """
import numpy as np, scipy.linalg
n = 200
a = 1.5 * np.eye(n, k=-1) - 2 * np.eye(n) + np.eye(n, k=1) / 1.5
exact = -2 + 2 * np.cos(np.arange(n, 0, -1) * np.pi / (n + 1))
for eigvals in np.linalg.eigvals, scipy.linalg.eigvals:
    print(abs(eigvals(a)[:, None] - exact).min(axis=1).max())
"""
    before, after = (
        run(sys.executable, "-c", script, STRICTBAL_EPS="1e-8", LD_PRELOAD=preload).stdout.split()
        for preload in ["", ":".join(map(str, libraries))]
    )
    assert min(map(float, before)) > 1e-3
    assert max(map(float, after)) < 1e-12
