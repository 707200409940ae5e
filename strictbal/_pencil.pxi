# The bridge to strictbal_balance_pencil, included by _core.pyx.

from cpython.bytearray cimport PyByteArray_AsString, PyByteArray_FromStringAndSize


def balance_pencil(list coefficients, double eps, double p, int radix, log2_unit):
    """Balance a list of (values, structure, out); a `log2_unit` of None is chosen.

    Returns the outcome, and the fields of a `BalancedPencil` but for the matrices.
    """
    cdef Py_ssize_t k, count = len(coefficients)
    views = PyByteArray_FromStringAndSize(NULL, count * sizeof(c.strictbal_matrix))
    addresses = PyByteArray_FromStringAndSize(NULL, count * sizeof(void *))
    cdef c.strictbal_matrix *a = <c.strictbal_matrix *>PyByteArray_AsString(views)
    cdef void **b = <void **>PyByteArray_AsString(addresses)
    cdef Call call
    borrowers = [Call.__new__(Call) for _ in coefficients]  # each has room for one's buffers
    for k, (values, structure, out) in enumerate(coefficients):
        call = borrowers[k]
        a[k] = call.matrix(values, structure)
        b[k] = call.output(out)

    call = Call.__new__(Call)
    call.options.eps, call.options.p, call.options.radix = eps, p, radix
    fields = {name: empty(a.n) for name in ("log2_row", "log2_column")}
    fields.update({name: empty(a.n, "int64") for name in ("row_blocks", "column_blocks")})
    cdef c.strictbal_equivalence scaling
    scaling.log2_row = <double *>call.output(fields["log2_row"])
    scaling.log2_column = <double *>call.output(fields["log2_column"])
    scaling.row_blocks = <int64_t *>call.output(fields["row_blocks"])
    scaling.column_blocks = <int64_t *>call.output(fields["column_blocks"])
    scaling.unit_is_fixed = log2_unit is not None
    scaling.log2_unit = log2_unit or 0
    cdef c.strictbal_status status
    with nogil:
        status = c.strictbal_balance_pencil(count, a, b, &scaling, &call.options, &call.report)
    try:
        call.check(status)
    except ValueError as error:
        if scaling.coefficient < 0:
            raise
        raise type(error)(f"matrices[{scaling.coefficient}]: {error}") from None

    fields["log2_unit"] = scaling.log2_unit
    fields["imbalance"] = call.report.imbalance
    fields["converged"] = call.report.outcome == c.STRICTBAL_CONVERGED
    return <int>call.report.outcome, fields
