"""NumPy's .npz archives: named dense arrays, or one matrix from `scipy.sparse.save_npz`.

`scipy.sparse.load_npz` allocates whatever is declared and does not check the indices, on which
SciPy's compiled loops then rely. So the parts are read and checked here.
"""

import math
import zipfile
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Document, ReadOptions, choose_variable, square_order
from strictbal._cli.errors import CommandError, cause, excerpt, require
from strictbal._cli.formats import npy
from strictbal._cli.memory import Budget

MAGIC = (b"PK\3\4", b"PK\5\6")

_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}


def read(stream: IO[bytes], options: ReadOptions) -> Document:
    try:
        with zipfile.ZipFile(stream) as archive:
            return _read_archive(archive, options)
    except (zipfile.BadZipFile, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise CommandError(f"the archive is damaged: {cause(error)}") from error


def _read_archive(archive: zipfile.ZipFile, options: ReadOptions) -> Document:
    # NumPy writes no others, and `zipfile` would expand them without a bound.
    if {info.compress_type for info in archive.infolist()} - _METHODS:
        raise CommandError("the archive is compressed by another method than NumPy's")
    headers = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as stream:
                headers[member.removesuffix(".npy")] = npy.read_header(stream)
    if not headers:
        raise CommandError("the archive holds no NumPy array; save a spreadsheet as CSV")
    if {"format", "shape", "data"} <= headers.keys() and headers["format"].dtype.kind in "SU":
        return Document(_read_sparse(archive, headers, options.budget))

    # A pickled array stays a candidate, so that its refusal names the cause.
    shapes = {name: h.shape for name, h in headers.items() if h.dtype.kind in "biufcO"}
    if {"data", "indices", "indptr"} <= shapes.keys() and max(map(len, shapes.values())) < 2:
        raise CommandError(
            "the archive holds the parts of a sparse matrix, but CSR and CSC cannot be told apart; "
            "write it with scipy.sparse.save_npz, or add format='csr' or 'csc' and its shape"
        )
    name = choose_variable(shapes, options.variable)
    with archive.open(name + ".npy") as stream:
        document = npy.read(stream, options)
    return replace(document, variable=name, has_other_variables=len(archive.namelist()) > 1)


def _read_sparse(archive: zipfile.ZipFile, headers: dict[str, npy.Header], budget: Budget) -> Any:
    def part(name: str, kinds: str = "iu") -> NDArray[Any]:
        if name not in headers or headers[name].dtype.kind not in kinds:
            raise ValueError(f"the sparse matrix's {name!r} is missing or of the wrong type")
        with archive.open(name + ".npy") as stream:
            return npy.read_data(stream, npy.read_header(stream))

    declared = sum(math.prod(header.shape) * header.dtype.itemsize for header in headers.values())
    budget.check(2 * declared, "the sparse matrix")
    if headers["shape"].shape != (2,):
        raise CommandError("expected a square matrix, but the sparse array is not two-dimensional")
    n = square_order(tuple(part("shape").tolist()))
    budget.check_sparse(n, math.prod(headers["data"].shape))
    require("scipy", "a sparse matrix")
    from scipy import sparse

    layout, data = str(part("format", "SU").astype(str).item()), part("data", "biufc")
    if layout == "coo":  # this constructor does check its indices
        rows, columns = part("coords") if "coords" in headers else (part("row"), part("col"))
        return sparse.coo_array((data, (rows, columns)), shape=(n, n))
    if layout == "dia":
        offsets = part("offsets")
        _check_range("offsets", offsets, -n, n + 1)
        # Not kept by diagonals: once permuted, it could have 2n of them.
        return sparse.dia_array((data, offsets), shape=(n, n)).tocsr()
    if layout not in ("csr", "csc", "bsr"):
        raise ValueError(f"{excerpt(layout)} is not a sparse format")

    block = data.shape[1:] if layout == "bsr" else (1, 1)
    if len(block) != 2 or 0 in block or n % block[0] or n % block[1]:
        raise ValueError(f"blocks of shape {block} do not tile the matrix")
    indices, indptr = part("indices"), part("indptr")
    check_compressed(indices.ravel(), indptr.ravel(), n // block[1])
    return getattr(sparse, layout + "_array")((data, indices, indptr), shape=(n, n))


def check_compressed(indices: NDArray[Any], indptr: NDArray[Any], n: int) -> None:
    _check_range("indptr", indptr, 0, indices.size + 1)
    if (indptr[1:] < indptr[:-1]).any():
        raise ValueError("'indptr' decreases")
    _check_range("indices", indices[: indptr.max(initial=0)], 0, n)


def _check_range(name: str, values: NDArray[Any], start: int, stop: int) -> None:
    if (wrong := np.flatnonzero((values < start) | (values >= stop))).size:
        where = wrong[0]
        raise ValueError(f"{name}[{where}] is {values.flat[where]}, not {start} to {stop - 1}")
