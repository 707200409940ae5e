"""What the command prints."""

import json
import math
import os
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from strictbal import Balanced
from strictbal._cli.document import Document
from strictbal._cli.errors import CommandError, Exit, cause
from strictbal._cli.escape import printable

Report = dict[str, Any]


def describe(args: Namespace, document: Document) -> Report:
    matrix = document.matrix
    labelled = (("none", "rows"), ("columns", "both"))
    return {
        "file": str(args.file),
        "variable": document.variable,
        "n": document.n,
        "nonzeros": int(matrix.count_nonzero() if document.is_sparse else np.count_nonzero(matrix)),
        "dtype": matrix.dtype.name,
        "sparse": document.is_sparse,
        "labels": labelled[bool(document.column_labels)][bool(document.row_labels)],
        "p": args.p,
        "eps": args.eps,
        "radix": args.radix,
        "diagonal": args.diagonal,
    }


def describe_run(before: float, result: Balanced, seconds: float) -> Report:
    scales = result.log2_scale
    return {
        "imbalance_before": before,
        "imbalance": float(result.imbalance),
        "converged": bool(result.converged),
        "components": len(np.unique(result.blocks)),
        "log2_condition": float(np.ptp(scales)) if scales.size else 0.0,
        "method": result.method,
        "steps": int(result.steps),
        "phases": int(result.phases),
        "seconds": seconds,
    }


def as_json(fields: Report) -> str:
    """JSON has no infinity, so it is the string "inf"."""
    finite = {key: "inf" if value == math.inf else value for key, value in fields.items()}
    return json.dumps(finite, indent=2, allow_nan=False)


def as_text(fields: Report) -> str:
    matrix = "{n} x {n}, {dtype}, {nonzeros} nonzeros"
    matrix += ", variable {variable}" if fields["variable"] else ""
    matrix += ", labels: {labels}" if fields["labels"] != "none" else ""
    verdict = "balanced" if fields["converged"] else "NOT balanced"
    verdict += " (p = {p:g}, eps = {eps:g}" + (", radix 2)" if fields["radix"] else ")")
    lines = {"file": "{file}", "matrix": matrix, "imbalance": "{imbalance:.3g}"}
    if "steps" in fields:
        lines["imbalance"] = "{imbalance_before:.3g} -> {imbalance:.3g}"
        lines["factors"] = "largest / smallest = 2^{log2_condition:.1f}; components: {components}"
        lines["work"] = "{steps} steps of {method} in {seconds:.2g} s"
    lines["result"] = verdict
    return "\n".join(printable(f"{key:<11}{text.format(**fields)}") for key, text in lines.items())


def show(text: str) -> None:
    """Print to standard output, whatever its encoding."""
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        # Otherwise Python flushes again at exit, and prints that failure too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise CommandError(f"cannot print the report: {cause(error)}", Exit.CANNOT_WRITE) from error


def print_error(kind: str, message: str) -> None:
    if sys.stderr:  # `print` takes None, a closed stream, for standard output
        print(f"strictbal: {kind}: {printable(message)}", file=sys.stderr)
