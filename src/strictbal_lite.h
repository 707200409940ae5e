/* strictbal_lite.h: balance a dense matrix exactly, by powers of two.
 *
 * One file to copy into a project, for C99 or C++11 with IEEE 754 arithmetic. It needs only sqrt,
 * and has no allocation, static state, recursion or threads.
 *
 * Copyright (c) 2026, the strictbal developers. SPDX-License-Identifier: BSD-3-Clause
 */
#ifndef STRICTBAL_LITE_H
#define STRICTBAL_LITE_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* ---- Balancing with one header ---- */

/* Overwrite A with B, where B[i,j] = A[i,j] * scale[j] / scale[i] exactly. Off the diagonal, B's
 * Frobenius norm is at most A's. An eigenvector x of B gives the eigenvector scale[i] * x[i] of A.
 *
 * n           The order.
 * a           Column-major, with the leading dimension ld >= n. A complex number is its real part
 *             followed by its imaginary part. Given a row-major matrix, the call balances it too,
 *             and `scale` gets the reciprocals.
 * max_sweeps  The budget; a sweep costs O(n^2). A full matrix needs about five, and a chain or a
 *             Hessenberg matrix can need n or more. With 0 the call only measures A.
 * scale       Gets n powers of two, from 2^-1022 to 2^1022. They are doubles for every type.
 * work        4n doubles.
 *
 * Returns B's imbalance: the largest max(r, c) / min(r, c) - 1, where r and c are the 2-norms of a
 * row and its column without the diagonal, over the indices at which neither is zero. It is at most
 * 1.25 unless the sweeps ran out, or the range did: no step is taken that would round an entry or
 * overflow. A NaN or an Inf in A gives -1, with A untouched and factors of 1. A negative n or a
 * short ld gives -2, and nothing is written.
 */
static inline double strictbal_lite_s(int n, float *a, int ld, int max_sweeps, double *scale,
                                      double *work);
static inline double strictbal_lite_d(int n, double *a, int ld, int max_sweeps, double *scale,
                                      double *work);
static inline double strictbal_lite_c(int n, void *a, int ld, int max_sweeps, double *scale,
                                      double *work);
static inline double strictbal_lite_z(int n, void *a, int ld, int max_sweeps, double *scale,
                                      double *work);

/* ---- Implementation ----
 *
 * Osborne's iteration: each index in turn takes the power of two that best evens its row and its
 * column, which lowers the norm. The sweep that finds nothing to do has measured B.
 *
 * While entries and factors are far from the ends of the range, sbl_quick_sweeps only reads A, and
 * B is written once. Otherwise sbl_careful_sweep works in place, and checks every step.
 */

/* Inlining makes a copy of the code for each type, in which `single` and `parts` are constants. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define SBL_INLINE static inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define SBL_INLINE static __forceinline
#else
#define SBL_INLINE static inline
#endif

/* Positions and strides count real numbers, of which an entry has `parts`. */
typedef struct {
    void *values;
    ptrdiff_t n, stride, parts;
    int single;
} sbl_matrix;

SBL_INLINE double sbl_get(sbl_matrix a, ptrdiff_t at) {
    return a.single ? (double)((const float *)a.values)[at] : ((const double *)a.values)[at];
}

SBL_INLINE void sbl_multiply(sbl_matrix a, ptrdiff_t at, double factor) {
    for (ptrdiff_t k = at; k < at + a.parts; k++)
        if (a.single)
            ((float *)a.values)[k] = (float)(sbl_get(a, k) * factor);
        else
            ((double *)a.values)[k] *= factor;
}

/* The squared modulus of an entry times a factor. */
SBL_INLINE double sbl_weight(sbl_matrix a, ptrdiff_t at, double factor) {
    const double x = sbl_get(a, at) * factor;
    if (a.parts == 1)
        return x * x;
    const double y = sbl_get(a, at + 1) * factor;
    return x * x + y * y;
}

SBL_INLINE int64_t sbl_bits(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

SBL_INLINE double sbl_from_bits(int64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* For exponents from -1022 to 1023. */
SBL_INLINE double sbl_two_to(int exponent) {
    return sbl_from_bits((int64_t)(exponent + 1023) << 52);
}

/* Of a positive normal number, rounded down. */
SBL_INLINE int sbl_log2(double x) {
    return (int)(sbl_bits(x) >> 52) - 1023;
}

SBL_INLINE double sbl_larger(double x, double y) {
    return x > y ? x : y;
}

/* The exponent of the step for the sums of squares row * 2^excess and column.
 *
 * The difference of two doubles' bits is the logarithm of their ratio to within 0.09. A step is
 * taken from 2.2 on, so never at a ratio under 4.3, where it might not lower the norm, and always
 * at one over 4.9, which is less than 2.25^2. */
SBL_INLINE int sbl_step(double row, double column, int excess) {
    const int64_t one = 1 << 20;
    const int64_t gap = (sbl_bits(row) >> 32) - (sbl_bits(column) >> 32) + excess * one;
    return (int)((gap + (gap < 0 ? -9 * one / 5 : 9 * one / 5)) / (4 * one));
}

/* ---- Far from the ends of the range ---- */

/* Whether every real number of A is zero or has a biased exponent from `low` to below `high`.
 * Reading bits raises no floating-point exception, and finds a NaN under -ffast-math too. */
SBL_INLINE int sbl_is_within(sbl_matrix a, int low, int high) {
    const int shift = a.single ? 56 : 53;
    const uint64_t under = low ? ((uint64_t)low << shift) - 1 : 0, over = (uint64_t)high << shift;
    for (ptrdiff_t j = 0; j < a.n; j++)
        for (ptrdiff_t at = j * a.stride; at < j * a.stride + a.n * a.parts; at++) {
            uint32_t narrow;
            uint64_t bits;
            if (a.single)
                memcpy(&narrow, (const float *)a.values + at, sizeof narrow);
            else
                memcpy(&bits, (const double *)a.values + at, sizeof bits);
            bits = a.single ? (uint64_t)narrow << 33 : bits << 1;
            if (bits - 1 < under || bits >= over) /* zero wraps, and needs no branch of its own */
                return 0;
        }
    return 1;
}

/* Of a line's weights, in pairs, so that half as many additions wait for each other. */
SBL_INLINE double sbl_sum(sbl_matrix a, ptrdiff_t first, ptrdiff_t along, const double *factor) {
    double sum = a.n % 2 ? sbl_weight(a, first, factor[0]) : 0;
    for (ptrdiff_t j = a.n % 2; j < a.n; j += 2)
        sum += sbl_weight(a, first + j * along, factor[j]) +
               sbl_weight(a, first + (j + 1) * along, factor[j + 1]);
    return sum;
}

/* Returns the imbalance, or -1 where an exponent would pass `reach`. Either way it brings A,
 * `scale` and the budget up to date. */
SBL_INLINE double sbl_quick_sweeps(sbl_matrix a, int reach, int *sweeps, double *scale,
                                   double *work) {
    double *factor = work, *inverse = work + a.n, worst = 1;
    int moved = 0;
    for (ptrdiff_t i = 0; i < a.n; i++)
        factor[i] = inverse[i] = 1;
    for (ptrdiff_t i = 0, idle = 0; idle < a.n;) {
        const double own = factor[i], own_inverse = inverse[i];
        factor[i] = inverse[i] = 0; /* leaves out the diagonal */
        double row = sbl_sum(a, i * a.parts, a.stride, factor);
        double column = sbl_sum(a, i * a.stride, a.parts, inverse);
        factor[i] = own;
        inverse[i] = own_inverse;
        idle++;
        if (row > 0 && column > 0) {
            const int now = sbl_log2(own), next = now + sbl_step(row, column, -4 * now);
            if (next > reach || next < -reach) {
                worst = -1;
                break;
            }
            if (next != now && *sweeps > 0) {
                factor[i] = sbl_two_to(next);
                inverse[i] = sbl_two_to(-next);
                worst = 1;
                idle = 0;
                moved = 1;
            } else {
                row *= own_inverse * own_inverse;
                column *= own * own;
                worst = sbl_larger(sbl_larger(row, column) / (row < column ? row : column), worst);
            }
        }
        if (++i == a.n) {
            i = 0;
            *sweeps -= *sweeps > 0;
        }
    }
    for (ptrdiff_t j = 0; moved && j < a.n; j++) {
        const double own = factor[j];
        for (ptrdiff_t i = 0; i < a.n; i++)
            sbl_multiply(a, i * a.parts + j * a.stride, own * inverse[i]);
        scale[j] *= own;
    }
    return worst < 0 ? -1 : sqrt(worst) - 1;
}

/* ---- Anywhere in the range ---- */

SBL_INLINE int sbl_lesser(int x, int y) {
    return x < y ? x : y;
}

/* A row or a column, without its diagonal entry. */
typedef struct {
    ptrdiff_t first, along, diagonal; /* entry j is at first + j * along */
    int top;                          /* the exponent of its largest number */
    double sum;                       /* of the squares, over 4^(top - 1) */
} sbl_line;

SBL_INLINE sbl_line sbl_measure(sbl_matrix a, ptrdiff_t i, ptrdiff_t along) {
    sbl_line line = {i * (a.parts + a.stride - along), along, i, 0, 0};
    double largest = sbl_two_to(-1021);
    for (ptrdiff_t j = 0; j < a.n; j++)
        for (ptrdiff_t part = 0; j != i && part < a.parts; part++)
            largest = sbl_larger(fabs(sbl_get(a, line.first + j * along + part)), largest);
    line.top = sbl_log2(largest);
    for (ptrdiff_t j = 0; j < a.n; j++)
        if (j != i)
            line.sum += sbl_weight(a, line.first + j * along, sbl_two_to(1 - line.top));
    return line;
}

/* How many times the line can be halved before an entry would lose its last bit. */
SBL_INLINE int sbl_halvings(sbl_matrix a, sbl_line line) {
    double finest = sbl_two_to(900);
    for (ptrdiff_t j = 0; j < a.n; j++)
        for (ptrdiff_t part = 0; j != line.diagonal && part < a.parts; part++) {
            const double x = fabs(sbl_get(a, line.first + j * line.along + part));
            const int64_t bits = sbl_bits(x);
            const double last = (uint64_t)bits << 12 ? x - sbl_from_bits(bits & (bits - 1)) : x;
            finest = x > 0 && last < finest ? last : finest;
        }
    return sbl_log2(finest * sbl_two_to(64)) - 64 + (a.single ? 149 : 1074);
}

SBL_INLINE void sbl_rescale(sbl_matrix a, sbl_line line, int exponent) {
    for (ptrdiff_t j = 0; j < a.n; j++)
        if (j != line.diagonal)
            sbl_multiply(a, line.first + j * line.along, sbl_two_to(exponent));
}

/* The larger norm over the smaller, or infinity. */
SBL_INLINE double sbl_ratio(sbl_line x, sbl_line y) {
    const int gap = x.top > y.top ? x.top - y.top : y.top - x.top;
    double ratio = sqrt(x.top > y.top ? x.sum / y.sum : y.sum / x.sum);
    if (sbl_log2(ratio) + gap > 1023)
        return HUGE_VAL;
    ratio = ratio * sbl_two_to(gap / 2) * sbl_two_to(gap - gap / 2);
    return ratio < 1 ? 1 / ratio : ratio;
}

/* Returns the imbalance, or -1 if it took a step. One that is cut short still lowers the norm,
 * which is convex in the step. */
SBL_INLINE double sbl_careful_sweep(sbl_matrix a, int may_step, double *scale) {
    double worst = 1;
    int moved = 0;
    for (ptrdiff_t i = 0; i < a.n; i++) {
        const sbl_line row = sbl_measure(a, i, a.stride), column = sbl_measure(a, i, a.parts);
        if (!(row.sum > 0 && column.sum > 0))
            continue;
        const int wanted = may_step ? sbl_step(row.sum, column.sum, 2 * (row.top - column.top)) : 0;
        const int sign = wanted > 0 ? 1 : -1;
        const sbl_line heavy = wanted > 0 ? row : column, light = wanted > 0 ? column : row;
        int step = sbl_lesser(sign * wanted, 1022);
        step = sbl_lesser(step, 1022 - sign * sbl_log2(scale[i]));
        step = sbl_lesser(step, (a.single ? 127 : 1023) - light.top);
        if (step > 0 && (step = sbl_lesser(step, sbl_halvings(a, heavy))) > 0) {
            sbl_rescale(a, heavy, -step);
            sbl_rescale(a, light, step);
            scale[i] *= sbl_two_to(sign * step);
            moved = 1;
        } else {
            worst = sbl_larger(sbl_ratio(row, column), worst);
        }
    }
    return moved ? -1 : worst - 1;
}

SBL_INLINE double sbl_balance(void *values, int single, ptrdiff_t parts, int n, int ld, int sweeps,
                              double *scale, double *work) {
    const sbl_matrix a = {values, n, parts * ld, parts, single};
    if (n < 0 || ld < n)
        return -2;
    for (int i = 0; i < n; i++)
        scale[i] = 1;
    /* Entries within 2^+-span and factors within 2^+-reach keep B's entries normal, and the sums of
     * their squares and the ratios of those finite. */
    const int bias = single ? 127 : 1023, span = single ? 64 : 240;
    for (int reach = span / 2 - 1;; sweeps--) {
        double imbalance = -1;
        if (sbl_is_within(a, bias - span, bias + span))
            imbalance = sbl_quick_sweeps(a, reach, &sweeps, scale, work);
        else if (!sbl_is_within(a, 0, 2 * bias + 1))
            return -1;
        if (imbalance < 0)
            imbalance = sbl_careful_sweep(a, sweeps > 0, scale);
        if (imbalance >= 0)
            return imbalance;
        for (int i = 0; i < n; i++)
            reach = sbl_lesser(reach, 1022 - sbl_log2(sbl_larger(scale[i], 1 / scale[i])));
    }
}

static inline double strictbal_lite_s(int n, float *a, int ld, int max_sweeps, double *scale,
                                      double *work) {
    return sbl_balance(a, 1, 1, n, ld, max_sweeps, scale, work);
}

static inline double strictbal_lite_d(int n, double *a, int ld, int max_sweeps, double *scale,
                                      double *work) {
    return sbl_balance(a, 0, 1, n, ld, max_sweeps, scale, work);
}

static inline double strictbal_lite_c(int n, void *a, int ld, int max_sweeps, double *scale,
                                      double *work) {
    return sbl_balance(a, 1, 2, n, ld, max_sweeps, scale, work);
}

static inline double strictbal_lite_z(int n, void *a, int ld, int max_sweeps, double *scale,
                                      double *work) {
    return sbl_balance(a, 0, 2, n, ld, max_sweeps, scale, work);
}

#undef SBL_INLINE

#endif
