/* An eigenproblem's solution, in the caller's arrays. */
#ifndef SB_RESULTS_H
#define SB_RESULTS_H

#include "eigenvalues.h"
#include "vectors.h"

typedef struct {
    sb_eigenvalue *values;
    sb_eigensystem lapacks; /* in the order of `values` */
    sb_vectors left, right;
} sb_solution;

void sb_store_results(const sb_eigenproblem *p, const sb_solution *s, sb_eigen_task *task);

#endif
