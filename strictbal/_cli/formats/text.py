"""Turn bytes into lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Generator, Iterable, Iterator
from typing import IO

import numpy as np

from strictbal._cli.errors import CommandError

Block = tuple[int, str]  # whole lines, after the number of its first
Line = tuple[int, str]  # one line, after its number

PADDING = re.compile(r"(?:\s++|%.*+)*+")  # blanks and comments

_BLOCK = 1 << 17  # characters: few enough to stay in the cache
_MOST_PADDING = 1 << 24  # a small gzip file can expand to gigabytes of it
_LONGEST_LINE = 1 << 24  # characters: the row of a dense matrix of several terabytes

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
# Byte-order marks of joined files, zero-width spaces, and the end-of-file mark of DOS go.
_REPLACEMENTS = dict.fromkeys("\ufeff\u200b\x1a", "") | dict.fromkeys("\x85\u2028\u2029\f", "\n")


def detect_encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    if b"\0" not in head:
        return "utf-8"
    # Without a mark, a wide encoding shows in that the text comes out mostly as ASCII.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        sample = head.decode(encoding, "replace")
        if "\0" not in sample and 2 * sum(map(str.isascii, sample)) > len(sample):
            return encoding
    raise CommandError(
        "this is neither text nor a .npy, .npz or .mat file; "
        "unpack an archive first, and save a spreadsheet as CSV"
    )


def read_blocks(stream: IO[bytes], encoding: str) -> Generator[Block, None, None]:
    """A text in blocks, with \\n for every line end. Undecodable bytes come as surrogates."""
    number, padding = 1, 0
    try:
        with io.TextIOWrapper(stream, encoding, "surrogateescape") as source:
            while block := source.read(_BLOCK):
                rest = source.readline(_LONGEST_LINE)
                if len(rest) == _LONGEST_LINE:
                    last = number + block.count("\n")
                    raise CommandError(f"line {last} is longer than {_LONGEST_LINE} characters")
                block += rest
                for old, new in _REPLACEMENTS.items():
                    block = block.replace(old, new) if old in block else block
                padding += len(block) if PADDING.fullmatch(block) else 0
                if padding > _MOST_PADDING:
                    raise CommandError(
                        f"line {number}: over {_MOST_PADDING} characters of blanks and comments"
                    )
                yield number, block
                number += count_lines(block)
    except UnicodeError as error:
        raise CommandError(
            f"the text is not valid {encoding} ({error}); name its encoding with --encoding"
        ) from error


def count_lines(block: str) -> int:
    """`block.count("\\n")`, several times faster."""
    return int(np.count_nonzero(np.frombuffer(block.encode("ascii", "replace"), np.uint8) == 10))


def lines(blocks: Iterable[Block]) -> Iterator[Line]:
    """The lines that are not blank, each with its end if it has one."""
    for first, block in blocks:
        yield from (line for line in enumerate(io.StringIO(block), first) if line[1].strip())
