/* The log-scales that the options allow. */
#ifndef SB_CONSTRAIN_H
#define SB_CONSTRAIN_H

#include "confine.h"

/* x is zero on entry. Afterwards the matrix has been checked. Sets *on_view if the solve ended on
 * the matrix itself, whose sums are then known to be in range. */
bool sb_choose_scales(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                      bool *on_view);

#endif
