/* A small matrix that needs no constraint goes straight to its solver. The plain path, through
 * sb_solve_blocks and sb_constrain, calls the same one and gives the same bits; under a radix, but
 * for ties. */
#ifndef SB_SHORT_PATH_H
#define SB_SHORT_PATH_H

#include "deliver.h"

/* Whether x is final. If not, it is still zero and no step has been counted. */
bool sb_take_short_path(sb_job *job, double *x);

#endif
