/* Picks among the solvers, from the method asked for and the progress seen. */
#ifndef SB_DRIVER_H
#define SB_DRIVER_H

#include "iterate.h"

/* Balance each component to the iterate's tolerance, or as near to it as rounding allows. */
void sb_solve(sb_iterate *it);

/* Sweep under the iterate's rule until its tolerance is met, at most `sweeps` times. */
void sb_polish(sb_iterate *it, int64_t sweeps);

/* How many sweeps to give a task that may have no end: about a second's worth. */
int64_t sb_sweep_allowance(const sb_iterate *it);

#endif
