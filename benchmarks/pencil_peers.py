"""LAPACK's dggbal and ?ggevx, which SciPy does not wrap, from the system's library."""

import ctypes
import ctypes.util
from functools import cache

import numpy as np


@cache
def lapack() -> ctypes.CDLL | None:
    name = ctypes.util.find_library("lapack")
    return ctypes.CDLL(name) if name else None


def _call(name: str, *arguments: bytes | int | np.ndarray) -> None:
    """Append INFO, and the length of each character argument."""
    info = ctypes.c_int()
    pointers = [
        ctypes.byref(ctypes.c_int(x))
        if isinstance(x, int)
        else (x if isinstance(x, bytes) else ctypes.c_void_p(x.ctypes.data))
        for x in arguments
    ]
    lengths = [ctypes.c_size_t(1) for x in arguments if isinstance(x, bytes)]
    getattr(lapack(), name + "_")(*pointers, ctypes.byref(info), *lengths)
    if info.value:
        raise np.linalg.LinAlgError(f"{name} returned INFO = {info.value}")


def dggbal(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Job B. Like strictbal, it keeps its input."""
    n, a, b = len(a), a.copy("F"), b.copy("F")
    _call("dggbal", b"B", n, a, n, b, n, 0, 0, np.empty(n), np.empty(n), np.empty(6 * n))
    return a, b


def ggevx(a: np.ndarray, b: np.ndarray, vectors: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and the right vectors, with BALANC = B. It is zggevx for complex input."""
    n, room, is_complex = len(a), 100 * len(a), np.iscomplexobj(a)
    top, imaginary, bottom = np.zeros((3, n), a.dtype)
    v, spare = np.zeros((n, n), a.dtype, "F"), np.empty((9, 6 * n + 6))
    _call(
        "zggevx" if is_complex else "dggevx",
        *(b"B", b"N", b"V" if vectors else b"N", b"N", n, a.copy("F"), n, b.copy("F"), n),
        *((top, bottom) if is_complex else (top, imaginary, bottom)),
        *(np.empty(2), 1, v, n, 0, 0, *spare[:6], np.empty(room, a.dtype), room),
        *spare[6 : 8 + is_complex],
    )
    v, first = v.astype(complex), np.flatnonzero(imaginary.real > 0)
    v[:, first] += 1j * v[:, first + 1]
    v[:, first + 1] = v[:, first].conj()
    with np.errstate(all="ignore"):
        return np.where(bottom == 0, np.inf, (top + 1j * imaginary) / bottom), v
