/* The eigenvalues and vectors of one matrix or pencil, in LAPACK's order. */
#ifndef SB_EIGENVALUES_H
#define SB_EIGENVALUES_H

#include <stdbool.h>

#include "strictbal.h"

/* Matrices are row-major, and a complex number is two doubles. What is not wanted is NULL. */
typedef struct {
    /* A matrix's eigenvalues and right vectors as ?geev finds them, if the caller has them. */
    const double *known_values, *known_vectors;
    bool known_are_complex;
    bool in_any_order; /* spares a pencil the QZ in the units given */
    int range;         /* `fractions` stay under 2^range */

    double *values;    /* n complex */
    double *fractions; /* a pencil's values again, as n numerators and n denominators */
    double *radii;
    double *left, *right; /* n by n complex */

    /* The call only raises these, so that they can serve a stack. */
    double value_error;  /* the largest radius, over the spectral radius or a pencil's value */
    double vector_error; /* the largest backward error of a row */
    bool is_complex;     /* some value has an imaginary part */
} sb_eigen_task;

strictbal_status sb_solve_eigenproblem(const strictbal_matrix *a, const strictbal_matrix *b,
                                       const strictbal_lapack *lapack, sb_eigen_task *task,
                                       const strictbal_options *options, strictbal_report *report);

#endif
