# A way around the Python code of `balance` for its usual calls, included by _core.pyx. On a small
# matrix, a Python function's frame and defaults take as long as the balancing does.

from cpython.object cimport PyObject_GenericSetAttr
from libc.string cimport memcpy


cdef object new_object = object.__new__


cdef const void *vector_of(array, dtype, int64_t n) noexcept:
    """NULL unless the core can read it as it is."""
    cdef ndarray_head *given = head_of(array)
    if given == NULL or given.ndim != 1 or given.shape[0] != n or given.dtype != <PyObject *>dtype:
        return NULL
    return given.data if given.flags & NDARRAY_ALIGNED and given.flags & NDARRAY_C_ORDER else NULL


cdef bint take_option(c.strictbal_options *options, int64_t n, name, value) except -1:
    """False for an option that needs a closer look."""
    if name == "eps":
        options.eps = value if type(value) is float else 0
        return 0 < options.eps < 1
    if name == "p" and type(value) is int and (value == 1 or value == 2):
        options.p = value
        return True
    if name == "radix" and (value is None or type(value) is int and value == 2):
        options.radix = 0 if value is None else 2
        return True
    if name == "diagonal" and type(value) is bool:
        options.diagonal = value
        return True
    if name == "groups" and n <= FEW:
        options.groups = <const int64_t *>vector_of(value, INT64, n)
        return options.groups != NULL
    if name == "initial" and n <= FEW:
        if type(value) is Balanced and "perm" not in value.__dict__:
            value = value.log2_scale
        options.initial = <const double *>vector_of(value, DTYPES[c.STRICTBAL_FLOAT64], n)
        return options.initial != NULL
    return False


cdef result_of(const c.strictbal_report *report, b, x, blocks):
    """Without a call into Python. The class holds the usual method, phases and convergence."""
    result = new_object(Balanced)
    PyObject_GenericSetAttr(result, "matrix", b)
    PyObject_GenericSetAttr(result, "log2_scale", x)
    PyObject_GenericSetAttr(result, "imbalance", report.imbalance)
    PyObject_GenericSetAttr(result, "steps", report.steps)
    if report.phases or report.outcome != c.STRICTBAL_CONVERGED:
        PyObject_GenericSetAttr(result, "phases", report.phases)
        PyObject_GenericSetAttr(result, "converged", report.outcome == c.STRICTBAL_CONVERGED)
    if blocks is not None:
        PyObject_GenericSetAttr(result, "blocks", blocks)
    return result


cdef balance_few(const c.strictbal_matrix *a, const c.strictbal_options *options, b, x):
    """Too brief to need the GIL released, or Ctrl-C. None if an error or a warning is due."""
    cdef c.strictbal_report report = c.strictbal_empty_report()
    cdef int64_t[FEW] block
    if (
        c.strictbal_balance(a, head_of(b).data, <double *>head_of(x).data, block, options, &report)
        or report.outcome != c.STRICTBAL_CONVERGED
    ):
        return None
    blocks = None
    if report.block_count > 1:
        blocks = new_square(INT64, 1, a.n, False)
        memcpy(head_of(blocks).data, block, a.n * sizeof(int64_t))
    return result_of(&report, b, x, blocks)


cdef class Shortcut:
    """Serves an array that needs no preparation, with the options that `take_option` knows, and
    passes every other call on to `function`."""

    cdef object function, warn

    def __init__(self, function, warn):
        self.function, self.warn = function, warn

    def __call__(self, *args, **keywords):
        cdef c.strictbal_matrix a
        cdef Py_ssize_t count = len(args)
        if not (0 < count < 3 and describe(args[0], &a)):
            return self.function(*args, **keywords)
        cdef c.strictbal_options options = c.strictbal_default_options()
        cdef bint is_usual = count == 1 or (
            "eps" not in keywords and take_option(&options, a.n, "eps", args[1]))
        if keywords:
            for name, value in keywords.items():
                is_usual = is_usual and take_option(&options, a.n, name, value)
        if not is_usual:
            return self.function(*args, **keywords)
        b = new_square(DTYPES[a.type], 2, a.n, a.order == c.STRICTBAL_COLUMN_MAJOR)
        x = new_square(DTYPES[c.STRICTBAL_FLOAT64], 1, a.n, False)
        if a.n <= FEW:
            return balance_few(&a, &options, b, x) or self.function(*args, **keywords)
        cdef Call call = Call.__new__(Call)
        options.interrupted, options.context = call.options.interrupted, call.options.context
        call.options = options
        blocks = run_balance(call, &a, head_of(b).data, <double *>head_of(x).data)
        result = result_of(&call.report, b, x, blocks)
        if call.report.outcome != c.STRICTBAL_CONVERGED:
            self.warn(result, <int>call.report.outcome, options.eps, options.radix, 2)
        return result
