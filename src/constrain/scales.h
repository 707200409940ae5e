/* The log-scales inside each component, as the options want them: solved, centred, rounded to the
 * radix, and held within the cap on their span. */
#ifndef SB_SCALES_H
#define SB_SCALES_H

#include "matrix/components.h"

/* x is zero on entry. Afterwards the matrix has been checked. Sets *on_view if the solve ended on
 * the matrix itself, whose sums are then known to be in range. */
bool sb_find_scales(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                    bool *on_view);

/* The most that max(x) - min(x) may be; INFINITY if there is no cap. */
double sb_span_allowed(const strictbal_options *options);

/* The range of each component's log-scales, in memory from the pool; NULL if there is none. */
sb_range *sb_block_ranges(sb_pool *pool, const sb_blocks *blocks, const double *x, int32_t n);

#endif
