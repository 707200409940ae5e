/* The matrix exponential, for strictbal.linalg.expm. docs/exponential.md has the reasons. */
#ifndef SB_EXPONENTIAL_H
#define SB_EXPONENTIAL_H

#include "strictbal.h"

typedef enum { SB_ANY_MATRIX, SB_ROWS_SUM_TO_ZERO, SB_COLUMNS_SUM_TO_ZERO } sb_sums;

typedef struct {
    int64_t count, n;
    int is_complex;
    const double *values; /* finite, by rows and without gaps */
    sb_sums sums;
    double unit; /* the spacing at 1 of the type in which the caller had the values */

    double *out;  /* laid out as the values are; an entry that is too large is not finite */
    double error; /* the largest estimate of an error in balanced units, over the largest entry */
    double drift; /* the most that rounded diagonals of generators moved a total probability */
    int64_t at;   /* after STRICTBAL_BAD_ARGUMENT: the matrix that is no generator */
} sb_exponent_stack;

/* Of `lapack` only dgemm is called. Of the options, only `interrupted` counts. */
strictbal_status sb_exponentials(sb_exponent_stack *stack, const strictbal_lapack *lapack,
                                 const strictbal_options *options, strictbal_report *report);

#endif
