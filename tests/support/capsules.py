"""The functions of strictbal.capi, through ctypes."""

import ctypes

import numpy as np

import strictbal

_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def signature_and_address(name):
    capsule = strictbal.capi.__pyx_capi__[name]
    return _name(capsule).decode(), _pointer(capsule, _name(capsule))


def function(name, result=None):
    return ctypes.CFUNCTYPE(result)(signature_and_address(name)[1])


def lite(a, sweeps=10_000, n=None, ld=None):
    """Overwrite the column-major `a`, and return the imbalance and the factors."""
    order = a.shape[1]
    scale, work = np.full(order, np.nan), np.full(4 * order, np.nan)
    call = function("strictbal_lite_" + "sdcz"["fdFD".index(a.dtype.char)], ctypes.c_double)
    values, *outputs = (ctypes.c_void_p(x.ctypes.data) for x in (a, scale, work))
    return call(order if n is None else n, values, ld or len(a), sweeps, *outputs), scale
