/* The kernels for AVX2 with FMA. */
#include "targets.h"

#ifdef SB_X86

#include <immintrin.h>
#include <math.h>

#define TABLE sb_avx2_kernels
#define TABLE_NAME "avx2"
#define TARGET SB_TARGET("avx2,fma")

enum { LANES = 4 };
typedef __m256d vec;

SB_INLINE TARGET vec vec_load(const double *p) {
    return _mm256_loadu_pd(p);
}

SB_INLINE TARGET vec vec_load_floats(const float *p) {
    return _mm256_cvtps_pd(_mm_loadu_ps(p));
}

SB_INLINE TARGET void vec_store(double *p, vec a) {
    _mm256_storeu_pd(p, a);
}

SB_INLINE TARGET void vec_store_floats(float *p, vec a) {
    _mm_storeu_ps(p, _mm256_cvtpd_ps(a));
}

SB_INLINE TARGET vec vec_load_first(bool single, const void *p, int64_t count) {
    if (single)
        return _mm256_cvtps_pd(_mm_maskload_ps(
            p, _mm_cmpgt_epi32(_mm_set1_epi32((int)count), _mm_setr_epi32(0, 1, 2, 3))));
    return _mm256_maskload_pd(
        p, _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3)));
}

/* A masked store is slow on the Zen processors that lack AVX-512. */
SB_INLINE TARGET void vec_store_first(bool single, void *p, vec a, int64_t count) {
    double lanes[LANES];
    vec_store(lanes, a);
    for (int k = 0; k < LANES; k++)
        if (k < count)
            sb_put_real(single, p, k, lanes[k]);
}

SB_INLINE TARGET vec vec_fill(double x) {
    return _mm256_set1_pd(x);
}

SB_INLINE TARGET vec vec_add(vec a, vec b) {
    return _mm256_add_pd(a, b);
}

SB_INLINE TARGET vec vec_sub(vec a, vec b) {
    return _mm256_sub_pd(a, b);
}

SB_INLINE TARGET vec vec_div(vec a, vec b) {
    return _mm256_div_pd(a, b);
}

SB_INLINE TARGET vec vec_power_of_two(vec k) {
    const __m256i biased = _mm256_castpd_si256(vec_add(k, vec_fill(0x1p52 + 1023)));
    return _mm256_castsi256_pd(_mm256_slli_epi64(biased, 52));
}

SB_INLINE TARGET vec vec_exponent(vec a) {
    const vec biased = _mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(a), 52));
    return vec_sub(_mm256_or_pd(biased, vec_fill(0x1p52)), vec_fill(0x1p52 + 1023));
}

SB_INLINE TARGET vec vec_mul(vec a, vec b) {
    return _mm256_mul_pd(a, b);
}

SB_INLINE TARGET vec vec_fma(vec a, vec b, vec c) {
    return _mm256_fmadd_pd(a, b, c);
}

SB_INLINE TARGET vec vec_abs(vec a) {
    return _mm256_andnot_pd(vec_fill(-0.0), a);
}

SB_INLINE TARGET vec vec_min(vec a, vec b) {
    return _mm256_min_pd(a, b);
}

SB_INLINE TARGET vec vec_max(vec a, vec b) {
    return _mm256_max_pd(a, b);
}

SB_INLINE TARGET vec vec_larger_of_same_sign(vec a, vec b) {
    return _mm256_blendv_pd(vec_max(a, b), vec_min(a, b), a);
}

SB_INLINE TARGET vec vec_zero_to_infinity(vec a) {
    return _mm256_blendv_pd(a, vec_fill(INFINITY), _mm256_cmp_pd(a, vec_fill(0), _CMP_EQ_OQ));
}

SB_INLINE TARGET vec vec_if_equal(vec a, vec b, vec x) {
    return _mm256_and_pd(_mm256_cmp_pd(a, b, _CMP_EQ_OQ), x);
}

SB_INLINE TARGET bool vec_any_less(vec a, vec b) {
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)) != 0;
}

SB_INLINE TARGET uint64_t vec_nonzero_bits(vec a) {
    return (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(a, vec_fill(0), _CMP_NEQ_UQ));
}

SB_INLINE TARGET bool vec_all_zero(vec a, vec b) {
    __m256i bits = _mm256_castpd_si256(_mm256_or_pd(a, b));
    return _mm256_testz_si256(bits, _mm256_set1_epi64x(INT64_MAX));
}

SB_INLINE TARGET vec vec_pair_squares(vec a, vec b) {
    vec real = _mm256_unpacklo_pd(a, b), imaginary = _mm256_unpackhi_pd(a, b);
    return _mm256_permute4x64_pd(vec_fma(real, real, vec_mul(imaginary, imaginary)), 0xd8);
}

/* Parting the floats before they are widened avoids a shuffle across the halves. */
SB_INLINE TARGET vec vec_load_float_pair_squares(const float *p) {
    const __m128 a = _mm_loadu_ps(p), b = _mm_loadu_ps(p + 4);
    const vec real = _mm256_cvtps_pd(_mm_shuffle_ps(a, b, 0x88));
    const vec imaginary = _mm256_cvtps_pd(_mm_shuffle_ps(a, b, 0xdd));
    return vec_fma(real, real, vec_mul(imaginary, imaginary));
}

SB_INLINE TARGET double vec_sum(vec a) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

SB_INLINE TARGET double vec_largest(vec a) {
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)));
}

SB_INLINE TARGET void vec_store_sums(double *p, vec a, vec b, vec c, vec d) {
    const vec ab = vec_add(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
    const vec cd = vec_add(_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
    vec_store(p, vec_add(_mm256_blend_pd(ab, cd, 0xc), _mm256_permute2f128_pd(ab, cd, 0x21)));
}

SB_INLINE TARGET vec vec_sqrt(vec a) {
    return _mm256_sqrt_pd(a);
}

SB_INLINE TARGET vec vec_if_less(vec a, vec b, vec x, vec y) {
    return _mm256_blendv_pd(y, x, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
}

SB_INLINE TARGET void vec_transpose(vec a[LANES]) {
    const vec even01 = _mm256_unpacklo_pd(a[0], a[1]), odd01 = _mm256_unpackhi_pd(a[0], a[1]);
    const vec even23 = _mm256_unpacklo_pd(a[2], a[3]), odd23 = _mm256_unpackhi_pd(a[2], a[3]);
    a[0] = _mm256_permute2f128_pd(even01, even23, 0x20);
    a[1] = _mm256_permute2f128_pd(odd01, odd23, 0x20);
    a[2] = _mm256_permute2f128_pd(even01, even23, 0x31);
    a[3] = _mm256_permute2f128_pd(odd01, odd23, 0x31);
}

#include "loops.inc"

#endif
