"""Delimited text: CSV, TSV and columns of numbers, with or without labels."""

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Columns, Dialect, Document, ReadOptions
from strictbal._cli.errors import CommandError, excerpt
from strictbal._cli.escape import spreadsheet_text
from strictbal._cli.formats import numerals
from strictbal._cli.formats.cells import Row, read_rows
from strictbal._cli.formats.layout import Layout, find_layout
from strictbal._cli.formats.text import Block

_MAYBE_THOUSANDS = re.compile("[+\u2212-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNDECODED = re.compile("[\udc80-\udcff]")


def read(blocks: Iterator[Block], options: ReadOptions) -> Document:
    rows, delimiter = read_rows(blocks, options)
    layout = find_layout(rows, options.labels)
    n = len(layout.body)
    options.budget.check_dense(n)
    for label in (layout.corner, *(layout.column_labels or ()), *(layout.row_labels or ())):
        if _UNDECODED.search(label):
            raise CommandError(
                f"the label {excerpt(_UNDECODED.sub('?', label))} is not {options.encoding} text; "
                "name the file's encoding, as in --encoding cp1252"
            )
    decimal = options.decimal or _detect_decimal(layout, delimiter)
    matrix = np.array([_parse_row(row, layout.columns, decimal) for row in layout.body])
    # A spreadsheet that did not save plain UTF-8 needs the mark to recognise it.
    encoding = "utf-8" if options.encoding == "utf-8" else "utf-8-sig"
    return Document(
        matrix.reshape(n, n),
        row_labels=layout.row_labels,
        column_labels=layout.column_labels,
        corner=layout.corner,
        dialect=Dialect(delimiter, decimal, encoding),
    )


def _detect_decimal(layout: Layout, delimiter: str) -> str:
    """The decimal mark, unless a number such as 1,234 could be read in two ways."""

    def having(mark: str) -> Iterator[tuple[int, str]]:
        rows = (row for row in layout.body if mark in "".join(row.cells))
        cells = ((row.line, cell) for row in rows for cell in row.cells if mark in cell)
        return (found for found in cells if numerals.is_number(found[1]))

    point, comma = next(having("."), None), next(having(","), None)
    if point and comma:
        for _, cell in having(","):
            if "." in cell:
                return max(".,", key=cell.rfind)
        raise CommandError(
            f"line {point[0]} has {excerpt(point[1])} but line {comma[0]} has {excerpt(comma[1])}; "
            "choose --decimal point or --decimal comma, and the other mark separates thousands"
        )
    usual, other, unusual = (",", ".", point) if delimiter == ";" else (".", ",", comma)
    if not unusual:
        return usual
    if all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in having(other)):
        raise CommandError(
            f"line {unusual[0]}: the {other!r} in {excerpt(unusual[1])} may mark decimals or "
            "thousands; choose --decimal point or --decimal comma"
        )
    return other


def _parse_row(row: Row, columns: list[int], decimal: str) -> NDArray[Any]:
    """NumPy reads a row of plain numerals; any other is read cell by cell."""
    plain = numerals.parse_plain(";".join(row.cells), decimal, ";")
    if plain is not None and plain.shape == (1, len(row.cells)):
        return plain.ravel()
    values = []
    for column, cell in zip(columns, row.cells, strict=True):
        try:
            values.append(numerals.parse(cell, decimal))
        except ValueError as error:
            reason = error if cell else "the cell is empty; write 0 for a zero, or see --labels"
            raise CommandError(f"line {row.line}, column {column}: {reason}") from error
    return np.array(values)


def write(stream: IO[bytes], document: Document, dialect: Dialect) -> None:
    header = document.column_labels
    if header and document.row_labels:
        header = [document.corner, *header]
    rows = (row.tolist() for row in document.dense())
    _write_rows(stream, header, document.row_labels, rows, dialect)


def write_columns(
    stream: IO[bytes], columns: Columns, labels: list[str] | None, dialect: Dialect
) -> None:
    header = ["label", *columns] if labels else list(columns)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    _write_rows(stream, header, labels, rows, dialect)


def _write_rows(
    stream: IO[bytes],
    header: list[str] | None,
    labels: list[str] | None,
    rows: Iterable[Iterable[complex]],
    dialect: Dialect,
) -> None:
    encode = codecs.getincrementalencoder(dialect.encoding)().encode
    delimiter = dialect.delimiter
    decimal = "." if delimiter == dialect.decimal else dialect.decimal
    if header:
        stream.write(encode(delimiter.join(_label(text, delimiter) for text in header) + "\n"))
    for i, row in enumerate(rows):
        cells = [_label(labels[i], delimiter)] if labels else []
        cells += [numerals.to_text(value, decimal) for value in row]
        stream.write(encode(delimiter.join(cells) + "\n"))


def _label(text: str, delimiter: str) -> str:
    """Quoted if any delimiter could cut it: a spreadsheet may split at another than ours."""
    if not re.fullmatch(r"[+-][0-9]+(\.[0-9]+)?", text):
        text = spreadsheet_text(text)
    if re.search(r'[\s,;|"#%]', text) or delimiter in text or (not text and delimiter == " "):
        return '"' + text.replace('"', '""') + '"'
    return text
