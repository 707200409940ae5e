/* How much of a step to take. A step z is in natural logarithms: it multiplies w[i,j] by
 * e^(z[j] - z[i]), and z[j] - z[i] is that edge's rise. */
#ifndef SB_LINE_SEARCH_H
#define SB_LINE_SEARCH_H

#include "graph/graph.h"

/* A multiple of z, at most `most`, under which the total of the linear weights does not grow; or 0.
 * `size` holds the weight at each index. */
double sb_search_line(sb_run *run, const sb_graph *graph, const double *size, const double *z,
                      double most);

#endif
