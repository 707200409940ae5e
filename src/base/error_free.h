/* The rounding errors of a sum and of a product, exactly. They hold only for the operations as
 * written, so a file that includes this is compiled without contraction or reordering. */
#ifndef SB_ERROR_FREE_H
#define SB_ERROR_FREE_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(_M_FP_FAST)
#error "strictbal's error bounds need IEEE arithmetic: compile without fast-math"
#elif defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#elif defined(__GNUC__) && !defined(__STRICT_ANSI__) /* -std=c11 does not contract */
#pragma GCC optimize("fp-contract=off")
#endif

/* Whether fma() is one instruction everywhere in this build. */
#ifdef FP_FAST_FMA
#define SB_FUSED true
#else
#define SB_FUSED false
#endif

/* a + b - sum, where sum is a + b as rounded (Knuth). */
static inline double sb_sum_error(double a, double b, double sum) {
    double part = sum - a;
    return (a - (sum - part)) + (b - part);
}

/* x rounded to 26 bits. */
static inline double sb_leading_half(double x) {
    const uint64_t half = 1 << 26;
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits = (bits + half) & ~(2 * half - 1);
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* a * b - product, where product is a * b as rounded. Without FMA, by halves (Dekker). */
static inline double sb_product_error(double a, double b, double product, bool fused) {
    if (fused)
        return fma(a, b, -product);
    double a1 = sb_leading_half(a), a2 = a - a1, b1 = sb_leading_half(b), b2 = b - b1;
    return a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2;
}

#endif
