/* A starting point from the pairs of entries that face each other across the diagonal. */
#ifndef SB_FOREST_START_H
#define SB_FOREST_START_H

#include "graph/graph.h"

/* On a graph in SB_LOGS form, find the spanning forest of pairs that is heaviest in w[i,j] w[j,i],
 * and the n shifts y that make each of its pairs equal. That is the exact balance wherever |A| is
 * similar to a symmetric matrix. Returns whether y lowers the total weight. */
bool sb_forest_start(sb_run *run, const sb_graph *graph, double *y);

#endif
