/* Picks among the solvers, from the method asked for and the progress seen. */
#ifndef SB_DRIVER_H
#define SB_DRIVER_H

#include "sweeping.h"

/* Balance each component to the iterate's tolerance, or as near to it as rounding allows. */
void sb_solve(sb_iterate *it);

/* The same from x, for a stage with an eps, p, method and diagonal of its own. The budget and the
 * hooks stay the run's. */
void sb_solve_with(sb_run *run, const strictbal_options *options, sb_matrix *matrix,
                   const sb_blocks *blocks, double *x);

#endif
