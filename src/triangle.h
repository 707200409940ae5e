/* A short path for a small array whose every index is a component: there is nothing to balance, and
 * the free factors follow from one or two passes. It is tested against sb_constrain, whose rule it
 * follows. */
#ifndef SB_TRIANGLE_H
#define SB_TRIANGLE_H

#include "deliver.h"

/* Whether x is final. If not, it is still zero. */
bool sb_scale_small_triangle(sb_job *job, double *x);

#endif
