/* How well vectors fit the problem as it was given. */
#ifndef SB_RESIDUAL_H
#define SB_RESIDUAL_H

#include "eigenproblem.h"

/* A and B, in that order, with each row over a power of two that brings its entries under 1. */
typedef struct {
    sb_array rows[2], sizes[2], exponents[2];
    double norm[2], top[2]; /* the longest row has the length norm * 2^top */
} sb_gauge;

sb_gauge sb_new_gauge(sb_work *w, const sb_eigenproblem *p);

/* For each unit vector, the largest over the rows of |A x - lambda B x| / (|A||x| +
 * |lambda||B||x|), which is the same in all units (Oettli and Prager). It is more than 1 if the
 * residual's length passes 16 n u (|A| + |lambda||B|). Column j of x goes with values[list[j]];
 * `list` may be NULL. With `scale`, each entry of |x| counts as the largest does in the units that
 * it balances. */
sb_array sb_backward_errors(sb_work *w, const sb_gauge *g, const sb_eigenvalue *values,
                            const int64_t *list, sb_array x, const double *scale);

/* The exponent of a column's largest entry, with row i over 2^scale[i]. */
double sb_balanced_size(sb_array x, int64_t j, const double *scale);

/* The pencil at an eigenvalue is a A - b 2^exponent B, with a and b about 1 at most. */
typedef struct {
    double a;
    sb_complex b;
    int64_t exponent;
} sb_shift;

static inline sb_shift sb_shift_of(sb_eigenvalue z) {
    const int64_t size = sb_exponent_of(z.value);
    if (isinf(z.value.re))
        return (sb_shift){0, {1, 0}, INT64_C(1) << 20};
    return (sb_shift){1, sb_shifted(z.value, -size), size + z.exponent};
}

#endif
