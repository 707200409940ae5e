# The records that cross between Python and C, included by _core.pyx.

# In the order of strictbal_method. The last is reached through max_balance only.
cdef tuple METHOD_NAMES = ("auto", "strict", "cyclic", "newton", "exact")
METHODS = METHOD_NAMES


@cython.final
cdef class Options:
    """As strictbal_options, with its defaults. `callback` gets the fields of strictbal_progress.

    `initial` (float64) and `groups` (int64) are in C order. `Call.fit` checks their shapes.
    """

    cdef readonly double eps, p, max_condition
    cdef readonly int method, radix, workers
    cdef readonly bint diagonal, decouple
    cdef readonly int64_t max_steps
    cdef readonly object callback, initial, groups

    def __cinit__(
        self, double eps=0.01, double p=2, int method=0, int radix=0, bint diagonal=False,
        int workers=1, int64_t max_steps=-1, double max_condition=0, callback=None,
        initial=None, groups=None, bint decouple=False,
    ):
        self.eps, self.p, self.method, self.radix = eps, p, method, radix
        self.diagonal, self.workers, self.callback = diagonal, workers, callback
        self.max_steps, self.max_condition = max_steps, max_condition
        self.initial, self.groups, self.decouple = initial, groups, decouple

    cdef Call call(self):
        cdef Call call = Call.__new__(Call)
        cdef c.strictbal_options *to = &call.options
        to.eps, to.p, to.method = self.eps, self.p, <c.strictbal_method>self.method
        to.radix, to.diagonal, to.workers = self.radix, self.diagonal, self.workers
        to.max_steps, to.max_condition = self.max_steps, self.max_condition
        to.decouple = self.decouple
        if self.initial is not None:
            to.initial = <const double *>call.borrow(self.initial, 0).buf
        if self.groups is not None:
            to.groups = <const int64_t *>call.borrow(self.groups, 0).buf
        call.initial, call.groups = self.initial, self.groups
        if self.callback is not None:
            call.callback, to.callback = self.callback, report_progress
        return call


@cython.final
@cython.no_gc
@cython.freelist(2)
cdef class Solution:
    """What the core found. `perm` is None for the identity, and `blocks` for a single block."""

    cdef public object matrix, log2_scale, perm, blocks
    cdef c.strictbal_report report
    cdef int method

    @property
    def outcome(self):
        return <int>self.report.outcome

    @property
    def balanced(self):
        return Balanced(
            self.matrix, self.log2_scale, self.perm, self.blocks, self.report.imbalance,
            self.report.outcome == c.STRICTBAL_CONVERGED, self.report.steps, self.report.phases,
            METHOD_NAMES[self.method])
