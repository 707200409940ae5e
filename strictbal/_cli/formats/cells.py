"""Split delimited text into rows of cells."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from strictbal._cli.document import ReadOptions
from strictbal._cli.errors import CommandError
from strictbal._cli.formats import text
from strictbal._cli.formats.numerals import is_number
from strictbal._cli.formats.text import Block, Line

# In order of preference: a comma beside tabs or semicolons is a decimal mark.
_DELIMITERS = "\t;|, "
_COMMENT = ("#", "%")
_BYTES_PER_CHARACTER = 16  # what the text costs once each cell is a Python string
_MOST_OTHER_LINES = 100_000  # titles, comments, and the empty rows that spreadsheets save
_SAMPLE_LINES = 8
_SAMPLE_CHARACTERS = 2000
# Octave's text format is a table only when it holds one full matrix.
_OCTAVE_TYPE = re.compile(r"# type: (.*)")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(blocks: Iterator[Block], options: ReadOptions) -> tuple[list[Row], str]:
    """The rows, less comments, blank rows and trailing blank cells; and the delimiter."""
    lines = _numbered_lines(blocks, options)
    types = [match[1].strip() for _, line in lines if (match := _OCTAVE_TYPE.match(line))]
    if any("sparse" in name for name in types) or types.count("matrix") > 1:
        raise CommandError("Octave's text format is read for one full matrix only; save with -v7")

    content = [(number, line) for number, line in lines if not line.lstrip().startswith(_COMMENT)]
    sample = [line[:_SAMPLE_CHARACTERS] for _, line in content[-_SAMPLE_LINES:]]
    delimiter = options.delimiter or max(_DELIMITERS, key=lambda mark: _score(sample, mark))
    rows = _split(content, delimiter)
    if rows:
        rows = sorted(rows + _rows_like_comments(lines, delimiter, rows[-1]))
    return rows, delimiter


def _numbered_lines(blocks: Iterator[Block], options: ReadOptions) -> list[Line]:
    """The numbered lines that are not blank. With no header to judge, judge them as they come."""
    lines: list[Line] = []
    characters = longest = 0
    for block in blocks:
        new = [line for line in text.lines([block]) if line[0] > options.skip_lines]
        lines += new
        characters += len(block[1])
        longest = max([longest, *(len(line) for _, line in new)])
        options.budget.check(_BYTES_PER_CHARACTER * characters, "the table")
        if len(lines) > longest + _MOST_OTHER_LINES:
            raise CommandError(
                f"expected a square matrix, but there are {len(lines)} lines or more "
                f"of at most {longest} characters"
            )
    return lines


def _score(sample: list[str], delimiter: str) -> float:
    """How many rows' worth of numbers the delimiter yields, in rows of one length."""
    scores: defaultdict[int, float] = defaultdict(float)
    for line in sample:
        for _, cells in _split([(0, line)], delimiter):
            if len(filled := list(filter(None, cells))) > 1:
                scores[len(cells)] += sum(map(is_number, filled)) / len(filled)
    return max(scores.values(), default=0.0)


def _split(lines: list[Line], delimiter: str) -> list[Row]:
    texts = (" ".join(line.split()) if delimiter == " " else line for _, line in lines)
    reader = csv.reader((line + "\n" for line in texts), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 0
    try:
        for cells in reader:
            cells = list(map(str.strip, cells))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(lines[start][0], cells))
            start = reader.line_num
    except csv.Error as error:
        raise CommandError(f"line {lines[start][0]}: {error}; is a quote left open?") from error
    return rows


def _rows_like_comments(lines: list[Line], delimiter: str, model: Row) -> list[Row]:
    """Rows that start with a label such as #1 or %GDP, or with a spreadsheet's #N/A."""
    start = re.compile("#[A-Z]" if is_number(model.cells[0]) else "[#%]")
    marked = (line for line in lines if start.match(line[1].lstrip()))
    rows = (row for line in marked for row in _split([line], delimiter))
    return [
        row
        for row in rows
        if len(row.cells) == len(model.cells) > 1 and all(map(is_number, row.cells[1:]))
    ]
