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


def gebal(values, tuple structure, out, char job, double eps, pivscale, perm):
    """Fill `out` and `pivscale`, and return lo, hi and the outcome.

    An `eps` of 0 asks for LAPACK's rule. Given a `perm` to fill, `pivscale` gets only factors.
    """
    cdef Call call = Call.__new__(Call)
    cdef c.strictbal_matrix a = call.matrix(values, structure)
    cdef void *b = call.output(out)
    call.overwrites = b == a.values
    cdef c.strictbal_transform transform = c.strictbal_transform(
        a.n, 0, 0, <double *>call.output(pivscale))
    cdef Py_ssize_t *order = NULL if perm is None else <Py_ssize_t *>call.output(perm)
    with nogil:
        if eps:
            call.options.eps = eps
            status = c.strictbal_gebal_strict(job, &a, b, &transform, &call.options, &call.report)
        else:
            status = c.strictbal_gebal(job, &a, b, &transform, &call.options, &call.report)
    call.check(status)
    if order != NULL:
        decode(&transform, order)
    return transform.lo, transform.hi, <int>call.report.outcome


def decode_stack(lo, hi, pivscale, perm):
    """`decode` for each member."""
    cdef Call call = Call.__new__(Call)
    cdef const int64_t *first = <int64_t *>call.borrow(lo, 0).buf
    cdef const int64_t *last = <int64_t *>call.borrow(hi, 0).buf
    cdef double *factors = <double *>call.output(pivscale)
    cdef Py_ssize_t *order = <Py_ssize_t *>call.output(perm)
    cdef Py_ssize_t k, n = pivscale.shape[-1]
    cdef c.strictbal_transform transform
    for k in range(lo.size):
        transform = c.strictbal_transform(n, first[k], last[k], factors + k * n)
        decode(&transform, order + k * n)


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


def gebak(v, char job, char side, lo, hi, pivscale):
    """Overwrite `v`, of shape (..., n, k), which is in C order unless it has two dimensions. `lo`
    and `hi` (int64) and `pivscale` (float64) have its leading axes, in C order."""
    cdef Call call = Call.__new__(Call)
    cdef Py_buffer *view = call.borrow(v, PyBUF_WRITABLE | PyBUF_FORMAT)
    cdef const int64_t *first = <int64_t *>call.borrow(lo, 0).buf
    cdef const int64_t *last = <int64_t *>call.borrow(hi, 0).buf
    cdef double *factors = <double *>call.borrow(pivscale, 0).buf
    cdef Py_ssize_t k = 0, count = lo.size, n = v.shape[-2], width = v.shape[-1]
    cdef bint by_columns = not v.flags.c_contiguous
    cdef c.strictbal_vectors vectors = c.strictbal_vectors(
        type_of(view), order_of(by_columns), width, n if by_columns else width, view.buf)
    cdef c.strictbal_transform transform
    cdef c.strictbal_status status = c.STRICTBAL_OK
    with nogil:
        for k in range(count):
            transform = c.strictbal_transform(n, first[k], last[k], factors + k * n)
            vectors.values = <char *>view.buf + k * n * width * view.itemsize
            status = c.strictbal_gebak(job, side, &transform, &vectors, &call.report)
            if status != c.STRICTBAL_OK or (k % 64 == 63 and is_interrupted(<void *>call)):
                break
    if status == c.STRICTBAL_BAD_ARGUMENT:
        where = f": see pivscale[{call.report.row}]" if call.report.row >= 0 else ""
        member = f", for {member_name(k, v.shape[:-2])}" if v.ndim > 2 else ""
        raise ValueError(f"{call.report.message.decode()}{where}{member}")
    call.check(status)
