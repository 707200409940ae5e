# The bridge to the eigenvalue solvers, included by _core.pyx.

cdef extern from "dense/eigenvalues.h" nogil:
    ctypedef struct sb_eigen_task:
        double *known_values
        double *known_vectors
        bint known_are_complex, in_any_order, is_complex
        int range
        double *values
        double *fractions
        double *radii
        double *left
        double *right
        double value_error, vector_error

    c.strictbal_status sb_solve_eigenproblem(
        const c.strictbal_matrix *a, const c.strictbal_matrix *b, const c.strictbal_lapack *lapack,
        sb_eigen_task *task, const c.strictbal_options *options, c.strictbal_report *report)


cdef enum:
    PIECE = 65536  # entries of a stack that NumPy solves at once, which bounds the working memory

cdef object contiguous = np.ascontiguousarray


cdef inline double *address(Call call, array) except? NULL:
    if array is None:
        return NULL
    return <double *>(head_of(array).data if head_of(array) else call.borrow(array, 0).buf)


cdef inline double *member(double *stack, Py_ssize_t offset) noexcept nogil:
    return stack + offset if stack else NULL


def eigenproblems(a, b, values, fractions, radii, left, right, int exponent_range, bint ordered):
    """Fill the outputs that are not None, for stacks of one type in C order and double precision.

    Returns the task's two errors, and whether any value has an imaginary part.
    """
    cdef Call call = dense_call(), piece
    cdef Py_ssize_t n = a.shape[a.ndim - 1], count = a.size // max(n * n, 1), first, last, k
    cdef Py_ssize_t parts = a.itemsize // 8, step = PIECE // max(n * n, 1) + 1, known
    cdef const c.strictbal_lapack *lapack = &NUMPY_LAPACK
    if b is not None:
        lapack = scipy_lapack("a generalized eigenproblem")
    cdef c.strictbal_matrix[2] both
    both[0] = c.strictbal_dense(
        c.STRICTBAL_COMPLEX128 if parts == 2 else c.STRICTBAL_FLOAT64, c.STRICTBAL_ROW_MAJOR, n,
        NULL, n)
    both[1] = both[0]
    cdef double *p[9]
    for k, array in enumerate((a, b, values, fractions, radii, left, right)):
        p[k] = address(call, array)
    cdef sb_eigen_task task
    task.range, task.in_any_order = exponent_range, not ordered
    task.value_error = task.vector_error = task.is_complex = task.known_are_complex = 0
    cdef c.strictbal_status status = c.STRICTBAL_OK
    for first in range(0, count, step) if count > 1 else range(count):
        last, piece, w, v = min(first + step, count), Call.__new__(Call), None, None
        if b is None:
            try:
                w, v = numpy_eig(a if count <= step else a.reshape(count, n, n)[first:last])
                w, v = contiguous(w), contiguous(v, w.dtype)
                task.known_are_complex = w.itemsize == 16
            except LinAlgError:  # the core then asks for each matrix by itself
                pass
        p[7], p[8], known = address(piece, w), address(piece, v), n << task.known_are_complex
        with nogil:
            for k in range(first, last):
                both[0].values = member(p[0], k * n * n * parts)
                both[1].values = member(p[1], k * n * n * parts)
                task.values, task.fractions = member(p[2], 2 * k * n), member(p[3], 4 * k * n)
                task.radii, task.left = member(p[4], k * n), member(p[5], 2 * k * n * n)
                task.right = member(p[6], 2 * k * n * n)
                task.known_values = member(p[7], (k - first) * known)
                task.known_vectors = member(p[8], (k - first) * known * n)
                status = sb_solve_eigenproblem(
                    both, both + 1 if p[1] else NULL, lapack, &task, &call.options, &call.report)
                if status != c.STRICTBAL_OK or count > 1 and dense_is_interrupted(<void *>call):
                    break
        check_dense(call, status)
    return task.value_error, task.vector_error, task.is_complex
