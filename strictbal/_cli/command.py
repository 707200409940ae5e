"""Read, balance, write, report."""

import time
import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

import strictbal
from strictbal._cli import arguments, atomic, formats, report
from strictbal._cli.document import Columns, Document, ReadOptions
from strictbal._cli.errors import CommandError, Exit, require
from strictbal._cli.formats import writers
from strictbal._cli.progress import progress_bar
from strictbal._solve import components

# Passed to `balance` only when given, so that the defaults stay the library's.
_OPTIONS = ("method", "radix", "permute", "max_steps", "max_condition", "workers")


def run(args: Namespace) -> Exit:
    document = _read(args)
    try:
        before = strictbal.imbalance(document.matrix, p=args.p, diagonal=args.diagonal)
    except (ValueError, TypeError) as error:
        raise CommandError(f"{args.file}: {error}") from error

    fields = report.describe(args, document)
    if args.check:
        balanced = before <= args.bound
        fields |= {"imbalance": before, "converged": balanced}
        if args.plot:
            blocks = components(document.matrix)
            atomic.write_files({args.plot: _picture(args, [(document, blocks)])})
    else:
        start = time.perf_counter()
        result = _balance(args, document)
        fields |= report.describe_run(before, result, time.perf_counter() - start)
        balanced = result.converged
        _write(args, document, result)
    if args.json or not args.quiet:
        report.show(report.as_json(fields) if args.json else report.as_text(fields))
    return Exit.BALANCED if balanced else Exit.NOT_BALANCED


def _read(args: Namespace) -> Document:
    """Read the input, and fail as early as possible if an output cannot be made."""
    if args.plot:
        require("matplotlib", "--plot")
    for path in filter(None, (args.output, args.factors, args.plot)):
        atomic.check_writable(path)
        if formats.suffix(path) == ".mat":
            require("scipy", "writing a .mat file")
    options = ReadOptions(*(getattr(args, name) for name in ReadOptions._fields))
    document = formats.read(args.file, options)
    if args.output:
        if document.is_sparse and formats.suffix(args.output) in (".npy", *formats.TABLES):
            what = f"matrix for {args.output} (.mtx, .npz and .mat keep it sparse)"
            options.budget.check_dense(document.n, document.matrix.dtype.itemsize, what)
        if document.has_other_variables and arguments.same_file(args.file, args.output):
            message = f"replacing {args.file} would lose its other variables; give -o a new name"
            raise CommandError(message, Exit.USAGE)
    return document


def _balance(args: Namespace, document: Document) -> strictbal.Balanced:
    given = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    try:
        with progress_bar(args.bound, hidden=args.quiet) as callback:
            return strictbal.balance(
                document.matrix,
                args.eps,
                p=args.p,
                diagonal=args.diagonal,
                callback=callback,
                **given,
            )
    except ValueError as error:  # `imbalance` has accepted the matrix, so it is the options
        raise CommandError(str(error), Exit.USAGE) from error
    except OverflowError as error:
        raise CommandError(f"{args.file}: {error}") from error


def _write(args: Namespace, document: Document, result: strictbal.Balanced) -> None:
    after = document.with_matrix(result.matrix, result.perm)
    files: dict[Path, atomic.Writer] = {}
    if args.output:
        files[args.output] = lambda file: writers.write(file, args.output, after)
    if args.factors:
        factors = _factors(result)
        files[args.factors] = lambda file: writers.write(file, args.factors, after, factors)
    if args.plot:
        blocks_before = result.blocks[result.perm.argsort()]
        files[args.plot] = _picture(args, [(document, blocks_before), (after, result.blocks)])
    atomic.write_files(files)


def _factors(result: strictbal.Balanced) -> Columns:
    columns: Columns = {name: getattr(result, name) for name in ("perm", "blocks", "log2_scale")}
    try:
        columns["scale"] = result.scale
    except OverflowError:
        warnings.warn("the factors exceed a double; only log2_scale is saved", stacklevel=1)
    return columns


def _picture(args: Namespace, stages: list[tuple[Document, NDArray[Any]]]) -> atomic.Writer:
    from strictbal._cli import plot  # imports matplotlib

    return partial(plot.write, stages=stages, p=args.p, diagonal=args.diagonal, bound=args.bound)
