/* A stack's members through the lane kernels. */
#ifndef SB_LANES_H
#define SB_LANES_H

#include "stack.h"

/* Set in_lanes, lane_eps and bound. */
void sb_choose_lanes(sb_stack_call *call, const strictbal_options *options);

/* The caller tests the pool. */
sb_lanes sb_lanes_new(sb_pool *pool, const sb_stack_call *call, const strictbal_options *options);

/* Do `count` members from `first`, no more than there are lanes. Returns a bit for each that is
 * done; nothing has been written for the others. B is stored only if `writes`. */
unsigned sb_run_lanes(const sb_stack_call *call, sb_lanes *lanes, int64_t first, int count,
                      bool writes);

#endif
