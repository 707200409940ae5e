"""`gebal`, and the calls on stacks, beside LAPACK."""

import ctypes
import subprocess
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from statistics import median

import families
import numpy as np
import peers
import scipy.linalg
from harness import Call, race, table, times

import strictbal

ROOT = Path(__file__).resolve().parents[1]
OPENBLAS = next(
    Path(scipy.__file__).parent.with_name("scipy.libs").glob("libscipy_openblas*.so"), None
)

Prepare = Callable[[np.ndarray], np.ndarray]
Contenders = Callable[[np.ndarray], list[Call]]  # ours first

PREPARE: dict[str, Prepare] = {"badly scaled": families.disguised, "Gaussian": np.asarray}
KINDS: dict[str, Callable[[int], np.ndarray]] = {
    "badly scaled": families.badly_scaled,
    "the same, float32": partial(families.badly_scaled, dtype="float32"),
    "the same, complex128": partial(families.badly_scaled, dtype="complex128"),
    "Gaussian": families.gaussian,
    "upper triangular": lambda n: np.triu(families.gaussian(n)),
    "triangular, shuffled": lambda n: _shuffled(np.triu(families.gaussian(n))),
    "scaled over 200 decades": lambda n: families.disguised(families.gaussian(n), 100),
}


def _shuffled(a: np.ndarray) -> np.ndarray:
    order = np.random.default_rng(0).permutation(len(a))
    return a[np.ix_(order, order)]


def _race(label: object, a: np.ndarray, seconds: float = 0.5) -> list[float]:
    calls = [partial(strictbal.gebal, np.asfortranarray(a)), *peers.gebals(a)]
    assert np.array_equal(calls[0]()[0], calls[1]()[0]), f"{label}: the result is not LAPACK's"
    return race(*calls, seconds=seconds)


def by_kind() -> str:
    def speed_up(name: str, n: int) -> str:
        ours, *theirs = _race(name, KINDS[name](n), seconds=0.1)
        return times(min(theirs) / ours)

    sizes = (40, 100, 500, 1000)
    rows = ([name, *(speed_up(name, n) for n in sizes)] for name in KINDS)
    return table(["`gebal`", *(f"n = {n}" for n in sizes)], rows)


def _by_order(title: str, rows: dict[str, tuple[Prepare, Contenders]], entries: int) -> str:
    """The least and the greatest speed-up over each range of orders. Each call goes through a stack
    of different matrices, since a processor would learn the branches that a single one takes."""

    def speed_up(n: int, prepare: Prepare, contenders: Contenders) -> float:
        calls = contenders(prepare(np.random.default_rng(n).standard_normal((entries // n, n, n))))
        # Of so many short races, some meet a change in the machine's speed.
        rounds = (race(*calls, seconds=0, least=1) for _ in range(3))
        return median(min(theirs) / ours for ours, *theirs in rounds)

    def cell(ratios: list[float]) -> str:
        return " to ".join(dict.fromkeys(times(end(ratios)) for end in (min, max)))

    spans = range(3, 8), range(8, 16), range(16, 33)
    found = (
        [name, *(cell([speed_up(n, *row) for n in span]) for span in spans)]
        for name, row in rows.items()
    )
    return table([title, *(f"n = {span[0]} to {span[-1]}" for span in spans)], found)


def _from_python(stack: np.ndarray) -> list[Call]:
    matrices, gebal, dgebal = [a.T for a in stack], strictbal.gebal, scipy.linalg.lapack.dgebal

    def ours() -> None:
        for a in matrices:
            gebal(a)

    def theirs() -> None:
        for a in matrices:
            dgebal(a, 1, 1)

    return [ours, theirs]


@cache
def _built(name: str, target: str = "") -> ctypes.CDLL:
    subprocess.run(["make", "-s", "-C", ROOT, target or name], check=True)
    return ctypes.CDLL(str(ROOT / name))


def _loop_in_c(routine: object, stack: np.ndarray) -> Call:
    given = stack.ctypes.data_as(ctypes.c_void_p), *stack.shape[:2]
    return partial(_built("build/c/time_gebal.so").call_on_each, routine, *given)


def _peers_in_c(stack: np.ndarray) -> list[Call]:
    routines = [ctypes.CDLL(str(OPENBLAS)).scipy_dgebal_]
    routines += [mkl.dgebal_] if (mkl := peers.mkl()) else []
    return [_loop_in_c(routine, stack) for routine in routines]


def small() -> str:
    def from_c(stack: np.ndarray) -> list[Call]:
        ours = _built("build/c/libstrictbal_lapack.so", "lib").dgebal_
        return [_loop_in_c(ours, stack), *_peers_in_c(stack)]

    rows = {
        f"{way}, {name}": (prepare, contenders)
        for way, contenders in {"`gebal`": _from_python, "`dgebal_` from C": from_c}.items()
        for name, prepare in PREPARE.items()
    }
    return _by_order("one matrix", rows, 4096) if OPENBLAS else ""


def stacks() -> str:
    def beside_peers(function: Callable[[np.ndarray], object], stack: np.ndarray) -> list[Call]:
        return [partial(function, stack), *_peers_in_c(stack)]

    rows = {
        f"`{function.__name__}`, {name}": (prepare, partial(beside_peers, function))
        for function in (strictbal.balance, strictbal.gebal)
        for name, prepare in PREPARE.items()
    }
    return _by_order("stack", rows, 8192) if OPENBLAS else ""


TABLES = {"gebal": by_kind, "gebal-small": small, "stacks": stacks}
