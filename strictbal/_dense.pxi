# What the bridges to src/dense share: a table of LAPACK's routines, from NumPy or from SciPy.

from cpython.pycapsule cimport PyCapsule_GetName

import threading
from importlib import import_module

# Bound now, since a program may put this package's functions in their place.
numpy_eig = np.linalg.eig
cdef object numpy_solve = np.linalg.solve
cdef object LinAlgError = np.linalg.LinAlgError

# Fortran has no room for an exception, so one that NumPy raises waits here for the next poll.
cdef object pending = threading.local()
cdef int pending_count = 0  # over all threads; it spares a poll the GIL


cdef keep_pending(error):
    global pending_count
    pending_count += not hasattr(pending, "error")
    pending.error = error


cdef extern from "Python.h":
    object PyMemoryView_FromMemory(char *memory, Py_ssize_t size, int flags)
    int PyBUF_WRITE


cdef fortran_array(const double *values, Py_ssize_t rows, Py_ssize_t columns, bint is_complex):
    memory = PyMemoryView_FromMemory(<char *>values, rows * columns * 8 << is_complex, PyBUF_WRITE)
    return ndarray((rows, columns), DTYPES[3 if is_complex else 1], memory, 0, None, "F")


cdef void numpy_dgemm(
    char *ta, char *tb, int *m, int *n, int *k, double *factor, double *a, int *lda, double *b,
    int *ldb, double *one, double *out, int *ld, size_t la, size_t lb,
) noexcept with gil:
    cdef Py_ssize_t i, count = <Py_ssize_t>m[0] * n[0]
    cdef Py_buffer view
    try:
        with np.errstate(all="ignore"):
            product = fortran_array(b, k[0], n[0], False).T @ fortran_array(a, m[0], k[0], False).T
        PyObject_GetBuffer(product, &view, 0)
        for i in range(count):
            out[i] += factor[0] * (<double *>view.buf)[i]
        PyBuffer_Release(&view)
    except BaseException as error:
        keep_pending(error)


cdef int numpy_gesv(int n, int columns, double *a, double *b, bint is_complex) noexcept with gil:
    try:
        x = fortran_array(b, n, columns, is_complex)
        x[...] = numpy_solve(fortran_array(a, n, n, is_complex), x)
        return 0
    except LinAlgError:
        pass
    except BaseException as error:
        keep_pending(error)
    return 1


cdef void numpy_dgesv(
    int *n, int *columns, double *a, int *lda, int *pivots, double *b, int *ldb, int *info
) noexcept nogil:
    info[0] = numpy_gesv(n[0], columns[0], a, b, False)


cdef void numpy_zgesv(
    int *n, int *columns, double *a, int *lda, int *pivots, double *b, int *ldb, int *info
) noexcept nogil:
    info[0] = numpy_gesv(n[0], columns[0], a, b, True)


cdef int numpy_geev(int n, double *a, double *re, double *im, double *x) noexcept with gil:
    """Without `im` all is complex. With it, the vectors of a pair are stored as their two parts."""
    try:
        w, v = numpy_eig(fortran_array(a, n, n, im == NULL))
        if im != NULL:
            fortran_array(im, n, 1, False)[:, 0] = w.imag
            w, v = w.real, np.where(w.imag < 0, -v.imag, v.real)
        fortran_array(re, n, 1, im == NULL)[:, 0] = w
        fortran_array(x, n, n, im == NULL)[...] = v
        return 0
    except LinAlgError:
        pass
    except BaseException as error:
        keep_pending(error)
    return 1


cdef void numpy_dgeev(
    char *jl, char *jr, int *n, double *a, int *lda, double *re, double *im, double *left, int *ldl,
    double *right, int *ldr, double *work, int *count, int *info, size_t ll, size_t lr,
) noexcept nogil:
    info[0] = count[0] >= 0 and numpy_geev(n[0], a, re, im, right)


cdef void numpy_zgeev(
    char *jl, char *jr, int *n, double *a, int *lda, double *w, double *left, int *ldl,
    double *right, int *ldr, double *work, int *count, double *more, int *info, size_t l, size_t r,
) noexcept nogil:
    info[0] = count[0] >= 0 and numpy_geev(n[0], a, w, NULL, right)


cdef c.strictbal_lapack NUMPY_LAPACK, SCIPY_LAPACK
NUMPY_LAPACK.size = sizeof(c.strictbal_lapack)
NUMPY_LAPACK.dgemm = <c.strictbal_routine>numpy_dgemm
NUMPY_LAPACK.dgesv = <c.strictbal_routine>numpy_dgesv
NUMPY_LAPACK.zgesv = <c.strictbal_routine>numpy_zgesv
NUMPY_LAPACK.dgeev = <c.strictbal_routine>numpy_dgeev
NUMPY_LAPACK.zgeev = <c.strictbal_routine>numpy_zgeev


cdef c.strictbal_routine scipy_routine(str name, str kinds, str purpose) except NULL:
    """`kinds` has a letter for each argument: c for char *, i for int *, and p for another."""
    try:
        module = import_module(f"scipy.linalg.cython_{'blas' if name == 'dgemm' else 'lapack'}")
    except ImportError as error:
        raise ImportError(f"{purpose} needs SciPy: install strictbal[scipy]") from error
    capsule = module.__pyx_capi__[name]
    signature = PyCapsule_GetName(capsule).decode()
    letters = {"char *": "c", "int *": "i"}
    if kinds != "".join([letters.get(kind, "p") for kind in signature[6:-1].split(", ")]):
        raise ImportError(f"{purpose} needs another {name} than SciPy's, which is {signature}")
    return <c.strictbal_routine>PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef const c.strictbal_lapack *scipy_lapack(str purpose) except NULL:
    if not SCIPY_LAPACK.size:
        SCIPY_LAPACK.dgemm = scipy_routine("dgemm", "cciiippipippi", purpose)
        SCIPY_LAPACK.dgesv = scipy_routine("dgesv", "iipiipii", purpose)
        SCIPY_LAPACK.zgesv = scipy_routine("zgesv", "iipiipii", purpose)
        SCIPY_LAPACK.dgeev = scipy_routine("dgeev", "ccipipppipipii", purpose)
        SCIPY_LAPACK.zgeev = scipy_routine("zgeev", "ccipippipipipi", purpose)
        SCIPY_LAPACK.dggev = scipy_routine("dggev", "ccipipippppipipii", purpose)
        SCIPY_LAPACK.zggev = scipy_routine("zggev", "ccipipipppipipipi", purpose)
        SCIPY_LAPACK.size = sizeof(c.strictbal_lapack)
    return &SCIPY_LAPACK


cdef int dense_is_interrupted(void *context) noexcept nogil:
    global pending_count
    if pending_count:
        with gil:
            if hasattr(pending, "error"):
                (<Call>context).fail(pending.__dict__.pop("error"))
                pending_count -= 1
    return is_interrupted(context)


cdef Call dense_call():
    cdef Call call = Call.__new__(Call)
    call.options.interrupted = dense_is_interrupted
    return call


cdef int check_dense(Call call, c.strictbal_status status) except -1:
    if status == c.STRICTBAL_UNSOLVED and not call.failed:
        raise LinAlgError(call.report.message.decode())
    if status == c.STRICTBAL_OVERFLOW and not call.failed:
        raise OverflowError(call.report.message.decode())
    return call.check(status)
