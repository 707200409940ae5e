/* A walk over the entries of one row that are not zero:
 *
 *     sb_scan scan = sb_scan_from(matrix, row, 0);
 *     for (int32_t k; (k = sb_scan_next(&scan)) < row.count;)
 *
 * An array is read 64 numbers at a time, which costs no mispredicted branch for each zero. */
#ifndef SB_SCAN_H
#define SB_SCAN_H

#include "matrix.h"

typedef struct {
    const sb_matrix *matrix;
    sb_row row;
    int32_t base, next; /* the place of bit 0, and the first that has not been read */
    uint64_t bits;      /* one for each entry still to come, at its first real number */
} sb_scan;

static inline sb_scan sb_scan_from(const sb_matrix *matrix, sb_row row, int32_t k) {
    return (sb_scan){matrix, row, k, k, 0};
}

static inline int sb_lowest_bit(uint64_t bits) {
#if defined(__GNUC__) || defined(__clang__)
    return __builtin_ctzll(bits);
#else
    return sb_exponent_of_normal((double)(bits & (0 - bits)));
#endif
}

static inline int32_t sb_scan_next(sb_scan *s) {
    const int shift = sb_parts(s->matrix->type) - 1;
    if (!sb_is_dense(&s->matrix->pattern)) {
        while (s->next < s->row.count && sb_is_zero(sb_entry_at(s->matrix, s->row.first + s->next)))
            s->next++;
        return s->next < s->row.count ? s->next++ : s->row.count;
    }
    while (!s->bits) {
        const int32_t left = s->row.count - s->next,
                      count = left < 64 >> shift ? left : 64 >> shift;
        if (count <= 0)
            return s->row.count;
        s->bits = sb_kernels_in_use()->nonzero_bits(sb_is_single(s->matrix->type),
                                                    sb_address(s->matrix, s->row.first + s->next),
                                                    count << shift);
        if (shift)
            s->bits = (s->bits | s->bits >> 1) & UINT64_MAX / 3;
        s->base = s->next;
        s->next += count;
    }
    const int32_t k = s->base + (sb_lowest_bit(s->bits) >> shift);
    s->bits &= s->bits - 1;
    return k;
}

#endif
