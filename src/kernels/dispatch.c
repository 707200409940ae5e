/* Choose the kernel table from what the CPU and the operating system support. */
#include "targets.h"

#include <stdlib.h>
#include <string.h>

#ifdef SB_X86

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

static void cpuid(unsigned leaf, unsigned registers[4]) {
    __cpuidex((int *)registers, (int)leaf, 0);
}

static uint64_t saved_register_sets(void) {
    return _xgetbv(0);
}
#else
#include <cpuid.h>

static void cpuid(unsigned leaf, unsigned registers[4]) {
    __cpuid_count(leaf, 0, registers[0], registers[1], registers[2], registers[3]);
}

static uint64_t saved_register_sets(void) {
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return (uint64_t)high << 32 | low;
}
#endif

static const sb_kernels *const tables[] = {&sb_portable_kernels, &sb_avx2_kernels,
                                           &sb_avx512_kernels};

static int runnable_tables(void) {
    enum { EAX, EBX, ECX };
    const unsigned fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
    const unsigned avx2 = 1u << 5, avx512f = 1u << 16, ymm_state = 0x06, zmm_state = 0xe6;
    unsigned highest[4], basic[4], extended[4];
    cpuid(0, highest);
    cpuid(1, basic);
    if (highest[EAX] < 7 || (basic[ECX] & fma_osxsave_avx) != fma_osxsave_avx)
        return 1;
    cpuid(7, extended);
    uint64_t saved = saved_register_sets();
    if (!(extended[EBX] & avx2) || (saved & ymm_state) != ymm_state)
        return 1;
    return extended[EBX] & avx512f && (saved & zmm_state) == zmm_state ? 3 : 2;
}

/* AVX-512 was measured to be faster on AMD's processors from Zen 5, family 0x1a, which have units
 * of its full width. On a Skylake server it was not. */
static bool prefers_widest(void) {
    enum { EAX, EBX, AUTH = 0x68747541 }; /* of "AuthenticAMD" */
    unsigned vendor[4], basic[4];
    cpuid(0, vendor);
    cpuid(1, basic);
    return vendor[EBX] == AUTH && (basic[EAX] >> 8 & 0xf) + (basic[EAX] >> 20 & 0xff) >= 0x1a;
}

#else

static const sb_kernels *const tables[] = {
    &sb_portable_kernels,
#ifdef SB_NEON
    &sb_neon_kernels,
#endif
};

static int runnable_tables(void) {
    return (int)(sizeof tables / sizeof *tables);
}

static bool prefers_widest(void) {
    return true;
}

#endif

const sb_kernels *sb_kernels_available(int index) {
    return index >= 0 && index < runnable_tables() ? tables[index] : NULL;
}

static const sb_kernels *choose(void) {
    const char *wanted = getenv("STRICTBAL_KERNEL");
    int count = runnable_tables();
    for (int index = 0; wanted && index < count; index++)
        if (strcmp(wanted, tables[index]->name) == 0)
            return tables[index];
    return tables[prefers_widest() ? count - 1 : count > 1];
}

/* CPUID takes microseconds in a virtual machine, so the choice is kept. Threads that race here
 * all store the same pointer to constant data. */
const sb_kernels *sb_kernels_in_use(void) {
#ifdef __STDC_NO_ATOMICS__
    static const sb_kernels *volatile chosen;
#else
    static const sb_kernels *_Atomic chosen;
#endif
    const sb_kernels *kernels = chosen;
    if (!kernels)
        chosen = kernels = choose();
    return kernels;
}
