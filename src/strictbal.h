/* strictbal: balance a square matrix by a diagonal similarity, and prove it.
 *
 * Every function is reentrant. None prints, exits or keeps a pointer that it was given. The
 * caller owns every array. Indices count from zero.
 */
#ifndef STRICTBAL_H
#define STRICTBAL_H

#include <stddef.h>
#include <stdint.h>

#define STRICTBAL_VERSION_MAJOR 0
#define STRICTBAL_VERSION_MINOR 3
#define STRICTBAL_VERSION_PATCH 0

/* Only the shared library's own build defines STRICTBAL_EXPORT. */
#if defined(STRICTBAL_EXPORT) && defined(_WIN32)
#define STRICTBAL_API __declspec(dllexport)
#elif defined(STRICTBAL_EXPORT)
#define STRICTBAL_API __attribute__((visibility("default")))
#else
#define STRICTBAL_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status ---- */

/* After any status but STRICTBAL_OK, the input matrix is as it was. */
typedef enum {
    STRICTBAL_OK = 0,
    STRICTBAL_NO_MEMORY = 1,
    STRICTBAL_INTERRUPTED = 2,  /* options.interrupted said so */
    STRICTBAL_BAD_ARGUMENT = 3, /* report.message names it */
    STRICTBAL_NOT_FINITE = 4,   /* NaN or Inf at (report.row, report.column) */
    STRICTBAL_BAD_OFFSETS = 5,  /* offsets[report.row] is out of order or out of range */
    STRICTBAL_BAD_INDEX = 6,    /* (report.row, report.column) is outside the matrix */
    STRICTBAL_DUPLICATE = 7,    /* (report.row, report.column) is stored twice */
    STRICTBAL_UNSOLVED = 8,     /* a solver found no answer; report.message says why */
    STRICTBAL_OVERFLOW = 9      /* the answer is too large for a double */
} strictbal_status;

/* A static sentence for any status; never NULL. */
STRICTBAL_API const char *strictbal_status_message(strictbal_status status);

/* ---- Matrices ---- */

/* A complex number is its real part followed by its imaginary part. */
typedef enum {
    STRICTBAL_FLOAT32 = 0,
    STRICTBAL_FLOAT64 = 1,
    STRICTBAL_COMPLEX64 = 2,
    STRICTBAL_COMPLEX128 = 3
} strictbal_type;

typedef enum { STRICTBAL_ROW_MAJOR = 0, STRICTBAL_COLUMN_MAJOR = 1 } strictbal_order;

/* A view of the caller's arrays. Make one with strictbal_dense or strictbal_sparse. */
typedef struct {
    strictbal_type type;
    strictbal_order order; /* for a sparse matrix, row-major is CSR and column-major is CSC */
    int index_bits;        /* 32 or 64, the width of offsets and indices; 0 for a dense matrix */
    int64_t n;             /* the order, below 2^31 */
    int64_t ld;            /* dense: the leading dimension, in elements, at least n */
    int64_t nnz;           /* sparse: the length of values and of indices */
    const void *values;
    const void *offsets; /* sparse: n + 1 of them, from 0, never falling, at most nnz */
    const void *indices; /* sparse: in any order, without duplicates */
} strictbal_matrix;

static inline strictbal_matrix strictbal_dense(strictbal_type type, strictbal_order order,
                                               int64_t n, const void *values, int64_t ld) {
    strictbal_matrix a = {type, order, 0, n, ld, 0, values, NULL, NULL};
    return a;
}

static inline strictbal_matrix strictbal_sparse(strictbal_type type, strictbal_order order,
                                                int64_t n, int64_t nnz, const void *values,
                                                int index_bits, const void *offsets,
                                                const void *indices) {
    strictbal_matrix a = {type, order, index_bits, n, 0, nnz, values, offsets, indices};
    return a;
}

/* ---- Options and reports ----
 *
 * Both structs begin with their size and grow only at the end, so a program keeps working with
 * a later library. Start each from its initializer:
 *
 *     strictbal_options options = strictbal_default_options();
 *     strictbal_report report = strictbal_empty_report();
 */

typedef enum {
    STRICTBAL_AUTO = 0,   /* whichever mix of the others is fastest */
    STRICTBAL_STRICT = 1, /* StrictBalance on a heap */
    STRICTBAL_CYCLIC = 2, /* Osborne's round-robin */
    STRICTBAL_NEWTON = 3, /* the convex minimisation */
    STRICTBAL_EXACT = 4   /* the unique max-balancing; needs p = INFINITY */
} strictbal_method;

typedef struct {
    int64_t steps;
    double imbalance;        /* the solver's estimate; only the report's is a certificate */
    strictbal_method method; /* the one at work, never STRICTBAL_AUTO */
} strictbal_progress;

typedef struct {
    size_t size;
    double eps;              /* the bound on the imbalance, positive; default 0.01 */
    double p;                /* the norm, at least 1, or INFINITY; default 2 */
    strictbal_method method; /* default STRICTBAL_AUTO */
    int radix;               /* 2: powers of two, exact B, bound 1 + 2 eps; default 0: any factor */
    int diagonal;            /* nonzero: the diagonal counts in both norms; default 0 */
    int workers;             /* threads to use at most; default 1 */
    int64_t max_steps;       /* a budget of single-index steps; default -1: none */
    double max_condition;    /* a cap on max(scale) / min(scale), at least 1; default 0: none */

    /* Both hooks may be NULL, run on the calling thread, and get `context`. A nonzero return from
     * `callback` ends the solve, and the call returns what it has. `interrupted` is asked every
     * few milliseconds; a nonzero return abandons the call. */
    int (*callback)(const strictbal_progress *progress, void *context);
    int (*interrupted)(void *context);
    void *context;

    const double *initial; /* n finite log-scales to start from; default NULL: zeros */
    const int64_t *groups; /* n labels: indices with one label share a factor; default NULL */
    int decouple; /* nonzero: shrink the entries between components to eps of the norm; default 0 */
} strictbal_options;

static inline strictbal_options strictbal_default_options(void) {
    strictbal_options options = {sizeof(strictbal_options),
                                 0.01,
                                 2.0,
                                 STRICTBAL_AUTO,
                                 0,
                                 0,
                                 1,
                                 -1,
                                 0.0,
                                 NULL,
                                 NULL,
                                 NULL,
                                 NULL,
                                 NULL,
                                 0};
    return options;
}

/* Why a run that returned STRICTBAL_OK ended. */
typedef enum {
    STRICTBAL_CONVERGED = 0,     /* the bound is met, as measured on B */
    STRICTBAL_STOPPED = 1,       /* by options.callback */
    STRICTBAL_OUT_OF_STEPS = 2,  /* options.max_steps */
    STRICTBAL_CAPPED = 3,        /* options.max_condition */
    STRICTBAL_OUT_OF_DIGITS = 4, /* eps is finer than the type resolves */
    STRICTBAL_OUT_OF_RANGE = 5,  /* better balance would take an entry out of the type's range */
    STRICTBAL_UNMEASURED = 6     /* the solver finished, but there was no B to measure */
} strictbal_outcome;

typedef struct {
    size_t size;
    strictbal_outcome outcome;
    double imbalance;    /* measured on B as returned, inside the blocks; -1 without a B */
    int64_t steps;       /* single-index steps; a sweep or a Newton step counts n */
    int64_t phases;      /* phases of StrictBalance */
    int64_t block_count; /* strongly connected components */
    const char *message; /* after an error: a static sentence on its cause */
    int64_t row, column; /* after an error: its position, or -1 */
} strictbal_report;

static inline strictbal_report strictbal_empty_report(void) {
    strictbal_report report = {
        sizeof(strictbal_report), STRICTBAL_UNMEASURED, -1.0, 0, 0, 0, "", -1, -1};
    return report;
}

/* ---- Balancing ---- */

/* Balance A: B[i,j] = A[i,j] * 2^(log2_scale[j] - log2_scale[i]).
 *
 * b           B's values, laid out as a->values is. It may be a->values itself, and must not
 *             overlap it otherwise. NULL asks for the factors alone.
 * log2_scale  n values, always finite. May be NULL.
 * blocks      n values: each index's strongly connected component. Sorting the indices by it makes
 *             B block upper triangular. May be NULL.
 * options     NULL for the defaults.
 * report      May be NULL, but only report->outcome tells whether the bound is met.
 */
STRICTBAL_API strictbal_status strictbal_balance(const strictbal_matrix *a, void *b,
                                                 double *log2_scale, int64_t *blocks,
                                                 const strictbal_options *options,
                                                 strictbal_report *report);

typedef enum {
    STRICTBAL_STRICT_IMBALANCE = 0, /* max over i of max(r, c) / min(r, c) - 1 */
    STRICTBAL_WEAK_IMBALANCE = 1    /* sum of |r^p - c^p| over sum of r^p */
} strictbal_kind;

/* Measure A inside its strongly connected components, into report->imbalance. Of the options, p,
 * diagonal, workers and interrupted count. */
STRICTBAL_API strictbal_status strictbal_imbalance(const strictbal_matrix *a, strictbal_kind kind,
                                                   const strictbal_options *options,
                                                   strictbal_report *report);

/* ---- Pencils and matrix polynomials ---- */

/* The scaling of a polynomial. Zero it, and point to n values for each array that is wanted. */
typedef struct {
    double *log2_row, *log2_column; /* always finite */
    /* The Dulmage-Mendelsohn block of each row and column. Sorting both by it makes every B_k block
     * upper triangular. Where there is no perfect matching, those that one maximum matching leaves
     * out have the block -1, and the blocks are those of the rest. */
    int64_t *row_blocks, *column_blocks;
    double log2_unit; /* chosen by the call, unless unit_is_fixed */
    int unit_is_fixed;
    int64_t coefficient; /* after an error: the k of the matrix at fault, or -1 */
} strictbal_equivalence;

/* Balance the sum of lambda^k A_k, for k < count, with lambda = 2^log2_unit * mu:
 *
 *     B_k[i,j] = A_k[i,j] * 2^(log2_row[i] + log2_column[j] + k * log2_unit)
 *
 * report->imbalance is the largest ratio, less 1, among the norms of all rows and columns, each
 * taken over all the B_k, inside the blocks. Its bound is eps, or 3 + 4 eps with a radix.
 *
 * a        At least two matrices, of one n and one type, each in any storage.
 * b        `count` arrays for the values of the B_k, laid out as those of the A_k are, and
 *          overlapping none of them. NULL asks for the scaling alone.
 * options  NULL for the defaults. Only eps, p, radix and `interrupted` count.
 * report   May be NULL, but only report->outcome tells whether the bound is met.
 */
STRICTBAL_API strictbal_status strictbal_balance_pencil(int64_t count, const strictbal_matrix *a,
                                                        void *const *b,
                                                        strictbal_equivalence *scaling,
                                                        const strictbal_options *options,
                                                        strictbal_report *report);

/* ---- Eigenvalues ---- */

/* The caller's BLAS and LAPACK: the Fortran routines of these names, with 32-bit integers, each
 * cast as in `(strictbal_routine)dgeev_`. Set `size` to the struct's. */
typedef void (*strictbal_routine)(void);

typedef struct {
    size_t size;
    strictbal_routine dgemm, dgesv, zgesv, dgeev, zgeev;
    strictbal_routine dggev, zggev; /* for pencils only; otherwise they may be NULL */
} strictbal_lapack;

/* The eigenvalues of A, or of A x = lambda B x, in double precision whatever the matrices' type.
 *
 * b        NULL for the identity.
 * values   n complex numbers. An infinite one is (INFINITY, 0), and a singular pencil has NaNs.
 * radii    n values: the true eigenvalues pair off one to one with `values`, each within its
 *          radius, rounding included. INFINITY where nothing is proved. May be NULL.
 * options  NULL for the defaults. Only `interrupted` counts.
 * report   May be NULL. It describes an error.
 */
STRICTBAL_API strictbal_status strictbal_eigenvalues(
    const strictbal_matrix *a, const strictbal_matrix *b, const strictbal_lapack *lapack,
    double *values, double *radii, const strictbal_options *options, strictbal_report *report);

/* ---- LAPACK's formats ---- */

/* A similarity as LAPACK's gebal encodes it, but for lo and hi, which count from zero. B is upper
 * triangular outside the block lo .. hi; for n = 0 they are 0 and -1. Inside the block, pivscale[i]
 * is the factor of index i, a power of two. Outside it, pivscale[i] - 1 is the index that i was
 * swapped with, in the order n - 1 down to hi + 1 and then 0 up to lo - 1. */
typedef struct {
    int64_t n;
    int64_t lo, hi;
    double *pivscale; /* n values; each factor is also a normal number of the matrix's type */
} strictbal_transform;

/* Balance A as the ?gebal of LAPACK 3.12 does: to the bit, but for ties between norms, which each
 * BLAS breaks in its own way. A NaN or an Inf is an error.
 *
 * job        'N' nothing, 'P' permute, 'S' scale or 'B' both, in either case.
 * b          B's values, laid out as a->values is. It may be a->values itself, and must not overlap
 *            it otherwise. The entries of a sparse matrix are scaled but stay in their places: the
 *            swaps are left to the caller.
 * transform  The caller sets n and pivscale; the call fills lo, hi and pivscale's values.
 * options    NULL for the defaults. Only `interrupted` counts.
 * report     May be NULL. It describes an error.
 */
STRICTBAL_API strictbal_status strictbal_gebal(char job, const strictbal_matrix *a, void *b,
                                               strictbal_transform *transform,
                                               const strictbal_options *options,
                                               strictbal_report *report);

/* The same swaps and formats, with the factors that strictbal_balance finds for the block under
 * `options`, with radix = 2 and diagonal = 1, and no initial, groups or decouple. B is exact. Where
 * pivscale or an entry outside the block cannot follow those factors, they are cut short and the
 * outcome is STRICTBAL_OUT_OF_RANGE. Where they would more than double the norm off the diagonal,
 * likewise, with STRICTBAL_CAPPED. B is not measured: STRICTBAL_UNMEASURED is the outcome of a
 * complete solve. */
STRICTBAL_API strictbal_status strictbal_gebal_strict(char job, const strictbal_matrix *a, void *b,
                                                      strictbal_transform *transform,
                                                      const strictbal_options *options,
                                                      strictbal_report *report);

/* The columns of a dense array with n rows. */
typedef struct {
    strictbal_type type;
    strictbal_order order;
    int64_t count;
    int64_t ld; /* in elements: at least count if row-major, at least n if column-major */
    void *values;
} strictbal_vectors;

/* Turn right (side 'R') or left ('L') eigenvectors of B into those of A, in place, as ?gebak does.
 * `job` is the one that made the transform. If a value of pivscale is refused, report->row is its
 * index. */
STRICTBAL_API strictbal_status strictbal_gebak(char job, char side,
                                               const strictbal_transform *transform,
                                               const strictbal_vectors *vectors,
                                               strictbal_report *report);

/* ---- Stacks ---- */

/* Dense matrices of one type, order, n and ld, evenly spaced in memory. Zero the struct, set
 * `count` and `stride`, and point to the results that are wanted. */
typedef struct {
    int64_t count;
    int64_t stride; /* in elements, from one member to the next; no two members overlap */
    /* The same for options.initial and options.groups; 0 if all members share n values. */
    int64_t initial_stride, groups_stride;
    int expendable; /* nonzero: in place, an error may leave some members overwritten */

    double *log2_scale, *pivscale; /* n values for each member */
    int64_t *blocks;               /* likewise */
    double *imbalance;             /* this and the rest: one value for each member */
    strictbal_outcome *outcome;
    int64_t *steps, *phases, *lo, *hi;

    int64_t member; /* after an error: the first member at fault, or -1 */
} strictbal_stack;

/* These do for each member what the function without `_stack` does for one matrix. Small members
 * share the processor's vector registers. A member's result depends on neither its neighbours, nor
 * its place, nor options.workers, and memory does not grow with the count.
 *
 * a        The first member.
 * b        Laid out as the stack is. It may be a->values itself. Unless the stack is expendable,
 *          that takes up to twice as long, needs log2_scale or pivscale, and keeps a copy of any B
 *          that its factors do not reproduce, so that after an error every member is as it was.
 * options  max_steps is a budget for each member. A callback sees the members in turn, on one
 *          thread, and its stop ends the solves of all that remain.
 * report   May be NULL. It describes an error.
 *
 * This one fills log2_scale, blocks, imbalance, outcome, steps and phases. Its factors may differ
 * from those of strictbal_balance, within the bound.
 */
STRICTBAL_API strictbal_status strictbal_balance_stack(const strictbal_matrix *a, void *b,
                                                       strictbal_stack *stack,
                                                       const strictbal_options *options,
                                                       strictbal_report *report);

/* Fills imbalance. */
STRICTBAL_API strictbal_status strictbal_imbalance_stack(const strictbal_matrix *a,
                                                         strictbal_kind kind,
                                                         strictbal_stack *stack,
                                                         const strictbal_options *options,
                                                         strictbal_report *report);

/* Fills pivscale, lo, hi and outcome; the first three must not be NULL. A nonzero `strict` asks for
 * strictbal_gebal_strict. options.workers counts too. */
STRICTBAL_API strictbal_status strictbal_gebal_stack(char job, int strict,
                                                     const strictbal_matrix *a, void *b,
                                                     strictbal_stack *stack,
                                                     const strictbal_options *options,
                                                     strictbal_report *report);

#ifdef __cplusplus
}
#endif

#endif
