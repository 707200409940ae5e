/* Give every row and column the norm 1 inside its block, to within a ratio of 1 + eps. */
#ifndef SB_EQUALISE_H
#define SB_EQUALISE_H

#include "decompose.h"

/* For any pencil. It stops short only where rounding forbids more. */
void sb_equalise(sb_run *run, sb_decomposition *parts, double eps);

/* The quick path, for large arrays that are mostly full, under scales->unit. False, with the scales
 * spoilt, if it does not apply or is too slow. */
bool sb_equalise_dense(sb_run *run, const sb_pencil *pencil, double eps, sb_pencil_scales *scales);

#endif
