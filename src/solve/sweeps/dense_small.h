/* The solver for small irreducible arrays. A sweep over one waits for each index's square root in
 * turn, so here all indices move at once, on a padded copy of the weights. */
#ifndef SB_DENSE_SMALL_H
#define SB_DENSE_SMALL_H

#include "matrix/components.h"

/* Whether it balanced the matrix to options.eps, with room for the rounding of B. It declines other
 * matrices and options, and an x that is not zero; and it gives up where it is slow, as on chains.
 * It then leaves in x what it has gained. The total weight never rises. */
bool sb_solve_small(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x);

#endif
