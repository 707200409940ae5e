/* The kernels for 64-bit ARM. */
#include "targets.h"

#ifdef SB_NEON

#include <arm_neon.h>
#include <math.h>

#define TABLE sb_neon_kernels
#define TABLE_NAME "neon"
#define TARGET

enum { LANES = 2 };
typedef float64x2_t vec;

SB_INLINE vec vec_load(const double *p) {
    return vld1q_f64(p);
}

SB_INLINE vec vec_load_floats(const float *p) {
    return vcvt_f64_f32(vld1_f32(p));
}

SB_INLINE void vec_store(double *p, vec a) {
    vst1q_f64(p, a);
}

SB_INLINE void vec_store_floats(float *p, vec a) {
    vst1_f32(p, vcvt_f32_f64(a));
}

SB_INLINE vec vec_load_first(bool single, const void *p, int64_t count) {
    return vsetq_lane_f64(count > 1 ? sb_real_of(single, p, 1) : 0,
                          vdupq_n_f64(count > 0 ? sb_real_of(single, p, 0) : 0), 1);
}

SB_INLINE void vec_store_first(bool single, void *p, vec a, int64_t count) {
    if (count > 0)
        sb_put_real(single, p, 0, vgetq_lane_f64(a, 0));
    if (count > 1)
        sb_put_real(single, p, 1, vgetq_lane_f64(a, 1));
}

SB_INLINE vec vec_fill(double x) {
    return vdupq_n_f64(x);
}

SB_INLINE vec vec_add(vec a, vec b) {
    return vaddq_f64(a, b);
}

SB_INLINE vec vec_sub(vec a, vec b) {
    return vsubq_f64(a, b);
}

SB_INLINE vec vec_div(vec a, vec b) {
    return vdivq_f64(a, b);
}

SB_INLINE vec vec_power_of_two(vec k) {
    return vreinterpretq_f64_u64(vshlq_n_u64(vcvtq_u64_f64(vec_add(k, vec_fill(1023))), 52));
}

SB_INLINE vec vec_exponent(vec a) {
    return vec_sub(vcvtq_f64_u64(vshrq_n_u64(vreinterpretq_u64_f64(a), 52)), vec_fill(1023));
}

SB_INLINE vec vec_mul(vec a, vec b) {
    return vmulq_f64(a, b);
}

SB_INLINE vec vec_fma(vec a, vec b, vec c) {
    return vfmaq_f64(c, a, b);
}

SB_INLINE vec vec_abs(vec a) {
    return vabsq_f64(a);
}

SB_INLINE vec vec_min(vec a, vec b) {
    return vminq_f64(a, b);
}

SB_INLINE vec vec_max(vec a, vec b) {
    return vmaxq_f64(a, b);
}

SB_INLINE vec vec_larger_of_same_sign(vec a, vec b) {
    return vbslq_f64(vcaltq_f64(a, b), b, a);
}

SB_INLINE vec vec_zero_to_infinity(vec a) {
    return vbslq_f64(vceqzq_f64(a), vec_fill(INFINITY), a);
}

SB_INLINE vec vec_if_equal(vec a, vec b, vec x) {
    return vbslq_f64(vceqq_f64(a, b), x, vec_fill(0));
}

SB_INLINE bool vec_any_less(vec a, vec b) {
    return vmaxvq_u32(vreinterpretq_u32_u64(vcltq_f64(a, b))) != 0;
}

SB_INLINE uint64_t vec_nonzero_bits(vec a) {
    return vaddvq_u64(vbicq_u64(vcombine_u64(vcreate_u64(1), vcreate_u64(2)), vceqzq_f64(a)));
}

SB_INLINE bool vec_all_zero(vec a, vec b) {
    return vminvq_u32(vreinterpretq_u32_u64(vandq_u64(vceqzq_f64(a), vceqzq_f64(b)))) != 0;
}

SB_INLINE vec vec_pair_squares(vec a, vec b) {
    return vpaddq_f64(vec_mul(a, a), vec_mul(b, b));
}

SB_INLINE vec vec_load_float_pair_squares(const float *p) {
    return vec_pair_squares(vec_load_floats(p), vec_load_floats(p + LANES));
}

SB_INLINE double vec_sum(vec a) {
    return vaddvq_f64(a);
}

SB_INLINE double vec_largest(vec a) {
    return vmaxvq_f64(a);
}

SB_INLINE void vec_store_sums(double *p, vec a, vec b, vec c, vec d) {
    vec_store(p, vpaddq_f64(a, b));
    vec_store(p + 2, vpaddq_f64(c, d));
}

SB_INLINE vec vec_sqrt(vec a) {
    return vsqrtq_f64(a);
}

SB_INLINE vec vec_if_less(vec a, vec b, vec x, vec y) {
    return vbslq_f64(vcltq_f64(a, b), x, y);
}

SB_INLINE void vec_transpose(vec a[LANES]) {
    const vec first = vzip1q_f64(a[0], a[1]);
    a[1] = vzip2q_f64(a[0], a[1]);
    a[0] = first;
}

#include "loops.inc"

#endif
