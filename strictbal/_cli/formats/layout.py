"""Tell a table's title and labels from its numbers.

That the numbers must form a square settles most of it. What stays open is an error.
"""

import warnings
from collections import Counter
from itertools import count

from strictbal._cli.document import Document
from strictbal._cli.errors import CommandError, excerpt
from strictbal._cli.formats.cells import Row
from strictbal._cli.formats.numerals import is_number


def find_layout(rows: list[Row], labels: str | None) -> tuple[list[Row], list[int], Document]:
    """The n rows of n numerals, their columns in the file, and a document with only the labels.

    `labels` is "none", "rows", "columns", "both", or None to detect them.
    """
    rows, moved = _without_last_text(rows)
    rows = _without_titles(rows)
    if labels in (None, "none") and _is_size_line(rows[0], len(rows) - 1):
        rows = rows[1:]
    widest = max(len(row.cells) for row in rows)
    filled = [i for i in range(widest) if any(any(row.cells[i : i + 1]) for row in reversed(rows))]
    if len(filled) <= filled[-1]:  # a spreadsheet's blank columns
        rows = [Row(line, [cells[i] for i in filled if i < len(cells)]) for line, cells in rows]
    top, last = rows[0], rows[-1]
    width = len(last.cells)
    if len(rows) == width and len(top.cells) == width - 1 and labels in (None, "both"):
        # R and space-separated tables have no cell in the corner.
        left = [row.cells[0] for row in rows[1:]]
        if labels or top.cells == left or _is_text(top.cells):
            rows[0] = Row(top.line, ["", *top.cells])
    for row in rows:
        if len(row.cells) != width:
            raise CommandError(
                f"line {row.line} has {len(row.cells)} cells, but line {last.line} has {width} "
                "(see --delimiter and --skip-lines)"
            )

    kind = labels or _detect_labels(rows)
    down, across = int(kind in ("columns", "both")), int(kind in ("rows", "both"))
    if len(rows) - down != width - across:
        raise CommandError(
            f"expected a square matrix, but lines {top.line} to {last.line} hold "
            f"{len(rows) - down} x {width - across} entries (labels: {kind}); "
            "if that misreads the table, see --labels and --skip-lines"
        )
    row_labels = [row.cells[0] for row in rows[down:]] if across else None
    column_labels = rows[0].cells[across:] if down else None
    if row_labels and column_labels and not labels:
        _check_same_order(row_labels, column_labels)
    body = [Row(row.line, row.cells[across:]) for row in rows[down:]]
    corner = rows[0].cells[0] if down and across else ""
    document = Document(None, row_labels=row_labels, column_labels=column_labels, corner=corner)
    return body, [i + 1 - moved for i in filled[across:]], document


def warn_of_counting(body: list[Row]) -> None:
    """A square of numbers is the matrix, even if it may be a header over too few rows."""
    for line, cells in (("row", body[0].cells), ("column", [row.cells[0] for row in body])):
        for start in (0, 1):  # 1, 2, 3 is the first row of too many examples
            if len(cells) > 2 + start and cells == [str(start + i) for i in range(len(cells))]:
                warnings.warn(
                    f"the first {line} looks like labels ({', '.join(cells[:3])}, ...), but is "
                    "read as entries, since the table is square with it; --labels none confirms",
                    stacklevel=1,
                )


def _is_size_line(row: Row, n: int) -> bool:
    return n > 1 and " ".join(row.cells).split() in ([str(n)], [str(n)] * 2)


def _is_text(cells: list[str]) -> bool:
    """Whether at least half of the filled cells are not numbers."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and 2 * sum(map(is_number, filled)) <= len(filled)


def _without_last_text(rows: list[Row]) -> tuple[list[Row], bool]:
    """Move a last column of labels to the front, and say so. Drop it if the front has labels."""
    if any(is_number(row.cells[-1]) for row in rows):
        return rows, False
    if not (numeric := [cells for _, cells in rows if any(map(is_number, cells))]):
        return rows, False
    width, move = len(numeric[-1]), is_number(numeric[-1][0])
    return [
        Row(line, cells[-1:] * move + cells[:-1] if len(cells) == width else cells)
        for line, cells in rows
    ], move


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop the titles above the table and the notes below it."""
    widths = Counter(len(row.cells) for row in reversed(rows) if is_number(row.cells[-1]))
    if not widths:
        if not rows:
            raise CommandError("the file holds no numbers")
        line, cells = rows[-1]
        raise CommandError(f"no row ends in a number; line {line} ends in {excerpt(cells[-1])}")
    width = widths.most_common(1)[0][0]

    def is_title(row: Row) -> bool:
        if len(row.cells) == width:
            return not any(map(is_number, row.cells))
        return _is_text(row.cells)

    start = next(i for i, row in enumerate(rows) if not is_title(row))
    stop = len(rows)
    while is_title(rows[stop - 1]):
        stop -= 1
    # A header has a cell for each column, with or without a corner. Among several such lines,
    # the labels differ from a title or a line of units by naming the rows, and by being distinct.
    body, n = rows[start:stop], stop - start
    headers = [row for row in rows[:start] if len(row.cells) == width]
    headers += [row for row in rows[:start][-1:] if len(row.cells) == n == width - 1]
    if not headers:
        return body
    names = {row.cells[0] for row in body}
    header = max(headers, key=lambda h: (len(names & set(h.cells)), len(set(h.cells)), h.line))
    return [header, *body]


def _detect_labels(rows: list[Row]) -> str:
    corner, *top = rows[0].cells
    left = [row.cells[0] for row in rows[1:]]
    on_top, on_left = _is_text(top or [corner]), _is_text(left or [corner])
    # Numbers can be labels too, as pandas writes them, but only on further evidence.
    keys = len(set(top)) == len(top) > 1 and (not corner or all(map(str.isdigit, top)))
    repeated = top == left and not is_number(corner) and (on_top or keys)
    if repeated or (len(top) == len(left) and not corner and (on_top or on_left)):
        return "both"
    if len(top) == len(left) and is_number(corner) and on_top != on_left:
        return "none"  # a square with a damaged entry, which the caller will name
    return (("none", "rows"), ("columns", "both"))[on_top][on_left]


def _check_same_order(rows: list[str], columns: list[str]) -> None:
    if rows != columns and sorted(rows) == sorted(columns):
        i = next(i for i in count() if rows[i] != columns[i])
        raise CommandError(
            f"row {i + 1} is {excerpt(rows[i])} but column {i + 1} is {excerpt(columns[i])}; "
            "put both in one order, or pass --labels both to take the table as it stands"
        )
