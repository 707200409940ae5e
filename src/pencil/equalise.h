/* Give every row and column the norm 1 inside its block, to within a ratio of 1 + eps. */
#ifndef SB_EQUALISE_H
#define SB_EQUALISE_H

#include "decompose.h"

/* It stops short only where rounding forbids more. */
void sb_equalise(sb_run *run, sb_decomposition *parts, double eps);

#endif
