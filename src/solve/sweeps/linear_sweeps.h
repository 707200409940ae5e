/* Osborne's iteration on linear weights, which are only read: the current weight of entry (i, j)
 * is w[i,j] * v[j] / v[i], with v = 2^y. */
#ifndef SB_LINEAR_SWEEPS_H
#define SB_LINEAR_SWEEPS_H

#include "graph/graph.h"
#include "graph/step.h"

typedef struct {
    const sb_graph *graph;
    /* Index i is at v[i * stride] and column[i * stride]. For a sparse graph the two arrays are
     * interleaved, so that an entry costs one cache miss. */
    int64_t stride;
    double *v, *column;
    double *row; /* with `column`, the sums of the last survey, before their factors */
    double *u, *scratch, *room; /* dense only; u = 1 / v */
    double *above; /* sparse only; the part of a survey's column sums above the diagonal */
    bool primed;   /* `column` holds the sums below the diagonal */
} sb_linear_sweeps;

/* Starts from v = 1. The caller tests the pool. */
sb_linear_sweeps sb_linear_sweeps_new(sb_run *run, sb_pool *pool, const sb_graph *graph);

/* Step every index once, in turn; reports each as it was just before its step. */
sb_survey sb_linear_sweep(sb_run *run, sb_linear_sweeps *sweeps, const sb_rule *rule);

/* Report every index as it is. */
sb_survey sb_linear_survey(sb_run *run, sb_linear_sweeps *sweeps, const sb_rule *rule);

/* Step every index of a dense graph at once, by the sums of the survey just made, and survey again.
 * Where rows resemble each other this converges in two or three passes, each of which threads can
 * share. It can also overshoot; half the step, which never raises the total, is then kept. */
sb_survey sb_linear_jacobi_step(sb_run *run, sb_linear_sweeps *sweeps, const sb_rule *rule,
                                const sb_survey *before, double *spare);

/* Multiply the stored weights by their factors. No sweep or survey may follow. */
void sb_linear_absorb(sb_run *run, const sb_linear_sweeps *sweeps);

static inline double sb_linear_shift(const sb_linear_sweeps *sweeps, int32_t i) {
    const double v = sweeps->v[i * sweeps->stride];
    return v == 1 ? 0 : log2(v); /* the heap moves few */
}

/* The sums that the last survey found at index i. Returns v[i]. */
static inline double sb_linear_sums(const sb_linear_sweeps *sweeps, int64_t i, double *row,
                                    double *column) {
    const double v = sweeps->v[i * sweeps->stride];
    *row = sweeps->u ? sweeps->row[i] * sweeps->u[i] : sweeps->row[i] / v;
    *column = (sweeps->u ? sweeps->column[i] : sweeps->column[2 * i] + sweeps->above[i]) * v;
    return v;
}

static inline void sb_linear_set(sb_linear_sweeps *sweeps, int64_t i, double v) {
    sweeps->v[i * sweeps->stride] = v;
    if (sweeps->u)
        sweeps->u[i] = 1 / v;
    sweeps->primed = false;
}

#endif
