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
    initial: NDArray[np.float64] | None
    groups: NDArray[np.int64] | None
    decouple: bool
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
        initial: NDArray[np.float64] | None = None,
        groups: NDArray[np.int64] | None = None,
        decouple: bool = False,
    ) -> None: ...

class Solution:
    matrix: Any
    log2_scale: NDArray[np.float64]
    perm: NDArray[np.intp] | None
    blocks: NDArray[np.int64] | None
    @property
    def outcome(self) -> int: ...
    @property
    def imbalance(self) -> float: ...
    @property
    def balanced(self) -> Balanced: ...

def balance(
    values: NDArray[Any], structure: Structure | None, out: NDArray[Any], options: Options
) -> Solution: ...

class Shortcut:
    def __init__(self, function: Callable[..., Any], warn: Callable[..., Any]) -> None: ...
    def __call__(self, *args: Any, **keywords: Any) -> Any: ...

class Stack:
    def __init__(
        self,
        values: NDArray[Any],
        by_columns: bool,
        out: NDArray[Any] | None = None,
        expendable: bool = False,
        **results: NDArray[Any],
    ) -> None: ...
    def balance(self, options: Options) -> None: ...
    def imbalance(self, options: Options, weak: bool) -> None: ...
    def gebal(self, options: Options, job: int, strict: bool) -> None: ...

def member_name(flat: int, shape: tuple[int, ...]) -> str: ...
def imbalance(
    values: NDArray[Any],
    structure: Structure | None,
    p: float,
    weak: bool,
    diagonal: bool,
    groups: NDArray[np.int64] | None = None,
    workers: int = 1,
) -> float: ...
def components(values: NDArray[Any], structure: Structure | None) -> NDArray[np.int64]: ...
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
) -> tuple[int, int, int]: ...
def decode_stack(
    lo: NDArray[np.int64], hi: NDArray[np.int64], pivscale: NDArray[Any], perm: NDArray[np.intp]
) -> None: ...
def gebal_if_small(
    array: object, job: int, overwrite: bool, /
) -> tuple[NDArray[Any], int, int, NDArray[Any]] | None: ...
def fill_transform(
    t: NDArray[np.float64], scale: NDArray[np.float64], perm: NDArray[np.intp]
) -> None: ...
def gebak(
    v: NDArray[Any], job: int, side: int, lo: NDArray[Any], hi: NDArray[Any], pivscale: NDArray[Any]
) -> None: ...
def balance_systems(
    a: NDArray[Any], b: NDArray[Any], outputs: NDArray[Any], options: Options
) -> tuple[NDArray[Any], ...] | None: ...
def balance_hamiltonian(
    h: NDArray[Any], options: Options
) -> tuple[NDArray[Any], NDArray[np.float64], int, bool]: ...
def eigenproblems(
    a: NDArray[Any],
    b: NDArray[Any] | None,
    values: NDArray[Any],
    fractions: NDArray[Any] | None,
    radii: NDArray[Any] | None,
    left: NDArray[Any] | None,
    right: NDArray[Any] | None,
    exponent_range: int,
    ordered: bool,
) -> tuple[float, float, bool]: ...
def solve_equations(
    given: dict[str, NDArray[Any]], x: NDArray[Any], discrete: bool, as_given: bool
) -> float: ...
def exponentials(
    stack: NDArray[Any], out: NDArray[Any], sums: int, unit: float
) -> tuple[float, float]: ...
def parse_plain(text: str, decimal: str, indices: int = 0, n: int = 0) -> NDArray[Any] | None: ...
def kernel_in_use() -> str: ...
def kernels_available() -> list[str]: ...
