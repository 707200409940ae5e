/* Keep B inside its type: no entry may overflow, and with a radix none may lose a bit. */
#ifndef SB_CONFINE_H
#define SB_CONFINE_H

#include "matrix/components.h"

/* Whether every entry is so far from overflow, and the factors so near 1, that plain arithmetic
 * can apply them. */
bool sb_is_roomy(const sb_matrix *matrix, const double *x);

/* Lower log-scales until B fits, which on all but extreme input changes nothing. The first is for
 * the entries inside the components of a reducible matrix, before those are placed. The second is
 * for all entries, after the first. */
bool sb_confine_inside(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, double *x);
bool sb_confine(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, double *x);

#endif
