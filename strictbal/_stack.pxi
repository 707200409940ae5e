# Balancing every matrix of a stack, included by _core.pyx.

def balance_stack(stack, out, log2_scale, blocks, double eps, int radix):
    """Fill `out`, `log2_scale` and `blocks` for a stack of shape (count, n, n), all in C order."""
    cdef Call call = Call.__new__(Call)
    call.options.eps = eps
    call.options.radix = radix
    cdef Py_buffer *view = call.borrow(stack, PyBUF_FORMAT)
    cdef int64_t count = view.shape[0], n = view.shape[1], size = n * n * view.itemsize, k
    cdef c.strictbal_matrix a = c.strictbal_dense(
        type_of(view), c.STRICTBAL_ROW_MAJOR, n, view.buf, n)
    cdef char *b = <char *>call.output(out)
    cdef double *x = <double *>call.output(log2_scale)
    cdef int64_t *block = <int64_t *>call.output(blocks)
    cdef c.strictbal_status status = c.STRICTBAL_OK
    with nogil:
        for k in range(count):
            a.values = <char *>view.buf + k * size
            status = c.strictbal_balance(
                &a, b + k * size, x + k * n, block + k * n, &call.options, &call.report)
            # A small matrix is done before the core's first poll.
            if status != c.STRICTBAL_OK or is_interrupted(<void *>call):
                break
    call.check(status)
