# The bridge to src/control, included by _core.pyx. The arrays are in C order.

cdef extern from "control/control.h" nogil:
    ctypedef unsigned char c_bool "bool"
    ctypedef struct sb_operand:
        c.strictbal_type type
        int64_t rows, columns
        const void *values
        void *out
    ctypedef struct sb_models:
        int64_t count
        sb_operand a, b, c
        double *log2_scale
        double *imbalance
        c_bool *out_of_range
    c.strictbal_status sb_balance_systems(
        const sb_models *, const c.strictbal_options *, c.strictbal_report *)
    c.strictbal_status sb_balance_hamiltonian(
        const sb_operand *, double *, const c.strictbal_options *, c.strictbal_report *)


cdef sb_operand operand_of(Call call, values, out) except *:
    cdef Py_buffer *view = call.borrow(values, PyBUF_FORMAT)
    return sb_operand(
        type_of(view), view.shape[view.ndim - 2], view.shape[view.ndim - 1], view.buf,
        call.output(out))


def balance_systems(a, b, outputs, Options options not None):
    """For stacks of one leading shape: the three matrices, the log-scales, the imbalances, and
    which models were cut short by the range. None if an entry is not finite."""
    cdef Call call = options.call(), results = Call.__new__(Call)
    cdef tuple shape = a.shape, members = shape[:len(shape) - 2]
    matrices = [empty(m.shape, m.dtype) for m in (a, b, outputs)]
    x, measured, cut = empty(shape[:len(shape) - 1]), empty(members), empty(members, np.bool_)
    cdef sb_models models = sb_models(
        measured.size, operand_of(call, a, matrices[0]), operand_of(call, b, matrices[1]),
        operand_of(call, outputs, matrices[2]), <double *>results.output(x),
        <double *>results.output(measured), <c_bool *>results.output(cut))
    cdef c.strictbal_status status
    with nogil:
        status = sb_balance_systems(&models, &call.options, &call.report)
    if status == c.STRICTBAL_NOT_FINITE and not call.failed:
        return None
    call.check(status)
    return *matrices, x, measured, cut


def balance_hamiltonian(h, Options options not None):
    """For a finite h: the matrix, the log-scales, the steps, and whether the range cut it short."""
    cdef Call call = options.call()
    matrix, x = np.empty_like(h), empty(len(h))
    cdef sb_operand operand = operand_of(call, h, matrix)
    cdef double *scales = <double *>call.output(x)
    cdef c.strictbal_status status
    with nogil:
        status = sb_balance_hamiltonian(&operand, scales, &call.options, &call.report)
    i, j, n = call.report.row, call.report.column, len(h)
    if status == c.STRICTBAL_BAD_ARGUMENT and not call.failed:
        raise ValueError(
            f"h is not Hamiltonian: the entry at row {i}, column {j} does not match the one at "
            f"row {(j + n // 2) % n}, column {(i + n // 2) % n}. If that is rounding, take the "
            "Hermitian parts of G and Q, and make the last block from A")
    call.check(status)
    return matrix, x, call.report.steps, call.report.outcome == c.STRICTBAL_OUT_OF_RANGE
