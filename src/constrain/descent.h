/* Sweeps within bounds, by whole steps under a radix. Each step lowers the norm. */
#ifndef SB_DESCENT_H
#define SB_DESCENT_H

#include "allowed.h"
#include "solve/iterate.h"

/* The eps to solve for, so that the caller's still holds once B is rounded to its type. */
double sb_eps_before_rounding(const sb_run *run, const sb_matrix *matrix);

/* At most `sweeps` sweeps under the iterate's rule. Afterwards x is whole, and within `bounds`,
 * which may be NULL. */
void sb_sweep_within(sb_iterate *it, const sb_range *bounds, int64_t sweeps);

/* Round x. That can leave a ratio of 4 between an index's norms; whole steps bring it
 * back to 2. */
void sb_round_to_powers_of_two(sb_iterate *it, const sb_range *bounds);

/* Lower the norm inside the blocks from an allowed x, which stays allowed. Returns whether the
 * blocks are then balanced. */
bool sb_descend(const sb_problem *problem, const sb_limits *limits, double *x);

#endif
