/* A starting point from Newton's method on the dual problem, which crosses a gap of any width. */
#ifndef SB_FLOW_START_H
#define SB_FLOW_START_H

#include "graph/graph.h"

/* On a sparse graph in SB_LOGS form, whose weights are spoilt, find n shifts y that bring the heavy
 * edges near their balance. Unless the balance is expected to be `even`, light parts are taken to
 * stay light. Returns whether y lowers the total weight. */
bool sb_flow_start(sb_run *run, sb_graph *graph, bool even, double *y);

#endif
