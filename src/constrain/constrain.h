/* The choice of the log-scales, as one minimisation: the least off-diagonal norm of B over the
 * scales that the radix, the cap and the type's range allow.
 *
 * The free minimum is the answer where it is allowed. Otherwise the search moves among allowed
 * points, of which A itself is one, and keeps none that has more than A's norm, or twice that under
 * a radix. */
#ifndef SB_CONSTRAIN_H
#define SB_CONSTRAIN_H

#include "matrix/components.h"

/* x is the free minimum on entry. Clears *on_view if the type's range moves it. */
bool sb_constrain(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                  bool *on_view);

#endif
