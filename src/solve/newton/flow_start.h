/* A starting point from the primal-dual Newton method, which crosses a gap of any width. */
#ifndef SB_FLOW_START_H
#define SB_FLOW_START_H

#include "graph/graph.h"

/* On a sparse graph in SB_LOGS form, whose weights it overwrites, find n shifts y from which
 * Newton's method takes full steps from a log2 ratio of `gap` to one of `tolerance`. On entry y
 * holds the heaviest weight at each index. Returns whether y is of use.
 *
 * Flows start at the weights, which makes the first step Newton's; or `equal`, which makes it a
 * least-squares fit of the logarithms. */
bool sb_flow_start(sb_run *run, sb_graph *graph, bool equal, double gap, double tolerance,
                   double *y);

#endif
