/* A right vector for a known eigenvalue, by elimination within the band of the pattern. */
#ifndef SB_INVERSE_ITERATION_H
#define SB_INVERSE_ITERATION_H

#include "residual.h"
#include "scaling.h"

typedef struct {
    int64_t n, lower, upper;
    const int64_t *rows, *columns;  /* the order that gives this band */
    sb_array side[2], exponents[2]; /* of A and B in that order */
    double cost;                    /* of one elimination, in products */
} sb_banded;

sb_banded sb_find_band(sb_work *w, const sb_eigenproblem *p, sb_scaling s);

/* Write a unit vector to x.
 *
 * `sizes` has the log-moduli that the entries are expected to have, and gets those found. The rows
 * and columns are scaled by them, and the residual is put into the one row that takes it best, as
 * in a twisted factorisation (Parlett and Dhillon, 1997). That makes it small in each row.
 * With NULL it is made small in norm instead.
 *
 * With the `scale` that balances the columns, that row is sought where the vector is large.
 * Otherwise noise in `sizes`, or a neighbouring eigenvalue, can draw it away. */
void sb_inverse_iteration(sb_work *w, const sb_banded *m, sb_eigenvalue value, double *sizes,
                          const double *scale, sb_array x);

#endif
