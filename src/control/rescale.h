/* Read the matrices of a model, and write them in the units of its scaled states. */
#ifndef SB_RESCALE_H
#define SB_RESCALE_H

#include "scales.h"

/* Row-major without gaps. `out` is laid out as `values` is, and does not overlap it. */
typedef struct {
    strictbal_type type;
    int64_t rows, columns;
    const void *values;
    void *out;
} sb_operand;

static inline sb_entry sb_operand_at(const sb_operand *a, int64_t i, int64_t j) {
    return sb_entry_at(&(sb_matrix){.type = a->type, .values = a->values}, i * a->columns + j);
}

/* The modulus of an entry. One that is not finite fails the run, and is read as zero. */
static inline sb_wide sb_checked_size(sb_run *run, sb_entry a) {
    if (isfinite(a.real) && isfinite(a.imaginary))
        return sb_size_of(a);
    sb_fail(run, STRICTBAL_NOT_FINITE, -1, -1);
    return (sb_wide){0, 0};
}

/* Write T^-1 A T, T^-1 B and C T for T = 2^x. b and c may be NULL. With a radix x is whole. If that
 * would lose an entry, x is cut to as large a share as loses none, and the result is false. */
bool sb_rescale(sb_run *run, sb_pool *pool, const sb_operand *a, const sb_operand *b,
                const sb_operand *c, double *x);

#endif
