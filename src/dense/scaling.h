/* The balanced form of an eigenproblem, and LAPACK's answer for it. */
#ifndef SB_SCALING_H
#define SB_SCALING_H

#include "eigenproblem.h"
#include "lapack.h"

/* Whole log-scales, as in strictbal_equivalence. A matrix's are a similarity. */
typedef struct {
    double *row, *column, unit;
    int64_t *row_blocks, *column_blocks;
    int64_t block_count; /* -1 if the pattern is singular */
} sb_scaling;

sb_scaling sb_find_scaling(sb_work *w, const sb_eigenproblem *p);
sb_eigenproblem sb_scaled(sb_work *w, const sb_eigenproblem *p, const double *row,
                          const double *column, double common, double unit);

/* LAPACK's eigenpairs, found in block triangular order, which keeps the blocks apart. */
sb_eigensystem sb_solve_in_order(sb_work *w, const sb_eigenproblem *p, sb_scaling s);

/* A balanced pencil's, each from a solve in a unit near its own modulus. Empty if one unit is near
 * them all. */
sb_eigensystem sb_solve_in_units(sb_work *w, const sb_eigenproblem *p, sb_eigensystem first);

/* LAPACK's values, with infinite radii. */
sb_eigenvalue *sb_values_of(sb_work *w, const sb_eigenproblem *p, sb_eigensystem lapacks);

#endif
