# The C headers for Cython, with nothing to link. They document each function; all are
# noexcept nogil. Build with include_dirs=[strictbal.get_include()], and call import_strictbal()
# once in each module.

from strictbal._header cimport *  # no-cython-lint


cdef extern from "strictbal_capi.h":
    int import_strictbal() except -1


cdef extern from "strictbal_lite.h" nogil:
    double strictbal_lite_s(int n, float *a, int ld, int max_sweeps, double *scale, double *work)
    double strictbal_lite_d(int n, double *a, int ld, int max_sweeps, double *scale, double *work)
    double strictbal_lite_c(int n, void *a, int ld, int max_sweeps, double *scale, double *work)
    double strictbal_lite_z(int n, void *a, int ld, int max_sweeps, double *scale, double *work)
