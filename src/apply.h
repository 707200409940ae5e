/* B[i,j] = A[i,j] * 2^(x[j] - x[i]). The diagonal is copied. A number that would underflow to zero
 * becomes the least subnormal, so that B has the graph of A. */
#ifndef SB_APPLY_H
#define SB_APPLY_H

#include "matrix/matrix.h"

typedef struct {
    const sb_matrix *matrix;
    void *out;       /* laid out as the matrix's values, and possibly the same array */
    double *plain;   /* 2^x, once for each real number in an element, if the range allows */
    sb_wide *factor; /* 2^x otherwise */
    bool has_groups; /* the entries inside them are copied too */
} sb_scaling;

/* x has been constrained. Nothing is written yet. */
bool sb_scaling_new(sb_run *run, sb_pool *pool, const sb_matrix *matrix, const double *x, void *out,
                    sb_scaling *scaling);

/* An sb_task on an sb_scaling: write those rows of B. */
void sb_apply_rows(void *scaling, int32_t part, int32_t begin, int32_t end);

#endif
