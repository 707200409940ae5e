"""The formats' endings, and the choice of a reader by what a file holds."""

import gzip
import zlib
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO, cast

from strictbal._cli.document import Document, ReadOptions
from strictbal._cli.errors import CommandError, cause
from strictbal._cli.formats import harwell_boeing, market, matlab, npy, npz, table, text

TABLES = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
MARKET = (".mtx", ".mm")
BINARY = (".npy", ".npz", ".mat")
MATRIX_SUFFIXES = (*MARKET, *BINARY, *TABLES)
FACTOR_SUFFIXES = (*BINARY, *TABLES)

_HEAD_SIZE = 1 << 14
_HDF5 = b"\x89HDF\r\n\x1a\n"


def suffix(path: Path) -> str:
    """The ending that names the format, in lower case and without `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read(path: Path, options: ReadOptions) -> Document:
    """Read the square matrix in a file, or on standard input if the path is `-`."""
    piped = str(path) == "-"
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(
                open(0 if piped else path, "rb", closefd=not piped)
            )
            if not stream.seekable() or stream.tell():
                stream = options.budget.read_all(stream)
            if _head(stream).startswith(b"\x1f\x8b"):
                stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
            return _read_stream(stream, suffix(path), options)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise CommandError(f"{path}: the compressed data is damaged: {cause(error)}") from error
    except OSError as error:
        raise CommandError(f"cannot read {path}: {cause(error)}") from error
    except CommandError as error:
        raise CommandError(f"{path}: {error}", error.code) from error


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(_HEAD_SIZE)
    stream.seek(0)
    return head


def _read_stream(stream: IO[bytes], ending: str, options: ReadOptions) -> Document:
    head = _head(stream)
    if head.startswith(npy.MAGIC):
        return npy.read(stream, options)
    if head.startswith(npz.MAGIC):
        return npz.read(stream, options)
    if head[124:128] in (b"\0\2IM", b"\2\0MI"):
        raise CommandError(
            "MATLAB 7.3 (HDF5) files are not read; in MATLAB, save with the option -v7, "
            "or load the matrix with h5py, transpose it, and write it with numpy.save"
        )
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096, 8192)):
        raise CommandError(
            "HDF5 files are not read; load the matrix with h5py and write it with numpy.save, "
            "or in Octave save with the option -v7"
        )
    if matlab.recognises(head, ending):
        return matlab.read(stream, options)
    if ending in (".npy", ".npz"):
        raise CommandError(f"this is not a NumPy {ending} file (and pickles are never loaded)")
    encoding = options.encoding or text.detect_encoding(head)
    options = options._replace(encoding=encoding)
    start = head.decode(encoding, "replace").replace("\r", "\n")
    with closing(text.read_blocks(stream, encoding)) as blocks:
        if ending in MARKET or market.BANNER.search(start):
            return market.read(blocks, options)
        if harwell_boeing.recognises(start, ending):
            return harwell_boeing.read(blocks, options)
        return table.read(blocks, options)
