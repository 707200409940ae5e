/* exp(A) = T(A / 2^s)^(2^s), where T is Taylor's polynomial of degree 16. Sums and products commute
 * with a diagonal similarity, so no entry's relative error depends on the units. */
#ifndef SB_TAYLOR_H
#define SB_TAYLOR_H

#include "product.h"

typedef enum {
    SB_IN_DOUBLE,  /* on the BLAS */
    SB_IN_TWOFOLD, /* with twice the digits */
    SB_TRACKED     /* likewise, and a sample of the rounding errors follows the squarings */
} sb_precision;

typedef struct {
    sb_twofold a; /* its low part may be empty */
    sb_precision precision;
    double log2_norm; /* of n plus the largest sum of a column, balanced and inside its block */
    bool conserves;   /* every column sums to zero */
    /* The balance, or NULL if `log2_norm` is that of the whole matrix in its own units. */
    const double *log2_scale;
    const int64_t *block;
    const bool *is_isolated; /* a block of its own */
    bool is_checked;         /* find `cancels` */
} sb_exponent;

typedef struct {
    sb_array value;      /* an entry that is too large is not finite */
    double nonnormality; /* the largest |X|^2 / |X^2| of the squarings, in a norm free of units */
    double error;        /* if tracked: an estimate in balanced units, over the largest entry */
    bool cancels;        /* an entry of the last square is far smaller than its terms */
} sb_exponential;

sb_exponential sb_taylor_exponential(sb_work *w, const sb_exponent *problem);

#endif
