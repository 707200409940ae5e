# cython: language_level=3, freethreading_compatible=True, auto_pickle=False, binding=False
"""The typed bridge to the C core: borrow buffers, release the GIL, turn statuses into exceptions.

Callers pass arrays that are contiguous, aligned, in native byte order and of a LAPACK type.
"""

cimport cython
from cpython.buffer cimport (
    PyBUF_ANY_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer)
from cpython.bytearray cimport PyByteArray_AsString, PyByteArray_FromStringAndSize  # no-cython-lint
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from strictbal cimport _header as c

import numpy as np

from strictbal import _result
from strictbal._sparse import DuplicateEntry


cdef extern from "kernels/kernels.h" nogil:
    ctypedef struct sb_kernels:
        const char *name
    const sb_kernels *sb_kernels_in_use()
    const sb_kernels *sb_kernels_available(int index)


cdef extern from "balance.h" nogil:
    c.strictbal_status sb_components(
        const c.strictbal_matrix *a, int64_t *blocks, const c.strictbal_options *options,
        c.strictbal_report *report)


cdef extern from "<time.h>" nogil:
    cdef struct timespec:
        long tv_sec
        long tv_nsec
    int timespec_get(timespec *now, int base)
    int TIME_UTC


# Taking the GIL can cost a switch interval, so signals are looked for only this often, in seconds.
cdef double SIGNAL_INTERVAL = 0.02

cdef object ndarray = np.ndarray, empty = np.empty
cdef object Balanced = _result.Balanced
cdef str NO_MEMORY = "strictbal could not allocate its working memory"
cdef object INT64 = np.dtype(np.int64)
cdef tuple DTYPES = tuple(map(np.dtype, "fdFD"))  # by strictbal_type

cdef enum:
    FEW = 32  # up to this order a call keeps the GIL, which costs more to let go than it would gain

include "_ndarray.pxi"
include "_records.pxi"


@cython.final
@cython.no_gc
@cython.freelist(2)
cdef class Call:
    """What one call into C holds: the buffers it has borrowed, and its way back into Python."""

    cdef Py_buffer views[10]
    cdef int view_count
    cdef object callback, initial, groups
    cdef object error  # raised by the callback or by a signal handler
    cdef bint failed
    cdef bint overwrites
    cdef double last_look, pause  # for signals, in seconds
    cdef c.strictbal_options options
    cdef c.strictbal_report report

    def __cinit__(self):
        self.options = c.strictbal_default_options()
        self.options.interrupted = is_interrupted
        self.options.context = <void *>self
        self.report = c.strictbal_empty_report()

    def __dealloc__(self):
        cdef int k
        for k in range(self.view_count):
            PyBuffer_Release(&self.views[k])

    cdef Py_buffer *borrow(self, object array, int flags) except NULL:
        cdef Py_buffer *view = &self.views[self.view_count]
        PyObject_GetBuffer(array, view, PyBUF_ANY_CONTIGUOUS | flags)
        self.view_count += 1
        return view

    cdef void *output(self, object array) except? NULL:
        return self.borrow(array, PyBUF_WRITABLE).buf

    cdef c.strictbal_matrix matrix(self, object values, object structure) except *:
        """A square array, or with a `Structure` a compressed sparse one."""
        cdef Py_buffer *view = self.borrow(values, PyBUF_FORMAT)
        if structure is None:
            return dense_matrix(view)
        cdef Py_buffer *offsets = self.borrow(structure[1], 0)
        cdef Py_buffer *indices = self.borrow(structure[2], 0)
        return c.strictbal_sparse(
            type_of(view), order_of(structure[0]), offsets.shape[0] - 1, view.shape[0], view.buf,
            8 * <int>offsets.itemsize, offsets.buf, indices.buf)

    cdef int fit(self, int64_t n) except -1:
        """Check that the options' arrays are those of one matrix of order n."""
        if self.initial is not None and self.initial.shape != (n,):
            raise ValueError(f"initial must have shape ({n},), not {self.initial.shape}")
        if self.groups is not None and self.groups.shape != (n,):
            raise ValueError(f"groups must have shape ({n},), not {self.groups.shape}")
        return 0

    cdef void fail(self, object error) noexcept:
        self.error = error
        self.failed = True

    cdef int check(self, c.strictbal_status status) except -1:
        """Raise what a status other than success stands for."""
        if self.failed:
            error, self.error = self.error, None
            try:
                raise error
            finally:
                error = None
        if status == c.STRICTBAL_OK:
            return 0
        if status == c.STRICTBAL_NO_MEMORY:
            raise MemoryError(NO_MEMORY)
        message = self.report.message.decode()
        if status == c.STRICTBAL_BAD_OFFSETS:
            raise ValueError(f"{message}: see indptr[{self.report.row}]")
        if status == c.STRICTBAL_BAD_ARGUMENT:
            raise ValueError(message)
        kind = DuplicateEntry if status == c.STRICTBAL_DUPLICATE else ValueError
        raise kind(f"{message} at row {self.report.row}, column {self.report.column}")


cdef c.strictbal_type type_of(const Py_buffer *view) noexcept:
    cdef const char *code = view.format
    while code[0] != 0 and code[0] != b"Z":
        code += 1
    if code[0] == b"Z":
        return c.STRICTBAL_COMPLEX64 if view.itemsize == 8 else c.STRICTBAL_COMPLEX128
    return c.STRICTBAL_FLOAT32 if view.itemsize == 4 else c.STRICTBAL_FLOAT64


cdef c.strictbal_order order_of(bint by_columns) noexcept:
    return c.STRICTBAL_COLUMN_MAJOR if by_columns else c.STRICTBAL_ROW_MAJOR


cdef c.strictbal_matrix dense_matrix(const Py_buffer *view) noexcept:
    cdef int64_t n = view.shape[0]
    cdef bint by_columns = n > 1 and view.strides[0] < view.strides[1]
    return c.strictbal_dense(type_of(view), order_of(by_columns), n, view.buf, n)


cdef double seconds() noexcept nogil:
    cdef timespec clock
    timespec_get(&clock, TIME_UTC)
    return clock.tv_sec + 1e-9 * clock.tv_nsec


cdef int is_interrupted(void *context) noexcept nogil:
    """A signal that the last poll misses is raised once the input has been overwritten, so a call
    that overwrites it looks for signals as often as the GIL comes cheaply."""
    cdef double now = seconds(), waited
    if (<Call>context).last_look == 0:
        (<Call>context).last_look = now
        (<Call>context).pause = 0 if (<Call>context).overwrites else SIGNAL_INTERVAL
    elif not 0 <= now - (<Call>context).last_look < (<Call>context).pause:
        look_for_signals(context)
        # The pause starts after the wait, or busy threads would leave no time for work.
        waited = seconds() - now
        (<Call>context).last_look = now + waited
        if (<Call>context).overwrites:
            (<Call>context).pause = min(1000 * waited, SIGNAL_INTERVAL)
    return (<Call>context).failed


cdef void look_for_signals(void *context) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<Call>context).fail(error)


cdef int report_progress(const c.strictbal_progress *progress, void *context) noexcept with gil:
    cdef Call call = <Call>context
    try:
        return bool(call.callback(progress.steps, progress.imbalance, <int>progress.method))
    except BaseException as error:
        call.fail(error)
        return 1


cdef run_balance(Call call, const c.strictbal_matrix *a, void *b, double *x):
    """Returns the blocks, or None if there is only one."""
    cdef c.strictbal_status status
    call.fit(a.n)
    call.overwrites = b == a.values
    blocks = new_square(INT64, 1, a.n, False) if new_from_descr else empty(a.n, INT64)
    cdef int64_t *block = <int64_t *>(
        head_of(blocks).data if new_from_descr else call.output(blocks))
    if a.n <= FEW:
        call.check(c.strictbal_balance(a, b, x, block, &call.options, &call.report))
        return blocks if call.report.block_count > 1 else None
    with nogil:
        status = c.strictbal_balance(a, b, x, block, &call.options, &call.report)
    call.check(status)
    return blocks if call.report.block_count > 1 else None


def balance(values, structure, out, Options options not None):
    """Write B into `out`, which becomes the solution's matrix."""
    cdef Call call = options.call()
    cdef c.strictbal_matrix a = call.matrix(values, structure)
    cdef Solution solution = Solution.__new__(Solution)
    solution.matrix, solution.log2_scale = out, empty(a.n)
    solution.blocks = run_balance(
        call, &a, call.output(out), <double *>call.output(solution.log2_scale))
    solution.report, solution.method = call.report, call.options.method
    return solution


cdef bint describe(array, c.strictbal_matrix *a) noexcept:
    """Whether `array` is a square ndarray that the core can read as it is."""
    cdef ndarray_head *given = head_of(array)
    if given == NULL or given.ndim != 2 or given.shape[0] != given.shape[1]:
        return False
    cdef Py_ssize_t kind = 0, n = given.shape[0]
    while kind < 4 and <PyObject *>DTYPES[kind] != given.dtype:
        kind += 1
    a[0] = c.strictbal_dense(
        <c.strictbal_type>kind, order_of(not given.flags & NDARRAY_C_ORDER), n, given.data, n)
    return kind < 4 and given.flags & NDARRAY_ALIGNED and given.flags & (
        NDARRAY_C_ORDER | NDARRAY_F_ORDER)


def components(values, structure):
    cdef Call call = Call.__new__(Call)
    cdef c.strictbal_matrix a = call.matrix(values, structure)
    blocks = empty(a.n, "int64")
    cdef int64_t *block = <int64_t *>call.output(blocks)
    cdef c.strictbal_status status
    with nogil:
        status = sb_components(&a, block, &call.options, &call.report)
    call.check(status)
    return blocks


def imbalance(values, structure, double p, bint weak, bint diagonal, groups=None, int workers=1):
    cdef Call call = Options(p=p, diagonal=diagonal, groups=groups, workers=workers).call()
    cdef c.strictbal_matrix a = call.matrix(values, structure)
    call.fit(a.n)
    cdef c.strictbal_kind kind = (
        c.STRICTBAL_WEAK_IMBALANCE if weak else c.STRICTBAL_STRICT_IMBALANCE)
    cdef c.strictbal_status status
    with nogil:
        status = c.strictbal_imbalance(&a, kind, &call.options, &call.report)
    call.check(status)
    return call.report.imbalance


def kernel_in_use():
    return sb_kernels_in_use().name.decode()


def kernels_available():
    names = []
    while sb_kernels_available(len(names)) != NULL:
        names.append(sb_kernels_available(len(names)).name.decode())
    return names


include "_shortcut.pxi"
include "_parts.pxi"
