"""Cython and C extensions, built against an installed wheel and run outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import ROOT

# The build's own -O3 follows CFLAGS, and would take most of this file's time.
QUICK_CC = """sh -c 'exec cc "$@" -O0 -g0' cc"""

SETUP = """
import strictbal
from Cython.Build import cythonize
from setuptools import Extension, setup

sources = ["from_cython.pyx", "from_extension.c", "whole_interface.pyx"]
setup(ext_modules=cythonize([
    Extension(source.split(".")[0], [source], include_dirs=[strictbal.get_include()])
    for source in sources
]))
"""

WHOLE_INTERFACE = """
from strictbal.capi cimport *

cdef extern from *:
    '''
    #define AT(name) (int)(offsetof(strictbal_capi, name) / sizeof(void *))
    static const int places[] = {AT(status_message), AT(balance), AT(imbalance), AT(gebal),
                                 AT(gebal_strict), AT(gebak), AT(balance_pencil)};
    '''
    const int places[7]

def places_in_the_table():
    return [places[k] for k in range(7)]

def load():
    import_strictbal()

def run():
    cdef double[2] values = [64, 1.0 / 64]
    cdef double[2] v = [1, 1]
    cdef double[2] b
    cdef double[2] pivscale
    cdef int[3] offsets = [0, 1, 2]
    cdef int[2] indices = [1, 0]
    cdef strictbal_matrix a = strictbal_sparse(
        STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, 2, values, 32, offsets, indices)
    cdef strictbal_transform t = strictbal_transform(2, 0, 0, &pivscale[0])
    cdef strictbal_vectors vectors = strictbal_vectors(
        STRICTBAL_FLOAT64, STRICTBAL_COLUMN_MAJOR, 1, 2, &v[0])
    cdef strictbal_report report = strictbal_empty_report()
    cdef strictbal_status[5] statuses
    with nogil:
        statuses[0] = strictbal_balance(&a, b, NULL, NULL, NULL, NULL)
        statuses[1] = strictbal_gebal(b"B", &a, b, &t, NULL, NULL)
        statuses[2] = strictbal_gebal_strict(b"B", &a, b, &t, NULL, NULL)
        statuses[3] = strictbal_gebak(b"B", b"R", &t, &vectors, NULL)
        statuses[4] = strictbal_imbalance(&a, STRICTBAL_STRICT_IMBALANCE, NULL, &report)
    message = strictbal_status_message(statuses[4]).decode()
    return [int(statuses[k]) for k in range(5)], v[0] / v[1], round(report.imbalance), message

def lite():
    cdef double[4] a = [0, 64, 1.0 / 64, 0]
    cdef double[10] room
    return strictbal_lite_d(2, a, 2, 10, room, &room[2]), a[1], a[2]

def pencil():
    cdef double[8] values = [1 << 20, 1 << 10, 1 << 30, 1 << 20, 1, 0, 0, 1]
    cdef double[8] out = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef double[2] row = [0, 0]
    cdef void *b[2]
    cdef strictbal_matrix[2] a
    for k in range(2):
        a[k] = strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, &values[4 * k], 2)
        b[k] = &out[4 * k]
    cdef strictbal_equivalence scaling = strictbal_equivalence(
        log2_row=&row[0], log2_column=NULL, row_blocks=NULL, column_blocks=NULL, log2_unit=20,
        unit_is_fixed=1, coefficient=0)
    cdef strictbal_options options = strictbal_default_options()
    cdef strictbal_status status
    options.eps = 1e-9
    with nogil:
        status = strictbal_balance_pencil(2, a, b, &scaling, &options, NULL)
    return int(status), round(row[0] - row[1]), [round(3 * out[k] ** 2, 6) for k in range(4)]
"""


def python(folder, *arguments, **variables):
    result = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Run code beside the built examples, with the wheel's strictbal."""
    folder = tmp_path_factory.mktemp("extensions")
    source, site, work = folder / "source", folder / "site", folder / "work"
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    for name in ["src", "strictbal"]:
        shutil.copytree(ROOT / name, source / name, ignore=built)
    for header in source.glob("src/strictbal*.h"):
        (source / "strictbal/include" / header.name).unlink(missing_ok=True)
    for name in ["setup.py", "pyproject.toml", "README.md", "LICENSE"]:
        shutil.copy(ROOT / name, source)
    python(source, "-c", "import setuptools.build_meta as m; m.build_wheel('.')", CC=QUICK_CC)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    shutil.rmtree(source)

    work.mkdir()
    for name in ["from_cython.pyx", "from_extension.c"]:
        shutil.copy(ROOT / "examples" / name, work)
    (work / "whole_interface.pyx").write_text(WHOLE_INTERFACE)
    python(work, "-c", SETUP, "build_ext", "--inplace", PYTHONPATH=str(site), CFLAGS="-O0")
    path = os.pathsep.join([str(site), str(work)])
    return lambda code: python(work, "-c", code, PYTHONPATH=path).splitlines()


def test_cython_example_balances_in_place(run):
    code = """
import from_cython, numpy
a = numpy.array([[1, 1e6], [1e-6, 1]])
print(from_cython.balance_in_place(a, 1e-9) <= 1e-9, a.round(6).tolist())
try:
    from_cython.balance_in_place(a, -1)
except ValueError as error:
    print(error)
"""
    assert run(code) == ["True [[1.0, 1.0], [1.0, 1.0]]", "eps must be positive and finite"]


def test_c_example_reaches_gebal_through_the_capsule(run):
    assert run("import from_extension as m; print(m.factors(0, 64, 1 / 64, 0))") == ["(64.0, 1.0)"]


def test_every_function_fails_cleanly_before_the_import_and_works_after(run):
    before, after = run("from whole_interface import *; print(*run()); load(); print(*run())")
    assert before.startswith("[3, 3, 3, 3, 3] 1.0 -1 import_strictbal()")
    assert after == "[0, 0, 0, 0, 0] 64.0 4095 success"


def test_the_lite_header_is_in_the_wheel_and_needs_no_import(run):
    assert run("from whole_interface import *; print(*lite())") == ["0.0 1.0 1.0"]


def test_a_pencil_is_balanced_through_the_capsule(run):
    before, after = run("from whole_interface import *; print(*pencil()); load(); print(*pencil())")
    assert before == "3 0 [0.0, 0.0, 0.0, 0.0]"
    assert after == "0 10 [1.0, 1.0, 1.0, 1.0]"


def test_each_function_keeps_the_place_where_modules_built_earlier_look_for_it(run):
    assert run("from whole_interface import *; print(*places_in_the_table())") == ["1 2 3 4 5 6 7"]
