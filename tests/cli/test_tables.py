"""Delimited text, as people save it."""

import csv
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strictbal._cli.document import Document
from strictbal._cli.errors import Exit
from strictbal._cli.formats import numerals
from strictbal._cli.memory import Budget
from support.command import read, refusal, save, write

VALUES = [[1.5, 2000.0], [-0.003, 4.0]]
CLEAN = "1.5,2000\n-0.003,4\n"
LABELLED = ",Zürich,flow rate\nZürich,1.5,2000\nflow rate,-0.003,4\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.strip(),
        CLEAN + "\x1a",
        "1.5\t2000\n-0.003\t4\n",
        "1.5\t\t2000\n-0.003\t4\n",
        "1.5|2000\n-0.003|4\n",
        "   1.5    2000\n  -0.003     4  \n",
        "1.5, 2000,\n-0.003,\t4,\n",
        "1,5;2000\n-0,003;4\n",
        "1.5;2000\n-0.003;4\n",
        "sep=;\n1,5;2.000,0\n-0,003;4\n",
        "1,5;2\u202f000\n\u22120,003;4\n",
        "1,5 2000\n-0,003 4\n",
        '"1,5","2000"\n"-0,003","4"\n',
        '1.5,"2,000.0"\n-0.003,4\n',
        "0.15D+01 2.d3\n-.3D-02 +4.\n",
        "0.15+001 0.2Q4\n-0.3-002 4\n",
        "\n,\n1.5,2000\n\n,\n-0.003,4\n \n",
        ",,1.5,,2000\n,,-0.003,,4\n",
        "# saved today\n1.5,2000\n#9,9\n% more\n-0.003,4\n",
        "Jacobian, run 7, at rest\n\n" + CLEAN + "Source: a model\n",
        "Jacobian,\n" + CLEAN,
        "2 2\n1.5 2000\n-0.003 4\n",
        "Jacobian\n2,2\n" + CLEAN,
        "2\n" + CLEAN,
        "The Jacobian of 2024\n1.5 2000\n-0.003 4\n",
        "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1.5 2000\n -0.003 4\n",
    ],
)
def test_every_spelling_gives_the_same_numbers(tmp_path, text):
    document = read(save(tmp_path / "a.csv", text))
    assert document.matrix.tolist() == VALUES
    assert document.labels is None


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n", "\u2028"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_and_line_ends_are_detected(tmp_path, encoding, mark, end):
    data = (mark + LABELLED.replace("\n", end)).encode(encoding)
    for content in (data, gzip.compress(data)):
        document = read(save(tmp_path / "a.txt", content))
        assert document.matrix.tolist() == VALUES
        assert document.row_labels == document.column_labels == ["Zürich", "flow rate"]


def test_a_code_page_must_be_named_only_if_labels_depend_on_it(tmp_path):
    path = save(tmp_path / "a.csv", LABELLED.encode("cp1252"))
    assert "--encoding" in refusal(path)
    assert read(path, encoding="cp1252").labels == ["Zürich", "flow rate"]
    assert read(save(path, ("Zürich\n" + CLEAN).encode("cp1252"))).matrix.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ("a,b\n1.5,2000\n-0.003,4", None, "ab"),
        ("a,1.5,2000\nb,-0.003,4", "ab", None),
        ("Title,,\n,,\nid,x,y\na,1.5,2000\nb,-0.003,4", "ab", "xy"),
        ('"a" "b"\n"a" 1.5 2000\n"b" -0.003 4', "ab", "ab"),
        ("My stiff model\na b\na 1.5 2000\nb -0.003 4", "ab", "ab"),
        ("id,a,b\nunit,m,s\na,1.5,2000\nb,-0.003,4", "ab", "ab"),
        (",0,1\n0,1.5,2000\n1,-0.003,4", "01", "01"),
        (",a,b\n0,1.5,2000\n1,-0.003,4", "01", "ab"),
        (",1.5,2.5\n1.5,1.5,2000\n2.5,-0.003,4", ["1.5", "2.5"], ["1.5", "2.5"]),
        (",#1,#2\n#1,1.5,2000\n#2,-0.003,4", ["#1", "#2"], ["#1", "#2"]),
        ("# shares\n%a;1,5;2000\n%b;-0,003;4", ["%a", "%b"], None),
        ("a,b,\n1.5,2000,a\n-0.003,4,b", "ab", "ab"),
        (",a,b,note\na,1.5,2000,seen\nb,-0.003,4,seen", "ab", "ab"),
        ("#1,1.5,2000\nb,-0.003,4", ["#1", "b"], None),
        ('"a;\nb";1,5;2000\nc, d;-0,003;4', ["a;\nb", "c, d"], None),
    ],
)
def test_labels_are_told_from_numbers(tmp_path, text, rows, columns):
    document = read(save(tmp_path / "a.csv", text))
    assert document.matrix.tolist() == VALUES
    assert document.row_labels == (rows and list(rows))
    assert document.column_labels == (columns and list(columns))


@pytest.mark.parametrize(
    ("text", "message", "option", "values"),
    [
        ("1,250\t2\n3\t4", "'1,250' may mark", {"decimal": ","}, [[1.25, 2], [3, 4]]),
        ("1.250;2\n3;4", "'1.250' may mark", {"decimal": ","}, [[1250, 2], [3, 4]]),
        ("1,250\t2.5\n3\t4", "--decimal", {"decimal": "."}, [[1250, 2.5], [3, 4]]),
        ("0,1\n" + CLEAN, "3 x 2", {"labels": "columns"}, VALUES),
        ("7\n" + CLEAN, "line 1 has 1 cells", {"skip_lines": 1}, VALUES),
        (",b,a\na,1,2\nb,3,4", "row 1 is 'a' but column 1", {"labels": "both"}, [[1, 2], [3, 4]]),
    ],
)
def test_what_is_ambiguous_needs_an_option(tmp_path, text, message, option, values):
    path = save(tmp_path / "a.csv", text)
    assert message in refusal(path)
    assert read(path, **option).matrix.tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("a,b\n", "line 1 ends in"),
        ("1,2,3\n4,5,6\n", "2 x 3"),
        ("b,a,id\n1,2,a\n3,4,b\n", "row 1 is 'a' but column 1 is 'b'"),
        ("1,2,a\n3,1e999,b\n", "line 2, column 2"),
        ("a,b,c\n1,2,3\n4,5,6\n", "2 x 3"),
        ("1,2,3\n4,5\n7,8,9\n", "line 2 has 2 cells"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2, column 2: the cell is empty"),
        (",2,3\n4,5,6\n7,8,9\n", "line 1, column 1: the cell is empty"),
        ("NA,2.5\n2.5,4\n", "line 1, column 1: 'NA' is not a number"),
        ("1x,2,3\n4,5,6\n7,8,9\n", "line 1, column 1: '1x' is not a number"),
        ("#N/A,2\n3,4\n", "line 1, column 1: '#N/A' is not a number"),
        ("1,2\n\n3,1_0\n", "line 3, column 2: '1_0' is not a number"),
        ("1,2\n3,1-2\n", "'1-2' is not a number"),
        ("1,NaN\n3,4\n", "line 1, column 2: 'NaN' is not finite"),
        ("1,1e400\n3,4\n", "outside the range"),
        ("1,1D-400\n3,4\n", "outside the range"),
        ("1,0." + "0" * 400 + "1\n3,4\n", "outside the range"),
        ("# type: sparse matrix\n1 2 5\n2 3 6\n3 1 7\n", "Octave"),
        (b"\xfd7zXZ\0\0\4\xe6\xd6\xb4F\2\0!\1\x16", "neither text nor"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (gzip.compress(CLEAN.encode())[:-5], "compressed data is damaged"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    assert message in refusal(save(tmp_path / "a.csv", text))


def test_text_that_expands_without_end_is_refused(tmp_path):
    path = save(tmp_path / "a.csv.gz", gzip.compress(b"1" * (1 << 20)) * 64)
    assert "line 1 is longer than" in refusal(path)
    save(path, gzip.compress(b"1,2\n" * (1 << 18)) * 64)
    assert "expected a square matrix" in refusal(path)
    assert "--max-memory" in refusal(path, Exit.TOO_LARGE, budget=Budget(1 << 20))


def test_complex_numbers_are_read_as_numpy_and_matlab_write_them(tmp_path):
    values = np.array([[1 + 2j, -3e-5j], [4, -1.5e10 - 1e-3j]])
    np.savetxt(tmp_path / "a.txt", values)
    assert np.array_equal(read(tmp_path / "a.txt").matrix, values)
    path = save(tmp_path / "a.csv", "1+2i,-3e-5i\n4,-1.5e+10 - 1e-3i\n")
    assert np.array_equal(read(path).matrix, values)


@settings(derandomize=True, deadline=None)
@given(
    st.floats(allow_nan=False, allow_infinity=False)
    | st.complex_numbers(allow_nan=False, allow_infinity=False),
    st.sampled_from(".,"),
)
def test_a_number_reads_back_as_itself(value, decimal):
    assert numerals.parse(numerals.to_text(value, decimal), decimal) == value


def test_a_table_is_written_as_it_was_spelled(tmp_path):
    text = "\ufeffid;ä;b\nä;1,5;2,0\nb;3,0;4e-20\n"
    document = read(save(tmp_path / "a.csv", text))
    assert write(tmp_path / "b.csv", document).read_bytes() == text.encode()
    assert write(tmp_path / "b.tsv", document).read_text("utf-8").endswith("b\t3.0\t4e-20\n")


@pytest.mark.parametrize(
    ("label", "written"),
    [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-2+3+cmd|' /C x'!A0", "'-2+3+cmd|' /C x'!A0"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\uff1d1", "'\uff1d1"),
        (" =1", " '=1"),
        ("\t=1", "\\t=1"),
        ("\x1b[2J\u202ex", "\\x1b[2J\\u202ex"),
        ('a",=1', "a\",'=1"),
        ("a;=1+1;", "a;'=1+1;"),
        ("-1 +A1", "'-1 '+A1"),
        ("CO2 - total (0,-1)", "CO2 - total (0,-1)"),
        ("#1", "#1"),
        ("-1", "-1"),
    ],
)
@pytest.mark.parametrize(("name", "delimiter"), [("a.csv", ","), ("a.tsv", "\t"), ("a.txt", " ")])
def test_written_labels_stay_plain_text(tmp_path, label, written, name, delimiter):
    labels = [label, "b"]
    document = Document(np.eye(2), row_labels=labels, column_labels=labels, corner="=x")
    with write(tmp_path / name, document).open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter=delimiter))
    assert rows == [["'=x", written, "b"], [written, "1.0", "0.0"], ["b", "0.0", "1.0"]]
    assert read(tmp_path / name).labels == [written.strip(), "b"]


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.txt"])
@pytest.mark.parametrize("opened_with", ",;|\t ")
def test_no_delimiter_finds_a_formula_in_a_written_label(tmp_path, name, opened_with):
    before = [start + gap for start in ("", "a") for gap in (*",;|\t\n ", '; "', ";\u00a0")]
    labels = [f"{text}{sign}1+A1{text}" for text in before for sign in "=+-@\uff1d"]
    document = Document(np.eye(len(labels)), row_labels=labels, column_labels=labels)
    with write(tmp_path / name, document).open(encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=opened_with) for cell in row]
    assert "".join(cells).count("1+A1") == 2 * len(labels)
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]


@pytest.mark.parametrize("cell", ["1,", "1.5 ", "a;", '"1"\t'])
@pytest.mark.parametrize("lines", [1, 3])
def test_a_line_of_millions_of_cells_is_refused_before_it_is_split(tmp_path, cell, lines):
    path = save(tmp_path / "a.csv", (cell * (3_000_000 // lines) + "\n") * lines)
    assert "expected a square matrix, but line 1 has over" in refusal(path)


def test_a_long_title_and_many_blank_columns_are_no_wide_table(tmp_path):
    text = "word " * 5000 + "\n" + "".join(f"{row}{',' * 20_000}\n" for row in ("1,2", "3,4"))
    assert read(save(tmp_path / "a.csv", text)).matrix.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
def test_labels_that_are_numbers_are_read_back(tmp_path, name):
    labels = ["-1.5", "2e3"]
    written = Document(np.array(VALUES), row_labels=labels, column_labels=labels)
    document = read(write(tmp_path / name, written))
    assert (document.matrix.tolist(), document.labels) == (VALUES, labels)


@pytest.mark.parametrize("line", ["row", "column"])
def test_a_first_line_that_counts_is_kept_with_a_warning(tmp_path, line):
    a = np.array([[0, 1, 2, 3], [5, 600, 7, 1], [8, 9, 10, 2], [1, 1, 4, 4]])
    a = a if line == "row" else a.T
    np.savetxt(path := tmp_path / "a.csv", a, "%d", ",")
    with pytest.warns(UserWarning, match=f"first {line} looks like labels"):
        assert np.array_equal(read(path).matrix, a)
    assert np.array_equal(read(path, labels="none").matrix, a)


WRAPPED = " Columns 1 through 2\n\n 1 2\n 4 5\n 7 8\n\n Column 3\n\n 3\n 6\n 9\n"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (
            "A =\n\n 1.0e+05 *\n\n 0.0002 3.0000 0\n 0.0001 0.0005 0.2000\n 0 0.0010 0.0007\n",
            [[20, 300000, 0], [10, 50, 20000], [0, 100, 70]],
        ),
        (
            ">> A\nA =\n 1.0e-003 *\n 1.0 + 2.0i  0.0 - 0.5i\n -3.0 + 0.0i  4.0 + 0.0i\n>>\n",
            [[0.001 + 0.002j, -0.0005j], [-0.003, 0.004]],
        ),
        ("A =\n" + WRAPPED, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("A =\n 1.0e+01 *\n" + WRAPPED, [[10, 20, 30], [40, 50, 60], [70, 80, 90]]),
    ],
)
def test_what_matlab_displays_is_read_with_its_factor(tmp_path, text, values):
    assert read(save(tmp_path / "a.txt", text)).matrix.tolist() == values


def test_a_damaged_display_is_refused(tmp_path):
    path = tmp_path / "a.txt"
    assert "line 1: a common factor" in refusal(save(path, "2.5 *\n1 2\n3 4\n"))
    assert "line 7: expected 3 rows" in refusal(save(path, WRAPPED.removesuffix(" 9\n")))
    assert "from column 3" in refusal(save(path, WRAPPED.replace("Column 3", "Column 4")))


def octave(name, kind, *rows):
    sizes = f"# rows: {len(rows)}\n# columns: {len(rows[0].split())}\n" if "matrix" in kind else ""
    return f"# name: {name}\n# type: {kind}\n{sizes}" + "".join(f" {r}\n" for r in rows) + "\n\n"


def test_an_octave_file_holds_variables(tmp_path):
    path = tmp_path / "a.txt"
    vectors = octave("u", "matrix", "1 2") + octave("v", "float matrix", "3 4")
    assert "no square matrix; its numeric arrays are 'u' (1, 2), 'v' (1, 2)" in refusal(
        save(path, vectors)
    )
    real = octave("A", "matrix", "1.5 2000", "-0.003 4")
    document = read(
        save(path, "# Created by Octave\n" + octave("t", "scalar", "7") + real + vectors)
    )
    assert (document.matrix.tolist(), document.variable) == (VALUES, "A")
    assert document.has_other_variables

    save(path, real + octave("Z", "complex matrix", "(1,2) (0,-3e-05)", "(-4,0) (5,1e+20)"))
    assert "--variable" in refusal(path)
    assert read(path, variable="Z").matrix.tolist() == [[1 + 2j, -3e-5j], [-4, 5 + 1e20j]]
    assert "--variable" in refusal(save(path, real * 2))
    assert "declares 2 rows, but has 1" in refusal(save(path, real.replace(" -0.003 4", "")))
