/* The matrix exponential on each of its paths: the values, the work left to the BLAS, and every
 * allocation and poll failed in turn. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "dense/exponential.h"
#include "faults.h"

typedef const int *in;
void dgemm_(const char *, const char *, in, in, in, const double *, const double *, in,
            const double *, in, const double *, double *, in, size_t, size_t);

static long blas_calls;

static void counted_dgemm(const char *ta, const char *tb, in m, in n, in k, const double *alpha,
                          const double *a, in lda, const double *b, in ldb, const double *beta,
                          double *c, in ldc, size_t la, size_t lb) {
    blas_calls++;
    dgemm_(ta, tb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc, la, lb);
}

/* A leading block of order 2 in a matrix of zeros, and its exponential's first row. */
typedef struct {
    int n, is_complex;
    sb_sums sums;
    double block[4], first_row[2];
    long most_blas_calls; /* if it is not 0 there must be some */
    int is_uncertain;
} example;

#define COS 0.5403023058681397
#define SIN 0.8414709848078965

static const example EXAMPLES[] = {
    {2, 0, SB_ANY_MATRIX, {0, 1, -1, 0}, {COS, SIN}, 0, 0},
    {5, 1, SB_ANY_MATRIX, {0, 0x1p600, -0x1p-600, 0}, {COS, SIN * 0x1p600}, 0, 0},
    {3, 0, SB_ANY_MATRIX, {-0x1p50, 0x1p50, 0x1p50, -0x1p50}, {0.5, 0.5}, 0, 0},
    {3, 1, SB_ANY_MATRIX, {-3e5, 1e5, 3e5, -1e5}, {0.25, 0.25}, 0, 0},
    {3, 0, SB_ROWS_SUM_TO_ZERO, {-1e3, 1e3, 3e3, -3e3}, {0.75, 0.25}, 0, 0},
    {2, 0, SB_COLUMNS_SUM_TO_ZERO, {-3e3, 1e3, 3e3, -1e3}, {0.25, 0.25}, 0, 0},
    {2, 1, SB_ANY_MATRIX, {0, 1e33, -1e33, 0}, {0, 0}, 0, 1},
    /* Neither units, nor a fast isolated rate, nor a stiff generator, take these off the BLAS. */
    {41, 0, SB_ANY_MATRIX, {0, 0x1p90, -0x1p-90, 0}, {COS, SIN * 0x1p90}, 14, 0},
    {41, 0, SB_ANY_MATRIX, {-0x1p50, 0x1p50, 0, 0}, {0, 1}, 60, 0},
    {41, 0, SB_ANY_MATRIX, {-1e5, 1e5, 3e5, -3e5}, {0.75, 0.25}, 30, 0},
    {41, 0, SB_ANY_MATRIX, {-3e5, 1e5, 3e5, -1e5}, {0.25, 0.25}, 30, 0},
};

static long polls, interrupted_at;

static int interrupted(void *context) {
    (void)context;
    return ++polls == interrupted_at;
}

static long allocations;

static strictbal_status run(const example *e, long failing, long poll) {
    const int parts = 1 + e->is_complex;
    const size_t count = (size_t)(e->n * e->n * parts);
    double *values = calloc(count, sizeof *values), *out = malloc(count * sizeof *out);
    for (int k = 0; k < 4; k++)
        values[(k / 2 * e->n + k % 2) * parts] = e->block[k];
    if (e->is_complex && e->block[0] == 0)
        values[(e->n + 1) * parts + 1] = 1e-300;
    const strictbal_lapack lapack = {.size = sizeof lapack,
                                     .dgemm = (strictbal_routine)counted_dgemm};
    strictbal_options options = strictbal_default_options();
    options.interrupted = interrupted;
    sb_exponent_stack stack = {1, e->n, e->is_complex, values, e->sums, 0x1p-52, .out = out};
    polls = blas_calls = 0, interrupted_at = poll;
    faults_begin(failing, 0xff);
    const strictbal_status status = sb_exponentials(&stack, &lapack, &options, NULL);
    allocations = faults_end();
    CHECK(faults_leaked() == 0);
    if (status == STRICTBAL_OK) {
        CHECK((stack.error > 1e-3) == e->is_uncertain && stack.drift < 1e-12);
        CHECK(blas_calls <= e->most_blas_calls && !blas_calls == !e->most_blas_calls);
        for (int j = 0; j < 2 && !e->is_uncertain; j++)
            CHECK(fabs(out[j * parts] - e->first_row[j]) <= 1e-14 * e->first_row[j]);
    }
    free(values), free(out);
    return status;
}

int main(void) {
    for (const example *e = EXAMPLES; e < EXAMPLES + COUNT(EXAMPLES); e++) {
        snprintf(check_subject, sizeof check_subject, "example %d", (int)(e - EXAMPLES));
        CHECK(run(e, 0, 0) == STRICTBAL_OK);
        const long allocation_count = allocations, poll_count = polls;
        /* The large examples repeat the same few polls for each column. */
        const long stride = e->n > 5 ? 13 : 1;
        for (long k = 1; k <= allocation_count; k++)
            CHECK(run(e, k, 0) == STRICTBAL_NO_MEMORY);
        for (long k = 1; k <= poll_count; k += stride)
            CHECK(run(e, 0, k) == STRICTBAL_INTERRUPTED);
    }
    return 0;
}
