/* The factor common to each block. It changes no balance, and sets the size of the links. */
#ifndef SB_FREE_FACTORS_H
#define SB_FREE_FACTORS_H

#include "problem.h"

/* Choose them, and return whether x is then allowed and harmless. If x meets the cap without the
 * shrinking of links that `decouple` or the cap asks for, it also does with it. */
bool sb_choose_free_factors(const sb_problem *problem, double *x);

#endif
