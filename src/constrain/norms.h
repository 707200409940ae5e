/* The off-diagonal p-norms of A and of B: the objective of this stage. */
#ifndef SB_NORMS_H
#define SB_NORMS_H

#include "problem.h"

typedef struct {
    double a, b;
    double a_inside, b_inside; /* without the links */
    double b_links;
    double largest_inside; /* of the entries of B that are no links */
    int64_t links;
} sb_norms;

/* B is A under the log-scales x. */
sb_norms sb_norms_at(const sb_problem *problem, const double *x);

sb_norm sb_norm_of_diagonal(const sb_problem *problem);

/* Whether B meets what options.decouple asks, if that is set. It takes no memory. */
bool sb_is_decoupled(sb_run *run, const sb_matrix *b, const sb_blocks *blocks);

/* Whether the norm `after` is over `before` by more than the rounding of their sums. */
static inline bool sb_norm_exceeds(double after, double before) {
    return after > before + 0x1p-41;
}

/* The size that every link can have, where that is more than it has in A, before the norm of B is
 * 2^allowance times that of A. */
double sb_share_of_link(const sb_norms *norms, double p, double allowance);

#endif
