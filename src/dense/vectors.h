/* Right eigenvectors whose residuals are small in each row, and so in any units. */
#ifndef SB_VECTORS_H
#define SB_VECTORS_H

#include "spectrum.h"

typedef struct {
    sb_array x;   /* unit columns; of a real problem, real or in conjugate pairs */
    double error; /* the largest that sb_backward_errors gives */
} sb_vectors;

/* For these values, in whose order a conjugate pair is two neighbours with the upper one first.
 *
 * `lapacks` are its vectors for them, or empty. They are kept if all are right and `own` is not
 * preferred. `own` is this problem's spectrum, or has no vectors if that is yet to be solved whole.
 */
sb_vectors sb_find_vectors(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                           const sb_eigenvalue *values, sb_array lapacks, sb_spectrum own);

#endif
