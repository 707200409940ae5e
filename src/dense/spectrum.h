/* All eigenvalues with proved radii: balance, split into blocks, deflate, and refine. */
#ifndef SB_SPECTRUM_H
#define SB_SPECTRUM_H

#include "eigenproblem.h"
#include "lapack.h"

typedef struct {
    sb_eigenvalue *values; /* of a real problem, in exact conjugate pairs; NULL if the run failed */
    sb_array x;            /* unchecked right vectors in balanced units; empty if it was split */
} sb_spectrum;

typedef struct {
    double *row, *column, unit;
    int64_t *row_blocks, *column_blocks, block_count;
} sb_scaling;

/* By powers of two. For a matrix it is a similarity. */
sb_scaling sb_find_scaling(sb_work *w, const sb_eigenproblem *p);

/* LAPACK's values, with infinite radii. */
sb_eigenvalue *sb_values_of(sb_work *w, sb_eigensystem lapacks, bool is_real);

/* `start` is empty, or has a matrix's eigenpairs as LAPACK gives them. Unless `whole`, each
 * irreducible block is solved by itself. */
sb_spectrum sb_find_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling scaling,
                             sb_eigensystem start, bool whole);

/* LAPACK's on the balanced problem, with the zeros that its blocks put into the vectors. */
sb_spectrum sb_unrefined_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling scaling);

#endif
