"""Balance a matrix with strictbal and with SciPy, and compare the results.

python examples/demo.py                    a built-in model
python examples/demo.py FILE               any file that the strictbal command reads
python examples/demo.py --save model.npy   also save the model, unbalanced
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

import strictbal
from strictbal._cli import formats
from strictbal._cli.document import Document, Matrix, ReadOptions
from strictbal._cli.errors import CommandError
from strictbal._cli.escape import printable

LARGEST_MADE_DENSE = 4000


def model(subsystems: int = 10, states: int = 100) -> NDArray[np.float64]:
    """The Jacobian of coupled subsystems whose states are measured in very different units.

    In consistent units the coupling fades with the distance between subsystems.
    The units of the subsystems span twelve decades, and vary by two more within each.
    """
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(subsystems), states)
    coupling = 0.3 ** np.abs(owner[:, None] - owner)
    jacobian = coupling * rng.standard_normal(coupling.shape)
    decades = rng.permutation(np.linspace(-6, 6, subsystems))[owner]
    units = 10 ** (decades + rng.uniform(-1, 1, owner.size))
    return jacobian * units[:, None] / units


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    """The result and the best time of up to five calls, within about a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, min(times)


def print_row(name: str, matrix: Matrix, seconds: float | None = None) -> None:
    entries = matrix.tocsr().data if scipy.sparse.issparse(matrix) else matrix.ravel()
    norm = scipy.linalg.norm(entries)  # of a vector: BLAS, which does not overflow
    took = "" if seconds is None else f"{1e3 * seconds:.2f} ms"
    print(f"{name:<30}{strictbal.imbalance(matrix):>12.3g}{norm:>16.4g}{took:>14}".rstrip())


def compare(name: str, document: Document) -> None:
    a = document.matrix
    ours, our_time = timed(lambda: strictbal.balance(a))
    print(f"{name}: {document.n} x {document.n}, {'sparse' if document.is_sparse else 'dense'}\n")
    print(f"{'':<30}{'imbalance':>12}{'Frobenius norm':>16}{'time':>14}")
    print_row("as given", a)
    print_row("strictbal.balance", ours.matrix, our_time)
    if document.is_sparse and document.n > LARGEST_MADE_DENSE:
        print("\nSciPy is skipped: it takes only dense matrices, and this one is too large.")
        return
    # SciPy gets the memory order that suits it, and is not asked to build the matrix T.
    dense = np.asfortranarray(document.dense(), ours.matrix.dtype)
    with warnings.catch_warnings(action="ignore"):  # it casts large factors to integers
        theirs, their_time = timed(lambda: scipy.linalg.matrix_balance(dense, separate=True))
    print_row("scipy.linalg.matrix_balance", theirs[0], their_time)


def main() -> None:
    parser = argparse.ArgumentParser(description="Balance a matrix beside SciPy.")
    parser.add_argument("file", nargs="?", type=Path, help="default: a badly scaled model")
    parser.add_argument("--save", metavar="NPY", type=Path, help="save the built-in model")
    args = parser.parse_args()
    if args.file and args.save:
        parser.error("--save is for the built-in model")
    try:
        document = formats.read(args.file, ReadOptions()) if args.file else Document(model())
        if args.save:
            np.save(args.save, document.matrix)
        compare(printable(str(args.file or "Coupled subsystems in mixed units")), document)
    except (CommandError, OSError, ValueError, TypeError) as error:
        sys.exit(f"demo: {printable(str(error))}")


if __name__ == "__main__":
    main()
