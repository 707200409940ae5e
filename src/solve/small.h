/* The solver for small matrices: Jacobi's steps, and where they are slow, Anderson's acceleration.
 * A sweep waits for each index's square root in turn, and Newton's method has a long set-up; here
 * all indices move at once. The gaps are logarithms, so light indices and components count as much
 * as heavy ones. */
#ifndef SB_SMALL_H
#define SB_SMALL_H

#include "matrix/components.h"

/* Whether it balanced the matrix to options->eps, with room for the rounding of B. It declines
 * other matrices and options, and an x that is not zero; and it gives up where it is slow, as on
 * chains. It then leaves in x what it has gained. The total weight at x is never over that of A. */
bool sb_solve_small(sb_run *run, const strictbal_options *options, sb_matrix *matrix,
                    const sb_blocks *blocks, double *x);

#endif
