/* The least norm under a cap on the factors: a convex problem over a box. */
#ifndef SB_CAP_H
#define SB_CAP_H

#include "problem.h"

/* The problem has one block. x is the free solution on entry, and in the box afterwards. */
void sb_minimise_in_box(const sb_problem *problem, double *x);

#endif
