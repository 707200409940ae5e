/* Which instruction sets this build holds a table for. */
#ifndef SB_TARGETS_H
#define SB_TARGETS_H

#include "kernels.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define SB_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define SB_NEON 1
#endif

#if defined(__GNUC__) || defined(__clang__)
#define SB_INLINE static inline __attribute__((always_inline))
#define SB_TARGET(features) __attribute__((target(features)))
#define SB_PREFETCH(address) __builtin_prefetch((const void *)(address))
#else
#define SB_INLINE static __forceinline
#define SB_TARGET(features)
#define SB_PREFETCH(address) ((void)(address))
#endif

SB_INLINE double sb_real_of(bool single, const void *in, int64_t j) {
    return single ? ((const float *)in)[j] : ((const double *)in)[j];
}

SB_INLINE void sb_put_real(bool single, void *out, int64_t j, double x) {
    if (single)
        ((float *)out)[j] = (float)x;
    else
        ((double *)out)[j] = x;
}

extern const sb_kernels sb_portable_kernels, sb_avx2_kernels, sb_avx512_kernels, sb_neon_kernels;

#endif
