/* Every index's row and column sum, kept current while single indices move.
 *
 * A move changes its neighbours' sums by differences, which cancel when a heavy entry shrinks. So
 * each sum carries a bound on its error, and is summed afresh when that matters. Each also carries
 * its own exponent, so the weights may span any range. */
#ifndef SB_RUNNING_SUMS_H
#define SB_RUNNING_SUMS_H

#include "graph/graph.h"

typedef struct {
    double level; /* the sum is value * 2^level */
    double value, error;
} sb_running_sum;

typedef struct {
    double y;
    sb_running_sum row, column;
    double unused; /* fills the cache line */
} sb_index_sums;

typedef struct {
    const sb_graph *graph; /* in SB_LOGS form */
    sb_columns columns;
    sb_index_sums *index;
    double accuracy; /* the relative error that a sum may gather */
    double farthest; /* the largest |y| so far */
    int64_t work;    /* entries read since the caller last cleared this */
} sb_running_sums;

bool sb_running_sums_open(sb_run *run, sb_pool *pool, const sb_graph *graph, sb_running_sums *sums);

/* Sum index i afresh. */
void sb_running_sums_recount(sb_running_sums *sums, int32_t i);

/* Add `step` to y[i], and call `changed` for i and for each neighbour whose sum has changed. */
void sb_running_sums_move(sb_running_sums *sums, int32_t i, double step,
                          void (*changed)(void *context, int32_t j), void *context);

static inline bool sb_running_sums_has_edges(const sb_running_sums *sums, int32_t i) {
    return sums->index[i].row.value > 0;
}

/* The rest are for an index with edges, and return a log2: of r / c, of r + c, and of the drop in
 * the total weight that balancing the index brings, (sqrt c - sqrt r)^2. */
double sb_running_sums_gap(const sb_running_sums *sums, int32_t i);
double sb_running_sums_weight(const sb_running_sums *sums, int32_t i);
double sb_running_sums_drop(const sb_running_sums *sums, int32_t i);

/* As in step.h. */
double sb_running_sums_lift(const sb_running_sums *sums, int32_t i);

/* A gap this small is rounding error, which no step can remove. */
double sb_running_sums_noise(const sb_running_sums *sums, int32_t i);

#endif
