/* The basis whose discs are smallest. Any basis yields discs, so one is judged by them alone. */
#ifndef SB_REFINE_H
#define SB_REFINE_H

#include "enclose.h"
#include "lapack.h"

/* From approximate eigenpairs of a balanced problem whose entries are about 1 at most. */
sb_enclosure sb_refine(sb_work *w, const sb_eigenproblem *p, sb_eigensystem start);

/* The basis after one more step of Newton's method, which leaves the clusters as they are. */
sb_array sb_refined_vectors(sb_work *w, const sb_enclosure *c);

#endif
