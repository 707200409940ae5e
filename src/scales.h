/* The stages Solve and Constrain: from zeros or from the caller's start, for each index or for each
 * group. */
#ifndef SB_SCALES_H
#define SB_SCALES_H

#include "deliver.h"

/* On entry x is the start, in the orientation of the job's matrix: zero without options.initial. */
bool sb_find_scales(sb_job *job, double *x);

#endif
