/* All eigenvalues with proved radii: balance, split into blocks, deflate, and refine. */
#ifndef SB_SPECTRUM_H
#define SB_SPECTRUM_H

#include "scaling.h"

typedef struct {
    sb_eigenvalue *values; /* of a real problem, in exact conjugate pairs; NULL if the run failed */
    sb_array x; /* unchecked right vectors in balanced units; may be empty unless whole */
} sb_spectrum;

/* Unless it is to be whole, each irreducible block is solved by itself. */
typedef enum { SB_VALUES, SB_VECTORS_IF_IRREDUCIBLE, SB_WHOLE } sb_wanted;

/* `start` is empty, or has a matrix's eigenpairs as LAPACK gives them. */
sb_spectrum sb_find_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling scaling,
                             sb_eigensystem start, sb_wanted wanted);

#endif
