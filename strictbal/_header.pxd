# The declarations of src/strictbal.h for the extension and, through capi.pxd, for other people's.

from libc.stdint cimport int64_t


cdef extern from "strictbal.h" nogil:
    ctypedef enum strictbal_status:
        STRICTBAL_OK
        STRICTBAL_NO_MEMORY
        STRICTBAL_INTERRUPTED
        STRICTBAL_BAD_ARGUMENT
        STRICTBAL_NOT_FINITE
        STRICTBAL_BAD_OFFSETS
        STRICTBAL_BAD_INDEX
        STRICTBAL_DUPLICATE
        STRICTBAL_UNSOLVED
        STRICTBAL_OVERFLOW

    ctypedef enum strictbal_type:
        STRICTBAL_FLOAT32
        STRICTBAL_FLOAT64
        STRICTBAL_COMPLEX64
        STRICTBAL_COMPLEX128

    ctypedef enum strictbal_order:
        STRICTBAL_ROW_MAJOR
        STRICTBAL_COLUMN_MAJOR

    ctypedef enum strictbal_method:
        STRICTBAL_AUTO
        STRICTBAL_STRICT
        STRICTBAL_CYCLIC
        STRICTBAL_NEWTON
        STRICTBAL_EXACT

    ctypedef enum strictbal_outcome:
        STRICTBAL_CONVERGED
        STRICTBAL_STOPPED
        STRICTBAL_OUT_OF_STEPS
        STRICTBAL_CAPPED
        STRICTBAL_OUT_OF_DIGITS
        STRICTBAL_OUT_OF_RANGE
        STRICTBAL_UNMEASURED

    ctypedef enum strictbal_kind:
        STRICTBAL_STRICT_IMBALANCE
        STRICTBAL_WEAK_IMBALANCE

    ctypedef struct strictbal_matrix:
        strictbal_type type
        strictbal_order order
        int index_bits
        int64_t n
        int64_t ld
        int64_t nnz
        const void *values
        const void *offsets
        const void *indices

    ctypedef struct strictbal_progress:
        int64_t steps
        double imbalance
        strictbal_method method

    ctypedef struct strictbal_options:
        size_t size
        double eps
        double p
        strictbal_method method
        int radix
        int diagonal
        int workers
        int64_t max_steps
        double max_condition
        int (*callback)(const strictbal_progress *progress, void *context) noexcept nogil
        int (*interrupted)(void *context) noexcept nogil
        void *context
        const double *initial
        const int64_t *groups
        int decouple

    ctypedef struct strictbal_report:
        size_t size
        strictbal_outcome outcome
        double imbalance
        int64_t steps
        int64_t phases
        int64_t block_count
        const char *message
        int64_t row
        int64_t column

    ctypedef struct strictbal_equivalence:
        double *log2_row
        double *log2_column
        int64_t *row_blocks
        int64_t *column_blocks
        double log2_unit
        int unit_is_fixed
        int64_t coefficient

    ctypedef void (*strictbal_routine)() noexcept nogil

    ctypedef struct strictbal_lapack:
        size_t size
        strictbal_routine dgemm, dgesv, zgesv, dgeev, zgeev, dggev, zggev

    ctypedef struct strictbal_transform:
        int64_t n
        int64_t lo
        int64_t hi
        double *pivscale

    ctypedef struct strictbal_vectors:
        strictbal_type type
        strictbal_order order
        int64_t count
        int64_t ld
        void *values

    ctypedef struct strictbal_stack:
        int64_t count
        int64_t stride
        int64_t initial_stride
        int64_t groups_stride
        int expendable
        double *log2_scale
        double *pivscale
        int64_t *blocks
        double *imbalance
        strictbal_outcome *outcome
        int64_t *steps
        int64_t *phases
        int64_t *lo
        int64_t *hi
        int64_t member

    const char *strictbal_status_message(strictbal_status status)

    strictbal_matrix strictbal_dense(
        strictbal_type type, strictbal_order order, int64_t n, const void *values, int64_t ld)

    strictbal_matrix strictbal_sparse(
        strictbal_type type, strictbal_order order, int64_t n, int64_t nnz, const void *values,
        int index_bits, const void *offsets, const void *indices)

    strictbal_options strictbal_default_options()
    strictbal_report strictbal_empty_report()

    strictbal_status strictbal_balance(
        const strictbal_matrix *a, void *b, double *log2_scale, int64_t *blocks,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_imbalance(
        const strictbal_matrix *a, strictbal_kind kind,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_balance_pencil(
        int64_t count, const strictbal_matrix *a, void **b, strictbal_equivalence *scaling,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_gebal(
        char job, const strictbal_matrix *a, void *b, strictbal_transform *transform,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_gebal_strict(
        char job, const strictbal_matrix *a, void *b, strictbal_transform *transform,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_gebak(
        char job, char side, const strictbal_transform *transform,
        const strictbal_vectors *vectors, strictbal_report *report)

    strictbal_status strictbal_balance_stack(
        const strictbal_matrix *a, void *b, strictbal_stack *stack,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_imbalance_stack(
        const strictbal_matrix *a, strictbal_kind kind, strictbal_stack *stack,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_gebal_stack(
        char job, int strict, const strictbal_matrix *a, void *b, strictbal_stack *stack,
        const strictbal_options *options, strictbal_report *report)

    strictbal_status strictbal_eigenvalues(
        const strictbal_matrix *a, const strictbal_matrix *b, const strictbal_lapack *lapack,
        double *values, double *radii, const strictbal_options *options, strictbal_report *report)
