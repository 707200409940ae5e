/* LAPACK's step from the sums of squares of a row and a column.
 *
 * While no step rounds an entry, the matrix at any moment is A scaled by the exponents so far, and
 * need not be written. Away from the ends of the range, LAPACK's step depends only on the ratio of
 * the two sums. An index for which either is in doubt goes to sb_apply_rule. */
#ifndef SB_QUICK_RULE_H
#define SB_QUICK_RULE_H

#include "lapack_rule.h"

#include <stdlib.h>

/* The factors on the squares are 4^exponent, and a product of two must stay in range. */
enum { SB_WIDEST_EXPONENT = 230 };

typedef struct {
    sb_gebal *g;
    double *room;            /* for sb_apply_rule */
    int32_t sign;            /* -1 if the sums are those of the transpose */
    int32_t bias;            /* the sums are of the squares of the entries over 2^bias */
    int32_t lowest, highest; /* of all exponents so far, and 0 */
    int32_t exact_span;      /* no entry is rounded while highest - lowest is at most this */
    int32_t free_exponent;   /* no guard of LAPACK's holds back an exponent up to this size, */
    double free_sum[2];      /* if both sums lie between these */
    double sound_sum;        /* what underflow has taken from a larger sum is negligible */
    bool abandoned;          /* the matrix needs sb_scale_stepwise */
} sb_quick_rule;

static inline void sb_note_exponent(sb_quick_rule *s, int32_t exponent) {
    s->lowest = sb_lesser(s->lowest, exponent);
    s->highest = sb_greater(s->highest, exponent);
    s->sound_sum = sb_two_to(2 * (s->highest - s->lowest) - 930);
}

/* Dividing the matrix by 2^bias is exact. The rule is of no use on one that is not finite. */
SB_INLINE sb_quick_rule sb_quick_rule_for(sb_gebal *g, double *room) {
    const int32_t guard = sb_guard_of(g->a.type), top = sb_exponent_of_normal(g->extent.largest);
    const int32_t bottom = sb_exponent_of_normal(g->extent.smallest), middle = (top + bottom) / 2;
    sb_quick_rule s;
    s.g = g;
    s.room = room;
    s.sign = g->a.order == STRICTBAL_ROW_MAJOR ? 1 : -1;
    s.lowest = s.highest = 0;
    s.abandoned = false;
    s.exact_span = bottom + sb_normal_range(g->a.type);
    s.bias = top < -300 ? sb_greater(top, -1000) : middle > 200 ? sb_lesser(middle, 1000) : 0;
    s.free_exponent = guard - 1;
    if (sb_block_order(g) < g->a.n) /* entries outside the block are guarded, but in no sum */
        s.free_exponent = sb_lesser(s.free_exponent, guard - 2 - top);
    /* The largest entry of a line is within 2^16 of its norm. */
    s.free_sum[0] = sb_two_to(-2 * sb_lesser(guard - 18 + s.bias, 500));
    s.free_sum[1] = sb_two_to(2 * sb_lesser(guard - 2 - s.bias, 500));
    sb_note_exponent(&s, 0);
    return s;
}

/* Decide from the sums alone, if they leave no doubt. */
SB_INLINE bool sb_decide_quickly(const sb_quick_rule *s, int32_t exponent, double row,
                                 double column, int32_t *shift) {
    /* A step pays if the norms differ by more than 7 to 3, and leaves them within a factor of two.
     * The doubt is more than the rounding error of a sum, or of a norm in single precision. */
    const double pays = 49.0 / 9, doubt = 0x1p-18;
    const double light = sb_min(row, column), heavy = sb_max(row, column);
    if (!(row + column < 0x1p1000 && light > s->sound_sum))
        return false;
    *shift = 0;
    if (heavy < light * (pays * (1 - doubt)))
        return true;
    /* The shift is floor((log2(ratio) + 2) / 4). */
    const double ratio = row / column;
    const int32_t least = ((sb_exponent_of_normal(ratio * (1 - doubt)) + 1026) >> 2) - 256;
    const int32_t most = ((sb_exponent_of_normal(ratio * (1 + doubt)) + 1026) >> 2) - 256;
    *shift = s->sign * least;
    return least == most && heavy > light * (pays * (1 + doubt)) && light > s->free_sum[0] &&
           heavy < s->free_sum[1] &&
           abs(least) <= sb_lesser(s->free_exponent, SB_WIDEST_EXPONENT) &&
           abs(exponent + *shift) <= s->free_exponent;
}

/* Whether an exponent of this size is sure to round no entry. */
SB_INLINE bool sb_is_exact(const sb_quick_rule *s, int32_t exponent) {
    return abs(exponent) <= SB_WIDEST_EXPONENT &&
           sb_greater(s->highest, exponent) - sb_lesser(s->lowest, exponent) <= s->exact_span;
}

/* Step index i, whose sums include the diagonal. False if it stays as it is. */
SB_INLINE bool sb_quick_step(sb_quick_rule *s, int32_t i, double row, double column) {
    int32_t *exponent = &s->g->exponent[i], shift;
    if (!sb_decide_quickly(s, *exponent, row, column, &shift) ||
        (shift != 0 && !sb_is_exact(s, *exponent + shift))) {
        const sb_rule_step step = sb_apply_rule(s->g, i, true, s->room);
        s->abandoned = !step.exact || abs(*exponent + step.shift) > SB_WIDEST_EXPONENT ||
                       (s->g->run && !sb_poll(s->g->run, 8 * s->g->a.n));
        shift = s->abandoned ? 0 : step.shift;
    }
    if (shift == 0)
        return false;
    *exponent += shift;
    sb_note_exponent(s, *exponent);
    return true;
}

/* The number of the block's indices that may take a step before any other has. It is found in one
 * pass, which fills the three vectors; a matrix whose first index may step is spared that, and
 * gets its order. The values must be the entries over 2^bias. */
int32_t sb_count_unbalanced(const sb_quick_rule *s, double *ones, double *row, double *column);

#endif
