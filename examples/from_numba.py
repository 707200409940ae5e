"""Balance matrices inside compiled Numba code, without the GIL, from several threads."""

import ctypes
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit
from numba.extending import get_cython_function_address

integer, pointer = ctypes.c_int, ctypes.c_void_p
lite = ctypes.CFUNCTYPE(ctypes.c_double, integer, pointer, integer, integer, pointer, pointer)(
    get_cython_function_address("strictbal.capi", "strictbal_lite_d")
)
dgebal = ctypes.CFUNCTYPE(None, *[pointer] * 8)(
    get_cython_function_address("strictbal.capi", "dgebal")
)


# Both functions read by columns, so they see the transpose of an array in C order. That balances
# the array just as well, and gives the reciprocals of its factors.
@njit(nogil=True)
def balance_each(stack):
    """Overwrite a stack in C order, and return the imbalance that is left in each matrix."""
    count, n, _ = stack.shape
    scale, work, imbalance = np.empty(n), np.empty(4 * n), np.empty(count)
    for k in range(count):
        imbalance[k] = lite(n, stack[k].ctypes, n, 100, scale.ctypes, work.ctypes)
    return imbalance


@njit(nogil=True)
def gebal_factors(a):
    """The factors of LAPACK's rule, without its permutation."""
    b, scale = a.T.copy(), np.empty(len(a))
    job, n = np.full(1, ord("S"), np.uint8), np.full(1, len(a), np.int32)
    ilo, ihi, info = np.empty(1, np.int32), np.empty(1, np.int32), np.empty(1, np.int32)
    dgebal(
        job.ctypes, n.ctypes, b.ctypes, n.ctypes, ilo.ctypes, ihi.ctypes, scale.ctypes, info.ctypes
    )
    if info[0] != 0:
        raise ValueError("dgebal refused the matrix")
    return scale


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    units = 10 ** rng.uniform(-6, 6, (2, 1000, 1, 6))
    stacks = rng.standard_normal((2, 1000, 6, 6)) * units / units.swapaxes(2, 3)
    print("LAPACK's exponents for the first:", np.log2(gebal_factors(stacks[0, 0])))
    print(f"largest entry as given: {abs(stacks).max():.1e}")
    with ThreadPoolExecutor() as pool:
        imbalance = np.max(list(pool.map(balance_each, stacks)))
    print(f"largest entry balanced: {abs(stacks).max():.1e}, with an imbalance of {imbalance:.2f}")
