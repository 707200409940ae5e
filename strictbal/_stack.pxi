# The calls on stacks, included by _core.pyx.

@cython.final
cdef class Stack:
    """A contiguous array of shape (..., n, n), with members stored by rows or by columns, and the
    arrays for its results, by their names in strictbal_stack. `out` is laid out as `values` is."""

    cdef Call buffers
    cdef tuple shape
    cdef c.strictbal_matrix first
    cdef c.strictbal_stack stack
    cdef void *b

    def __cinit__(self, values, bint by_columns, out=None, bint expendable=False, **results):
        self.buffers = Call.__new__(Call)
        self.shape = values.shape[:-2]
        cdef Py_buffer *view = self.buffers.borrow(values, PyBUF_FORMAT)
        cdef int64_t n = view.shape[view.ndim - 1]
        self.first = c.strictbal_dense(type_of(view), order_of(by_columns), n, view.buf, n)
        self.b = self.room(out)
        cdef c.strictbal_stack *stack = &self.stack
        stack.count, stack.stride, stack.expendable = 1, n * n, expendable
        for length in self.shape:
            stack.count *= length
        stack.log2_scale = <double *>self.room(results.get("log2_scale"))
        stack.pivscale = <double *>self.room(results.get("pivscale"))
        stack.blocks = <int64_t *>self.room(results.get("blocks"))
        stack.imbalance = <double *>self.room(results.get("imbalance"))
        stack.outcome = <c.strictbal_outcome *>self.room(results.get("outcome"))
        stack.steps = <int64_t *>self.room(results.get("steps"))
        stack.phases = <int64_t *>self.room(results.get("phases"))
        stack.lo = <int64_t *>self.room(results.get("lo"))
        stack.hi = <int64_t *>self.room(results.get("hi"))

    cdef void *room(self, array) except? NULL:
        return NULL if array is None else self.buffers.output(array)

    cdef Call begin(self, Options options):
        """The options' arrays have shape (n,), or that of the stack's log-scales."""
        cdef Call call = options.call()
        call.overwrites = self.b == self.first.values and not self.stack.expendable
        if options.initial is not None and options.initial.ndim > 1:
            self.stack.initial_stride = self.first.n
        if options.groups is not None and options.groups.ndim > 1:
            self.stack.groups_stride = self.first.n
        return call

    cdef check(self, Call call, c.strictbal_status status):
        try:
            call.check(status)
        except ValueError as error:
            if self.stack.member < 0:
                raise
            where = "of" if call.report.row >= 0 else "for"
            member = member_name(self.stack.member, self.shape)
            raise ValueError(f"{error} {where} {member}") from None

    def balance(self, Options options not None):
        cdef Call call = self.begin(options)
        with nogil:
            status = c.strictbal_balance_stack(
                &self.first, self.b, &self.stack, &call.options, &call.report)
        self.check(call, status)

    def imbalance(self, Options options not None, bint weak):
        cdef Call call = self.begin(options)
        cdef c.strictbal_kind kind = (
            c.STRICTBAL_WEAK_IMBALANCE if weak else c.STRICTBAL_STRICT_IMBALANCE)
        with nogil:
            status = c.strictbal_imbalance_stack(
                &self.first, kind, &self.stack, &call.options, &call.report)
        self.check(call, status)

    def gebal(self, Options options not None, char job, bint strict):
        cdef Call call = self.begin(options)
        with nogil:
            status = c.strictbal_gebal_stack(
                job, strict, &self.first, self.b, &self.stack, &call.options, &call.report)
        self.check(call, status)


cpdef str member_name(Py_ssize_t flat, tuple shape):
    return f"matrix {tuple(map(int, np.unravel_index(flat, shape)))}"
