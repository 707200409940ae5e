/* From a matrix and log-scales to the weights that solvers see: (|b| / 2^level)^power. */
#ifndef SB_WEIGHTS_H
#define SB_WEIGHTS_H

#include "graph.h"
#include "matrix/components.h"

typedef struct {
    sb_matrix *matrix;
    const sb_blocks *blocks;
    bool counts_diagonal;
    double power; /* p, or 1 for the maximum norm */
    double level; /* keeps linear weights in range; a whole number if the power is 1 or 2 */
    sb_graph graph;
    sb_pool pool; /* the caller releases it */
} sb_weights;

sb_weights sb_weights_new(const strictbal_options *options, sb_matrix *matrix,
                          const sb_blocks *blocks);

/* Set the graph to SB_VIEW of the unscaled matrix, if the kernels can read it so. The values are
 * not checked: one that is not finite shows as a sum out of range. */
bool sb_weights_view(sb_run *run, sb_weights *weights);

/* Set the graph to SB_LINEAR or SB_LOGS of the matrix under the log-scales x. */
bool sb_weights_load(sb_run *run, sb_weights *weights, sb_form form, const double *x);

/* Have the next load put at log2 weight `to` what the last one put at `from`. */
void sb_weights_move_level(sb_weights *weights, double from, double to);

#endif
