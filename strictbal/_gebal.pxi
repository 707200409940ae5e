# gebal and gebak, included by _core.pyx.

# Up to these orders a call is too brief to look for signals, and to let other threads run.
cdef enum:
    BRIEF_ORDER = 128
    INSTANT_ORDER = 32


cdef void decode(const c.strictbal_transform *transform, Py_ssize_t *perm) noexcept nogil:
    """Turn the swaps into a permutation, and leave factors of 1 in their places."""
    cdef int64_t n = transform.n, below = n - 1 - transform.hi
    cdef int64_t turn, i, j
    for i in range(n):
        perm[i] = i
    for turn in range(below + transform.lo):
        i = n - 1 - turn if turn < below else turn - below
        j = <int64_t>transform.pivscale[i] - 1
        perm[i], perm[j] = perm[j], perm[i]
        transform.pivscale[i] = 1


cdef tuple position_in_batch(Py_ssize_t flat, tuple shape):
    position = ()
    for length in reversed(shape):
        position = (flat % length, *position)
        flat //= length
    return position


def gebal(values, tuple structure, out, char job, double eps, pivscale, perm):
    """Fill `out` and `pivscale` for one matrix, or for a batch of them in C order.

    An `eps` of 0 asks for LAPACK's rule. Given a `perm` to fill, `pivscale` gets only factors.
    Returns lo and hi of the last matrix, and what cut any factors short: "range", "norm" or "".
    """
    cdef Call call = Call.__new__(Call)
    if eps:
        call.options.eps = eps
    cdef Py_buffer *target = call.borrow(out, PyBUF_WRITABLE)
    cdef bint batch = target.ndim > 2
    cdef c.strictbal_matrix a = call.matrix(
        values[(0,) * (target.ndim - 2)] if batch else values, structure)
    cdef Py_ssize_t done = 0, count = 1, stride = 0
    if batch and a.n > 0:
        stride = a.n * a.n * target.itemsize
        count = call.borrow(values, 0).len // stride
    cdef char *b = <char *>target.buf
    call.overwrites = b == a.values
    cdef c.strictbal_transform transform
    transform.n = a.n
    transform.pivscale = <double *>call.output(pivscale)
    cdef Py_ssize_t *order = NULL
    if perm is not None:
        order = <Py_ssize_t *>call.output(perm)

    cdef c.strictbal_status status
    cdef c.strictbal_outcome outcome = c.STRICTBAL_UNMEASURED
    with nogil:
        while True:
            if eps:
                status = c.strictbal_gebal_strict(
                    job, &a, b, &transform, &call.options, &call.report)
            else:
                status = c.strictbal_gebal(job, &a, b, &transform, &call.options, &call.report)
            if status != c.STRICTBAL_OK:
                break
            if call.report.outcome in (c.STRICTBAL_OUT_OF_RANGE, c.STRICTBAL_CAPPED):
                outcome = call.report.outcome
            if order != NULL:
                decode(&transform, order + done * a.n)
            done += 1
            if done == count or (done % 16 == 0 and is_interrupted(<void *>call)):
                break
            a.values = <const char *>a.values + stride
            b += stride
            transform.pivscale += a.n

    if batch and status == c.STRICTBAL_NOT_FINITE:
        raise ValueError(
            f"{call.report.message.decode()} at row {call.report.row}, column "
            f"{call.report.column} of matrix {position_in_batch(done, values.shape[:-2])}")
    call.check(status)
    cut_short = "range" if outcome == c.STRICTBAL_OUT_OF_RANGE else ""
    return transform.lo, transform.hi, "norm" if outcome == c.STRICTBAL_CAPPED else cut_short


@cython.binding(False)
def gebal_if_small(array, job, overwrite, /):
    """LAPACK's result for a small, finite, square ndarray of a LAPACK type; otherwise None."""
    cdef ndarray_head *given = head_of(array)
    if given == NULL or given.ndim != 2 or given.shape[0] != given.shape[1]:
        return None
    cdef Py_ssize_t i, kind = 0, n = given.shape[0]
    while kind < 4 and <PyObject *>DTYPES[kind] != given.dtype:
        kind += 1
    cdef bint in_place = overwrite and given.flags & NDARRAY_WRITEABLE, single = kind % 2 == 0
    if kind == 4 or not 0 < n <= (INSTANT_ORDER if in_place else BRIEF_ORDER):
        return None
    if not (given.flags & NDARRAY_ALIGNED and given.flags & (NDARRAY_C_ORDER | NDARRAY_F_ORDER)):
        array, in_place = array.copy("K"), True
        given = head_of(array)
    cdef bint by_columns = not given.flags & NDARRAY_C_ORDER
    cdef c.strictbal_matrix a = c.strictbal_dense(
        <c.strictbal_type>kind, order_of(by_columns), n, given.data, n)
    b = array if in_place else new_square(DTYPES[kind], 2, n, by_columns)
    pivscale = new_square(DTYPES[kind % 2], 1, n, False)
    cdef void *values = head_of(b).data
    cdef void *out = head_of(pivscale).data

    cdef double[BRIEF_ORDER] doubles
    cdef c.strictbal_transform transform = c.strictbal_transform(n, 0, 0, &doubles[0])
    cdef char letter = job
    cdef c.strictbal_status status
    if n <= INSTANT_ORDER:
        status = c.strictbal_gebal(letter, &a, values, &transform, NULL, NULL)
    else:
        with nogil:
            status = c.strictbal_gebal(letter, &a, values, &transform, NULL, NULL)
    if status == c.STRICTBAL_NO_MEMORY:
        raise MemoryError(NO_MEMORY)
    if status != c.STRICTBAL_OK:
        return None
    for i in range(n):
        if single:
            (<float *>out)[i] = <float>doubles[i]
        else:
            (<double *>out)[i] = doubles[i]
    return b, transform.lo, transform.hi, pivscale


def fill_transform(t, scale, perm):
    """Set t[..., perm[j], j] = scale[j], for one matrix or a batch, from what `gebal` filled."""
    cdef Call call = Call.__new__(Call)
    cdef Py_buffer *factors = call.borrow(scale, 0)
    cdef Py_ssize_t *order = <Py_ssize_t *>call.borrow(perm, 0).buf
    cdef double *out = <double *>call.output(t)
    cdef Py_ssize_t first = 0, j, n = factors.shape[factors.ndim - 1]
    while first * factors.itemsize < factors.len:
        for j in range(n):
            out[(first + order[first + j]) * n + j] = (<double *>factors.buf)[first + j]
        first += n


def gebak(v, char job, char side, int64_t lo, int64_t hi, pivscale):
    """Overwrite `v`, which has two dimensions and a row for each float64 of `pivscale`."""
    cdef Call call = Call.__new__(Call)
    cdef Py_buffer *view = call.borrow(v, PyBUF_WRITABLE | PyBUF_FORMAT)
    cdef c.strictbal_transform transform = c.strictbal_transform(
        view.shape[0], lo, hi, <double *>call.borrow(pivscale, 0).buf)
    cdef c.strictbal_vectors vectors = c.strictbal_vectors(
        type_of(view), c.STRICTBAL_ROW_MAJOR, view.shape[1], view.shape[1], view.buf)
    if v.flags.f_contiguous:
        vectors.order = c.STRICTBAL_COLUMN_MAJOR
        vectors.ld = view.shape[0]
    cdef c.strictbal_status status
    with nogil:
        status = c.strictbal_gebak(job, side, &transform, &vectors, &call.report)
    if call.report.row >= 0:
        raise ValueError(f"{call.report.message.decode()}: see pivscale[{call.report.row}]")
    call.check(status)
