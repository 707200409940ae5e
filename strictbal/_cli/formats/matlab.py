"""MATLAB's .mat files, versions 4 to 7.

One wrong byte can crash `scipy.io.loadmat`, so the file is read in a child process.
"""

import os
import pickle
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from strictbal._cli.document import Document, ReadOptions, choose_variable, square_order
from strictbal._cli.errors import CommandError, Exit, cause, require
from strictbal._cli.formats import npz

_NUMERIC = ("double", "single", "int", "uint", "logical", "sparse")
_MOST_EXPANSION = 1 << 14  # deflate's 1032, times 16 for complex numbers stored as bytes
_SLACK = 1 << 28


def recognises(head: bytes, ending: str) -> bool:
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return True
    # Version 4 has no mark, but starts with a small 32-bit number, as no text does.
    return ending == ".mat" and b"\0\0" in (head[:2], head[2:4])


def read(stream: IO[bytes], options: ReadOptions) -> Document:
    require("scipy", "reading a .mat file")
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"import {__name__} as matlab; matlab.child_main()"],
        input=pickle.dumps((options.budget.read_all(stream), options)),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        check=False,
    )
    if child.returncode:
        raise CommandError("the .mat file is damaged: it crashed SciPy's reader")
    reply: Document | CommandError = pickle.loads(child.stdout.partition(b"\0")[2])
    if isinstance(reply, CommandError):
        raise reply
    return reply


def child_main() -> None:
    import scipy.io  # noqa: F401  (loaded before memory is limited)

    file, options = pickle.load(sys.stdin.buffer)
    _limit_memory(min(options.budget.limit, _MOST_EXPANSION * len(file.getvalue())))
    warnings.simplefilter("ignore")  # a deprecation is no damage, even under PYTHONWARNINGS=error
    warnings.simplefilter("error", UserWarning)  # SciPy only warns of data that it cannot read
    reply: Document | CommandError
    try:
        reply = _load(file, options)
    except CommandError as error:
        reply = error
    except MemoryError:
        message = "the file declares an array too large for its own size or for --max-memory"
        reply = CommandError(message, Exit.TOO_LARGE)
    except Exception as error:  # on a damaged file SciPy raises almost anything
        reply = CommandError(f"the .mat file is damaged: {cause(error)}")
    print(end="\0", flush=True)  # sets the reply apart from whatever was printed at start-up
    pickle.dump(reply, sys.stdout.buffer, protocol=5)


def _limit_memory(size: int) -> None:
    """Leave no core file, and fail large allocations: sizes inside a struct go unchecked."""
    if sys.platform != "win32":
        import resource

        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            limit = min(used + size + _SLACK, sys.maxsize)
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _load(file: Any, options: ReadOptions) -> Document:
    from scipy.io import loadmat, whosmat

    listing = [(name, tuple(map(int, shape)), kind) for name, shape, kind in whosmat(file)]
    kinds = {name: kind for name, _, kind in listing}
    shapes = {name: shape for name, shape, kind in listing if kind.startswith(_NUMERIC)}

    fields = {}  # the SuiteSparse collection keeps its matrix in Problem.A
    for name, shape, kind in listing:
        if kind == "struct" and shape == (1, 1) and options.variable not in shapes:
            struct = loadmat(file, variable_names=[name])[name]
            for field in struct.dtype.names or ():
                value = struct[field][0, 0]
                if hasattr(value, "dtype") and value.dtype.kind in "biufc" and max(value.shape) > 1:
                    fields[f"{name}.{field}"] = value
    shapes |= {name: value.shape for name, value in fields.items()}

    name = choose_variable(shapes, options.variable)
    n = square_order(shapes[name])
    if kinds.get(name) in (None, "sparse", "logical"):  # a logical matrix may be sparse too
        options.budget.check_sparse(n, 0)
    else:
        options.budget.check_dense(n, 4 if kinds[name] == "single" else 8)
    matrix = fields[name] if name in fields else loadmat(file, variable_names=[name])[name]
    document = Document(matrix, name, name in fields or len(listing) > 1)
    if not document.is_sparse:
        options.budget.check_dense(n, matrix.itemsize)
    else:
        options.budget.check_sparse(n, matrix.data.size)
        if matrix.format == "csc":
            npz.check_compressed(matrix.indices, matrix.indptr, n)
    return document
