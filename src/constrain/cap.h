/* The least norm under a cap on the factors: a convex problem over a box. */
#ifndef SB_CAP_H
#define SB_CAP_H

#include "problem.h"

/* The cap as a box around zero, whose ends are whole under a radix, and infinite without a cap. */
sb_range sb_box_of(const strictbal_options *options);

bool sb_meets_cap(const sb_problem *problem, const double *x);

/* The problem has one block. The bounds of each index hold zero and lie in the problem's box. x is
 * the solution without them on entry, and within them afterwards. */
void sb_minimise_in_box(const sb_problem *problem, const sb_range *bounds, double *x);

#endif
