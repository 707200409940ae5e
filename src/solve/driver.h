/* Picks among the solvers, from the method asked for and the progress seen. */
#ifndef SB_DRIVER_H
#define SB_DRIVER_H

#include "sweeping.h"

/* Balance each component to the iterate's tolerance, or as near to it as rounding allows. */
void sb_solve(sb_iterate *it);

#endif
