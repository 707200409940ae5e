/* Runs of greedy steps on the iterate. Each leaves `seen` up to date. */
#ifndef SB_HEAP_RUNS_H
#define SB_HEAP_RUNS_H

#include "iterate.h"

/* Rounds of StrictBalance, of at most `patience` steps in all. */
void sb_strict(sb_iterate *it, int64_t patience);

/* Whether the heap may help `auto`: the graph is sparse, and it has not failed on as much before.
 */
bool sb_suits_heap(const sb_iterate *it);

/* Try the heap if the last sweep or survey saw few unbalanced indices. Returns sb_is_met. */
bool sb_finish_if_local(sb_iterate *it);

/* If the last sweep saw a few indices far worse than the rest, try to bring them into line. Returns
 * whether that worked. */
bool sb_step_outliers(sb_iterate *it);

#endif
