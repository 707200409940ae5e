/* Algebraic Riccati equations, for the X that makes the closed loop stable:
 *
 *     A^H X E + E^H X A - (E^H X B + S) R^-1 (B^H X E + S^H) + Q = 0
 *     A^H X A - E^H X E - (A^H X B + S) (R + B^H X B)^-1 (B^H X A + S^H) + Q = 0
 */
#ifndef SB_RICCATI_H
#define SB_RICCATI_H

#include "lyapunov.h"

/* Q and R count by their Hermitian parts. */
strictbal_status sb_solve_riccati(sb_equation_call *call, const sb_schur_lapack *lapack,
                                  const strictbal_options *options, strictbal_report *report);

/* ---- Its parts ---- */

/* What rounding may leave of a residual or of a closed loop's error, beside their terms. */
#define SB_ROUNDING 0x1p-40

/* All real or all complex. An empty e is the identity. */
typedef struct {
    sb_array a, b, q, r, s, e;
    bool discrete;
} sb_riccati;

/* riccati_units.c. Without E, the rows' units are the states' negated. */
typedef struct {
    sb_array rows, states, inputs;
    double rate; /* divides all but E, in continuous time */
} sb_units;

/* The equation whose solution is X[i, j] * 2^-(rows[i] + rows[j]). */
sb_riccati sb_riccati_in_units(sb_work *w, const sb_riccati *p, sb_units units);

/* The units that balance the magnitudes of the Hamiltonian matrix, and bring R to their size. They
 * do not depend on those given. Fails the run if E, or R in continuous time, is singular. */
sb_units sb_balancing_units(sb_work *w, const sb_riccati *p);

/* Those in which the cost, E^H X E, has a unit diagonal. */
sb_units sb_units_of_solution(sb_work *w, const sb_riccati *p, sb_array x);

/* riccati_starts.c. Approximate solutions, which may be far off or not finite. */
sb_array sb_start_by_doubling(sb_work *w, const sb_riccati *p);
sb_array sb_start_by_qz(sb_work *w, const sb_riccati *p);

/* E^-1 a, and E^-H y E^-1 for a Hermitian y. */
sb_array sb_without_e(sb_work *w, const sb_riccati *p, sb_array a);
sb_array sb_solution_of_cost(sb_work *w, const sb_riccati *p, sb_array y);

/* riccati_newton.c. An approximate solution, and what is known of it. */
typedef struct {
    sb_twofold x;        /* rounding it can cost the gain all its digits */
    sb_array correction; /* Newton's */
    sb_array loop;       /* E^-1 (A - B K), in the units of x */
    sb_complex pole;     /* the loop's outermost */
    double growth;       /* how far that is on the unstable side */
    double residual;     /* over the size of its terms */
    double move;         /* of the growth, in the last step tried */
    double doubt;        /* the correction's largest entry after a step that did not gain */

    bool is_gain_lost; /* the solve for K has no digits, so the residual is another gain's */
} sb_estimate;

sb_estimate sb_estimate_new(sb_work *w, const sb_riccati *p);
void sb_estimate_assign(sb_estimate *to, const sb_estimate *from);

/* Set `pole` and `growth`. */
void sb_find_outermost(sb_estimate *estimate, sb_schur loop, bool discrete);

/* Replace x by the best of Newton's iterates from it, and fill in the rest. */
void sb_riccati_refine(sb_work *w, const sb_riccati *p, sb_estimate *best);

#endif
