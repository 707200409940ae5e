/* Runs of greedy steps on the iterate. Each follows a survey, and ends with one. */
#ifndef SB_HEAP_RUNS_H
#define SB_HEAP_RUNS_H

#include "iterate.h"

/* Rounds of StrictBalance, of at most `patience` steps in all. */
void sb_strict(sb_iterate *it, int64_t patience);

#endif
