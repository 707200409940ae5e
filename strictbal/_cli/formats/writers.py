"""Write a matrix, or named vectors with one element for each of its indices."""

import codecs
import gzip
import io
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from strictbal._cli.document import Columns, Dialect, Document
from strictbal._cli.escape import spreadsheet_text
from strictbal._cli.formats import MARKET, TABLES, numerals, suffix

_CHUNK = 1 << 16


def write(file: IO[bytes], path: Path, document: Document, columns: Columns | None = None) -> None:
    """Write `columns` if given, or else the matrix, in the format that `path` names."""
    ending = suffix(path)
    if path.suffix.lower() == ".gz":
        # No name and no time in the header: equal matrices give equal files.
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
            if ending in (".npz", ".mat"):  # their writers seek backwards; gzip cannot
                write(buffer := io.BytesIO(), path.with_suffix(""), document, columns)
                packed.write(buffer.getbuffer())
            else:
                write(cast(IO[bytes], packed), path.with_suffix(""), document, columns)
    elif ending in TABLES:
        _table(file, document, columns, _dialect(ending, document))
    elif ending in MARKET:
        _market(file, document)
    else:
        {".npy": _npy, ".npz": _npz, ".mat": _mat}[ending](file, document, columns)


def _npy(file: IO[bytes], document: Document, columns: Columns | None) -> None:
    if columns:
        fields = [(name, column.dtype) for name, column in columns.items()]
        np.save(file, np.rec.fromarrays(list(columns.values()), fields))
    else:
        np.save(file, document.dense())


def _npz(file: IO[bytes], document: Document, columns: Columns | None) -> None:
    if document.is_sparse and not columns:
        from scipy.sparse import save_npz

        save_npz(file, document.matrix)
        return
    # numpy.savez takes names as keywords, and so fails on an array named "file".
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in (columns or {document.variable or "A": document.matrix}).items():
            with archive.open(name + ".npy", "w", force_zip64=True) as member:
                np.save(member, array)


def _mat(file: Any, document: Document, columns: Columns | None) -> None:
    from scipy.io.matlab import MatWriteError, savemat

    name = (document.variable or "").rpartition(".")[2]
    name = name if re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name) else "A"
    try:
        savemat(file, columns or {name: document.matrix}, oned_as="column")
    except (MatWriteError, OverflowError) as error:
        raise OSError("the matrix is too large for a .mat file; .npz has no such limit") from error


def _market(file: IO[bytes], document: Document) -> None:
    sizes = f"{document.n} {document.n}"
    if document.is_sparse:
        coo = document.matrix.tocoo()
        layout, fields, values = "coordinate", [coo.row + 1, coo.col + 1], coo.data
        sizes += f" {len(values)}"
    else:
        layout, fields, values = "array", [], document.matrix.ravel(order="F")
    kind = "complex" if np.iscomplexobj(values) else "real"
    fields += [values.real, values.imag] if kind == "complex" else [values]
    file.write(f"%%MatrixMarket matrix {layout} {kind} general\n{sizes}\n".encode())
    line = " ".join(["{!r}"] * len(fields)) + "\n"
    for start in range(0, len(values), _CHUNK):
        chunk = (field[start : start + _CHUNK].tolist() for field in fields)
        file.write("".join(map(line.format, *chunk)).encode())


def _dialect(ending: str, document: Document) -> Dialect:
    """The input's own spelling where it suits the ending, so that it opens in the same program."""
    suits = {".csv": ",;", ".tsv": "\t"}.get(ending)
    if document.dialect and (suits is None or document.dialect.delimiter in suits):
        return document.dialect
    return Dialect(TABLES[ending])


def _table(file: IO[bytes], document: Document, columns: Columns | None, dialect: Dialect) -> None:
    rows: Iterable[Iterable[complex]]
    header: list[str] | None
    if columns:
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        corner, header, labels = "label", list(columns), document.labels
    else:
        rows = (row.tolist() for row in document.dense())
        corner, header, labels = document.corner, document.column_labels, document.row_labels
    encode = codecs.getincrementalencoder(dialect.encoding)().encode
    delimiter = dialect.delimiter
    decimal = "." if delimiter == dialect.decimal else dialect.decimal
    if header:
        header = [corner, *header] if labels else header
        file.write(encode(delimiter.join(_label(text, delimiter) for text in header) + "\n"))
    for i, row in enumerate(rows):
        cells = [_label(labels[i], delimiter)] if labels else []
        cells += [numerals.to_text(value, decimal) for value in row]
        file.write(encode(delimiter.join(cells) + "\n"))


def _label(text: str, delimiter: str) -> str:
    """Quoted if any delimiter could cut it: a spreadsheet may split at another than ours."""
    text = spreadsheet_text(text)
    if re.search(r'[\s,;|"#%]', text) or delimiter in text or (not text and delimiter == " "):
        return '"' + text.replace('"', '""') + '"'
    return text
