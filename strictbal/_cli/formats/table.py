"""Delimited text: CSV, TSV and columns of numbers, with or without labels."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Dialect, Document, ReadOptions
from strictbal._cli.errors import CommandError, excerpt
from strictbal._cli.formats import cells, numerals, octave
from strictbal._cli.formats.cells import Row
from strictbal._cli.formats.layout import find_layout, warn_of_counting
from strictbal._cli.formats.text import Block

_MAYBE_THOUSANDS = re.compile("[+\u2212-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNDECODED = re.compile("[\udc80-\udcff]")


def read(blocks: Iterator[Block], options: ReadOptions) -> Document:
    lines, variable, others = cells.read_lines(blocks, options), None, False
    if octave.is_saved(lines):
        lines, variable, others = octave.select(lines, options.variable)
    rows, delimiter = cells.split_rows(octave.from_display(lines), options.delimiter)
    body, columns, document = find_layout(rows, options.labels)
    document = replace(document, variable=variable, has_other_variables=others)
    options.budget.check_dense(n := len(body))
    for label in (document.corner, *(document.column_labels or ()), *(document.row_labels or ())):
        if _UNDECODED.search(label):
            raise CommandError(
                f"the label {excerpt(_UNDECODED.sub('?', label))} is not {options.encoding} text; "
                "name the file's encoding, as in --encoding cp1252"
            )
    decimal = options.decimal or _detect_decimal(body, delimiter)
    matrix = np.array([_parse_row(row, columns, decimal) for row in body])
    if not options.labels and not document.labels:
        warn_of_counting(body)
    # A spreadsheet that did not save plain UTF-8 needs the mark to recognise it.
    encoding = "utf-8" if options.encoding == "utf-8" else "utf-8-sig"
    dialect = Dialect(delimiter, decimal, encoding)
    return replace(document, matrix=matrix.reshape(n, n), dialect=dialect)


def _detect_decimal(body: list[Row], delimiter: str) -> str:
    """The decimal mark, unless a number such as 1,234 could be read in two ways."""

    def having(mark: str) -> Iterator[tuple[int, str]]:
        rows = (row for row in body if mark in "".join(row.cells))
        marked = ((row.line, cell) for row in rows for cell in row.cells if mark in cell)
        return (found for found in marked if numerals.is_number(found[1]))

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
    if (plain := numerals.parse_all(row.cells, decimal)) is not None:
        return plain
    values = []
    for column, cell in zip(columns, row.cells, strict=True):
        try:
            values.append(numerals.parse(cell, decimal))
        except ValueError as error:
            reason = error if cell else "the cell is empty; write 0 for a zero, or see --labels"
            raise CommandError(f"line {row.line}, column {column}: {reason}") from error
    return np.array(values)
