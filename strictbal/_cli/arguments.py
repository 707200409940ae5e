"""The command's options, and the checks that need no file."""

import argparse
import math
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import NoReturn, TypeVar

import strictbal
from strictbal._cli import formats
from strictbal._cli.errors import CommandError, Exit
from strictbal._cli.memory import UNITS, Budget, default_limit

T = TypeVar("T")

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
_DECIMALS = {"point": ".", "comma": ","}

_DESCRIPTION = """\
Balance the square matrix A in FILE: find B[i,j] = A[i,j] * scale[j] / scale[i]
in which each row and its column agree in norm to a factor of 1 + EPS."""
_EPILOG = """\
formats: .mtx .npy .npz .mat .csv .tsv .txt .dat, each also with .gz;
Harwell-Boeing and Rutherford-Boeing files are read too

exit codes: 0 balanced, 1 not balanced, 2 bad options, 3 bad input,
4 cannot write, 5 too large, 6 missing package, 70 internal error,
130 interrupted, 141 output pipe closed"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message} (see strictbal --help)", Exit.USAGE)


def _checked(
    convert: Callable[[str], T], accept: Callable[[T], object], expected: str
) -> Callable[[str], T]:
    def parse(text: str) -> T:
        try:
            if accept(value := convert(text)):
                return value
        except (ValueError, LookupError, OverflowError):
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return parse


def _count(least: int) -> Callable[[str], int]:
    return _checked(int, lambda count: least <= count < 2**63, f"a whole number from {least} up")


def _mark(names: Mapping[str, str]) -> Callable[[str], str]:
    """A character, given as itself or by name."""
    spellings = {"\\t": "\t", **names}
    return _checked(lambda s: spellings.get(s, s), lambda s: s in names.values(), "/".join(names))


def _named(suffixes: Sequence[str]) -> Callable[[str], Path]:
    expected = "a name that ends in " + ", ".join(suffixes)
    return _checked(Path, lambda path: formats.suffix(path) in suffixes, expected)


def _size(text: str) -> int:
    match = re.fullmatch(rf"([0-9.]+) *(?:([{UNITS}])I?)?B?", text.upper())
    if not match:
        raise ValueError(text)
    return int(float(match[1]) * 1024 ** (UNITS.index(match[2]) + 1 if match[2] else 0))


def _parser() -> _Parser:
    parser = _Parser(
        prog="strictbal",
        usage="%(prog)s FILE [-o OUT] [options]",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="the matrix; - is standard input")
    parser.add_argument("--version", action="version", version=f"%(prog)s {strictbal.__version__}")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="OUT", type=_named(formats.MATRIX_SUFFIXES), help="write B here")
    add("--factors", metavar="FILE", type=_named(formats.FACTOR_SUFFIXES), help="save the factors")
    picture = _checked(Path, lambda path: path.suffix.lower() == ".png", "a .png name")
    add("--plot", metavar="PNG", type=picture, help="draw the matrix before and after")
    add("--check", action="store_true", help="only measure: exit 0 if A is balanced, else 1")
    add("--json", action="store_true", help="print the report as JSON")
    add("-q", "--quiet", action="store_true", help="print no report and no progress bar")

    add = parser.add_argument_group("balancing").add_argument
    positive = _checked(float, lambda x: 0 < x < math.inf, "a positive number")
    from_one = _checked(float, lambda x: x >= 1, "a number from 1 to inf")
    add("--eps", type=positive, default=0.01, help="the imbalance allowed (default: 0.01)")
    add("-p", "--p", type=from_one, default=2.0, help="the norm, from 1 to inf (default: 2)")
    add("--method", choices=("auto", "strict", "cyclic", "newton"), help="(default: auto)")
    add("--radix", type=int, choices=(2,), help="scale by powers of two, so that B is exact")
    add("--diagonal", action="store_true", help="count the diagonal in the norms")
    add("--permute", action="store_true", default=None, help="make B block upper triangular")
    add("--max-steps", metavar="N", type=_count(0), help="stop after N single-index steps")
    add("--max-condition", metavar="C", type=from_one, help="cap max(scale) / min(scale)")
    add("--workers", metavar="N", type=_count(1), help="threads (default: 1)")

    add = parser.add_argument_group("reading (detected where not given)").add_argument
    add("--variable", metavar="NAME", help="the matrix to take from a file with several")
    encoding = _checked(str, lambda name: "a".encode(name, "replace"), "an encoding such as cp1252")
    add("--encoding", metavar="NAME", type=encoding, help="a text encoding such as cp1252")
    add("--delimiter", metavar="NAME", type=_mark(_DELIMITERS), help=", ".join(_DELIMITERS))
    add("--decimal", metavar="NAME", type=_mark(_DECIMALS), help=", ".join(_DECIMALS))
    add("--labels", choices=("none", "rows", "columns", "both"), help="which a table has")
    add("--skip-lines", metavar="N", type=_count(0), default=0, help="lines above a table")
    size = _checked(_size, bool, "a size such as 500M or 8G")
    add("--max-memory", metavar="SIZE", type=size, help="(default: half of the machine's)")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.check and (args.output or args.factors):
        parser.error("--check balances nothing, so it cannot go with -o or --factors")
    files = {"FILE": args.file, "-o": args.output, "--factors": args.factors, "--plot": args.plot}
    for first, second in combinations(filter(files.get, files), 2):
        if (first, second) != ("FILE", "-o") and same_file(files[first], files[second]):
            parser.error(f"{first} and {second} name the same file")
    # The largest imbalance that counts as balanced: with a radix, max/min <= 2(1 + eps).
    args.bound = min(1 + 2 * args.eps, sys.float_info.max) if args.radix else args.eps
    args.budget = Budget(args.max_memory or default_limit())
    return args


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
