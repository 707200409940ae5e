/* LAPACK's step for one index, at any magnitude. */
#ifndef SB_LAPACK_RULE_H
#define SB_LAPACK_RULE_H

#include "gebal.h"

typedef struct {
    int32_t shift; /* multiply the column by 2^shift, and divide the row by it */
    bool exact;    /* if so, no entry is rounded by that */
    bool met_nan;  /* LAPACK gives up here */
} sb_rule_step;

/* LAPACK keeps norms and factors between 2^-guard and 2^guard. */
static inline int32_t sb_guard_of(strictbal_type type) {
    return sb_is_single(type) ? 102 : 969;
}

/* The doubles of scratch that sb_apply_rule needs. */
static inline int64_t sb_rule_room(const sb_gebal *g) {
    return g->a.n * 2 * sb_parts(g->a.type);
}

/* Read row and column i, and decide. With `unapplied` the values are still to be scaled
 * by the exponents, no two of which may differ by more than 1022. */
sb_rule_step sb_apply_rule(const sb_gebal *g, int32_t i, bool unapplied, double *room);

#endif
