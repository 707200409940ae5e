"""Fortran's formatted input: numbers in fields of fixed width, as in (1P,4D20.12)."""

import re
from collections.abc import Iterator
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.errors import CommandError, excerpt
from strictbal._cli.formats import numerals
from strictbal._cli.formats.text import Line

_GROUP = re.compile(r"([0-9]{0,4})\(([^()]*)\)")
_DESCRIPTOR = re.compile(
    r"(?P<scale>[+-]?[0-9]{1,3})P|(?P<skip>[0-9]{0,4})X|S[PS]?|BN|[,:]"
    r"|(?P<count>[0-9]{0,4})(?P<letter>E[SN]|[IEDFG])(?P<width>[1-9][0-9]{0,2})"
    r"(?:\.(?P<decimals>[0-9]{1,3})(?:E[0-9]+)?)?|(?P<unknown>.)"
)
_REAL = re.compile(
    r"([+-]?) *([0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[edq] ?|(?=[+-]))([+-]?[0-9]{1,9}))?", re.IGNORECASE
)
_AFTER_EXPONENT = re.compile(r"([EeDd][+-][0-9]+)-")
_UNFINISHED = frozenset("EeDdQq+-")  # ends of a numeral that has a blank inside, as 0.1E 01 does
_last = itemgetter(-1)
_LONGEST_FORMAT = 10_000
_CHUNK = 1 << 12  # lines


class Field(NamedTuple):
    columns: slice
    decimals: int  # that a numeral without a point has
    scale: int  # the power of ten that divides a numeral without an exponent


def _fields(descriptors: str, scale: int) -> tuple[list[Field], int]:
    """The fields of one line, and the scale factor that is left in force."""
    while _GROUP.search(descriptors) and len(descriptors) < _LONGEST_FORMAT:
        descriptors = _GROUP.sub(lambda m: f",{m[2]}," * int(m[1] or 1), descriptors, count=1)
    fields, start = [], 0
    for found in _DESCRIPTOR.finditer(descriptors):
        if found["unknown"] or start > _LONGEST_FORMAT:
            return [], scale
        scale = int(found["scale"] or scale)
        start += 0 if found["skip"] is None else int(found["skip"] or 1)
        for _ in range(int(found["count"] or 1) if found["letter"] else 0):
            columns = slice(start, start := start + int(found["width"]))
            real = found["letter"] != "I"
            fields.append(Field(columns, real * int(found["decimals"] or 0), real * scale))
    return fields, scale


def split_formats(line: str) -> list[str]:
    """The outermost pairs of parentheses."""
    found, depth, start = [], 0, 0
    for i, char in enumerate(line):
        start = start if depth else i
        depth = max(0, depth + (char == "(") - (char == ")"))
        if char == ")" and not depth:
            found.append(line[start : i + 1])
    return found


def _layouts(form: str) -> Iterator[list[Field]]:
    """The fields of each line. After the first, Fortran starts again at the last group."""
    inner = form.upper().replace(" ", "")[1:-1]
    groups = split_formats(inner)
    again = len(inner[: inner.rindex(groups[-1])].rstrip("0123456789")) if groups else 0
    first, scale = _fields(inner, 0)
    later, _ = _fields(inner[again:], scale)
    if not (first and later):
        raise CommandError(f"the Fortran format {excerpt(form)} is not one for numbers in columns")
    return chain([first], repeat(later))


def read(lines: Iterator[Line], form: str, count: int, what: str) -> NDArray[np.float64]:
    """The next `count` numbers, taking as many lines as they fill."""
    parts, done = [np.empty(0)], 0
    rows = _rows(lines, _layouts(form), count, what)
    while chunk := list(islice(rows, _CHUNK)):
        parts.append(_parse_rows(chunk, what))
        done += parts[-1].size
    if done < count:
        raise CommandError(f"the file ends after {done} of its {count} {what}")
    return np.concatenate(parts)


_Row = tuple[int, list[str], list[Field]]  # a line's number, its numerals, and their fields


def _rows(
    lines: Iterator[Line], layouts: Iterator[list[Field]], count: int, what: str
) -> Iterator[_Row]:
    while count and (found := next(lines, None)):
        number, line = found
        fields = next(layouts)[:count]
        count -= len(fields)
        # Blanks decide where they can: some programs, SciPy too, miss the widths they declare.
        cells = line.split()
        if len(cells) != len(fields):
            cells = _AFTER_EXPONENT.sub(r"\1 -", line).split()
        if len(cells) != len(fields) or not _UNFINISHED.isdisjoint(map(_last, cells)):
            cells = [line[field.columns].strip() for field in fields]
        cut = not line.endswith("\n") and len(line) < fields[-1].columns.stop
        if cut and not re.search("[EeDd][+-][0-9]{2}", cells[-1]):
            raise CommandError(f"line {number}: the file ends in the middle of its {what}")
        yield number, cells, fields


def _parse_rows(rows: list[_Row], what: str) -> NDArray[Any]:
    cells = [cell for _, row, _ in rows for cell in row]
    text = "".join(cells)
    fields = rows[0][2] + rows[min(1, len(rows) - 1)][2]
    no_point = any(field.decimals for field in fields) and text.count(".") != len(cells)
    scaled = any(field.scale for field in fields) and sum(map(text.count, "EeDd")) != len(cells)
    plain = None if no_point or scaled else numerals.parse_all(cells, ".")
    if plain is not None and np.isrealobj(plain):
        return plain
    values = []
    for number, row, fields in rows:
        for cell, field in zip(row, fields, strict=True):
            try:
                values.append(_parse(cell, field))
            except ValueError as error:
                where = f"line {number}, column {field.columns.start + 1}"
                raise CommandError(f"{where}, among the {what}: {error}") from error
    return np.array(values)


def _parse(cell: str, field: Field) -> float:
    if not (found := _REAL.fullmatch(cell)):
        raise ValueError(f"{excerpt(cell)} is not a finite number" if cell else "one is missing")
    sign, digits, exponent = found.groups()
    power = int(exponent or -field.scale) - (0 if "." in digits else field.decimals)
    return numerals.parse(f"{sign}{digits}e{power}", ".").real
