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
from strictbal._cli.document import Columns, Document
from strictbal._cli.errors import CommandError, Exit, require
from strictbal._cli.progress import progress_bar


def run(args: Namespace) -> Exit:
    document = _read(args)
    try:
        before = strictbal.imbalance(document.matrix, p=args.p, diagonal=args.diagonal)
    except (ValueError, TypeError) as error:
        raise CommandError(f"{args.file}: {error}") from error

    fields = report.describe(args, document)
    if args.check:
        balanced = before <= arguments.bound(args)
        fields |= {"imbalance": before, "converged": balanced}
        if args.plot:
            # A run of no steps still finds the components, inside which imbalance is measured.
            with warnings.catch_warnings(action="ignore"):
                blocks = strictbal.balance(document.matrix, max_steps=0).blocks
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
    options = arguments.read_options(args)
    document = formats.read(args.file, options)
    if args.output:
        formats.check_fits(args.output, document, options.budget)
        if document.has_other_variables and arguments.same_file(args.file, args.output):
            message = f"replacing {args.file} would lose its other variables; give -o a new name"
            raise CommandError(message, Exit.USAGE)
    return document


def _balance(args: Namespace, document: Document) -> strictbal.Balanced:
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        progress_bar(arguments.bound(args), hidden=args.quiet) as callback,
    ):
        try:
            result = strictbal.balance(
                document.matrix,
                args.eps,
                p=args.p,
                diagonal=args.diagonal,
                callback=callback,
                **arguments.solver_options(args),
            )
        except ValueError as error:  # `imbalance` has accepted the matrix, so it is the options
            raise CommandError(str(error), Exit.USAGE) from error
        except OverflowError as error:
            raise CommandError(f"{args.file}: {error}") from error
    for warning in caught:
        report.print_error("warning", str(warning.message))
    return result


def _write(args: Namespace, document: Document, result: strictbal.Balanced) -> None:
    after = document.with_matrix(result.matrix, result.perm)
    writers: dict[Path, atomic.Writer] = {}
    if args.output:
        writers[args.output] = partial(formats.write, path=args.output, document=after)
    if args.factors:
        writers[args.factors] = partial(
            formats.write_columns, path=args.factors, columns=_factors(result), document=after
        )
    if args.plot:
        blocks_before = result.blocks[result.perm.argsort()]
        writers[args.plot] = _picture(args, [(document, blocks_before), (after, result.blocks)])
    atomic.write_files(writers)


def _factors(result: strictbal.Balanced) -> Columns:
    columns: Columns = {
        "perm": result.perm,
        "blocks": result.blocks,
        "log2_scale": result.log2_scale,
    }
    try:
        columns["scale"] = result.scale
    except OverflowError:
        report.print_error("warning", "the factors exceed a double; only log2_scale is saved")
    return columns


def _picture(args: Namespace, stages: list[tuple[Document, NDArray[Any]]]) -> atomic.Writer:
    from strictbal._cli import plot  # imports matplotlib

    bound = arguments.bound(args)
    return partial(plot.write, stages=stages, p=args.p, diagonal=args.diagonal, bound=bound)
