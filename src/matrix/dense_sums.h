/* All row and column sums of a dense array in one pass, without the diagonal. */
#ifndef SB_DENSE_SUMS_H
#define SB_DENSE_SUMS_H

#include "base/parallel.h"
#include "kernels/kernels.h"

typedef struct {
    sb_view view;
    const double *u, *v;
    double *row;     /* out: the sum over j of w[i,j] * v[j] */
    double *column;  /* out: the sum over i of u[i] * w[i,j] */
    double *scratch; /* from sb_dense_sums_scratch */
    sb_task produce; /* if set, writes each few rows just before they are summed, from the cache */
    void *context;
    /* If set, an entry counts only if its row and column have one label. */
    const double *label;
} sb_dense_sums;

double *sb_dense_sums_scratch(sb_pool *pool, int32_t n);

void sb_dense_sums_run(sb_run *run, sb_dense_sums *sums);

#endif
