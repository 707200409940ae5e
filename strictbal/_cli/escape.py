"""Keep text from a file inert wherever it is shown."""

import unicodedata

# Controls, invisible formatting such as direction overrides, undecodable bytes, line breaks.
_HIDDEN = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # part of ordinary spelling in Persian and Indic scripts


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey instead of showing."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in _HIDDEN and char not in _JOINERS
        else char
        for char in text
    )


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    text = printable(text)
    start = unicodedata.normalize("NFKC", text).lstrip(' "')
    return "'" + text if start.startswith(("=", "+", "-", "@")) else text
