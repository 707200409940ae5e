"""Refuse a matrix from its declared size, before anything is allocated for it."""

import io
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from strictbal._cli.errors import CommandError, Exit

# Rough peak use by a whole run: reading, balancing and writing.
DENSE_COPIES = 4
BYTES_PER_SPARSE_ENTRY = 128
BYTES_PER_INDEX = 256

UNITS = "KMGTPE"


def default_limit() -> int:
    """Half of the physical memory, or of the container's or the process's where that is less."""
    sizes = []
    if sys.platform != "win32":
        import resource

        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min((size for size in sizes if size > 0), default=16 << 30) // 2


def format_size(size: int) -> str:
    for power, unit in enumerate(UNITS, 1):
        if size < 1024 ** (power + 1):
            return f"{size / 1024**power:.1f} {unit}iB"
    return "over 1024 EiB"


class Budget(NamedTuple):
    """The memory that the command may plan to use."""

    limit: int

    def check(self, size: int, what: str) -> None:
        if size > self.limit:
            raise CommandError(
                f"{what} is too large: it needs {format_size(size)} of memory, "
                f"and the limit is {format_size(self.limit)} (--max-memory sets it)",
                Exit.TOO_LARGE,
            )

    def read_all(self, stream: IO[bytes]) -> io.BytesIO:
        """A seekable copy of a stream of unknown length."""
        copy = io.BytesIO()
        while chunk := stream.read(1 << 20):
            copy.write(chunk)
            self.check(2 * copy.tell(), "the input")
        copy.seek(0)
        return copy

    def check_dense(self, n: int, itemsize: int = 8, what: str = "matrix") -> None:
        self.check(DENSE_COPIES * itemsize * n * n, f"a dense {n} x {n} {what}")

    def check_sparse(self, n: int, entries: int) -> None:
        size = BYTES_PER_SPARSE_ENTRY * entries + BYTES_PER_INDEX * n
        self.check(size, f"a sparse {n} x {n} matrix (entries: {entries})")
