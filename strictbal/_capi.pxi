# The version, and strictbal.capi: each `api` function has a capsule in __pyx_capi__.

cdef extern from "strictbal_lite.h" nogil:
    double lite_s "strictbal_lite_s"(int, float *, int, int, double *, double *)
    double lite_d "strictbal_lite_d"(int, double *, int, int, double *, double *)
    double lite_c "strictbal_lite_c"(int, void *, int, int, double *, double *)
    double lite_z "strictbal_lite_z"(int, void *, int, int, double *, double *)


cdef extern from "gebal/fortran_call.h" nogil:
    ctypedef struct sb_fortran_call:
        c.strictbal_type type
        char job
        int64_t n, lda
        void *a
        void *scale
        void *eps
        int64_t ilo, ihi
    int sb_fortran_gebal(sb_fortran_call *call)


cdef int fortran_gebal(
    c.strictbal_type type, char job, int n, void *a, int lda, int *ilo, int *ihi, void *scale
) noexcept nogil:
    """LAPACK's INFO."""
    cdef sb_fortran_call call = sb_fortran_call(type, job, n, lda, a, scale, NULL, 0, 0)
    cdef int fault = sb_fortran_gebal(&call)
    if call.ilo > 0:
        ilo[0], ihi[0] = <int>call.ilo, <int>call.ihi
    return -fault


cdef api double strictbal_lite_s(
    int n, float *a, int ld, int max_sweeps, double *scale, double *work
) noexcept nogil:
    return lite_s(n, a, ld, max_sweeps, scale, work)


cdef api double strictbal_lite_d(
    int n, double *a, int ld, int max_sweeps, double *scale, double *work
) noexcept nogil:
    return lite_d(n, a, ld, max_sweeps, scale, work)


cdef api double strictbal_lite_c(
    int n, void *a, int ld, int max_sweeps, double *scale, double *work
) noexcept nogil:
    return lite_c(n, a, ld, max_sweeps, scale, work)


cdef api double strictbal_lite_z(
    int n, void *a, int ld, int max_sweeps, double *scale, double *work
) noexcept nogil:
    return lite_z(n, a, ld, max_sweeps, scale, work)


cdef api void sgebal(
    char *job, int *n, float *a, int *lda, int *ilo, int *ihi, float *scale, int *info
) noexcept nogil:
    info[0] = fortran_gebal(c.STRICTBAL_FLOAT32, job[0], n[0], a, lda[0], ilo, ihi, scale)


cdef api void dgebal(
    char *job, int *n, double *a, int *lda, int *ilo, int *ihi, double *scale, int *info
) noexcept nogil:
    info[0] = fortran_gebal(c.STRICTBAL_FLOAT64, job[0], n[0], a, lda[0], ilo, ihi, scale)


cdef api void cgebal(
    char *job, int *n, void *a, int *lda, int *ilo, int *ihi, float *scale, int *info
) noexcept nogil:
    info[0] = fortran_gebal(c.STRICTBAL_COMPLEX64, job[0], n[0], a, lda[0], ilo, ihi, scale)


cdef api void zgebal(
    char *job, int *n, void *a, int *lda, int *ilo, int *ihi, double *scale, int *info
) noexcept nogil:
    info[0] = fortran_gebal(c.STRICTBAL_COMPLEX128, job[0], n[0], a, lda[0], ilo, ihi, scale)


cdef extern from "strictbal.h":
    int STRICTBAL_VERSION_MAJOR, STRICTBAL_VERSION_MINOR, STRICTBAL_VERSION_PATCH


__version__ = f"{STRICTBAL_VERSION_MAJOR}.{STRICTBAL_VERSION_MINOR}.{STRICTBAL_VERSION_PATCH}"
