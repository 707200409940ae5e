/* The kernels on dense coefficients that are stored in one order. Here a row is a
 * stored line, and the weight of an entry is the sum over k of gain[k] * |A_k|^p. */
#ifndef SB_PENCIL_DENSE_H
#define SB_PENCIL_DENSE_H

#include "polynomial.h"

typedef struct {
    int32_t n, count;
    sb_view *view;
    sb_strip *strip;
    int32_t (*bandwidth)[2]; /* below and above the diagonal */
    double *gain, *v;        /* all 1 at first */
    double *row, *column;
} sb_dense_pass;

/* False if the kernels cannot read this pencil, or the run fails. */
bool sb_dense_pass_new(sb_run *run, sb_pool *pool, const sb_pencil *pencil, sb_dense_pass *pass);

/* row[i] = the sum of w[i,j] * v[j], and column[j] = the sum of w[i,j], over row[i] if `divides`.
 */
void sb_dense_pass_run(sb_run *run, const sb_dense_pass *pass, bool divides);

/* Whether n sums or factors are so near 1 that no weight which underflowed can count. */
static inline bool sb_all_trusted(const double *x, int32_t n) {
    bool trusted = true;
    for (int32_t i = 0; i < n; i++)
        trusted &= x[i] > 0x1p-300 && x[i] < 0x1p300;
    return trusted;
}

/* The quick path, for arrays that are mostly full, under scales->unit. False, with the other scales
 * overwritten, if it does not apply or is too slow. */
bool sb_equalise_dense(sb_run *run, const sb_pencil *pencil, double eps, sb_pencil_scales *scales);

#endif
