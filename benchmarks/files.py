"""The command's readers against SciPy's and NumPy's, on files that those write."""

import os
from collections.abc import Iterator
from functools import partial
from operator import truediv
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy.io
import scipy.sparse
from harness import Call, duration, race, table, times
from threadpoolctl import threadpool_limits

from strictbal._cli import formats
from strictbal._cli.document import ReadOptions


def _files(folder: Path) -> Iterator[tuple[str, Path, str, Call]]:
    rng = np.random.default_rng(0)
    n, entries = 30_000, 300_000
    where = np.sort(rng.integers(n, size=entries)), rng.integers(n, size=entries)
    a = scipy.sparse.coo_array((rng.standard_normal(entries), where), shape=(n, n))
    z = rng.standard_normal((400, 400)) + 1j * rng.standard_normal((400, 400))

    path = folder / "a.mtx"
    for name, matrix in {"sparse": a, "sparse complex": a * (1 + 2j), "dense": z.real}.items():
        scipy.io.mmwrite(path, matrix)
        yield f"Matrix Market, {name}", path, "mmread", partial(scipy.io.mmread, path)
    path = folder / "a.rua"
    scipy.io.hb_write(path, a.tocsc())
    yield "Harwell-Boeing", path, "hb_read", partial(scipy.io.hb_read, path)
    path = folder / "a.txt"
    for name, matrix in {"real": z.real, "complex": z}.items():
        np.savetxt(path, matrix)
        yield f"Table, {name}", path, "loadtxt", partial(np.loadtxt, path, matrix.dtype)


def by_format() -> str:
    def rows(folder: Path) -> Iterator[list[str]]:
        for name, path, peer, call in _files(folder):
            read = partial(formats.read, path, ReadOptions())
            with threadpool_limits(1):  # reaches mmread only once its library is loaded
                ours, theirs = race(read, call)
            threaded = "-"
            if peer == "mmread":
                with threadpool_limits(os.cpu_count()):
                    threaded = times(truediv(*race(read, call)))
            size = f"{path.stat().st_size / 1e6:.0f} MB"
            yield [name, size, duration(ours), f"`{peer}`", times(ours / theirs), threaded]

    header = ["file", "size", "time", "peer", "time / peer's", "with the peer on all cores"]
    with TemporaryDirectory() as folder:
        return table(header, rows(Path(folder)))


TABLES = {
    "files": by_format,
}


if __name__ == "__main__":
    by_format()
