/* Balance each block with no regard to the type or the cap, and never raise its norm. */
#ifndef SB_SOLVE_BLOCKS_H
#define SB_SOLVE_BLOCKS_H

#include "matrix/components.h"

/* x is zero on entry, or a start of moderate size if the matrix has been checked. Afterwards it is
 * whole under a radix, and the matrix has been checked. Sets *on_view if the solve ended on the
 * matrix itself, whose sums are then known to be in range. */
bool sb_solve_blocks(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                     bool *on_view);

#endif
