from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._options import Options
from strictbal._sparse import Structure

class DuplicateEntry(ValueError): ...

def balance(
    values: NDArray[Any], structure: Structure | None, out: NDArray[Any], options: Options
) -> tuple[int, dict[str, Any]]: ...
def balance_if_readable(
    array: NDArray[Any], options: Options
) -> tuple[int, dict[str, Any]] | None: ...
def balance_stack(
    stack: NDArray[Any],
    out: NDArray[Any],
    log2_scale: NDArray[np.float64],
    blocks: NDArray[np.int64],
    eps: float,
    radix: int,
) -> None: ...
def imbalance(
    values: NDArray[Any], structure: Structure | None, p: float, weak: bool, diagonal: bool
) -> float: ...
def balance_pencil(
    coefficients: list[Any], eps: float, p: float, radix: int, log2_unit: float | None
) -> tuple[int, dict[str, Any]]: ...
def gebal(
    values: NDArray[Any],
    structure: Structure | None,
    out: NDArray[Any],
    job: int,
    eps: float,
    pivscale: NDArray[np.float64],
    perm: NDArray[np.intp] | None,
) -> tuple[int, int, bool]: ...
def fill_transform(
    t: NDArray[np.float64], scale: NDArray[np.float64], perm: NDArray[np.intp]
) -> None: ...
def gebak(
    v: NDArray[Any], job: int, side: int, lo: int, hi: int, pivscale: NDArray[np.float64]
) -> None: ...
def exponentials(stack: NDArray[Any], out: NDArray[Any]) -> None: ...
def kernel_in_use() -> str: ...
def kernels_available() -> list[str]: ...
