/* Lyapunov equations: F^H X + X F + C = 0, or in discrete time F^H X F - X + C = 0. */
#ifndef SB_LYAPUNOV_H
#define SB_LYAPUNOV_H

#include "equations.h"
#include "schur.h"

/* One solve on F's Schur form (Bartels and Stewart). X is not finite if there is none. It is
 * exactly Hermitian if C is, and zero in the rows that no nonzeros of F lead to from C. */
sb_array sb_lyapunov(sb_work *w, sb_schur f, sb_array c, bool discrete);

/* A X + X A^H = Q, or A X A^H - X + Q = 0, in balanced units and corrected to the last digit. */
strictbal_status sb_solve_lyapunov(sb_equation_call *call, const sb_schur_lapack *lapack,
                                   const strictbal_options *options, strictbal_report *report);

#endif
