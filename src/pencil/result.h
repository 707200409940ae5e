/* Write the balanced coefficients, and measure them as they are stored. */
#ifndef SB_PENCIL_RESULT_H
#define SB_PENCIL_RESULT_H

#include "polynomial.h"

/* A number that would underflow to zero becomes the least subnormal, to keep the pattern. */
bool sb_write_pencil(sb_run *run, const sb_pencil *pencil, const sb_pencil_scales *scales,
                     void *const *out);

/* The largest ratio, less 1, among the norms of all rows and columns inside the blocks. */
double sb_measure_pencil(sb_run *run, const sb_pencil *pencil, const sb_pencil_scales *scales);

#endif
