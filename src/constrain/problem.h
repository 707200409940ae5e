/* What the files of this stage share. All sizes and norms in it are log2. */
#ifndef SB_PROBLEM_H
#define SB_PROBLEM_H

#include "matrix/components.h"

typedef struct {
    sb_run *run;
    sb_matrix *matrix; /* checked */
    /* An entry between two of them is a link. Under a cap that binds, the matrix is one block. */
    const sb_blocks *blocks;
    sb_range box; /* holds every log-scale */
} sb_problem;

static inline int32_t sb_order(const sb_problem *problem) {
    return problem->matrix->pattern.n;
}

static inline int32_t sb_block_of(const sb_blocks *blocks, int32_t i) {
    return blocks->of ? blocks->of[i] : 0;
}

/* The columns from `begin` up to `end`. */
typedef struct {
    int32_t begin, end;
} sb_column_range;

/* For each block of a dense matrix, the columns outside which its rows hold only zeros. That halves
 * a pass over a triangular matrix. The caller tests the pool. */
static inline sb_column_range *sb_column_ranges(sb_pool *pool, const sb_problem *problem) {
    const int32_t n = sb_order(problem), count = problem->blocks->count;
    sb_column_range *range = SB_TAKE_ZEROED(pool, sb_column_range, count);
    for (int32_t i = 0; i < n && range; i++) {
        sb_column_range *own = &range[sb_block_of(problem->blocks, i)];
        *own = (sb_column_range){own->end ? own->begin : i, i + 1};
    }
    for (int32_t k = 1; k < count && range; k++) { /* a row leads only to later blocks */
        const int32_t b = problem->matrix->transposed ? k : count - 1 - k;
        const sb_column_range later = range[problem->matrix->transposed ? b - 1 : b + 1];
        range[b].begin = later.begin < range[b].begin ? later.begin : range[b].begin;
        range[b].end = later.end > range[b].end ? later.end : range[b].end;
    }
    return range;
}

/* A list of each block's members, which ends in -1. */
typedef struct {
    int32_t *first, *next;
} sb_members;

/* The caller tests the pool. */
static inline sb_members sb_members_of_blocks(sb_pool *pool, const sb_problem *problem) {
    const sb_members members = {SB_TAKE(pool, int32_t, problem->blocks->count),
                                SB_TAKE(pool, int32_t, sb_order(problem))};
    if (!pool->failed)
        memset(members.first, -1, (size_t)problem->blocks->count * sizeof *members.first);
    for (int32_t i = 0; i < sb_order(problem) && !pool->failed && sb_poll(problem->run, 2); i++) {
        members.next[i] = members.first[problem->blocks->of[i]];
        members.first[problem->blocks->of[i]] = i;
    }
    return members;
}

static inline double sb_span_of(const double *x, int32_t n) {
    const sb_range range = sb_range_of(x, n);
    return range.high - range.low;
}

/* By how much the norm of B may exceed that of A: rounding to a radix can double an entry. */
static inline double sb_allowance(const sb_problem *problem) {
    return problem->run->options.radix ? 1 : 0;
}

/* Name the constraint that the caller's bounds may be missed for. */
static inline void sb_blame(sb_run *run, strictbal_outcome constraint) {
    if (sb_solving(run))
        run->report.outcome = constraint;
}

#endif
