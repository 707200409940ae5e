# The bridge to the Riccati and Lyapunov solvers, included by _core.pyx.

cdef extern from "dense/riccati.h" nogil:
    ctypedef struct sb_schur_lapack:
        c.strictbal_lapack common
        c.strictbal_routine dgees, zgees, dgges, zgges
    ctypedef struct sb_equation_call:
        int64_t n, m
        c_bool is_complex, discrete, as_given
        const double *a
        const double *b
        const double *q
        const double *r
        const double *s
        const double *e
        double *x
        double error
        c_bool *unreached
    c.strictbal_status sb_solve_riccati(
        sb_equation_call *, const sb_schur_lapack *, const c.strictbal_options *,
        c.strictbal_report *)
    c.strictbal_status sb_solve_lyapunov(
        sb_equation_call *, const sb_schur_lapack *, const c.strictbal_options *,
        c.strictbal_report *)


cdef sb_schur_lapack SCHUR_LAPACK


cdef const sb_schur_lapack *schur_lapack(str purpose) except NULL:
    if not SCHUR_LAPACK.common.size:
        SCHUR_LAPACK.dgees = scipy_routine("dgees", "ccpipiipppipiii", purpose)
        SCHUR_LAPACK.zgees = scipy_routine("zgees", "ccpipiippipipii", purpose)
        SCHUR_LAPACK.dgges = scipy_routine("dgges", "cccpipipiippppipipiii", purpose)
        SCHUR_LAPACK.zgges = scipy_routine("zgges", "cccpipipiipppipipipii", purpose)
        SCHUR_LAPACK.common = scipy_lapack(purpose)[0]
    return &SCHUR_LAPACK


cdef const double *first_of(Call call, dict given, str name) except? NULL:
    return <const double *>call.borrow(given[name], 0).buf if name in given else NULL


def solve_equations(dict given, x, bint discrete, bint as_given):
    """Fill x for Riccati equations, or without a "b" Lyapunov's, and return the largest error.

    The arrays are in C order, of one double type and one leading shape, and not empty.
    """
    cdef bint riccati = "b" in given
    cdef const sb_schur_lapack *lapack = schur_lapack(
        "a Riccati equation" if riccati else "a Lyapunov equation")
    cdef Call call = dense_call()
    cdef int64_t n = x.shape[x.ndim - 1], m = given["r"].shape[x.ndim - 1] if riccati else 0
    cdef int64_t parts = x.itemsize // 8, count = x.size // (n * n), k = 0
    unreached = np.zeros(n, bool)
    cdef sb_equation_call first = sb_equation_call(
        n, m, parts == 2, discrete, as_given, first_of(call, given, "a"),
        first_of(call, given, "b"), first_of(call, given, "q"), first_of(call, given, "r"),
        first_of(call, given, "s"), first_of(call, given, "e"), <double *>call.output(x), 0,
        <c_bool *>call.output(unreached))
    cdef sb_equation_call member = first
    cdef c.strictbal_status status = c.STRICTBAL_OK
    cdef double worst = 0
    with nogil:
        for k in range(count):
            member.a, member.q = first.a + k * n * n * parts, first.q + k * n * n * parts
            member.x = first.x + k * n * n * parts
            member.e = first.e + k * n * n * parts if first.e else NULL
            member.s = first.s + k * n * m * parts if first.s else NULL
            if riccati:
                member.b, member.r = first.b + k * n * m * parts, first.r + k * m * m * parts
                status = sb_solve_riccati(&member, lapack, &call.options, &call.report)
            else:
                status = sb_solve_lyapunov(&member, lapack, &call.options, &call.report)
            if status != c.STRICTBAL_OK or is_interrupted(<void *>call):
                break
            if worst == worst and not member.error <= worst:  # a NaN stays
                worst = member.error
    try:
        check_dense(call, status)
    except (ValueError, OverflowError) as error:
        if call.failed:
            raise
        place = tuple(map(int, np.unravel_index(k, x.shape[:x.ndim - 2]))) if x.ndim > 2 else ()
        states = np.array2string(np.flatnonzero(unreached), threshold=10)
        raise type(error)(
            (f"at {place} in the stack: " if place else "") + str(error)
            + (f" {states}, and they have an unstable mode" if unreached.any() else "")) from None
    return worst
