/* An approximate Cholesky factor of a grounded graph Laplacian, as a preconditioner.
 *
 * Indices are eliminated in order of least degree. The clique that each leaves among its
 * neighbours is replaced by a random tree with the same expectation (Kyng and Sachdeva), so the
 * graph never grows, and the factor is exact on trees and rings. Nothing is ever subtracted, so
 * light indices keep their relative accuracy beside heavy ones. */
#ifndef SB_CHOLESKY_H
#define SB_CHOLESKY_H

#include "graph/graph.h"

typedef struct sb_cholesky_page sb_cholesky_page;

typedef struct {
    int32_t n;
    int32_t *order;        /* of elimination */
    int32_t *length;       /* of each column, in that order */
    double *inverse_pivot; /* in that order */
    sb_cholesky_page *first, *last;
    int64_t entries;
    sb_pool pool; /* the caller releases it */
} sb_cholesky;

/* Factor L + damping * diag(size), where L has an edge for each linear weight of the graph and
 * `size` is no less than its diagonal. The same input gives the same factor. */
bool sb_cholesky_factor(sb_run *run, const sb_graph *graph, const double *size, double damping,
                        sb_cholesky *factor);

static inline bool sb_cholesky_exists(const sb_cholesky *factor) {
    return factor->pool.last != NULL;
}

/* Replace z by the solution for the right-hand side z. */
void sb_cholesky_solve(sb_run *run, const sb_cholesky *factor, double *z);

#endif
