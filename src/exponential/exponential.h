/* The matrix exponential in extended precision and range, for strictbal.linalg.expm. */
#ifndef SB_EXPONENTIAL_H
#define SB_EXPONENTIAL_H

#include "strictbal.h"

/* Write the exponentials of `count` matrices to `out`. The first is `a` and the others follow it:
 * finite, dense, in double precision, by rows and without gaps. An entry that is too large for a
 * double becomes infinite. Of the options, only `interrupted` and its context count. */
strictbal_status sb_exponentials(const strictbal_matrix *a, int64_t count, double *out,
                                 const strictbal_options *options);

#endif
