/* All eigenvalues with proved radii: balance, split into blocks, deflate, and refine. */
#ifndef SB_SPECTRUM_H
#define SB_SPECTRUM_H

#include "scaling.h"

typedef struct {
    sb_eigenvalue *values; /* of a real problem, in exact conjugate pairs; NULL if the run failed */
    sb_array x;            /* unchecked right vectors in balanced units; empty if it was split */
} sb_spectrum;

/* `start` is empty, or has a matrix's eigenpairs as LAPACK gives them. Unless `whole`, each
 * irreducible block is solved by itself. */
sb_spectrum sb_find_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling scaling,
                             sb_eigensystem start, bool whole);

#endif
