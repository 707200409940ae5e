/* Osborne's step on the index where it lowers the total weight most, by (sqrt c - sqrt r)^2: the
 * index's drop. The unbalanced indices wait in a heap, and every row and column sum is kept
 * current.
 *
 * A step changes its neighbours' sums by differences, which cancel when a heavy entry shrinks. So
 * each sum carries a bound on its error, and is summed afresh when that matters.
 *
 * A key rises with its drop at once, but falls only when it reaches the top. Every key is thus an
 * upper bound, and a top whose key is exact has the largest drop.
 *
 * Weights and drops are in the graph's form: plain numbers in SB_LINEAR, and log2 in SB_LOGS. */
#ifndef SB_GREEDY_H
#define SB_GREEDY_H

#include "base/heap.h"
#include "graph/graph.h"
#include "graph/step.h"

enum { SB_ROW, SB_COLUMN };

/* One cache line. */
typedef struct {
    double scale; /* v = 2^y, or in logarithms y */
    union {
        double inverse;  /* 1 / v */
        double level[2]; /* in logarithms, a sum stands for sum * 2^level */
    };
    double sum[2], error[2]; /* the errors are in units of DBL_EPSILON */
    double key; /* as in the heap; -INFINITY if it is not there, and INFINITY if it may not enter */
} sb_greedy_index;

typedef struct {
    const sb_graph *graph;
    sb_columns columns;
    sb_greedy_index *index;
    sb_heap heap;
    int32_t *risen;              /* room for the neighbours of a step whose drop may have risen */
    sb_rule rule;                /* an index within its tolerance stays out of the heap */
    double slack, aim;           /* 2^tolerance - 1, and the ratio at which a least step lands */
    double accuracy;             /* the error that a sum may gather, over the sum */
    double farthest;             /* in logarithms, the largest |y| so far */
    int64_t steps, work, polled; /* work counts entries read */
    bool out_of_range;           /* a step was refused, since linear weights could not be trusted */
} sb_greedy;

/* The caller then sets each index's scale and sums, by sb_greedy_place, and activates it. */
bool sb_greedy_open(sb_run *run, sb_pool *pool, const sb_graph *graph, const sb_rule *rule,
                    sb_greedy *g);

/* Sums of linear weights may be given. Otherwise recount, once all indices are placed. */
static inline void sb_greedy_place(sb_greedy *g, int32_t i, double scale, double row,
                                   double column) {
    const bool logs = g->graph->form == SB_LOGS;
    g->index[i] =
        (sb_greedy_index){.scale = scale, .inverse = logs ? 0 : 1 / scale, .sum = {row, column}};
    g->farthest = logs ? sb_max(g->farthest, fabs(scale)) : 0;
}

void sb_greedy_recount(sb_greedy *g, int32_t i);

/* Let an index enter the heap whenever it is unbalanced, or keep it out. */
void sb_greedy_activate(sb_greedy *g, int32_t i);
void sb_greedy_freeze(sb_greedy *g, int32_t i);

/* The active, unbalanced index of largest drop, the lowest among equals; or -1. */
int32_t sb_greedy_pick(sb_greedy *g);

/* Poll, tell the callback every n steps, and charge the budget. False if no step may follow. */
bool sb_greedy_may_step(sb_run *run, sb_greedy *g);

/* Balance index i, and go on by the fraction `relaxation` of that step. */
void sb_greedy_step(sb_greedy *g, int32_t i, double relaxation);

static inline bool sb_greedy_has_edges(const sb_greedy *g, int32_t i) {
    return g->index[i].sum[SB_ROW] > 0;
}

/* The rest are for an index with edges. Its weight is r + c, and its gap log2(r / c). */
bool sb_greedy_is_balanced(const sb_greedy *g, int32_t i);
double sb_greedy_weight(const sb_greedy *g, int32_t i);
double sb_greedy_gap(const sb_greedy *g, int32_t i);

/* The largest log2 ratio of any index's norms. */
double sb_greedy_worst(sb_run *run, const sb_greedy *g);

/* log2 of the total weight of the edges that have an active end. */
double sb_greedy_active_total(sb_run *run, const sb_greedy *g);

#endif
