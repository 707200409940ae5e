"""C functions for Numba, ctypes and cffi, offered as `scipy.linalg.cython_lapack` offers LAPACK's.

``__pyx_capi__`` maps each name to a capsule that holds the function's address. The capsule's own
name is the function's C type. None of them needs the GIL.

``strictbal_lite_s``, ``strictbal_lite_d``, ``strictbal_lite_c``, ``strictbal_lite_z``
    The functions of ``strictbal_lite.h``.
``sgebal``, ``dgebal``, ``cgebal``, ``zgebal``
    LAPACK's routines, with its result and its arguments, each by reference and with 32-bit
    integers. A fault is reported in ``info`` alone.

For Cython, ``cimport strictbal.capi`` declares all of ``strictbal.h`` and ``strictbal_lite.h``.
"""

from strictbal import _core

__pyx_capi__: dict[str, object] = vars(_core)["__pyx_capi__"]
