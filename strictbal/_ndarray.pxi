# Read and make an ndarray through NumPy's C ABI, which needs no NumPy at build time. Through Python
# or the buffer protocol, each takes as long as balancing a small matrix does.

from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.ref cimport Py_INCREF

import sys


cdef extern from *:
    """
    typedef struct {
        PyObject_HEAD
        void *data;
        int ndim;
        Py_ssize_t *shape, *strides;
        PyObject *base, *dtype;
        int flags;
    } ndarray_head;
    """
    ctypedef struct ndarray_head:
        void *data
        int ndim
        Py_ssize_t *shape
        PyObject *dtype
        int flags


cdef enum:
    NDARRAY_C_ORDER = 0x1
    NDARRAY_F_ORDER = 0x2
    NDARRAY_ALIGNED = 0x100
    NDARRAY_WRITEABLE = 0x400

ctypedef unsigned (*abi_version_function)() noexcept
ctypedef object (*new_from_descr_function)(
    object kind, object dtype, int ndim, const Py_ssize_t *shape, const Py_ssize_t *strides,
    void *data, int by_columns, PyObject *base)


cdef new_from_descr_function find_new_from_descr() except? NULL:
    """NULL unless the ABI is that of NumPy 1 or 2, which agree on all that is used here."""
    module = sys.modules.get("numpy._core._multiarray_umath") or sys.modules.get(
        "numpy.core._multiarray_umath")
    capsule = getattr(module, "_ARRAY_API", None)
    if capsule is None:
        return NULL
    cdef void **table = <void **>PyCapsule_GetPointer(capsule, NULL)
    if (<abi_version_function>table[0])() not in (0x01000009, 0x02000000):
        return NULL
    return <new_from_descr_function>table[94]


cdef new_from_descr_function new_from_descr = find_new_from_descr()


cdef inline ndarray_head *head_of(array) noexcept:
    """NULL for anything but a plain ndarray of a known ABI."""
    return <ndarray_head *><void *>array if type(array) is ndarray and new_from_descr else NULL


cdef inline new_square(dtype, int ndim, Py_ssize_t n, bint by_columns):
    """An uninitialised vector or square matrix. Only after `head_of` has found a head."""
    cdef Py_ssize_t[2] shape = [n, n]
    Py_INCREF(dtype)  # the new array takes this reference
    return new_from_descr(ndarray, dtype, ndim, shape, NULL, NULL, by_columns, NULL)
