/* A starting point for max-balancing: make opposite edges equal along a spanning tree. */
#ifndef SB_TREE_START_H
#define SB_TREE_START_H

#include "edges.h"

/* For each component whose largest length does not grow by it, store the tree's shifts in `shift`
 * (by index, zero on entry) and apply them to `edges`. A component that is then symmetric is
 * max-balanced, and its lists are emptied: so ends every chain, whatever its weights. */
void sb_max_balance_start(sb_run *run, sb_edges *edges, double *shift);

#endif
