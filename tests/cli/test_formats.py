"""Matrix Market and the binary formats, sound and damaged."""

import gzip
import io
import pickle
import re
import struct
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from strictbal._cli.document import Document
from strictbal._cli.errors import CommandError, Exit
from strictbal._cli.memory import Budget
from support import ROOT
from support.command import read, refusal, save, write

A = np.array([[1.5, 2000.0], [-0.003, 0.0]])
BANNER = "%%MatrixMarket matrix "
COORDINATE = BANNER + "coordinate real general\n"
SAMPLES = sorted((ROOT.parent / "shared").glob("*/*.mtx*"))


def as_bytes(saver, *arguments, **options):
    buffer = io.BytesIO()
    saver(buffer, *arguments, **options)
    return buffer.getvalue()


def npy_header(shape, descr="<f8"):
    fields = {"descr": descr, "fortran_order": False, "shape": shape}
    return as_bytes(np.lib.format.write_array_header_1_0, fields)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            data = content if isinstance(content, bytes) else as_bytes(np.save, content)
            archive.writestr(name + ".npy", data)
    return buffer.getvalue()


def csr_archive(**changes):
    parts = {"format": "csr", "shape": [2, 2], "data": [1, 2], "indices": [1, 0]}
    return zipped(**{**parts, "indptr": [0, 1, 2], **changes})


def hard_values(dtype):
    rng = np.random.default_rng(1)
    info = np.finfo(dtype)
    values = rng.standard_normal((4, 4)) + 1j * rng.standard_normal((4, 4))
    values = (values if np.dtype(dtype).kind == "c" else values.real).astype(dtype)
    values[0] = info.max, info.smallest_subnormal, 0, -info.tiny
    return values


@pytest.mark.parametrize("name", ["a.mtx", "a.MTX.GZ", "a.npy", "a.npz.gz", "a.csv", "a.dat.gz"])
@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128"])
@pytest.mark.parametrize("kind", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_no_digit_is_lost_in_writing_and_reading(tmp_path, name, dtype, kind):
    values = hard_values(dtype)
    assert np.array_equal(read(write(tmp_path / name, Document(kind(values)))).dense(), values)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_scipy_reads_what_is_written(tmp_path, kind):
    values = hard_values("complex128")
    document = Document(kind(values), variable="Problem.K")
    for loaded in (
        scipy.io.mmread(write(tmp_path / "a.mtx.gz", document)),
        scipy.io.loadmat(write(tmp_path / "a.mat", document))["K"],
    ):
        assert sparse.issparse(loaded) == document.is_sparse
        assert np.array_equal(sparse.csr_array(loaded).toarray(), values)


@pytest.mark.skipif(not SAMPLES, reason="no sample matrices in ../shared")
def test_real_files_are_read_as_scipy_reads_them():
    pytest.importorskip("scipy", "1.12")  # before that, mmread refuses some of them
    for path in SAMPLES:
        expected = sparse.csr_array(scipy.io.mmread(path))
        if expected.shape[0] == expected.shape[1]:
            assert (sparse.csr_array(read(path).matrix) != expected).nnz == 0, path
        else:
            assert "square" in refusal(path)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("coordinate real general\n2 2 2\n1 2 1.5D+03\n2 1 +2 ", [[0, 1500], [2, 0]]),
        ("COORDINATE Real General\r%c\r\r2 2 2\r1\t2\t1\r%c\r\r1 2 2\r", [[0, 3], [0, 0]]),
        ("coordinate integer general\n2 2 1\n1 2 2e3\n", [[0, 2000], [0, 0]]),
        ("coordinate pattern symmetric\n2 2 2\n1 1\n1 2\n", [[1, 1], [1, 0]]),
        ("coordinate complex hermitian\n2 2 1\n2 1 1 2\n", [[0, 1 - 2j], [1 + 2j, 0]]),
        ("coordinate real general\n2 2 0\n", [[0, 0], [0, 0]]),
        ("array real general\n2 2\n1\n2\n3\n4\n", [[1, 3], [2, 4]]),
        ("array real symmetric\n2 2\n1\n2\n3\n", [[1, 2], [2, 3]]),
        ("array real skew-symmetric\n3 3\n1\n2\n3\n", [[0, -1, -2], [1, 0, -3], [2, 3, 0]]),
        ("array real general\n0 0\n", []),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_matrix_market_forms_give_the_right_values(tmp_path, text, values, encoding):
    path = save(tmp_path / "any.name", (BANNER + text).encode(encoding))
    assert read(path).dense().tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 3 2\n1 2 5\n2 1 7\n", "first line must be"),
        (BANNER + "coordinate quaternion general\n", "'quaternion'"),
        (COORDINATE, "sizes is missing"),
        (COORDINATE + "2 -2 1\n", "line 2: expected"),
        (COORDINATE + "2 3 0\n", "(2, 3)"),
        (COORDINATE + "2 2 2\n1 2 1\n", "after 1 of its 2"),
        (COORDINATE + "2 2 1\n1 2 1\n2 1 1\n", "more entries"),
        (COORDINATE + "2 2 1\n1 2 1,5\n", "line 3: '1,5' is not a number with a decimal point"),
        (COORDINATE + "2 2 1\n1 2 1 7\n", "line 3: '1 2 1 7' has 4 fields"),
        (COORDINATE + "2 2 1\n1 2 1.5x\n", "line 3: '1.5x'"),
        (COORDINATE + "2 2 1\n0 2 1\n", "line 3: '0' is not an index from 1 to 2"),
        (COORDINATE + "2 2 1\n1 3 1\n", "line 3: '3' is not an index"),
        (COORDINATE + "2 2 1\n1.5 2 1\n", "line 3: '1.5' is not an index"),
        (COORDINATE + "2 2 1\n1 2 nan\n", "line 3: 'nan' is not finite"),
        (COORDINATE + "2 2 1\n1 2 1e-400\n", "line 3: '1e-400' is outside"),
        (BANNER + "array real symmetric\n3 3\n1\n2\n", "after 2 of its 6"),
        (BANNER + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "both (2, 1) and (1, 2)"),
        (BANNER + "coordinate real skew-symmetric\n2 2 1\n2 2 1\n", "(2, 2) is not skew"),
    ],
)
def test_bad_matrix_market_is_refused_with_its_cause(tmp_path, text, message):
    assert message in refusal(save(tmp_path / "a.mtx", text))


def test_line_numbers_stay_right_in_a_long_file(tmp_path):
    text = COORDINATE + "2 2 200001\n" + "1 2 0.125\n" * 200_000 + "1 2 x\n"
    assert "line 200003:" in refusal(save(tmp_path / "a.mtx", text))


@pytest.mark.parametrize(
    ("line", "outcome"),
    [
        ("2 1 1.5D+03", 1500),
        ("2 1 0.15-102", 0.15e-102),
        ("2 1 +2.5 ", 2.5),
        ("\t2  1\t-.5E1", -5),
        ("2.0 1 5. % a note", 5),
        *((f"2 1 {bad}", "line 1003:") for bad in ("1,5", "1e", "1e+", "1..5", "1-", "1 7", "")),
        *((bad, "line 1003:") for bad in ("2 1 1e-400", "2 1 1e400", "2 1.5 1", "2 3 1", "2 1-3")),
    ],
)
def test_an_odd_line_among_many_plain_ones_is_not_misread(tmp_path, line, outcome):
    path = save(tmp_path / "a.mtx", COORDINATE + "2 2 1001\n" + "1 2 0.125\n" * 1000 + line + " ")
    if isinstance(outcome, str):
        assert outcome in refusal(path)
    else:
        assert read(path).dense().tolist() == [[0, 125], [outcome, 0]]


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_a_long_file_loses_no_digit(tmp_path, kind, dtype):
    values = np.random.default_rng(0).standard_normal((260, 260)).astype(dtype)
    values[-4:, -4:] = hard_values(dtype)
    assert np.array_equal(read(write(tmp_path / "a.mtx", Document(kind(values)))).dense(), values)


@pytest.mark.parametrize("start", ["", COORDINATE, COORDINATE + "2 2 1\n"])
@pytest.mark.parametrize("padding", ["", " " * 63, "%" * 63], ids=["empty", "blank", "comment"])
def test_endless_padding_is_refused(tmp_path, start, padding):
    lines = f"{padding}\n".encode() * (1 << 14)
    content = gzip.compress(start.encode()) + gzip.compress(lines) * 10_000
    message = refusal(save(tmp_path / "a.mtx.gz", content))
    assert ("blanks and comments" if start else "first line") in message


def test_hdf5_is_named_with_the_way_out(tmp_path):
    hdf5 = b"\x89HDF\r\n\x1a\n" + bytes(100)
    assert re.match("HDF5 .* h5py", refusal(save(tmp_path / "a.h5", hdf5)))
    header = (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512, b"\0")
    assert re.match("MATLAB 7.3 .* -v7", refusal(save(tmp_path / "a.mat", header + hdf5)))


OVERSIZE = {
    "order.mtx": COORDINATE + f"{10**12} {10**12} 1\n1 1 1\n",
    "entries.mtx": COORDINATE + f"2 2 {10**90}\n1 1 1\n",
    "array.mtx": BANNER + "array real general\n3000000 3000000\n1\n",
    "a.npy": npy_header((3_000_000, 3_000_000)),
    "dense.npz": zipped(A=npy_header((3_000_000, 3_000_000))),
    "order.npz": csr_archive(shape=[10**12, 10**12]),
    "indices.npz": csr_archive(indices=npy_header((10**13,), "<i8")),
    "v4.mat": struct.pack("<5i", 0, 3_000_000, 3_000_000, 0, 2) + b"A\0" + bytes(8),
    "v5.mat": as_bytes(scipy.io.savemat, {"A": A}).replace(
        struct.pack("<2i", 2, 2), struct.pack("<2i", 3_000_000, 3_000_000)
    ),
}


@pytest.mark.parametrize("name", OVERSIZE)
def test_an_oversize_header_is_refused(tmp_path, name):
    path = save(tmp_path / name, OVERSIZE[name])
    assert "--max-memory" in refusal(path, Exit.TOO_LARGE)
    assert "--max-memory" in refusal(save(path, gzip.compress(path.read_bytes())), Exit.TOO_LARGE)


def test_the_stated_limit_decides(tmp_path):
    path = save(tmp_path / "a.npy", as_bytes(np.save, np.eye(100)))
    assert "100 x 100" in refusal(path, Exit.TOO_LARGE, budget=Budget(100_000))
    assert read(path, budget=Budget(1_000_000)).n == 100


def test_nothing_is_unpickled(tmp_path):
    class Witness:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    array = as_bytes(np.save, np.full((2, 2), Witness()))
    for name, content in {"a.npy": array, "a.npz": zipped(A=array)}.items():
        assert "never loaded" in refusal(save(tmp_path / name, content))
    assert "never loaded" in refusal(save(tmp_path / "b.npy", pickle.dumps(Witness())))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_bytes(np.save, A)[:-1], "ends after 31 of its 32 bytes"),
        (as_bytes(np.save, A) * 2, "more data follows"),
        (as_bytes(np.save, np.ones(4)), "(4,)"),
        (as_bytes(np.save, [["a"]]), "not numbers"),
        (npy_header((-2, -2)), "header is damaged"),
        (b"\x93NUMPY\2\0\xff\xff\xff\xff", "header is longer"),
        (zipped(), "no NumPy array"),
        (zipped(data=[1, 2], indices=[1, 0], indptr=[0, 1, 2], shape=[2, 2]), "CSR and CSC"),
        (zipped(A=A, B=A), "--variable"),
        (zipped(A=A)[:-30], "archive is damaged"),
        (zipped(A=A).replace(A.tobytes(), (2 * A).tobytes()), "CRC"),
        (csr_archive(indices=[1, 10**9]), "indices[1] is 1000000000"),
        (csr_archive(indices=[-1, 0]), "indices[0] is -1"),
        (csr_archive(indices=[1.5, 0]), "wrong type"),
        (csr_archive(indptr=[0, 2, 0]), "'indptr' decreases"),
        (csr_archive(format="coo", row=[0, 5], col=[0, 1]), "archive is damaged"),
        (csr_archive(format="dia", offsets=[2**32 + 1]), "offsets[0]"),
        (csr_archive(format="bsr", data=np.ones((2, 0, 3))), "do not tile"),
        (csr_archive(format="lil"), "not a sparse format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_numpy_file_is_refused_with_its_cause(tmp_path, content, message):
    assert message in refusal(save(tmp_path / "a.npz", content))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_each_sparse_layout_is_read(tmp_path, layout):
    sparse.save_npz(tmp_path / "a.npz", sparse.csr_matrix(A).asformat(layout))
    assert np.array_equal(read(tmp_path / "a.npz").dense(), A)


@pytest.mark.parametrize(
    "content",
    [
        as_bytes(np.save, A),
        as_bytes(sparse.save_npz, sparse.csr_array(A)),
        gzip.compress(zipped(A=A)),
    ],
    ids=["npy", "npz", "gzip"],
)
def test_a_changed_byte_is_read_or_refused_but_never_crashes(tmp_path, content):
    refused = 0
    for i, byte in enumerate(content):
        path = save(tmp_path / "a.npz", content[:i] + bytes([byte ^ 0x49]) + content[i + 1 :])
        try:
            assert read(path).dense().shape == A.shape
        except CommandError:
            refused += 1
    assert refused > len(content) / 2


def test_the_only_square_array_is_taken_unless_one_is_named(tmp_path):
    path = save(tmp_path / "a.npz", zipped(file=A, b=np.ones(2), dt=[[0.1]], note="text"))
    assert read(path).variable == "file"
    assert read(path, variable="dt").matrix.tolist() == [[0.1]]
    assert "'file' (2, 2)" in refusal(path, Exit.USAGE, variable="B")
    with np.load(write(tmp_path / "b.npz", read(path))) as archive:
        assert np.array_equal(archive["file"], A)


@pytest.mark.parametrize(
    ("variables", "options", "name"),
    [
        ({"K": A * 1j, "dt": 0.1, "note": "text"}, {"do_compression": True}, "K"),
        ({"K": sparse.csc_array(A * 1j)}, {"format": "4"}, "K"),
        ({"Problem": {"A": sparse.csc_array(A * 1j), "id": 7, "name": "x"}}, {}, "Problem.A"),
    ],
)
def test_a_mat_file_gives_its_matrix(tmp_path, variables, options, name):
    scipy.io.savemat(tmp_path / "a.mat", variables, **options)
    document = read(tmp_path / "a.mat")
    assert document.variable == name
    assert np.array_equal(document.dense(), A * 1j)


def test_a_bad_mat_file_is_refused_with_its_cause(tmp_path):
    path = tmp_path / "a.mat"
    dense = as_bytes(scipy.io.savemat, {"A": A})
    # An unknown type in the tag of the data makes SciPy 1.17 follow a null pointer.
    unknown_type = dense.replace(struct.pack("<2i", 9, 32), struct.pack("<2i", 0, 32))
    assert "damaged" in refusal(save(path, unknown_type))
    assert "-v7" in refusal(save(path, dense.replace(b"\0\1IM", b"\0\2IM")))
    rows = as_bytes(scipy.io.savemat, {"A": sparse.csc_array(A)})
    far_row = rows.replace(struct.pack("<4i", 12, 0, 1, 0), struct.pack("<4i", 12, 0, 99, 0))
    assert "99" in refusal(save(path, far_row))


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat"])
@pytest.mark.parametrize("variable", [None, "A"])
def test_a_stack_of_matrices_is_refused_by_its_shape(tmp_path, name, variable):
    message = refusal(write(tmp_path / name, Document(np.ones((2, 2, 2)))), variable=variable)
    assert "square matrix" in message and "(2, 2, 2)" in message
