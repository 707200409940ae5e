"""What MATLAB and Octave print, and Octave's text files, turned into the lines of a table."""

import re
from itertools import pairwise

from strictbal._cli.document import choose_variable, square_order
from strictbal._cli.errors import CommandError, excerpt
from strictbal._cli.formats.text import Line

_KEYWORD = re.compile(r"[#%] (name|type|rows|columns|ndims): *(.*?)\s*$")
_FULL = re.compile("(global )?(float |bool )?(complex )?(matrix|scalar)")
_PAIR = re.compile(r"\(([^(),]+),\+?([^(),]+)\)")

_FACTOR = re.compile(r"\s*([0-9.]+)([eE][+-]?[0-9]+)?\s*\*\s*$")
_COLUMNS = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|and) ([0-9]{1,9}))?:?\s*$")
_IMAGINARY = re.compile(r"(?<=[0-9]) ([+-]) +(?=[0-9.]+(?:e[+-][0-9]+)?i\b)")


def is_saved(lines: list[Line]) -> bool:
    return any(line.startswith(("# type: ", "% type: ")) for _, line in lines[:100])


def select(lines: list[Line], wanted: str | None) -> tuple[list[Line], str | None, bool]:
    """Of a saved file: the chosen matrix's rows, its name, and whether there is anything else."""
    variables: dict[str, tuple[dict[str, str], list[Line]]] = {}
    keys: dict[str, str] = {}
    rows: list[Line] = []
    name = ""
    for number, line in lines:
        if not (found := _KEYWORD.match(line)):
            rows += [] if line.startswith(("#", "%")) else [(number, line)]
        elif found[1] == "name":
            name = found[2]
        elif found[1] == "type":
            keys, rows = {"type": found[2]}, []
            variables[f"{name}@{number}" if name in variables else name] = keys, rows
        else:
            keys[found[1]] = found[2]
    shapes = {
        name: _shape(keys, rows)
        for name, (keys, rows) in variables.items()
        if keys["type"].endswith(("matrix", "scalar"))
    }
    if len(shapes) == 1 and not wanted:
        name = next(iter(shapes))
    else:
        name = choose_variable(shapes, wanted)
    keys, rows = variables[name]
    if not _FULL.fullmatch(keys["type"]) or "ndims" in keys:
        raise CommandError(f"Octave's text for this {keys['type']} is not read; save with -v7")
    if len(rows) != (n := square_order(shapes[name])):
        raise CommandError(f"{excerpt(name)} declares {n} rows, but has {len(rows)}")
    rows = [(number, _PAIR.sub(r"\1+\2j", line).replace("+-", "-")) for number, line in rows]
    return rows, name or None, len(variables) > 1


def _shape(keys: dict[str, str], rows: list[Line]) -> tuple[int, ...]:
    first = rows[0][1].split() if rows else []
    sizes = first if "ndims" in keys else [keys.get("rows", ""), keys.get("columns", "")]
    declared = all(re.fullmatch("[0-9]{1,18}", size) for size in sizes)
    return tuple(map(int, sizes)) if declared else (len(rows), len(first))


def from_display(lines: list[Line]) -> list[Line]:
    """Close up `1 + 2i`, apply a common factor such as `1.0e+05 *`, and join wrapped columns."""
    lines = [(k, _IMAGINARY.sub(r"\1", line) if "i" in line else line) for k, line in lines]
    for i, (number, line) in enumerate(lines):
        if factor := _FACTOR.match(line):
            if not re.fullmatch(r"1(\.0*)?", factor[1]):
                raise CommandError(f"line {number}: a common factor must be like '1.0e+05 *'")
            # As an exponent the factor adds no rounding: 0.0002e+05 is 20.
            with_factor = rf"\g<0>{factor[2] or ''}"
            scaled = [
                (k, row if _COLUMNS.match(row) else re.sub("[0-9.]+", with_factor, row))
                for k, row in lines[i + 1 :]
            ]
            return _join_columns(lines[:i] + scaled)
    return _join_columns(lines)


def _join_columns(lines: list[Line]) -> list[Line]:
    heads = {i: found for i, (_, line) in enumerate(lines) if (found := _COLUMNS.match(line))}
    if len(heads) < 2:
        return lines
    first, second, *_ = heads
    height, done = second - first - 1, 0
    for start, stop in pairwise([*heads, min(len(lines), max(heads) + 1 + height)]):
        if int(heads[start][1]) != done + 1 or stop - start - 1 != height:
            number = lines[start][0]
            raise CommandError(f"line {number}: expected {height} rows from column {done + 1} on")
        done = int(heads[start][2] or heads[start][1])
    rows = [
        (lines[first + k][0], " ".join(lines[start + k][1].strip() for start in heads))
        for k in range(1, height + 1)
    ]
    return rows + lines[max(heads) + 1 + height :]
