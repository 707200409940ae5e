/* An orthonormal basis for the vectors of a repeated eigenvalue. */
#ifndef SB_EIGENSPACE_H
#define SB_EIGENSPACE_H

#include "candidate.h"

/* A label that values share if they may be one eigenvalue, or differ by that `share` of the
 * largest. */
int64_t *sb_repeated(sb_work *w, const sb_eigenvalue *values, int64_t n, bool is_pencil,
                     double share);

/* Give each of t->sets a basis that is orthonormal in the units given, and well conditioned in the
 * balanced ones too. A set for which that does not fit, as where vectors are lacking, is a fault.
 */
void sb_find_bases(sb_work *w, const sb_target *t, sb_candidate *c);

/* Where one vector of a basis is only noise, the others may not be. A share of them then hides
 * that. */
void sb_mix_bases(sb_work *w, const sb_target *t, const sb_candidate *c);

#endif
