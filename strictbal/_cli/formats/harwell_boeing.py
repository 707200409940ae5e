"""Harwell-Boeing and Rutherford-Boeing files: compressed columns, in Fortran's formats.

`scipy.io.hb_read` takes only real unsymmetric matrices with no right-hand side.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Document, ReadOptions, square_order
from strictbal._cli.errors import CommandError, excerpt, require
from strictbal._cli.formats import fortran, text, triplets

# The header's third line: the type, then the rows, the columns and the entries.
_TYPE = re.compile(
    r"^[ \t]*([rcipq])([urszh])([ae])" + r"[ \t]+([0-9]{1,30})" * 3, re.IGNORECASE | re.MULTILINE
)
_HEADER = re.compile(rf"[0-9]\s*\n{_TYPE.pattern}.*\s*\(", _TYPE.flags)
_SYMMETRIES = {"s": "symmetric", "z": "skew-symmetric", "h": "hermitian"}


def recognises(head: str, ending: str) -> bool:
    return bool(_HEADER.search(head) or re.fullmatch(r"\.([hr]b|[rcipq][urszh][ae])", ending))


def read(blocks: Iterator[text.Block], options: ReadOptions) -> Document:
    lines = text.lines(blocks)
    types = (found for _, line in islice(lines, 1, 100) if (found := _TYPE.match(line.lower())))
    if not (found := next(types, None)):
        raise CommandError("a Harwell-Boeing file's third line must be like 'RUA 130 130 1282 0'")
    field, structure, storage = found.group(1, 2, 3)
    if storage == "e":
        raise CommandError("the matrix is elemental, a sum of finite elements; assemble it first")
    if field == "q":
        raise CommandError("the file holds only a pattern, whose values are in another file")
    n, entries = square_order((int(found[4]), int(found[5]))), int(found[6])
    symmetry = _SYMMETRIES.get(structure, "general")
    options.budget.check_sparse(n, entries * (1 + (symmetry != "general")))
    require("scipy", "a sparse matrix")

    number, line = next(lines, (4, ""))
    forms = fortran.split_formats(line)
    if len(forms) < 2 + (field != "p"):
        raise CommandError(
            f"line {number}: expected formats like '(16I5) (16I5) (4E20.12)', "
            f"found {excerpt(line.strip())}"
        )
    fifth = list(islice(lines, 1))  # describes the right-hand sides if it starts with a letter
    has_vectors = any(line.lstrip()[0].isalpha() for _, line in fifth)
    lines = lines if has_vectors else chain(fifth, lines)

    pointers = _indices(lines, forms[0], n + 1, "column pointers", entries + 1)
    if pointers[0] != 0 or pointers[-1] != entries or (np.diff(pointers) < 0).any():
        raise CommandError(f"the column pointers do not rise from 1 to {entries + 1}")
    rows = _indices(lines, forms[1], entries, "row indices", n)
    values: NDArray[Any] = np.ones(entries)
    if field != "p":
        values = fortran.read(lines, forms[2], entries * (1 + (field == "c")), "values")
        values = values.view(complex if field == "c" else float)
    for number, line in lines:  # reaching the end also makes gzip test its checksum
        if _TYPE.match(line):
            raise CommandError(f"a second matrix starts at line {number - 2}; split the file")
    columns = np.repeat(np.arange(n), np.diff(pointers))
    matrix = triplets.to_sparse(n, (rows, columns, values), symmetry)
    return Document(matrix, has_other_variables=has_vectors)


def _indices(
    lines: Iterator[text.Line], form: str, count: int, what: str, largest: int
) -> NDArray[np.int64]:
    values = fortran.read(lines, form, count, what)
    if (wrong := np.flatnonzero((values < 1) | (values > largest) | (values % 1 != 0))).size:
        raise CommandError(
            f"number {wrong[0] + 1} of the {what} is {values[wrong[0]]:.15g}, not 1 to {largest}"
        )
    return values.astype(np.int64) - 1
