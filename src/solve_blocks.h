/* Balance each block with no regard to the type or the cap, and never raise its norm. */
#ifndef SB_SOLVE_BLOCKS_H
#define SB_SOLVE_BLOCKS_H

#include "matrix/components.h"

/* x is zero on entry, and whole afterwards under a radix. The matrix has then been checked. Sets
 * *on_view if the solve ended on the matrix itself, whose sums are then known to be in range. */
bool sb_solve_blocks(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                     bool *on_view);

#endif
