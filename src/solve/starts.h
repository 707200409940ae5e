/* Ways to move the iterate far in one go, each of which suits one kind of graph. `y` is room for n
 * numbers. */
#ifndef SB_STARTS_H
#define SB_STARTS_H

#include "iterate.h"
#include "solve/sweeps/cut_sweeps.h"

void sb_start_from_forest(sb_iterate *it, double *y);
void sb_start_from_flows(sb_iterate *it, double *y);

/* Nothing is done if the band is empty, or the result is no better than `seen`. */
sb_survey sb_start_from_cuts(sb_iterate *it, sb_band band, sb_survey seen, double *y);

void sb_start_from_max_balance(sb_iterate *it, double *y);

/* The same, but given up if it is not near-linear. Returns whether it was kept. */
bool sb_try_max_balance(sb_iterate *it, double *y);

/* Whether most rows weigh about the same. Flows then find the balance sooner than max-balancing. */
bool sb_has_even_levels(sb_iterate *it);

#endif
