/* StrictBalance: Algorithm 1 of Ostrovsky, Rabani and Yousefi, "Strictly Balancing Matrices in
 * Polynomial Time Using Osborne's Iteration". */
#ifndef SB_STRICT_H
#define SB_STRICT_H

#include "graph/graph.h"
#include "graph/step.h"

typedef enum { SB_STEPPED, SB_FROZEN, SB_REACTIVATED } sb_strict_event;

/* The paper ends a phase at a gradient of eps^2 / 64 n^4, which is below rounding error from about
 * n = 10. So the algorithm runs in rounds. In each but the last, an index within a fraction of the
 * tolerance leaves the heap, and a phase ends when none is left there that it would freeze. The
 * last round is the paper's own rule. */
enum { SB_STRICT_ROUNDS = 7 };

typedef struct {
    sb_rule rule;
    int round;        /* from 0 */
    int64_t patience; /* steps after which to give up */
    void (*trace)(void *context, sb_strict_event event, int32_t index); /* may be NULL */
    void *context;
} sb_strict_plan;

/* Run one round on a graph in SB_LOGS form, and set the n shifts y. */
void sb_strict_round(sb_run *run, const sb_graph *graph, const sb_strict_plan *plan, double *y);

#endif
