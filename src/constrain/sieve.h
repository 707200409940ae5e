/* Passes over the entries between the components of a dense matrix that are surely within their
 * limit in B: `cap`, and the larger of `share` and their size in A. All three are log2. */
#ifndef SB_SIEVE_H
#define SB_SIEVE_H

#include "matrix/components.h"

typedef struct {
    const sb_matrix *matrix; /* checked */
    const sb_blocks *blocks;
    double p;
    bool is_on; /* if not, nothing is passed over */
    sb_view view;
    sb_excess excess;
    double *factor; /* 2^(p x); NULL if the kernels cannot read the matrix */
} sb_sieve;

/* The caller tests the pool. */
sb_sieve sb_sieve_new(sb_pool *pool, const sb_matrix *matrix, const sb_blocks *blocks, double p);

void sb_sieve_start(sb_sieve *sieve, const double *x, double cap, double share);

/* The log-scale of index i is now x. A column's may lag if that leaves it too high. */
void sb_sieve_update(sb_sieve *sieve, int32_t i, double x);

/* The first place in row i, from k on, that may be over its limit; or the end of the row. */
static inline int32_t sb_sieve_next(const sb_sieve *sieve, int32_t i, int32_t k) {
    if (!sieve->is_on)
        return k;
    const sb_labelled_row row =
        sb_labelled_row_of(&sieve->view, sieve->blocks->label, i, sieve->factor);
    return sb_kernels_in_use()->skip_light(&row, k, sieve->excess, sieve->factor[i]);
}

#endif
