"""Matrix Market entries through `scipy.io.mmread`, where it can be trusted.

It is five times faster than `numpy.loadtxt`, but (in SciPy 1.17) reads 1.5D+03 as 1.5 and 1,5 as
1, ignores extra fields, and crashes on a file that ends in a space. So it gets only blocks whose
every line is plain.
"""

import io
import warnings
from functools import cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.formats import numerals

Bits = NDArray[np.uint64]  # a long integer, lowest word first

_FIELDS = ("pattern", "real", "complex")
_CLASSES = (b"\n", b" \t", b"+-", b".", b"eE")
_CACHED = 1 << 17  # bytes


@cache
def _is_compiled() -> bool:
    try:
        import scipy
    except ImportError:
        return False
    return np.lib.NumpyVersion(scipy.__version__) >= "1.12.0"


def read_entries(text: str, n: int, indices: int, values: int) -> list[NDArray[Any]] | None:
    """The rows and columns, if lines have indices, and the values. None if it is not certain."""
    data = text.encode("ascii", "replace") + (b"" if text.endswith("\n") else b"\n")
    if not (_is_compiled() and (count := count_plain_lines(data, indices, values))):
        return None
    from scipy.io import mmread

    layout, sizes = ("coordinate", f"{n} {n} {count}") if indices else ("array", f"{count} 1")
    header = f"%%MatrixMarket matrix {layout} {_FIELDS[values]} general\n{sizes}\n"
    try:
        with warnings.catch_warnings(action="ignore"):  # of the sparse class that it returns
            read: Any = mmread(cast(Any, io.BytesIO(header.encode() + data)))
    except (ValueError, OverflowError):
        return None
    parts = [read.row, read.col, read.data] if indices else [read.ravel()]
    return parts if numerals.in_range(parts[-1], text) else None


def count_plain_lines(data: bytes, indices: int, values: int) -> int:
    """The number of lines if each has just these fields, as C prints them; else 0.

    A regular expression takes many times as long. Here a long integer has a bit for each byte, and
    `at` has a cursor in every line. Adding a class of characters to it carries each cursor past a
    run of that class, so that all lines are matched at once. A cursor that fails is dropped.
    """
    digit, end, blank, sign, point, letter = _classify(data)
    at = _add(end, end)  # a cursor after each line's end; the one after the last is dropped
    at[0] |= np.uint64(1)
    at = _skip_run(at, blank)
    for field in range(indices + values):
        if field:
            at = _skip_run(at & blank, blank)
        if field < indices:
            at = _skip_run(at & digit, digit)
        else:
            start = _skip_one(at, sign)
            at = _skip_run(start & digit, digit)
            at = _skip_one(at, point) | _add(start & point, start & point) & digit
            at = _skip_run(at, digit)
            exponent = at & letter
            at = at ^ exponent | _skip_run(_skip_one(_add(exponent, exponent), sign) & digit, digit)
    if not np.array_equal(_skip_run(at, blank), end):
        return 0
    count = 0
    while (end := end[end != 0]).size:  # each turn clears one bit of every word
        count += end.size
        end &= end - np.uint64(1)
    return count


def _classify(data: bytes) -> list[Bits]:
    """Where the digits are, and the characters of each of `_CLASSES`."""
    classes = np.zeros((1 + len(_CLASSES), len(data) // 64 * 8 + 8), np.uint8)
    present = [(k, char) for k, chars in enumerate(_CLASSES, 1) for char in chars if char in data]
    for start in range(0, len(data), _CACHED):
        byte = np.frombuffer(data, np.uint8)[start : start + _CACHED]
        bits = classes[:, start // 8 : (start + byte.size + 7) // 8]
        bits[0] = np.packbits(byte - np.uint8(ord("0")) < 10, bitorder="little")
        for k, char in present:
            bits[k] |= np.packbits(byte == char, bitorder="little")
    return list(classes.view("<u8"))


def _add(a: Bits, b: Bits) -> Bits:
    """A carry goes only into the next word, so a run of over 64 characters may drop its cursor."""
    total = a + b
    total[1:] += (total < a)[:-1]
    return total


def _skip_one(at: Bits, kind: Bits) -> Bits:
    return _add(at, at & kind)


def _skip_run(at: Bits, kind: Bits) -> Bits:
    return _add(at, kind) & ~kind
