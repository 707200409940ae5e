/* Solve (L / size + damping) z = b, where L is the Laplacian with an edge for each linear weight
 * of the graph, and each equation is divided by its index's size.
 *
 * The division is the point. Conjugate gradients on the symmetric system choose their steps by the
 * heaviest indices alone, and on a graded matrix diverge on the light ones. */
#ifndef SB_LAPLACIAN_H
#define SB_LAPLACIAN_H

#include "cholesky.h"

typedef struct {
    const sb_graph *graph;
    const double *size; /* L's diagonal, plus twice the graph's if it has one */
    double damping;
    double goal;       /* for every index's residual */
    bool needs_factor; /* set once the diagonal has proved too weak a preconditioner */
    /* If set, the factor is left here for the caller to release. One that is here already, of a
     * system much like this one, is tried first. */
    sb_cholesky *factor;
} sb_laplacian;

/* Overwrites b. If the goal is not met in reasonable time, z is the last iterate. */
void sb_laplacian_solve(sb_run *run, sb_laplacian *system, double *b, double *z);

#endif
