/* Eigenvalues that are finite only through the rounding of a pencil's entries, as where a circuit's
 * capacitances add up to a singular B. */
#ifndef SB_ROUNDED_H
#define SB_ROUNDED_H

#include "deflate.h"

/* Whether each row and column has one entry at most, so that no rounding changes the rank. */
bool sb_is_monomial(sb_array b);

/* Move to infinity the large eigenvalues of d->rest that a relative change of u in the entries of
 * the balanced pencil p would move by their own size, if the others would hardly move. That is the
 * same in any units. x has their vectors. */
void sb_round_to_infinity(sb_work *w, const sb_eigenproblem *p, const sb_deflation *d, sb_array x,
                          sb_eigenvalue *values);

#endif
