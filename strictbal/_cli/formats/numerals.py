"""Numbers as people and programs spell them."""

import math
import re
from typing import Any

from numpy.typing import NDArray

from strictbal._cli.errors import excerpt
from strictbal._core import parse_plain

# Digits in threes, between apostrophes or the narrow and no-break spaces of spreadsheets.
_GROUPING = "'\u2019\u00a0\u2009\u202f"
# Typeset minus signs, and the full-width characters of East Asian keyboards.
_TO_ASCII = {0x2212: "-", 0x2013: "-", **{0xFEE0 + c: chr(c) for c in range(0x21, 0x7F)}}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_GROUPING}][0-9]{{3}})+)"
    fraction = r"\.[0-9]*" if decimal == "." else ",[0-9]+"
    mantissa = rf"(?:{whole}(?:{fraction})?|[{decimal}][0-9]+)"
    # Fortran drops the letter from an exponent of three digits: 0.1234-105.
    fortran = rf"[0-9]?[{decimal}][0-9]+[+-][0-9]{{3}}"
    size = rf"(?:{mantissa}(?:[edq][+-]?[0-9]+)?|nan|inf(?:inity)?)"
    return re.compile(
        rf"(?P<real>[+-]?(?:{size}|{fortran}))"
        rf"|(?P<open>\( *)?(?:(?P<re>[+-]?{size}) *(?=[+-]))?"
        rf"(?P<im>(?:[+-] *)?{size}) *\*?[ij](?(open) *\))",
        re.IGNORECASE | re.ASCII,
    )


_NUMBER = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_number(cell: str) -> bool:
    """Whether this is a number with either decimal mark."""
    cell = cell.translate(_TO_ASCII)
    return any(grammar.fullmatch(cell) for grammar in _NUMBER.values())


def parse(cell: str, decimal: str) -> float | complex:
    """The nearest double or complex double; ValueError if it is not finite or not near."""
    match = _NUMBER[decimal].fullmatch(cell.translate(_TO_ASCII))
    if not match:
        mark = "point" if decimal == "." else "comma"
        qualifier = f" with a decimal {mark} (see --decimal)" if is_number(cell) else ""
        raise ValueError(f"{excerpt(cell)} is not a number{qualifier}")
    if match["real"]:
        return _real(match["real"], decimal)
    return complex(_real(match["re"] or "0", decimal), _real(match["im"], decimal))


def _real(numeral: str, decimal: str) -> float:
    if "n" in numeral.lower():
        raise ValueError(f"{excerpt(numeral)} is not finite")
    plain = re.sub(f"[^0-9edq+{decimal}-]", "", numeral.lower()).replace(",", ".")
    plain = re.sub("[dq]|(?<=[0-9])(?=[+-])", "e", plain)
    value = float(plain)
    if math.isinf(value) or (value == 0 and plain.partition("e")[0].strip("+-0.")):
        raise ValueError(f"{excerpt(numeral)} is outside the range of a double")
    return value


def parse_all(cells: list[str], decimal: str) -> NDArray[Any] | None:
    """Stripped cells at once, if all are plain numerals; None if they need `parse`, one by one."""
    row = parse_plain(" ".join(cells), decimal) if all(cells) else None
    return row[0] if row is not None and row.shape == (1, len(cells)) else None


def to_text(value: float | complex, decimal: str = ".") -> str:
    """The shortest text that reads back as the same value."""
    return repr(value).strip("()").replace(".", decimal)
