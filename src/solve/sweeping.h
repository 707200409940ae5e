/* Runs of sweeps, and when to end them. */
#ifndef SB_SWEEPING_H
#define SB_SWEEPING_H

#include "iterate.h"

#define SB_UNLIMITED INT64_MAX

/* Sweep under the iterate's rule until its tolerance is met, `most` times at most. */
void sb_sweep(sb_iterate *it, int64_t most);

/* The same, unless a survey finds the tolerance met already. */
void sb_polish(sb_iterate *it, int64_t most);

/* After a survey, sweep with overshoot, and use the heap, for as long as that is forecast to cost
 * less than another solver. Returns whether the tolerance is met. */
bool sb_sweep_while_fast(sb_iterate *it);

/* Sweep until no ratio is over `enough`, `most` times at most, and survey if anything moved. */
void sb_smooth(sb_iterate *it, int64_t most, double enough);

/* How many sweeps to give a task that may have no end: about a second's worth. */
int64_t sb_sweep_allowance(const sb_iterate *it);

#endif
