"""Keep text from a file inert wherever it is shown."""

import re
import unicodedata
from itertools import pairwise

# Controls, invisible formatting such as direction overrides, undecodable bytes, line breaks.
_HIDDEN = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # part of ordinary spelling in Persian and Indic scripts

# A sign that starts a cell under some delimiter. Between blanks it stands alone, and does nothing.
_FORMULA = re.compile(r'(?:^|(?P<delimiter>[,;|]))[ "]*(?=[=+@-])| "*(?=[=+@-][^ ])')
_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?[)\]]?")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey instead of showing."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in _HIDDEN and char not in _JOINERS
        else char
        for char in text
    )


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before each part that a spreadsheet could run as a formula.

    Quotes do not suffice: one that splits at another delimiter than ours does not see them.
    """
    text = printable(text)
    folded = "".join(unicodedata.normalize("NFKC", char)[0] for char in text)
    starts = [
        found.end()
        for found in _FORMULA.finditer(folded)
        if not _is_number(text, found.end(), found["delimiter"] or " " * (found.start() > 0))
    ]
    return "'".join(text[i:j] for i, j in pairwise([0, *starts, len(text)]))


def _is_number(text: str, start: int, delimiter: str) -> bool:
    """Whether the cell at `start` is a signed number, as in the labels -1 and (0,-1)."""
    found = _NUMBER.match(text, start)
    return bool(found and text[found.end() : found.end() + 1] in ("", delimiter))
