/* The kernels for AVX-512F. */
#include "targets.h"

#ifdef SB_X86

#include <immintrin.h>
#include <math.h>

#define TABLE sb_avx512_kernels
#define TABLE_NAME "avx512"
#define TARGET SB_TARGET("avx512f,avx2,fma")

enum { LANES = 8 };
typedef __m512d vec;

SB_INLINE TARGET vec vec_load(const double *p) {
    return _mm512_loadu_pd(p);
}

SB_INLINE TARGET vec vec_load_floats(const float *p) {
    return _mm512_cvtps_pd(_mm256_loadu_ps(p));
}

SB_INLINE TARGET void vec_store(double *p, vec a) {
    _mm512_storeu_pd(p, a);
}

SB_INLINE TARGET void vec_store_floats(float *p, vec a) {
    _mm256_storeu_ps(p, _mm512_cvtpd_ps(a));
}

SB_INLINE TARGET vec vec_load_first(bool single, const void *p, int64_t count) {
    const uint8_t mask = (uint8_t)((1u << count) - 1);
    return single ? _mm512_cvtps_pd(_mm512_castps512_ps256(_mm512_maskz_loadu_ps(mask, p)))
                  : _mm512_maskz_loadu_pd(mask, p);
}

SB_INLINE TARGET void vec_store_first(bool single, void *p, vec a, int64_t count) {
    const uint8_t mask = (uint8_t)((1u << count) - 1);
    if (single)
        _mm512_mask_storeu_ps(p, mask, _mm512_castps256_ps512(_mm512_cvtpd_ps(a)));
    else
        _mm512_mask_storeu_pd(p, mask, a);
}

SB_INLINE TARGET vec vec_fill(double x) {
    return _mm512_set1_pd(x);
}

SB_INLINE TARGET vec vec_add(vec a, vec b) {
    return _mm512_add_pd(a, b);
}

SB_INLINE TARGET vec vec_sub(vec a, vec b) {
    return _mm512_sub_pd(a, b);
}

SB_INLINE TARGET vec vec_div(vec a, vec b) {
    return _mm512_div_pd(a, b);
}

SB_INLINE TARGET vec vec_power_of_two(vec k) {
    return _mm512_scalef_pd(vec_fill(1), k);
}

SB_INLINE TARGET vec vec_exponent(vec a) {
    return _mm512_getexp_pd(a);
}

SB_INLINE TARGET vec vec_mul(vec a, vec b) {
    return _mm512_mul_pd(a, b);
}

SB_INLINE TARGET vec vec_fma(vec a, vec b, vec c) {
    return _mm512_fmadd_pd(a, b, c);
}

SB_INLINE TARGET vec vec_abs(vec a) {
    return _mm512_abs_pd(a);
}

SB_INLINE TARGET vec vec_min(vec a, vec b) {
    return _mm512_min_pd(a, b);
}

SB_INLINE TARGET vec vec_max(vec a, vec b) {
    return _mm512_max_pd(a, b);
}

SB_INLINE TARGET vec vec_larger_of_same_sign(vec a, vec b) {
    return _mm512_castsi512_pd(_mm512_max_epu64(_mm512_castpd_si512(a), _mm512_castpd_si512(b)));
}

SB_INLINE TARGET vec vec_zero_to_infinity(vec a) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, vec_fill(0), _CMP_EQ_OQ), a,
                                vec_fill(INFINITY));
}

SB_INLINE TARGET vec vec_if_equal(vec a, vec b, vec x) {
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ), x);
}

SB_INLINE TARGET bool vec_any_less(vec a, vec b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
}

SB_INLINE TARGET uint64_t vec_nonzero_bits(vec a) {
    return _mm512_cmp_pd_mask(a, vec_fill(0), _CMP_NEQ_UQ);
}

SB_INLINE TARGET bool vec_all_zero(vec a, vec b) {
    __m512i bits = _mm512_or_si512(_mm512_castpd_si512(a), _mm512_castpd_si512(b));
    return !_mm512_test_epi64_mask(bits, _mm512_set1_epi64(INT64_MAX));
}

/* The even lanes of a, then those of b. */
SB_INLINE TARGET vec evens(vec a, vec b) {
    return _mm512_permutex2var_pd(a, _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0), b);
}

SB_INLINE TARGET vec odds(vec a, vec b) {
    return _mm512_permutex2var_pd(a, _mm512_set_epi64(15, 13, 11, 9, 7, 5, 3, 1), b);
}

SB_INLINE TARGET vec vec_pair_squares(vec a, vec b) {
    const vec real = evens(a, b), imaginary = odds(a, b);
    return vec_fma(real, real, vec_mul(imaginary, imaginary));
}

SB_INLINE TARGET vec vec_load_float_pair_squares(const float *p) {
    return vec_pair_squares(vec_load_floats(p), vec_load_floats(p + LANES));
}

SB_INLINE TARGET double vec_sum(vec a) {
    return _mm512_reduce_add_pd(a);
}

SB_INLINE TARGET double vec_largest(vec a) {
    const __m256d half = _mm256_max_pd(_mm512_castpd512_pd256(a), _mm512_extractf64x4_pd(a, 1));
    const __m128d pair = _mm_max_pd(_mm256_castpd256_pd128(half), _mm256_extractf128_pd(half, 1));
    return _mm_cvtsd_f64(_mm_max_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

SB_INLINE TARGET vec pair_sums(vec a, vec b) {
    return vec_add(evens(a, b), odds(a, b));
}

SB_INLINE TARGET void vec_store_sums(double *p, vec a, vec b, vec c, vec d) {
    const vec halves = pair_sums(pair_sums(a, b), pair_sums(c, d));
    _mm256_storeu_pd(p, _mm512_castpd512_pd256(pair_sums(halves, halves)));
}

SB_INLINE TARGET vec vec_sqrt(vec a) {
    return _mm512_sqrt_pd(a);
}

SB_INLINE TARGET vec vec_if_less(vec a, vec b, vec x, vec y) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), y, x);
}

SB_INLINE TARGET void part_lanes(const vec in[LANES], vec out[LANES]) {
    for (int k = 0; k < LANES / 2; k++) {
        out[k] = evens(in[2 * k], in[2 * k + 1]);
        out[k + LANES / 2] = odds(in[2 * k], in[2 * k + 1]);
    }
}

SB_INLINE TARGET void vec_transpose(vec a[LANES]) {
    vec once[LANES], twice[LANES];
    part_lanes(a, once);
    part_lanes(once, twice);
    part_lanes(twice, a);
}

#include "loops.inc"

#endif
