/* The one kernel of matrix products, in double precision or with twice its digits. */
#ifndef SB_ADD_PRODUCT_H
#define SB_ADD_PRODUCT_H

#include "product.h"

/* c += factor * a * b, where the factor is a power of two, and c is complex if `a` or b is. It is
 * in double precision if c has no low part. Otherwise `a` and b both have one or neither, and the
 * error is within sb_twofold_error of the terms' magnitudes, with that of c as it was. These are
 * added to c's size, if it has one. */
void sb_add_product(sb_work *w, double factor, sb_twofold a, sb_twofold b, sb_twofold c);

#endif
