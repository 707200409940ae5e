/* Gershgorin's discs of a nearly diagonal matrix, each under the diagonal scaling that suits it
 * (Wilkinson, "The Algebraic Eigenvalue Problem", 1965, chapter 2; Varga, "Gershgorin and His
 * Circles", 2004). */
#ifndef SB_DISCS_H
#define SB_DISCS_H

#include "eigenproblem.h"

/* A disc in the plane of lambda, or of 1 / lambda if it is `reciprocal`. */
typedef struct {
    sb_complex centre;
    double radius;
    bool reciprocal;
} sb_disc;

/* Radii for the eigenvalues of any matrix within the finite `bound` of the centres' diagonal one.
 * They pair off one to one with the discs. Centres that share a label could not be told apart. */
void sb_find_radii(sb_work *w, sb_array bound, sb_disc *discs, int64_t *labels);

/* Tries at a bound that reproduces itself. Each follows the errors along one more entry. */
enum { SB_TRIES = 6 };

/* At least the exact product, for factors with no negative entry. */
sb_array sb_product_above(sb_work *w, sb_array a, sb_array b);

#endif
