# The matrix exponential, included by _core.pyx.

cdef extern from "dense/exponential.h" nogil:
    ctypedef enum sb_sums:
        pass
    ctypedef struct sb_exponent_stack:
        int64_t count, n, at
        int is_complex
        const double *values
        sb_sums sums
        double unit, error, drift
        double *out
    c.strictbal_status sb_exponentials(
        sb_exponent_stack *stack, const c.strictbal_lapack *lapack,
        const c.strictbal_options *options, c.strictbal_report *report)


def exponentials(stack, out, int sums, double unit):
    """Fill `out` from a finite stack in C order and double precision, and return the error and the
    drift. dense/exponential.h describes them."""
    cdef Call call = dense_call()
    cdef Py_buffer *view = call.borrow(stack, PyBUF_FORMAT)
    cdef sb_exponent_stack s
    cdef c.strictbal_status status
    s.n, s.sums, s.unit = view.shape[view.ndim - 1], <sb_sums>sums, unit
    s.count = view.len // max(s.n * s.n * view.itemsize, 1)
    s.is_complex = type_of(view) == c.STRICTBAL_COMPLEX128
    s.values, s.out = <double *>view.buf, <double *>call.output(out)
    with nogil:
        status = sb_exponentials(&s, &NUMPY_LAPACK, &call.options, &call.report)
    if status == c.STRICTBAL_BAD_ARGUMENT and not call.failed:
        matrix = map(int, np.unravel_index(s.at, stack.shape[:-2]))
        raise ValueError(
            f"the matrix is no generator by {'rows' if sums == 1 else 'columns'}: "
            f"{call.report.message.decode()} at {(*matrix, call.report.row, call.report.column)}")
    check_dense(call, status)
    return s.error, s.drift
