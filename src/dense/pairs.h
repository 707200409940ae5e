/* The conjugate pairs of a real problem in real arithmetic, which takes a quarter of the work.
 *
 * The vectors p + iq and p - iq of two neighbours are packed as the columns p and q. So the complex
 * basis is the packed one times P, which has a block [[1, 1], [i, -i]] for each pair. */
#ifndef SB_PAIRS_H
#define SB_PAIRS_H

#include "discs.h"

/* The offset from each column to its conjugate: 1, -1 or 0. NULL unless the values t and the unit
 * vectors x are real or in pairs to rounding. They are then made exactly so. */
const int *sb_find_pairs(sb_work *w, const sb_disc *discs, sb_complex *t, sb_array x);

sb_array sb_pack_pairs(sb_work *w, const int *offsets, sb_array x);

/* The entry of a packed array that a pair's first column has, or any other. */
static inline sb_complex sb_get_pair(sb_array a, int64_t at, int offset) {
    return offset && a.re ? (sb_complex){a.re[at], a.re[at + a.rows]}
           : a.re         ? sb_get(a, at)
                          : (sb_complex){0, 0};
}

/* Turn a real e, in an array with room for the imaginary parts, into inv(P) e P; and the bound on
 * its error likewise. */
void sb_unpack_similar(const int *offsets, sb_array e, sb_array doubt);

#endif
