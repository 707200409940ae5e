"""NumPy's .npy files. The header is judged before any data is read."""

import math
import warnings
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from strictbal._cli.document import Document, ReadOptions, square_order
from strictbal._cli.errors import CommandError, cause

MAGIC = b"\x93NUMPY"

_LONGEST_HEADER = 10_000  # NumPy's own limit, which it applies only after reading the header


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]


def read_header(stream: IO[bytes]) -> Header:
    start = stream.read(12)
    if not start.startswith(MAGIC) or start[6:8] not in (b"\1\0", b"\2\0", b"\3\0"):
        raise CommandError("the .npy header is damaged, or of an unknown version")
    short = start[6] == 1
    if not short and int.from_bytes(start[8:], "little") > _LONGEST_HEADER:
        raise CommandError(f"the .npy header is longer than {_LONGEST_HEADER} bytes")
    stream.seek(8)
    parse = npy_format.read_array_header_1_0 if short else npy_format.read_array_header_2_0
    try:
        with warnings.catch_warnings(action="ignore"):  # advice about files from Python 2
            shape, fortran_order, dtype = parse(stream)
    except Exception as error:  # Python's own parser reads the header, and fails in many ways
        raise CommandError(f"the .npy header is damaged: {cause(error)[:100]}") from error
    if min(shape, default=0) < 0:
        raise CommandError(f"the .npy header is damaged: the shape is {shape}")
    return Header(tuple(map(int, shape)), fortran_order, dtype)


def read_data(stream: IO[bytes], header: Header) -> NDArray[Any]:
    """The array after a header whose size and type the caller has accepted."""
    data = bytearray()  # grows with what the file holds, not with what it declares
    size = math.prod(header.shape) * header.dtype.itemsize
    while len(data) < size and (chunk := stream.read(min(1 << 24, size - len(data)))):
        data += chunk
    if len(data) < size:
        raise CommandError(f"the array ends after {len(data)} of its {size} bytes")
    if stream.read(1):  # reaching the end also makes gzip and zip test their checksums
        raise CommandError("more data follows the array that the header declares")
    order: Any = "F" if header.fortran_order else "C"
    return np.ndarray(header.shape, header.dtype, data, order=order)


def read(stream: IO[bytes], options: ReadOptions) -> Document:
    header = read_header(stream)
    if header.dtype.hasobject:
        raise CommandError("the array holds pickled Python objects, which are never loaded")
    if header.dtype.kind not in "biufc":
        raise CommandError(f"the array holds {header.dtype}, not numbers")
    itemsize = header.dtype.itemsize if header.dtype.kind in "fc" else 8
    options.budget.check_dense(square_order(header.shape), itemsize)
    return Document(read_data(stream, header))
