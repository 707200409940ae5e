"""`gebal` and `matrix_balance`, beside the routines that they replace."""

import ctypes
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import families
import numpy as np
import peers
import scipy.linalg
from harness import Call, duration, race, table, times

import strictbal

ROOT = Path(__file__).resolve().parents[1]
KINDS: dict[str, Callable[[int], np.ndarray]] = {
    "badly scaled float32": partial(families.badly_scaled, dtype="float32"),
    "badly scaled complex64": partial(families.badly_scaled, dtype="complex64"),
    "badly scaled complex128": partial(families.badly_scaled, dtype="complex128"),
    "plain Gaussian": families.gaussian,
    "Gaussian Hessenberg": families.hessenberg,
    "badly scaled Hessenberg": lambda n: families.disguised(families.hessenberg(n)),
    "half reducible, shuffled": families.half_reducible,
    "upper triangular": lambda n: np.triu(families.gaussian(n)),
    "lower triangular": lambda n: np.tril(families.gaussian(n)),
    "triangular, shuffled": lambda n: _shuffled(np.triu(families.gaussian(n))),
    "entries fading to underflow": families.fading,
    "badly scaled, times 1e200": lambda n: families.badly_scaled(n) * 1e200,
    "scaled over 200 decades": lambda n: families.disguised(families.gaussian(n), 100),
}
COLUMNS = ["`gebal`", "SciPy", "MKL", "speed-up over the faster"]


def _shuffled(a: np.ndarray) -> np.ndarray:
    order = np.random.default_rng(0).permutation(len(a))
    return a[np.ix_(order, order)]


def _race(label: object, a: np.ndarray, seconds: float = 0.5) -> list[float]:
    calls = [partial(strictbal.gebal, np.asfortranarray(a)), *peers.gebals(a)]
    assert np.array_equal(calls[0]()[0], calls[1]()[0]), f"{label}: the result is not LAPACK's"
    return race(*calls, seconds=seconds)


def _row(label: object, a: np.ndarray) -> list[object]:
    ours, *theirs = _race(label, a)
    absent = [] if peers.mkl() else ["not installed"]
    return [label, *map(duration, (ours, *theirs)), *absent, times(min(theirs) / ours)]


def by_size() -> str:
    sizes = (100, 500, 700, 1000, 2000)
    return table(["n", *COLUMNS], (_row(n, families.badly_scaled(n)) for n in sizes))


def by_kind() -> str:
    def speed_up(name: str, n: int) -> str:
        ours, *theirs = _race(name, KINDS[name](n), seconds=0.1)
        return times(min(theirs) / ours)

    sizes = (40, 100, 300, 700, 1000)
    rows = ([name, *(speed_up(name, n) for n in sizes)] for name in KINDS)
    return table(["matrix", *(f"n = {n}" for n in sizes)], rows)


def corpus() -> str:
    found = []
    for name, a in families.corpus():
        if a.shape[0] <= 1500:
            ours, *theirs = _race(name, a.toarray(), seconds=0)
            found.append((min(theirs) / ours, name))
    if not found:
        return ""
    ratios, (least, name) = [ratio for ratio, _ in found], min(found)
    row = [len(found), f"{times(least)} (`{name}`)", times(median(ratios)), times(max(ratios))]
    return table(["matrices", "least speed-up", "median", "greatest"], [row])


def _by_order(orders: range, contenders: Callable[[np.ndarray], list[Call]]) -> str:
    """The speed-up at every order. Each call goes through a stack of different matrices, since a
    processor would learn the branches that a single one takes."""
    spans = [[n for n in orders if low <= n < 2 * low] for low in (2, 4, 8, 16, 32)]
    spans = [span for span in spans if span]

    def speed_up(n: int, prepare: Callable[[np.ndarray], np.ndarray]) -> float:
        stack = prepare(np.random.default_rng(n).standard_normal((4096 // n, n, n)))
        calls = contenders(stack)
        # Of so many short races, some meet a change in the machine's speed.
        rounds = (race(*calls, seconds=0, least=1) for _ in range(5))
        return median(min(theirs) / ours for ours, *theirs in rounds)

    def cell(ratios: list[float]) -> str:
        return " to ".join(dict.fromkeys(times(end(ratios)) for end in (min, max)))

    kinds = {"Gaussian": np.asarray, "badly scaled": families.disguised, "triangular": np.tril}
    rows = (
        [name, *(cell([speed_up(n, prepare) for n in span]) for span in spans)]
        for name, prepare in kinds.items()
    )
    titles = (f"n = {span[0]}" + f" to {span[-1]}" * (len(span) > 1) for span in spans)
    return table(["matrix", *titles], rows)


def small_from_python() -> str:
    def contenders(stack: np.ndarray) -> list[Call]:
        matrices, gebal, dgebal = [a.T for a in stack], strictbal.gebal, scipy.linalg.lapack.dgebal

        def ours() -> None:
            for a in matrices:
                gebal(a)

        def theirs() -> None:
            for a in matrices:
                dgebal(a, 1, 1)

        return [ours, theirs]

    return _by_order(range(4, 33), contenders)


def small_from_c() -> str:
    folder = Path(scipy.__file__).parent.with_name("scipy.libs")
    if not (openblas := next(folder.glob("libscipy_openblas*.so"), None)):
        return ""
    library, loop = ROOT / "build/c/libstrictbal_lapack.so", ROOT / "build/c/time_gebal.so"
    subprocess.run(["make", "-s", "-C", ROOT, "lib", loop.relative_to(ROOT)], check=True)
    call_on_each = ctypes.CDLL(str(loop)).call_on_each
    routines = [ctypes.CDLL(str(library)).dgebal_, ctypes.CDLL(str(openblas)).scipy_dgebal_]
    if mkl := peers.mkl():
        routines.append(mkl.dgebal_)

    def contenders(stack: np.ndarray) -> list[Call]:
        given = stack.ctypes.data_as(ctypes.c_void_p), *stack.shape[:2]
        return [partial(call_on_each, routine, *given) for routine in routines]

    return _by_order(range(3, 33), contenders)


def small_matrices() -> str:
    batch = families.disguised(np.random.default_rng(0).standard_normal((10_000, 8, 8)))

    def row(label: str, a: np.ndarray) -> list[object]:
        functions = strictbal.matrix_balance, scipy.linalg.matrix_balance
        ours, theirs = race(*(partial(function, a) for function in functions))
        return [label, duration(ours), duration(theirs), times(theirs / ours)]

    rows = map(row, ("one of order 8", "10,000 of order 8"), (batch[0], batch))
    return table(["input", "`matrix_balance`", "SciPy", "speed-up"], rows)


TABLES = {
    "gebal": by_size,
    "gebal-kinds": by_kind,
    "gebal-corpus": corpus,
    "gebal-small": small_from_python,
    "dgebal-small": small_from_c,
    "matrix-balance": small_matrices,
}
