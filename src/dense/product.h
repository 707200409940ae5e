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

/* c += factor * a * b, where the factor is a power of two, and c is complex if `a` or b is. It is
 * in double precision if c has no low part. Otherwise `a` and b both have one or neither, and the
 * error is within sb_twofold_error of the terms' magnitudes, with that of c as it was. These are
 * added to c's size, if it has one. */
void sb_add_product(sb_work *w, double factor, sb_twofold a, sb_twofold b, sb_twofold c);

#endif
