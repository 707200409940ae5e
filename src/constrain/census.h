/* The off-diagonal norms of A and of B, inside the components and between them. */
#ifndef SB_CENSUS_H
#define SB_CENSUS_H

#include "matrix/components.h"

typedef struct {
    sb_norm inside, between;
} sb_norms;

/* Zeroed memory is the census of no rows. */
typedef struct {
    sb_norms a, b;    /* only b.inside is sure to know its largest entry */
    sb_norm diagonal; /* the largest entry there */
} sb_census;

typedef struct {
    sb_run *run;
    const sb_matrix *matrix; /* checked */
    const sb_blocks *blocks;
    bool is_plain;   /* whether plain arithmetic can weigh the entries */
    double *plain;   /* if so, 2^(p x) */
    sb_wide *factor; /* if not, 2^x */
} sb_census_taker;

/* The caller tests the pool. */
sb_census_taker sb_census_taker_new(sb_run *run, sb_pool *pool, const sb_matrix *matrix,
                                    const sb_blocks *blocks);

/* From now on B is A under the log-scales x. */
void sb_census_scale(sb_census_taker *taker, const double *x);

/* Add row i to the census, and return how many of its entries lie between components. */
int32_t sb_census_add_row(const sb_census_taker *taker, int32_t i, sb_census *census);

#endif
