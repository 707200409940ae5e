"""The numbers behind the plot, kept in logarithms so that no magnitude overflows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._cli.document import Document

Floats = NDArray[np.float64]
Entries = tuple[NDArray[Any], NDArray[Any], Floats]  # row, column, log of the magnitude

_CHUNK = 1 << 20


def _log_magnitude(values: NDArray[Any]) -> Floats:
    # The complex logarithm is finite even where the modulus is not.
    wide = values.astype(np.complex128) if np.iscomplexobj(values) else np.abs(values.astype(float))
    return np.asarray(np.log(wide).real)


def _nonzeros(document: Document) -> Iterator[Entries]:
    if document.is_sparse:
        coo = document.matrix.tocoo(copy=True)
        coo.sum_duplicates()
        keep = coo.data != 0
        yield coo.row[keep], coo.col[keep], _log_magnitude(coo.data[keep])
        return
    step = 1 + _CHUNK // (document.n + 1)
    for start in range(0, document.n, step):
        part = document.matrix[start : start + step]
        rows, columns = np.nonzero(part)
        yield rows + start, columns, _log_magnitude(part[rows, columns])


def magnitudes(document: Document, pixels: int) -> Floats:
    """log10 of the largest entry under each pixel; -inf where there is none."""
    side = max(1, min(document.n, pixels))
    image = np.full(side * side, -np.inf)
    for rows, columns, logs in _nonzeros(document):
        y, x = (index.astype(np.int64) * side // max(1, document.n) for index in (rows, columns))
        np.maximum.at(image, y * side + x, logs)
    image /= math.log(10)
    return image.reshape(side, side)


def log_ratios(document: Document, blocks: NDArray[Any], p: float, diagonal: bool) -> Floats:
    """|log(row norm / column norm)| of each index, inside its component."""
    # From 1e16 up, a double cannot tell the p-norm from the largest entry.
    combine, power = (np.logaddexp, p) if p < 1e16 else (np.maximum, 1)
    norms = np.full((2, document.n), -np.inf)
    for rows, columns, logs in _nonzeros(document):
        keep = (blocks[rows] == blocks[columns]) & (diagonal | (rows != columns))
        combine.at(norms[0], rows[keep], power * logs[keep])
        combine.at(norms[1], columns[keep], power * logs[keep])
    norms[np.isinf(norms)] = 0  # an index that is a component by itself is balanced
    return np.asarray(np.abs(norms[0] - norms[1]) / power)
