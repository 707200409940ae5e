"""The peak memory of one call, each in a process of its own. Linux only."""

import multiprocessing
import os
import re
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import families
import sparse
from harness import table, times

import strictbal


def _status(field: str) -> int:
    found = re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024


def _measure(make: Callable[[int], Any], n: int, options: dict[str, Any]) -> tuple[int, int]:
    warnings.simplefilter("ignore", strictbal.ConvergenceWarning)
    strictbal.balance(make(400), **options)  # pages the code in
    a = make(n)
    parts = (a.data, a.indices, a.indptr) if hasattr(a, "indptr") else (a,)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _status("VmRSS")
    strictbal.balance(a, **options)
    return _status("VmHWM") - before, sum(part.nbytes for part in parts)


def _peak(make: Callable[[int], Any], n: int, **options: Any) -> tuple[int, int]:
    """(bytes on top of the input, with the result; bytes of the input)"""
    os.environ["MALLOC_MMAP_THRESHOLD_"] = "16384"  # freed memory must not hide a later use
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (make, n, options))


def _stack(n: int) -> Any:
    return families.gaussian(n).reshape(-1, 16, 16)


def of_dense() -> str:
    cases = {
        "badly scaled": partial(_peak, families.badly_scaled),
        "the same, in place": partial(_peak, families.badly_scaled, overwrite_a=True),
        "the same, p = 3": partial(_peak, families.badly_scaled, p=3),
        "block triangular": partial(_peak, families.block_triangular),
        "Hessenberg, eps = 1e-8": partial(_peak, families.hessenberg, eps=1e-8),
        "a stack of order 16": partial(_peak, _stack),
        "the stack, in place": partial(_peak, _stack, overwrite_a=True),
    }

    if sys.platform != "linux":
        return ""
    peaks = (case(2000) for case in cases.values())
    return table(list(cases), [[f"{extra / size:.3f}x" for extra, size in peaks]])


def of_sparse() -> str:
    def row(name: str) -> list[object]:
        make, n, eps = sparse.FAMILIES[name]
        swept, size = _peak(make, n, eps=eps, method="cyclic", max_steps=3 * n)
        newton, _ = _peak(make, n, eps=eps, method="newton")
        peak = {order: _peak(make, order, eps=eps)[0] for order in {n, 10**5, 10**6}}
        ratios = swept / size, newton / size, peak[n] / size, peak[10**6] / peak[10**5]
        return [name, *map(times, ratios)]

    header = ["matrix", "sweeps", "Newton", "`auto`", "growth of `auto`"]
    return table(header, map(row, sparse.FAMILIES)) if sys.platform == "linux" else ""


TABLES = {
    "dense-memory": of_dense,
    "sparse-memory": of_sparse,
}
