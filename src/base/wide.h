/* Magnitudes with the exponent kept apart, so that no product leaves the range of a double. */
#ifndef SB_WIDE_H
#define SB_WIDE_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define SB_LN2 0.693147180559945309417

/* mantissa * 2^exponent. The mantissa is within a small factor of 1. */
typedef struct {
    double mantissa;
    int64_t exponent;
} sb_wide;

/* Unlike fmax and fmin, these compile to one instruction. */
static inline double sb_max(double a, double b) {
    return a > b ? a : b;
}

static inline double sb_min(double a, double b) {
    return a < b ? a : b;
}

static inline double sb_clamp(double x, double low, double high) {
    return sb_min(sb_max(x, low), high);
}

typedef struct {
    double low, high;
} sb_range;

/* Of n numbers, n > 0. */
static inline sb_range sb_range_of(const double *x, int32_t n) {
    sb_range range = {x[0], x[0]};
    for (int32_t i = 1; i < n; i++)
        range = (sb_range){sb_min(range.low, x[i]), sb_max(range.high, x[i])};
    return range;
}

/* x * 2^exponent, rounded once. */
static inline double sb_ldexp(double x, int64_t exponent) {
    if (exponent < -1022 || exponent > 1023)
        return ldexp(x, exponent < -4000 ? -4000 : exponent > 4000 ? 4000 : (int)exponent);
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return x * power;
}

/* Of a positive normal number. */
static inline int32_t sb_exponent_of_normal(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (int32_t)(bits >> 52) - 1023;
}

/* A positive finite number, with its mantissa in [1, 2). */
static inline sb_wide sb_wide_of(double x) {
    int64_t bias = 1023;
    if (x < 0x1p-1022) {
        x *= 0x1p64;
        bias += 64;
    }
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    int64_t exponent = (int64_t)(bits >> 52) - bias;
    bits = (bits & ((UINT64_C(1) << 52) - 1)) | UINT64_C(1023) << 52;
    memcpy(&x, &bits, sizeof x);
    return (sb_wide){x, exponent};
}

static inline sb_wide sb_wide_exp2(double x) {
    int64_t whole = (int64_t)x;
    return (sb_wide){x == (double)whole ? 1 : exp2(x - (double)whole), whole};
}

static inline double sb_wide_log2(sb_wide a) {
    return log2(a.mantissa) + (double)a.exponent;
}

static inline sb_wide sb_wide_times(sb_wide a, sb_wide b) {
    return (sb_wide){a.mantissa * b.mantissa, a.exponent + b.exponent};
}

static inline sb_wide sb_wide_over(sb_wide a, sb_wide b) {
    return (sb_wide){a.mantissa / b.mantissa, a.exponent - b.exponent};
}

/* As a double: zero or infinite where it does not fit. */
static inline double sb_wide_value(sb_wide a) {
    return sb_ldexp(a.mantissa, a.exponent);
}

static inline double sb_power(double x, double p) {
    return p == 2 ? x * x : p == 1 ? x : pow(x, p);
}

/* A p-norm under construction: largest * sum^(1/p). Zeroed memory is an empty one. */
typedef struct {
    sb_wide largest;
    double sum;
} sb_norm;

/* Add the entries of `part`, which is not empty. */
static inline void sb_norm_merge(sb_norm *norm, sb_norm part, double p) {
    if (norm->sum == 0) {
        *norm = part;
        return;
    }
    sb_wide ratio = sb_wide_over(part.largest, norm->largest);
    if (ratio.exponent < -120)
        return;
    double relative = sb_wide_value(ratio);
    if (relative > 1)
        *norm = (sb_norm){part.largest,
                          isinf(p) ? 1 : norm->sum * sb_power(1 / relative, p) + part.sum};
    else if (!isinf(p))
        norm->sum += part.sum * sb_power(relative, p);
}

static inline void sb_norm_add(sb_norm *norm, sb_wide a, double p) {
    sb_norm_merge(norm, (sb_norm){a, 1}, p);
}

static inline double sb_norm_log2(sb_norm norm, double p) {
    return norm.sum == 0 ? -INFINITY : sb_wide_log2(norm.largest) + log2(norm.sum) / p;
}

/* log2(2^a + 2^b); either may be -INFINITY. */
static inline double sb_log_add(double a, double b) {
    double high = sb_max(a, b), low = sb_min(a, b);
    return high - low < 70 ? high + log1p(exp2(low - high)) / SB_LN2 : high;
}

#endif
