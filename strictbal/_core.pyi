from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._result import Balanced
from strictbal._sparse import Structure

__version__: str
METHODS: tuple[str, ...]

class Options:
    eps: float
    p: float
    method: int
    radix: int
    diagonal: bool
    workers: int
    max_steps: int
    max_condition: float
    callback: Callable[[int, float, int], object] | None
    def __init__(
        self,
        eps: float = 0.01,
        p: float = 2,
        method: int = 0,
        radix: int = 0,
        diagonal: bool = False,
        workers: int = 1,
        max_steps: int = -1,
        max_condition: float = 0,
        callback: Callable[[int, float, int], object] | None = None,
    ) -> None: ...

class Solution:
    matrix: Any
    log2_scale: NDArray[np.float64]
    perm: NDArray[np.intp] | None
    blocks: NDArray[np.int64] | None
    @property
    def outcome(self) -> int: ...
    @property
    def balanced(self) -> Balanced: ...

def balance_if_usual(
    array: Any,
    eps: Any,
    p: Any,
    method: Any,
    radix: Any,
    workers: Any,
    warn: Callable[[Solution, float, int | None], None],
    /,
) -> Balanced | None: ...
def balance(
    values: NDArray[Any], structure: Structure | None, out: NDArray[Any], options: Options
) -> Solution: ...
def balance_if_readable(array: Any, options: Options) -> Solution | None: ...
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
) -> tuple[int, int, str]: ...
def gebal_if_small(
    array: object, job: int, overwrite: bool, /
) -> tuple[NDArray[Any], int, int, NDArray[Any]] | None: ...
def fill_transform(
    t: NDArray[np.float64], scale: NDArray[np.float64], perm: NDArray[np.intp]
) -> None: ...
def gebak(
    v: NDArray[Any], job: int, side: int, lo: int, hi: int, pivscale: NDArray[np.float64]
) -> None: ...
def exponentials(stack: NDArray[Any], out: NDArray[Any]) -> None: ...
def parse_plain(text: str, decimal: str, indices: int = 0, n: int = 0) -> NDArray[Any] | None: ...
def kernel_in_use() -> str: ...
def kernels_available() -> list[str]: ...
