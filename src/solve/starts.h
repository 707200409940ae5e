/* Ways to move the iterate far in one go, each of which suits one kind of graph. A start that may
 * be of no use returns whether it moved the iterate. */
#ifndef SB_STARTS_H
#define SB_STARTS_H

#include "iterate.h"

/* A dense matrix like Hessenberg's has its turn before the sweeps, which are sure to be slow on it
 * and cost far more than its band does. Any other has it after them. */
typedef enum { SB_BEFORE_SWEEPS, SB_AFTER_SWEEPS } sb_turn;

/* For bands. It surveys where it has moved to. */
bool sb_start_from_cuts(sb_iterate *it, sb_turn turn);

/* Whether cut sweeps would see every entry. */
bool sb_is_band(sb_iterate *it);

/* For a matrix that is near to a symmetric one under some scaling. */
bool sb_start_from_forest(sb_iterate *it);

/* For any sparse graph. */
void sb_start_from_flows(sb_iterate *it);

enum { SB_TO_THE_END = 0, SB_BRIEFLY = 12, SB_AT_LENGTH = 64 };

/* Returns false if it was given up, after about `effort` steps an index. */
bool sb_start_from_max_balance(sb_iterate *it, int64_t effort);

/* The same, briefly, if a sparse graph has rough weights and a wide gap. */
bool sb_start_if_rough(sb_iterate *it);

#endif
