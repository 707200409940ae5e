/* An orthonormal basis for the vectors of a repeated eigenvalue. */
#ifndef SB_EIGENSPACE_H
#define SB_EIGENSPACE_H

#include "eigenproblem.h"

/* A label that values share if they may be one eigenvalue, or differ by that `share` of the
 * largest. A pencil's are compared with their own size. */
int64_t *sb_repeated(sb_work *w, const sb_eigenvalue *values, int64_t n, bool is_pencil,
                     double share);

/* For columns in balanced units, which `scale` takes to the units given: a basis of their span that
 * is orthonormal in those, and well conditioned in the balanced ones too. It holds NaN if
 * they are dependent. */
sb_array sb_orthonormal_basis(sb_work *w, sb_array x, const double *scale);

#endif
