/* From the log-scales to the caller's B: where it is written and measured, so that the input
 * changes only once nothing can fail. */
#ifndef SB_DELIVER_H
#define SB_DELIVER_H

#include "matrix/groups.h"

/* What the stages of one call share. */
typedef struct {
    sb_run run;
    sb_pool pool;
    sb_matrix given;
    sb_matrix sparse;
    sb_matrix *matrix; /* the one to work on: `given`, or its sparse copy */
    sb_groups groups;
    sb_blocks blocks;
    bool sums_in_range; /* so that one pass of the kernels can measure B */
} sb_job;

/* Fill b, and the report's imbalance and outcome. The two stages share one pass. */
bool sb_apply_and_certify(sb_job *job, const double *x, void *b);

#endif
