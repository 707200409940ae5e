/* Proved discs around all eigenvalues, from any basis of approximate eigenvectors (Rump, "Verified
 * error bounds for all eigenvalues and eigenvectors of a matrix", 2022).
 *
 * Column j of the basis X comes with a number t: the eigenvalue, for (P, Q) = (A, B), or its
 * reciprocal, for (P, Q) = (B, A). With the columns R = P x - t Q x and Z = Q x, the problem is
 * equivalent to that of diag(t) + E, where E = inv(Z) R. */
#ifndef SB_ENCLOSE_H
#define SB_ENCLOSE_H

#include "discs.h"

typedef struct {
    int64_t n;
    sb_complex *t;
    sb_disc *discs;       /* around t + diag(E); the radii are INFINITY if nothing is proved */
    int64_t *labels;      /* shared by the members of a cluster */
    sb_array x, e, doubt; /* `doubt` bounds the error of e */
    bool is_final;        /* rounding alone accounts for the radii */
    double *room;         /* in which the three arrays lie */
} sb_enclosure;

sb_enclosure sb_new_enclosure(sb_work *w, int64_t n);

/* Fill `c` from the values alpha / beta and the unit vectors x. An empty beta is ones. The entries
 * of A and B are about 1 at most. */
void sb_enclose(sb_work *w, const sb_eigenproblem *p, sb_array alpha, sb_array beta, sb_array x,
                sb_enclosure *c);

#endif
