/* A starting point from the pairs of entries that face each other across the diagonal. */
#ifndef SB_FOREST_H
#define SB_FOREST_H

#include "graph.h"
#include "matrix/components.h"

/* On a graph in SB_LOGS form, find the spanning forest of pairs that is heaviest in w[i,j] w[j,i],
 * and the n shifts y that make each of its pairs equal. That is the exact balance wherever |A| is
 * similar to a symmetric matrix. A block whose norm it would raise keeps y = 0.
 *
 * The graph's weights are shifted by y, and a block that is then symmetric loses its edges: it is
 * balanced in every norm. Returns whether any block has moved. */
bool sb_forest_start(sb_run *run, sb_graph *graph, const sb_blocks *blocks, double *y);

#endif
