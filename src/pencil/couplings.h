/* Each block is free to raise its rows and lower its columns together, and so is a row or a column
 * left over. That sets the size of the couplings, the entries between blocks: near 1, and none over
 * 1 unless others would then underflow. */
#ifndef SB_COUPLINGS_H
#define SB_COUPLINGS_H

#include "decompose.h"

void sb_scale_couplings(sb_run *run, sb_decomposition *parts, strictbal_type type);

#endif
