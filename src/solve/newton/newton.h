/* Damped Newton steps on the total weight, whose Hessian is the graph's Laplacian. */
#ifndef SB_NEWTON_H
#define SB_NEWTON_H

#include "cholesky.h"

/* What one step learns for the next. Zero it before the first. */
typedef struct {
    double damping;
    double reach;  /* the largest move of an index in the last full step */
    double length; /* the multiple of that step that was taken */
    double worst;  /* the imbalance that it started from */
    bool overshot; /* a lengthened step has done harm */
    bool needs_factor;
    sb_cholesky factor; /* kept while the weights hardly change */
    double factor_damping;
} sb_newton;

static inline void sb_newton_end(sb_newton *newton) {
    sb_release(&newton->factor.pool);
}

/* Set the n shifts y of one step toward a log2 ratio of `tolerance`.
 *
 * The graph is in SB_LINEAR form, and its weights are overwritten. Indices whose sums are out of
 * range are not balanced, but move with their neighbours. */
void sb_newton_step(sb_run *run, sb_newton *newton, sb_graph *graph, double tolerance, double *y);

#endif
