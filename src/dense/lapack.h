/* The caller's LAPACK and BLAS, on arrays. */
#ifndef SB_LAPACK_H
#define SB_LAPACK_H

#include "array.h"

/* A copy in LAPACK's storage; NULL once the run has failed. */
double *sb_packed(sb_work *w, sb_array a, bool is_complex);

/* c += factor * a * b, for real planes. */
void sb_gemm(sb_work *w, int64_t rows, int64_t columns, int64_t terms, double factor,
             const double *a, const double *b, double *c);

/* Overwrite b, which is complex if `a` is, with the solution, or with NaN. */
void sb_gesv(sb_work *w, sb_array a, sb_array b);

/* Eigenvalues alpha / beta as n by 1 arrays, and the vectors that were asked for. The left ones are
 * the right ones of the transpose. */
typedef struct {
    sb_array alpha, beta, right, left;
} sb_eigensystem;

/* By QR if `b` is empty, and then without `beta` and `left`; otherwise by QZ. NaN where it fails.
 */
sb_eigensystem sb_geev(sb_work *w, sb_array a, sb_array b, bool right, bool left);

#endif
