# The records that cross between Python and C, included by _core.pyx.

# In the order of strictbal_method. The last is reached through max_balance only.
METHODS = ("auto", "strict", "cyclic", "newton", "exact")


@cython.final
cdef class Options:
    """As strictbal_options, with its defaults. `callback` gets the fields of strictbal_progress."""

    cdef readonly double eps, p, max_condition
    cdef readonly int method, radix, workers
    cdef readonly bint diagonal
    cdef readonly int64_t max_steps
    cdef readonly object callback

    def __cinit__(
        self, double eps=0.01, double p=2, int method=0, int radix=0, bint diagonal=False,
        int workers=1, int64_t max_steps=-1, double max_condition=0, callback=None,
    ):
        self.eps, self.p, self.method, self.radix = eps, p, method, radix
        self.diagonal, self.workers, self.callback = diagonal, workers, callback
        self.max_steps, self.max_condition = max_steps, max_condition


def usual_options(eps, p, method, radix, diagonal, workers, max_steps, max_condition, callback):
    """What `checked_options` would return, if no argument needs a closer look; otherwise None."""
    if not (
        type(eps) is float and 0 < <double>eps < 1 and type(p) is int and (p == 2 or p == 1)
        and type(method) is str and method == "auto" and diagonal is False
        and (radix is None or type(radix) is int and radix == 2) and type(workers) is int
        and workers == 1 and max_steps is None and max_condition is None and callback is None
    ):
        return None
    cdef Options options = Options.__new__(Options)
    options.eps, options.p, options.radix = eps, p, 0 if radix is None else 2
    return options


@cython.final
@cython.no_gc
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
            METHODS[self.method])
