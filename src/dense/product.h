/* Matrix products, in double precision and beyond it. */
#ifndef SB_PRODUCT_H
#define SB_PRODUCT_H

#include "array.h"

/* Its error is at most (k + 2) u |a| |b| for k terms, with the magnitudes of sb_magnitudes, in
 * whatever order the BLAS adds them; and 2^-1073 k for underflow. */
sb_array sb_product(sb_work *w, sb_array a, sb_array b);

/* high + low, where high is that sum rounded. `size` is the sum of the terms' magnitudes. */
typedef struct {
    sb_array high, low, size;
} sb_twofold;

/* The error of high + low is at most sb_twofold_error(k) * size, entry by entry, whatever the units
 * of the rows and columns; and 2^-1070 k for underflow. */
sb_twofold sb_twofold_product(sb_work *w, sb_array a, sb_array b);

static inline double sb_twofold_error(int64_t terms) {
    return 8 * (double)(terms + 2) * (double)(terms + 2) * SB_UNIT * SB_UNIT;
}

#endif
