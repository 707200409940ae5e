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

_FIELDS = ("pattern", "real", "complex")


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

    A regular expression takes ten times as long. Here an integer has a bit for each byte, and
    `at` has a cursor in every line. Adding a class of characters to it carries each cursor past a
    run of that class, so that all lines are matched at once. A cursor that fails is dropped.
    """

    def bits(mask: NDArray[np.bool_]) -> int:
        return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")

    def optional(at: int, kind: int) -> int:
        return at + (at & kind)

    def any_number(at: int, kind: int) -> int:
        return ((at + kind) | kind) ^ kind

    byte = np.frombuffer(data, np.uint8)
    is_end = byte == ord("\n")
    end, point = bits(is_end), bits(byte == ord("."))
    digit = bits(byte - np.uint8(ord("0")) < 10)
    blank = bits((byte == ord(" ")) | (byte == ord("\t")))
    sign = bits((byte == ord("-")) | (byte == ord("+")))
    letter = bits(byte | np.uint8(0x20) == ord("e"))

    at = any_number((end << 1 | 1) ^ (1 << len(data)), blank)
    for field in range(indices + values):
        if field:
            at = any_number(at & blank, blank)
        if field < indices:
            at = any_number(at & digit, digit)
        else:
            at = optional(at, sign) & (digit | point & digit >> 1)
            at = any_number(optional(any_number(at, digit), point), digit)
            exponent = at & letter
            at = at ^ exponent | any_number(optional(exponent << 1, sign) & digit, digit)
    return int(np.count_nonzero(is_end)) if any_number(at, blank) == end else 0
