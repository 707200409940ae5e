"""Matrix Market files. A block of plain lines is read at once, and any other line by line."""

import re
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Document, ReadOptions, square_order
from strictbal._cli.errors import CommandError, excerpt, require
from strictbal._cli.formats import numerals, text, triplets
from strictbal._cli.formats.text import Block
from strictbal._core import parse_plain

BANNER = re.compile(r"%MatrixMarket\b(.*)", re.IGNORECASE)

_INDICES = {"coordinate": 2, "array": 0}
_VALUES = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}


class _Header(NamedTuple):
    indices: int  # on each line
    values: int  # on each line
    symmetry: str
    n: int
    entries: int


def read(blocks: Iterator[Block], options: ReadOptions) -> Document:
    header, rest = _read_header(blocks)
    if header.indices:
        mirrored = header.symmetry != "general"
        options.budget.check_sparse(header.n, header.entries * (1 + mirrored))
        require("scipy", "a sparse matrix")
    else:
        options.budget.check_dense(header.n, 8 * header.values)

    index, values = _read_entries(chain([rest], blocks), header, options.decimal or ".")
    n, symmetry = header.n, header.symmetry
    if header.indices:
        return Document(triplets.to_sparse(n, (index[0], index[1], values), symmetry))
    if symmetry == "general":
        return Document(values.reshape(n, n).T)
    columns, rows = np.triu_indices(n, int(symmetry == "skew-symmetric"))
    rows, columns, values = triplets.with_mirror((rows, columns, values), symmetry)
    matrix = np.zeros((n, n), values.dtype)
    matrix[rows, columns] = values
    return Document(matrix)


def _read_header(blocks: Iterator[Block]) -> tuple[_Header, Block]:
    """The banner and the size line, and what follows them in their block."""
    first, block = next(blocks, (1, ""))
    if not (banner := BANNER.search(block)):
        example = "%%MatrixMarket matrix coordinate real general"
        raise CommandError(f"the first line must be like {example!r}")
    first += block.count("\n", 0, banner.end())
    kind = _parse_banner(banner[1], first)
    for number, lines in chain([(first, block[banner.end() :])], blocks):
        if content := text.PADDING.sub("", lines, count=1):
            number += lines.count("\n", 0, -len(content))
            sizes, _, rest = content.partition("\n")
            return _parse_sizes(sizes, number, *kind), (number + 1, rest)
    raise CommandError("the line with the sizes is missing")


def _words(line: str) -> list[str]:
    return line.partition("%")[0].split()


def _parse_banner(line: str, number: int) -> list[str]:
    words = line.lower().split()
    choices = (("matrix",), _INDICES, _VALUES, triplets.MIRRORS, ("",))
    for word, known in zip_longest(words, choices, fillvalue=""):
        if word not in known:
            expected = "/".join(known) or "nothing more"
            raise CommandError(f"line {number}: expected {expected}, found {excerpt(word)}")
    if words[1:3] == ["array", "pattern"]:
        raise CommandError(f"line {number}: an array cannot be a pattern")
    return words[1:]


def _parse_sizes(line: str, number: int, layout: str, field: str, symmetry: str) -> _Header:
    expected = "rows columns entries" if _INDICES[layout] else "rows columns"
    if not re.fullmatch(re.sub(r"\w+", r"[+]?[0-9]{1,100}", expected), " ".join(_words(line))):
        raise CommandError(f"line {number}: expected {expected!r}, found {excerpt(line)}")
    rows, columns, *declared = map(int, _words(line))
    n = square_order((rows, columns))
    full = {"general": n * n, "skew-symmetric": n * (n - 1) // 2}.get(symmetry, n * (n + 1) // 2)
    return _Header(_INDICES[layout], _VALUES[field], symmetry, n, declared[0] if declared else full)


def _read_entries(
    blocks: Iterator[Block], header: _Header, decimal: str
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The rows and columns, if the file has them, and the values."""
    index = np.empty((header.indices, header.entries), np.int32 if header.n < 2**31 else np.int64)
    values, count = np.empty((header.entries, header.values)), 0
    for block in blocks:
        table = _parse_block(block, header, decimal)
        filled = slice(count, count := count + len(table))
        if count > header.entries:
            raise CommandError(f"there are more entries than the {header.entries} declared")
        for k, column in enumerate(table.T):  # NumPy is slow along rows so short
            (*index, *values.T)[k][filled] = column
    if count < header.entries:
        raise CommandError(f"the file ends after {count} of its {header.entries} entries")
    index -= 1
    kind = complex if header.values == 2 else float
    return index, values.view(kind).ravel() if header.values else np.ones(count)


def _parse_block(block: Block, header: _Header, decimal: str) -> NDArray[Any]:
    width = header.indices + header.values
    plain = re.sub("%.*", "", block[1]) if "%" in block[1] else block[1]
    table = parse_plain(plain, decimal, header.indices, header.n)
    if table is not None and np.isrealobj(table) and table.shape[1] in (0, width):
        return table
    entries = []
    for number, line in text.lines([block]):
        try:
            entries += _parse_entry(words, header, decimal) if (words := _words(line)) else []
        except ValueError as error:
            raise CommandError(f"line {number}: {error}") from error
    return np.reshape(entries, (-1, width))


def _parse_entry(words: list[str], header: _Header, decimal: str) -> list[float]:
    if len(words) != (width := header.indices + header.values):
        raise ValueError(f"{excerpt(' '.join(words))} has {len(words)} fields instead of {width}")
    entry = []
    for position, word in enumerate(words):
        value = numerals.parse(word, decimal)
        if isinstance(value, complex):
            raise ValueError(f"{excerpt(word)} is not a real number")
        if position < header.indices and not (1 <= value <= header.n and value.is_integer()):
            raise ValueError(f"{excerpt(word)} is not an index from 1 to {header.n}")
        entry.append(value)
    return entry
