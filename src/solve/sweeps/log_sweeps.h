/* Osborne's round-robin on SB_LOGS weights: several times slower than on linear ones, but good for
 * any range, and for the maximum norm. */
#ifndef SB_LOG_SWEEPS_H
#define SB_LOG_SWEEPS_H

#include "graph/graph.h"
#include "graph/step.h"

typedef struct {
    const sb_graph *graph;
    double *y;
    sb_log_sum *column;
    bool primed; /* `column` holds the sums below the diagonal */
} sb_log_sweeps;

/* Starts from y = 0. The caller tests the pool. */
sb_log_sweeps sb_log_sweeps_new(sb_pool *pool, const sb_graph *graph);

/* Step every index once; reports each as it was just before its step. */
sb_survey sb_log_sweep(sb_run *run, sb_log_sweeps *sweeps, const sb_rule *rule);

/* Report every index as it is. */
sb_survey sb_log_survey(sb_run *run, sb_log_sweeps *sweeps, const sb_rule *rule);

#endif
