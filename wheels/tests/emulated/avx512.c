/* Stands in for src/kernels/avx512.c: the same source, on SIMDe's plain C for each intrinsic. */
#include "kernels/targets.h"

/* Keep the compiler from emitting the instructions itself, and from declaring the intrinsics. */
#undef SB_TARGET
#define SB_TARGET(features)
#define _IMMINTRIN_H_INCLUDED
#define __IMMINTRIN_H

#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <math.h>
#include <simde/x86/avx512.h>

/* SIMDe 0.7 lacks these. */
#ifndef _mm512_cvtps_pd
static __m512d _mm512_cvtps_pd(__m256 a) {
    float narrow[8];
    double wide[8];
    _mm256_storeu_ps(narrow, a);
    for (int lane = 0; lane < 8; lane++)
        wide[lane] = narrow[lane];
    return _mm512_loadu_pd(wide);
}
#endif

#ifndef _mm512_cvtpd_ps
static __m256 _mm512_cvtpd_ps(__m512d a) {
    float narrow[8];
    double wide[8];
    _mm512_storeu_pd(wide, a);
    for (int lane = 0; lane < 8; lane++)
        narrow[lane] = (float)wide[lane];
    return _mm256_loadu_ps(narrow);
}
#endif

#ifndef _mm512_reduce_add_pd
static double _mm512_reduce_add_pd(__m512d a) {
    double lanes[8], sum = 0;
    _mm512_storeu_pd(lanes, a);
    for (int lane = 0; lane < 8; lane++)
        sum += lanes[lane];
    return sum;
}
#endif

#ifndef _mm512_getexp_pd
static __m512d _mm512_getexp_pd(__m512d a) {
    double lanes[8];
    _mm512_storeu_pd(lanes, a);
    for (int lane = 0; lane < 8; lane++)
        lanes[lane] = logb(lanes[lane]);
    return _mm512_loadu_pd(lanes);
}
#endif

/* Where SIMDe has the masked moves, they touch the memory of every lane. */
#undef _mm512_maskz_loadu_pd
#undef _mm512_maskz_loadu_ps
#undef _mm512_mask_storeu_pd
#undef _mm512_mask_storeu_ps

static void copy_masked(void *to, const void *from, unsigned mask, size_t size) {
    for (size_t lane = 0; lane < 16; lane++)
        if (mask >> lane & 1)
            memcpy((char *)to + lane * size, (const char *)from + lane * size, size);
}

static __m512d _mm512_maskz_loadu_pd(unsigned mask, const void *from) {
    __m512d a = _mm512_setzero_pd();
    copy_masked(&a, from, mask, sizeof(double));
    return a;
}

static __m512 _mm512_maskz_loadu_ps(unsigned mask, const void *from) {
    __m512 a = _mm512_setzero_ps();
    copy_masked(&a, from, mask, sizeof(float));
    return a;
}

static void _mm512_mask_storeu_pd(void *to, unsigned mask, __m512d a) {
    copy_masked(to, &a, mask, sizeof(double));
}

static void _mm512_mask_storeu_ps(void *to, unsigned mask, __m512 a) {
    copy_masked(to, &a, mask, sizeof(float));
}

#include "kernels/avx512.c"
