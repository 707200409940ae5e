/* The choice of the log-scales, as one minimisation: the least off-diagonal norm of B over the
 * scales that the radix, the cap and the type's range allow.
 *
 * The free minimum is the answer where it is allowed. Otherwise the search moves among allowed
 * points, of which A itself is one, and keeps none that has more than A's norm, or twice that under
 * a radix. */
#ifndef SB_CONSTRAIN_H
#define SB_CONSTRAIN_H

#include "matrix/components.h"

/* x is zero on entry. Afterwards the matrix has been checked. Sets *on_view if the solve ended on
 * the matrix itself, whose sums are then known to be in range. */
bool sb_choose_scales(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                      bool *on_view);

/* Whether every entry is so far from overflow, and the factors so near 1, that plain arithmetic
 * can apply them. */
bool sb_is_roomy(const sb_matrix *matrix, const double *x);

#endif
