/* The kernels in plain C. This file also defines what each vec_ operation means. */

/* GCC would pair up the lanes of successive iterations, at twice the cost. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#pragma GCC optimize("no-tree-loop-vectorize")
#endif

#include "targets.h"

#include <math.h>

#define TABLE sb_portable_kernels
#define TABLE_NAME "portable"
#define TARGET

enum { LANES = 2 };
typedef struct {
    double low, high;
} vec;

SB_INLINE vec vec_load(const double *p) {
    return (vec){p[0], p[1]};
}

SB_INLINE vec vec_load_floats(const float *p) {
    return (vec){p[0], p[1]};
}

SB_INLINE void vec_store(double *p, vec a) {
    p[0] = a.low;
    p[1] = a.high;
}

SB_INLINE void vec_store_floats(float *p, vec a) {
    p[0] = (float)a.low;
    p[1] = (float)a.high;
}

/* The first `count` floats or doubles, with 0 <= count <= LANES, and zeros after them. No other
 * memory is touched. */
SB_INLINE vec vec_load_first(bool single, const void *p, int64_t count) {
    return (vec){count > 0 ? sb_real_of(single, p, 0) : 0,
                 count > 1 ? sb_real_of(single, p, 1) : 0};
}

SB_INLINE void vec_store_first(bool single, void *p, vec a, int64_t count) {
    if (count > 0)
        sb_put_real(single, p, 0, a.low);
    if (count > 1)
        sb_put_real(single, p, 1, a.high);
}

SB_INLINE vec vec_fill(double x) {
    return (vec){x, x};
}

SB_INLINE vec vec_add(vec a, vec b) {
    return (vec){a.low + b.low, a.high + b.high};
}

SB_INLINE vec vec_sub(vec a, vec b) {
    return (vec){a.low - b.low, a.high - b.high};
}

SB_INLINE vec vec_div(vec a, vec b) {
    return (vec){a.low / b.low, a.high / b.high};
}

/* For whole k, where the result is a normal number. */
SB_INLINE vec vec_power_of_two(vec k) {
    return (vec){sb_ldexp(1, (int64_t)k.low), sb_ldexp(1, (int64_t)k.high)};
}

/* floor(log2(a)), of positive normal numbers. */
SB_INLINE vec vec_exponent(vec a) {
    return (vec){sb_exponent_of_normal(a.low), sb_exponent_of_normal(a.high)};
}

SB_INLINE vec vec_mul(vec a, vec b) {
    return (vec){a.low * b.low, a.high * b.high};
}

/* a * b + c */
SB_INLINE vec vec_fma(vec a, vec b, vec c) {
    return (vec){a.low * b.low + c.low, a.high * b.high + c.high};
}

SB_INLINE vec vec_abs(vec a) {
    return (vec){fabs(a.low), fabs(a.high)};
}

SB_INLINE vec vec_min(vec a, vec b) {
    return (vec){a.low < b.low ? a.low : b.low, a.high < b.high ? a.high : b.high};
}

SB_INLINE vec vec_max(vec a, vec b) {
    return (vec){a.low > b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}

/* Of two numbers with the same sign bit, the one further from zero. */
SB_INLINE vec vec_larger_of_same_sign(vec a, vec b) {
    return (vec){fabs(a.low) < fabs(b.low) ? b.low : a.low,
                 fabs(a.high) < fabs(b.high) ? b.high : a.high};
}

SB_INLINE vec vec_zero_to_infinity(vec a) {
    return (vec){a.low == 0 ? INFINITY : a.low, a.high == 0 ? INFINITY : a.high};
}

/* x where a equals b, and zero elsewhere. */
SB_INLINE vec vec_if_equal(vec a, vec b, vec x) {
    return (vec){a.low == b.low ? x.low : 0, a.high == b.high ? x.high : 0};
}

SB_INLINE bool vec_any_less(vec a, vec b) {
    return a.low < b.low || a.high < b.high;
}

/* Bit k is set if lane k is not zero. */
SB_INLINE uint64_t vec_nonzero_bits(vec a) {
    return (uint64_t)(a.low != 0) | (uint64_t)(a.high != 0) << 1;
}

SB_INLINE bool vec_all_zero(vec a, vec b) {
    return a.low == 0 && a.high == 0 && b.low == 0 && b.high == 0;
}

/* The squared moduli of the complex numbers in a, then those in b. */
SB_INLINE vec vec_pair_squares(vec a, vec b) {
    return (vec){a.low * a.low + a.high * a.high, b.low * b.low + b.high * b.high};
}

SB_INLINE vec vec_load_float_pair_squares(const float *p) {
    return vec_pair_squares(vec_load_floats(p), vec_load_floats(p + LANES));
}

SB_INLINE double vec_sum(vec a) {
    return a.low + a.high;
}

SB_INLINE double vec_largest(vec a) {
    return sb_max(a.low, a.high);
}

SB_INLINE void vec_store_sums(double *p, vec a, vec b, vec c, vec d) {
    p[0] = vec_sum(a);
    p[1] = vec_sum(b);
    p[2] = vec_sum(c);
    p[3] = vec_sum(d);
}

SB_INLINE vec vec_sqrt(vec a) {
    return (vec){sqrt(a.low), sqrt(a.high)};
}

/* x where a < b, and y elsewhere, as where either is a NaN. */
SB_INLINE vec vec_if_less(vec a, vec b, vec x, vec y) {
    return (vec){a.low < b.low ? x.low : y.low, a.high < b.high ? x.high : y.high};
}

/* Exchange lane j of a[i] with lane i of a[j]. */
SB_INLINE void vec_transpose(vec a[LANES]) {
    const double kept = a[0].high;
    a[0].high = a[1].low;
    a[1].low = kept;
}

#include "loops.inc"
