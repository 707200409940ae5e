# The matrix exponential in extended precision, included by _core.pyx.

cdef extern from "exponential/exponential.h" nogil:
    c.strictbal_status sb_exponentials(
        const c.strictbal_matrix *a, int64_t count, double *out,
        const c.strictbal_options *options)


def exponentials(stack, out):
    """Fill `out` from a stack in C order and double precision that is finite and not empty."""
    cdef Call call = Call.__new__(Call)
    cdef Py_buffer *view = call.borrow(stack, PyBUF_FORMAT)
    cdef int64_t n = view.shape[view.ndim - 1], count = view.len // (n * n * view.itemsize)
    cdef c.strictbal_matrix a = c.strictbal_dense(
        type_of(view), c.STRICTBAL_ROW_MAJOR, n, view.buf, n)
    cdef double *target = <double *>call.output(out)
    cdef c.strictbal_status status
    with nogil:
        status = sb_exponentials(&a, count, target, &call.options)
    call.check(status)
