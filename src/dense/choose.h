/* The values to return: LAPACK's, except where proved discs show better ones. */
#ifndef SB_CHOOSE_H
#define SB_CHOOSE_H

#include "spectrum.h"

/* Whether LAPACK's eigenvalues of a matrix are all well conditioned, apart and far from zero, in
 * units that are all but balanced. Refinement could then add little. It is an estimate. */
bool sb_is_ordinary(sb_work *w, sb_scaling s, sb_eigensystem lapacks, bool is_real);

/* The chosen values in the order of `theirs`, but that a conjugate pair is two neighbours with the
 * upper one first. `place` gets the index of each among theirs. With `keep`, all are theirs. */
sb_eigenvalue *sb_choose(sb_work *w, const sb_eigenproblem *p, double unit,
                         const sb_eigenvalue *ours, const sb_eigenvalue *theirs, bool keep,
                         int64_t *place);

#endif
