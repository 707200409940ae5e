"""Build a matrix from the (row, column, value) triplets of a file, which may hold one triangle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Matrix
from strictbal._cli.errors import CommandError

Triplets = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]  # indices count from 0

MIRRORS: dict[str, Any] = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}


def with_mirror(triplets: Triplets, symmetry: str) -> Triplets:
    """Add the triangle that the file leaves out."""
    rows, columns, values = triplets
    mirrored = MIRRORS[symmetry](values)
    off = rows != columns
    if (wrong := rows[~off & (values != mirrored)] + 1).size:
        raise CommandError(f"entry ({wrong[0]}, {wrong[0]}) is not {symmetry}")
    return np.r_[rows, columns[off]], np.r_[columns, rows[off]], np.r_[values, mirrored[off]]


def to_sparse(n: int, triplets: Triplets, symmetry: str) -> Matrix:
    from scipy.sparse import csr_array

    rows, columns, values = triplets
    if symmetry != "general":
        if (rows < columns).any() and (rows > columns).any():
            _check_one_triangle(n, rows.astype(np.int64), columns.astype(np.int64), symmetry)
        rows, columns, values = with_mirror(triplets, symmetry)
    return csr_array((values, (rows, columns)), shape=(n, n))


def _check_one_triangle(n: int, rows: NDArray[Any], columns: NDArray[Any], symmetry: str) -> None:
    lower, upper = (rows * n + columns)[rows > columns], (columns * n + rows)[rows < columns]
    if (twice := np.intersect1d(lower, upper)).size:
        i, j = divmod(int(twice[0]), n)
        raise CommandError(
            f"a {symmetry} file holds one triangle, but this has both "
            f"({i + 1}, {j + 1}) and ({j + 1}, {i + 1}); mend its header if the matrix is whole"
        )
