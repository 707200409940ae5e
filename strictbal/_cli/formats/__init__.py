"""Choose a reader by what a file holds, and a writer by a file's name."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, cast

from strictbal._cli.document import Columns, Dialect, Document, ReadOptions
from strictbal._cli.errors import CommandError, Exit, cause
from strictbal._cli.formats import market, matlab, npy, npz, table, text
from strictbal._cli.memory import Budget

TABLES = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
MARKET = (".mtx", ".mm")
BINARY = (".npy", ".npz", ".mat")
MATRIX_SUFFIXES = (*MARKET, *BINARY, *TABLES)
FACTOR_SUFFIXES = (*BINARY, *TABLES)

_HEAD_SIZE = 1 << 14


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
    if matlab.recognises(head, ending):
        return matlab.read(stream, options)
    if ending in (".npy", ".npz"):
        raise CommandError(f"this is not a NumPy {ending} file (and pickles are never loaded)")
    encoding = options.encoding or text.detect_encoding(head)
    options = replace(options, encoding=encoding)
    with closing(text.read_blocks(stream, encoding)) as blocks:
        if ending in MARKET or market.BANNER.search(head.decode(encoding, "replace")):
            return market.read(blocks, options)
        return table.read(blocks, options)


def check_fits(path: Path, document: Document, budget: Budget) -> None:
    """Fail if the format would make a sparse matrix dense, and that is too large."""
    if document.is_sparse and suffix(path) in (".npy", *TABLES):
        try:
            budget.check_dense(document.n, document.matrix.dtype.itemsize)
        except CommandError as error:
            advice = ".mtx, .npz and .mat keep it sparse"
            raise CommandError(f"{path}: {error}; {advice}", Exit.TOO_LARGE) from error


def write(file: IO[bytes], path: Path, document: Document) -> None:
    """Write a matrix to `file`, in the format that `path` names."""
    ending = suffix(path)
    with _compressed(file, path) as stream:
        if ending in TABLES:
            table.write(stream, document, _dialect(ending, document))
        elif ending in MARKET:
            market.write(stream, document)
        else:
            {".npy": npy.write, ".npz": npz.write, ".mat": matlab.write}[ending](stream, document)


def write_columns(file: IO[bytes], path: Path, columns: Columns, document: Document) -> None:
    """Write named vectors, one element for each index of the document."""
    ending = suffix(path)
    with _compressed(file, path) as stream:
        if ending in TABLES:
            table.write_columns(stream, columns, document.labels, _dialect(ending, document))
        else:
            {".npy": npy, ".npz": npz, ".mat": matlab}[ending].write_columns(stream, columns)


def _dialect(ending: str, document: Document) -> Dialect:
    """The input's own spelling where it suits the ending, so that it opens in the same program."""
    suits = {".csv": ",;", ".tsv": "\t"}.get(ending)
    if document.dialect and (suits is None or document.dialect.delimiter in suits):
        return document.dialect
    return Dialect(TABLES[ending])


@contextmanager
def _compressed(file: IO[bytes], path: Path) -> Iterator[IO[bytes]]:
    if path.suffix.lower() != ".gz":
        yield file
        return
    # No name and no time in the header: equal matrices give equal files.
    with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
        if suffix(path) in (".npz", ".mat"):  # their writers seek backwards; gzip cannot
            buffer = io.BytesIO()
            yield buffer
            packed.write(buffer.getbuffer())
        else:
            yield cast(IO[bytes], packed)
