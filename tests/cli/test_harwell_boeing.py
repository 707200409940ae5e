"""Harwell-Boeing and Rutherford-Boeing files, and the Fortran formats in them."""

import gzip
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from strictbal._cli.errors import Exit
from strictbal._cli.formats import fortran, text
from support import ROOT
from support.command import read, refusal, save

SHARED = ROOT.parent / "shared"
SAMPLES = SHARED / "applications" / "harwell_boeing"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="no sample files in ../shared")


def file(kind="RUA", form="(3E8.1)", values=" 1.5E+00-2.0E+03 3.0E-02\n", *, fifth="", body=""):
    """Entries (1, 1), (2, 1) and (2, 2), unless `body` has other pointers and indices."""
    return (
        f"{'A title, 2 x 2':<72}KEY\n{3:14}{1:14}{1:14}{1:14}{len(fifth) and 1:14}\n"
        f"{kind:<14}{2:14}{2:14}{3:14}{0:14}\n{'(3I1)':<16}{'(3I2)':<16}{form}\n"
        + fifth
        + (body or "134\n 1 2 2\n")
        + values
    )


def numbers(form, lines, count):
    return fortran.read(text.lines([(1, lines)]), form, count, "values").tolist()


FIELDS = [
    ("(3I2)", " 1 910\n11\n", [1, 9, 10, 11]),
    ("(2D8.2)", "0.15D+010.25d-01\n", [1.5, 0.025]),
    ("(2E9.2)", "-0.15-102-0.25+101\n", [-0.15e-102, -0.25e101]),
    ("(2E9.2)", " 0.15E 01 0.25E 02\n", [1.5, 25]),
    ("(2E11.4)", " 0.1000E 01-0.2000E-01\n", [1, -0.02]),
    ("(3D9.2)", "-0.15D 01-0.25D 02-0.35D-01\n", [-1.5, -25, -0.035]),
    ("(2F5.1)", "- 1.5-22.5\n", [-1.5, -22.5]),
    ("(1P2E9.2)", " 1.50E+01     2.50\n", [15, 0.25]),
    ("(1P,2F6.2)", " 15.00 25.00\n  5.00\n", [1.5, 2.5, 0.5]),
    ("(-2P,F6.2,0P,F6.2)", "  1.50  2.50\n", [150, 2.5]),
    ("(2F5.2)", "  150 -2.5\n", [1.5, -2.5]),
    ("(2E6.2)", " 15E+1     0\n", [1.5, 0]),
    ("(2(1X,ES9.2E3))", "|1.50E+001|2.50E-001\n", [15, 0.25]),
    ("(1X,2(F3.1))", "|1.52.5\n3.54.5\n", [1.5, 2.5, 3.5, 4.5]),
    ("( 2g6.1 )", "   1.5   2.5  SEQ00001\n", [1.5, 2.5]),
]


@pytest.mark.parametrize(("form", "lines", "values"), FIELDS)
def test_fields_are_read_by_fortrans_rules(form, lines, values):
    assert numbers(form, lines, len(values)) == values


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_gfortran_agrees_with_those_values(tmp_path):
    source = "real(8) x(9); integer k(9)\n"
    for form, _, values in FIELDS:
        items = f"{'k' if 'I' in form else 'x'}(:{len(values)})"
        source += f"read(*, '{form}') {items}; print *, {items}\n"
    save(tmp_path / "a.f90", source + "end\n")
    subprocess.run(["gfortran", "a.f90", "-o", "a.exe"], cwd=tmp_path, check=True)
    lines = "".join(lines for _, lines, _ in FIELDS)
    printed = subprocess.check_output([tmp_path / "a.exe"], input=lines, text=True)
    assert list(map(float, printed.split())) == [x for *_, values in FIELDS for x in values]


COMPLEX = {"form": "(4F3.0)", "values": " 1. 0. 2.-3.\n 4. 0.\n"}


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (file(), [[1.5, 0], [-2000, 0.03]]),
        (file("rra").rstrip(), [[1.5, 0], [-2000, 0.03]]),
        ("\n" + file().partition("\n")[2], [[1.5, 0], [-2000, 0.03]]),
        (file(fifth="F    1  0\n") + " 7.0E+00 8.0E+00\n", [[1.5, 0], [-2000, 0.03]]),
        (file("RSA"), [[1.5, -2000], [-2000, 0.03]]),
        (file("rza", "(3F3.0)", " 0. 5. 0.\n"), [[0, -5], [5, 0]]),
        (file("iua", "(3I3)", "  1-20300\n"), [[1, 0], [-20, 300]]),
        (file("PSA", "", ""), [[1, 1], [1, 1]]),
        (file("CUA", **COMPLEX), [[1, 0], [2 - 3j, 4]]),
        (file("CSA", **COMPLEX), [[1, 2 - 3j], [2 - 3j, 4]]),
        (file("CHA", **COMPLEX), [[1, 2 + 3j], [2 - 3j, 4]]),
        ("empty\n 1 1 0 0\nrua 1 1 0 0\n(2I2) (2I2) (2E9.2)\n 1 1\n", [[0]]),
    ],
    ids=lambda value: "",
)
def test_each_type_gives_its_matrix(tmp_path, content, values):
    for data in (content, gzip.compress(content.replace("\n", "\r\n").encode("utf-16"))):
        assert read(save(tmp_path / "any.name", data)).dense().tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (file("RSE"), "elemental"),
        (file("qua"), "values are in another file"),
        (file("XYZ"), "third line must be"),
        (file(form=""), "line 4: expected formats"),
        (file(form="(3A8)"), "'(3A8)' is not one for numbers"),
        (file(form="(9999(9999(9999E8.1)))"), "is not one for numbers"),
        (file(values=""), "ends after 0 of its 3 values"),
        (file(values=" 1.5E+00-2.0E+03\n"), "line 7, column 17, among the values: one is missing"),
        (file(values=" 1.5E+00     NaN 3.0E-02\n"), "line 7, column 9"),
        (file(values=" 1.5E+00 1.0-400 3.0E-02\n"), "outside the range"),
        (file(body="143\n 1 2 2\n"), "pointers do not rise from 1 to 4"),
        (file(body="134\n 1 3 2\n"), "number 2 of the row indices is 3, not 1 to 2"),
        (file("RSA", body="134\n 1 2 1\n"), "both (2, 1) and (1, 2)"),
        (file("RZA"), "(1, 1) is not skew"),
        (file() * 2, "second matrix starts at line 8"),
        ("title\n 1 1 0 0\nrra 3 2 0 0\n", "(3, 2)"),
    ],
    ids=lambda value: "",
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    assert message in refusal(save(tmp_path / "a.rua", content))


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for size in range(len(file()) - 1):
        refusal(save(tmp_path / "a.rb", file()[:size]))


def test_an_oversize_header_is_refused(tmp_path):
    path = save(tmp_path / "a.rb", f"title\n 1 1 1 1\nrua {10**12} {10**12} 1 0\n")
    assert "--max-memory" in refusal(path, Exit.TOO_LARGE)


def test_what_scipy_writes_is_read_though_it_misses_its_widths(tmp_path):
    rng = np.random.default_rng(0)
    a = rng.standard_normal((130, 130)) * 10.0 ** rng.integers(-150, 150, (130, 130))
    scipy.io.hb_write(tmp_path / "a.hb", sparse.csc_matrix(a))
    assert np.array_equal(read(tmp_path / "a.hb").dense(), a)


@needs_samples
@pytest.mark.parametrize("name", ["arc130.rua", "west0479.rb"])
def test_collection_files_equal_their_matrix_market_copies(name):
    expected = read(SHARED / "corpus" / f"{name.partition('.')[0]}.mtx.gz").dense()
    np.testing.assert_allclose(read(SAMPLES / name).dense(), expected, rtol=1e-13)


@needs_samples
@pytest.mark.parametrize(
    ("name", "n", "stored", "last"),
    [
        ("bcsstk01.rsa", 48, 2 * 224 - 48, 0.531278103775e9),
        ("can_24.psa", 24, 2 * 92 - 24, 1),
        ("cg20.cua", 400, 1920, 4 + 1j),
        ("fidap005.rua", 27, 279, None),
    ],
)
def test_the_other_collection_files_are_the_symmetric_matrices_they_hold(name, n, stored, last):
    a = read(SAMPLES / name).matrix
    assert (a.shape, a.nnz) == ((n, n), stored)
    assert abs(a - a.T).max() <= 1e-12 * abs(a).max()
    assert last is None or a[n - 1, n - 1] == last
