"""Split delimited text into rows of cells."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from strictbal._cli.document import ReadOptions
from strictbal._cli.errors import CommandError
from strictbal._cli.formats import text
from strictbal._cli.formats.numerals import is_number
from strictbal._cli.formats.text import Block, Line

# In order of preference: a comma beside tabs or semicolons is a decimal mark.
_DELIMITERS = "\t;|, "
_COMMENT = re.compile(r"\s*[#%]")
_SURE_COMMENT = re.compile(r"\s*[#%]+(\s|$)")
_BYTES_PER_CHARACTER = 16  # what the text costs once each cell is a Python string
_MOST_OTHER_LINES = 100_000  # titles, comments, and the empty rows that spreadsheets save
_MOST_OTHER_WORDS = 10_000  # in a title or a note
_WORDS_PER_CELL = 8  # labels, decimal commas and complex numbers have several
_WORD = re.compile(f"[^{_DELIMITERS}]+")
_SAMPLE_LINES = 8
_SAMPLE_CHARACTERS = 2000


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(lines: list[Line], delimiter: str | None) -> tuple[list[Row], str]:
    """The rows, less comments, blank rows and trailing blank cells; and the delimiter."""
    for comment in (_COMMENT, _SURE_COMMENT):  # the second, if every label starts with # or %
        content = [line for line in lines if not comment.match(line[1])]
        _check_width(content)
        sample = [line[:_SAMPLE_CHARACTERS] for _, line in content[-_SAMPLE_LINES:]]
        chosen = delimiter or max(_DELIMITERS, key=partial(_score, sample))
        rows = _split(content, chosen)
        if any(is_number(row.cells[-1]) for row in rows):
            if comment is _COMMENT:
                rows = sorted(rows + _rows_like_comments(lines, chosen, rows[-1]))
            break
    return rows, chosen


def read_lines(blocks: Iterator[Block], options: ReadOptions) -> list[Line]:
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


def _check_width(lines: list[Line]) -> None:
    """Refuse a line with far more cells than there are lines, before any is split."""
    number, longest = max(lines, key=lambda line: len(line[1]), default=(0, ""))
    most = _MOST_OTHER_WORDS + _WORDS_PER_CELL * len(lines)
    if next(islice(_WORD.finditer(longest), most, None), None):
        raise CommandError(
            f"expected a square matrix, but line {number} has over {most} entries or words, "
            f"and the number of lines is {len(lines)}"
        )


def _score(sample: list[str], delimiter: str) -> float:
    """How many rows' worth of numbers the delimiter yields, in rows of one length."""
    scores: defaultdict[int, float] = defaultdict(float)
    for line in sample:
        for _, cells in _split([(0, line)], delimiter):
            if len(filled := list(filter(None, cells))) > 1:
                scores[len(cells)] += sum(map(is_number, filled)) / len(filled)
    return max(scores.values(), default=0.0)


def _split(lines: list[Line], delimiter: str) -> list[Row]:
    rows = []
    for number, cells in _cells(lines, delimiter):
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _cells(lines: list[Line], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    spaced = delimiter == " "
    remaining = iter(lines)
    for number, line in remaining:
        if '"' not in line:
            yield number, line.split(None if spaced else delimiter)
            continue
        # A quoted cell may go on in the next lines, which the reader then takes.
        parts = chain([line], (later for _, later in remaining))
        texts = (" ".join(part.split()) + "\n" if spaced else part for part in parts)
        try:
            yield number, next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise CommandError(f"line {number}: {error}; is a quote left open?") from error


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
