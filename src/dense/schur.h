/* Schur forms, from the caller's LAPACK. A result is NaN if the input is not finite, or if the
 * iteration does not converge. */
#ifndef SB_SCHUR_H
#define SB_SCHUR_H

#include "array.h"

/* The work's `lapack` must point to the `common` part of such a table. */
typedef struct {
    strictbal_lapack common;
    strictbal_routine dgees, zgees, dgges, zgges;
} sb_schur_lapack;

/* a = v t v^H, where t is complex and upper triangular, and v is unitary. So that a real matrix has
 * real products, v is kept as u times a plane rotation for each pair of complex eigenvalues. */
typedef struct {
    sb_array a, t, u, rotations;
} sb_schur;

sb_schur sb_schur_of(sb_work *w, sb_array a);

/* v^H c v, which is complex; and v y v^H, which overwrites y. */
sb_array sb_to_schur_basis(sb_work *w, sb_schur form, sb_array c);
sb_array sb_from_schur_basis(sb_work *w, sb_schur form, sb_array y, bool is_complex);

/* For a pencil [h, k] - lambda [j, 0] in which h and j have as many columns as k has fewer rows: a
 * unitary matrix whose leading `count` columns span the subspace of its stable eigenvalues. The
 * argument holds k, h and j side by side, and k has `inputs` columns. */
sb_array sb_stable_subspace(sb_work *w, sb_array pencil, int64_t inputs, bool discrete,
                            int64_t *count);

#endif
