/* Plain loops, written for the compiler to vectorise, and compiled once more for AVX2 with FMA. */
#include "rows.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "kernels/targets.h"

enum {
    LANES = 8,
    BIAS = 1023,
    FRACTION_BITS = 52,
    NEGLIGIBLE = -500 /* the exponent, beside the largest term's, under which a term is left out */
};

SB_INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

SB_INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* 2^exponent, and 0 for an exponent of -BIAS. */
SB_INLINE double power_of_two(int32_t exponent) {
    return from_bits((uint64_t)(uint32_t)(exponent + BIAS) << FRACTION_BITS);
}

/* a + b - sum, where sum is a + b as rounded (Knuth). */
SB_INLINE double sum_error(double a, double b, double sum) {
    double part = sum - a;
    return (a - (sum - part)) + (b - part);
}

/* a * b - product, where product is a * b as rounded. Without FMA, by halves (Dekker). */
SB_INLINE double product_error(double a, double b, double product, bool fused) {
    if (fused)
        return fma(a, b, -product);
    const uint64_t half = 1 << 26, leading = ~(2 * half - 1);
    double a1 = from_bits((bits_of(a) + half) & leading), a2 = a - a1;
    double b1 = from_bits((bits_of(b) + half) & leading), b2 = b - b1;
    return a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2;
}

SB_INLINE double multiply_add(double a, double b, double c, bool fused) {
    return fused ? fma(a, b, c) : a * b + c;
}

SB_INLINE void raise_exponents(int64_t length, int32_t shift, const int32_t *restrict exponent,
                               int32_t *restrict top) {
    for (int64_t j = 0; j < length; j++)
        top[j] = exponent[j] + shift > top[j] ? exponent[j] + shift : top[j];
}

SB_INLINE void accumulate(int64_t length, sb_extended a, const double *restrict high,
                          const double *restrict low, const int32_t *restrict exponent,
                          double *restrict sum_high, double *restrict sum_low,
                          const int32_t *restrict top, bool fused) {
    for (int64_t j = 0; j < length; j++) {
        int32_t gap = exponent[j] + a.exponent - top[j];
        double weight = power_of_two(gap > NEGLIGIBLE ? gap : -BIAS);
        double product = a.high * high[j];
        double rest = product_error(a.high, high[j], product, fused);
        rest = multiply_add(a.high, low[j], multiply_add(a.low, high[j], rest, fused), fused);
        double term = product * weight, sum = sum_high[j] + term;
        sum_low[j] += multiply_add(rest, weight, sum_error(sum_high[j], term, sum), fused);
        sum_high[j] = sum;
    }
}

SB_INLINE void normalise(int64_t length, double *restrict high, double *restrict low,
                         int32_t *restrict exponent) {
    for (int64_t j = 0; j < length; j++) {
        double sum = high[j] + low[j], rest = sum_error(high[j], low[j], sum);
        int32_t shift = (int32_t)(bits_of(fabs(sum)) >> FRACTION_BITS) - (BIAS - 1);
        int32_t total = exponent[j] + shift;
        int32_t kept = -((shift > 1 - BIAS) & (total > -SB_MOST_EXPONENT)); /* all bits, or none */
        double scale = power_of_two((kept & (BIAS - shift)) - BIAS);
        high[j] = sum * scale;
        low[j] = rest * scale;
        total = total < SB_MOST_EXPONENT ? total : SB_MOST_EXPONENT;
        exponent[j] = (kept & (total - SB_ZERO_EXPONENT)) + SB_ZERO_EXPONENT;
    }
}

SB_INLINE void combine(const sb_row_term *terms, int64_t count, int64_t length, sb_extended_row sum,
                       bool fused) {
    for (int64_t j = 0; j < length; j++) {
        sum.high[j] = sum.low[j] = 0;
        sum.exponent[j] = SB_ZERO_EXPONENT;
    }
    for (const sb_row_term *t = terms; t < terms + count; t++)
        raise_exponents(length, t->factor.exponent, t->row.exponent, sum.exponent);
    for (const sb_row_term *t = terms; t < terms + count; t++)
        accumulate(length, t->factor, t->row.high, t->row.low, t->row.exponent, sum.high, sum.low,
                   sum.exponent, fused);
    normalise(length, sum.high, sum.low, sum.exponent);
}

#if defined(SB_X86) && defined(__GNUC__)
#define HAS_AVX2_COPY
SB_TARGET("avx2,fma")
static void combine_avx2(const sb_row_term *terms, int64_t count, int64_t length,
                         sb_extended_row sum) {
    combine(terms, count, length / LANES * LANES, sum, true);
}
#endif

void sb_combine_rows(const sb_row_term *terms, int64_t count, int64_t length, sb_extended_row sum) {
#ifdef HAS_AVX2_COPY
    if (sb_kernels_in_use() != &sb_portable_kernels) {
        combine_avx2(terms, count, length, sum);
        return;
    }
#endif
#ifdef FP_FAST_FMA
    combine(terms, count, length / LANES * LANES, sum, true);
#else
    combine(terms, count, length / LANES * LANES, sum, false);
#endif
}
