"""What every reader takes and returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.errors import CommandError, Exit, excerpt
from strictbal._cli.memory import Budget, default_limit

Matrix = Any  # an ndarray, or a sparse array of SciPy, which may not be installed
Columns = dict[str, NDArray[Any]]


class ReadOptions(NamedTuple):
    """The user's answers to what a file leaves open. None means: detect it."""

    budget: Budget = Budget(default_limit())
    variable: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    labels: str | None = None
    skip_lines: int = 0


class Dialect(NamedTuple):
    """How a table is spelled."""

    delimiter: str
    decimal: str = "."
    encoding: str = "utf-8"


@dataclass(frozen=True)
class Document:
    """A square matrix, and what its file says about it."""

    matrix: Matrix
    variable: str | None = None
    has_other_variables: bool = False
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    corner: str = ""
    dialect: Dialect | None = None

    @property
    def n(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.matrix, np.ndarray)

    @property
    def labels(self) -> list[str] | None:
        return self.row_labels or self.column_labels

    def dense(self) -> NDArray[Any]:
        return np.asarray(self.matrix.toarray() if self.is_sparse else self.matrix)

    def with_matrix(self, matrix: Matrix, perm: NDArray[np.integer[Any]]) -> Self:
        """The document of `matrix`, whose index i is this one's index perm[i]."""
        rows, columns = (
            labels and [labels[i] for i in perm] for labels in (self.row_labels, self.column_labels)
        )
        return replace(self, matrix=matrix, row_labels=rows, column_labels=columns)


def square_order(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        raise CommandError(f"expected a square matrix, but the shape is {shape}")
    return shape[0]


def choose_variable(shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    """Among a file's numeric arrays, the one asked for, or else the only square matrix."""
    listing = ", ".join(f"{excerpt(name)} {shape}" for name, shape in list(shapes.items())[:20])
    listing = f"its numeric arrays are {listing}" if shapes else "it has no numeric array"
    if wanted is not None:
        if wanted not in shapes:
            raise CommandError(f"the file has no matrix {excerpt(wanted)}; {listing}", Exit.USAGE)
        return wanted
    # MATLAB's scalars and [] are square too, but are not meant where there is anything else.
    arrays = [name for name, shape in shapes.items() if max(shape, default=0) > 1] or list(shapes)
    square = [name for name in arrays if len(shapes[name]) == 2 and len(set(shapes[name])) == 1]
    if not square:
        raise CommandError(f"the file has no square matrix; {listing}")
    if len(square) > 1:
        raise CommandError(f"choose a matrix with --variable NAME; {listing}")
    return square[0]
