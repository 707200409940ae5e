/* Deflation of a pencil's infinite and zero eigenvalues, however defective they are.
 *
 * Where a row or a column of B is zero, a step of Gaussian elimination on an entry of A in it
 * leaves a smaller pencil, with one infinite eigenvalue less. Where B is singular otherwise, its
 * rows are first combined. The same with A and B exchanged removes the zeros. Each entry is carried
 * in twice the precision with a bound on its error, and also exactly, modulo a prime, to tell what
 * is zero. */
#ifndef SB_DEFLATE_H
#define SB_DEFLATE_H

#include "eigenproblem.h"

typedef struct {
    sb_eigenproblem rest; /* has the other eigenvalues */
    bool is_singular;     /* the determinant is zero for every lambda; nothing else is then set */
    int64_t zeros, infinities;
    /* A zero that only the residue shows is not proved. Its bound then counts as an error in the
     * other matrix, which holds where |lambda| is in this range. It is empty if the
     * rest's doubts are only estimates. */
    sb_range valid;
    struct sb_elimination *steps;
} sb_deflation;

/* For an exact, balanced pencil. */
sb_deflation sb_deflate(sb_work *w, const sb_eigenproblem *p);

/* The derivative of the rest's A (side 0) or B (side 1), along a random relative change of p. */
sb_array sb_slope_of(sb_work *w, const sb_eigenproblem *p, const sb_deflation *d, int side);

/* The pencil's right vectors: for the eigenpairs of `rest`, then its zeros, then its infinities. */
sb_array sb_inflate(sb_work *w, const sb_eigenproblem *p, const sb_deflation *d,
                    const sb_eigenvalue *values, sb_array x);

#endif
