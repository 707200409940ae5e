/* The twofold product adds its terms to an offset that is larger than all of them together. The
 * accumulator then keeps its size, so what each step rounds away is one exact subtraction and one
 * FMA (Lange and Rump, "Error estimates for the summation of real numbers with application to
 * floating-point summation", 2017, analyse such offsets). */
#include "product.h"

#include "base/error_free.h"
#include "kernels/targets.h"
#include "lapack.h"

enum {
    TILE = 16,           /* rows taken together: enough chains to hide the FMA's latency */
    BLAS_FROM = 1 << 15, /* terms in all, from which the BLAS is worth its call */
};

/* A tile's rows of `a`, side by side, from its first column that is not zero to its last. */
typedef struct {
    double *values;
    int64_t rows, first, end;
} panel;

SB_INLINE void add_tile(const panel *p, const double *b, double *high, double *low, bool fused) {
    double sum[TILE], rest[TILE] = {0};
    for (int i = 0; i < TILE; i++)
        sum[i] = i < p->rows ? high[i] : 0;
    for (int64_t k = p->first; k < p->end && !low; k++)
        for (int i = 0; i < TILE; i++) {
            const double a = p->values[k * TILE + i];
            sum[i] = fused ? fma(a, b[k], sum[i]) : a * b[k] + sum[i];
        }
    for (int64_t k = p->first; k < p->end && low; k++)
        for (int i = 0; i < TILE; i++) {
            const double a = p->values[k * TILE + i], term = a * b[k];
            const double next = fused ? fma(a, b[k], sum[i]) : term + sum[i], taken = next - sum[i];
            rest[i] += fused ? fma(a, b[k], -taken)
                             : term - taken + sb_product_error(a, b[k], term, false);
            sum[i] = next;
        }
    for (int i = 0; i < p->rows; i++)
        high[i] = sum[i];
    for (int i = 0; i < p->rows && low; i++)
        low[i] += rest[i];
}

#if defined(SB_X86) && defined(__GNUC__)
SB_TARGET("avx2,fma")
static void add_tile_avx2(const panel *p, const double *b, double *high, double *low) {
    add_tile(p, b, high, low, true);
}
#define ADD_TILE(...)                                                                              \
    (sb_kernels_in_use() == &sb_portable_kernels ? add_tile(__VA_ARGS__, SB_FUSED)                 \
                                                 : add_tile_avx2(__VA_ARGS__))
#else
#define ADD_TILE(...) add_tile(__VA_ARGS__, SB_FUSED)
#endif

/* high + low += sign * a * b, for real planes. A NULL plane is zero; without `low`, in double. */
static void add_product(sb_work *w, sb_array shape, int64_t terms, double sign, const double *a,
                        const double *b, double *high, double *low) {
    const int64_t m = shape.rows, n = shape.columns;
    if (!a || !b || !sb_ok(&w->run))
        return;
    if (!low && (double)m * (double)n * (double)terms >= BLAS_FROM) {
        sb_gemm(w, m, n, terms, sign, a, b, high);
        return;
    }
    const sb_pool mark = w->pool;
    double *values = SB_TAKE(&w->pool, double, terms *TILE);
    for (int64_t top = 0; top < m && sb_allocated(&w->run, &w->pool); top += TILE) {
        panel p = {values, m - top < TILE ? m - top : TILE, terms, 0};
        for (int64_t k = 0; k < terms; k++) {
            bool is_zero = true;
            memset(values + k * TILE, 0, TILE * sizeof *values);
            for (int i = 0; i < p.rows; i++)
                is_zero &= (values[k * TILE + i] = sign * a[top + i + k * m]) == 0;
            if (!is_zero)
                p.first = k < p.first ? k : p.first, p.end = k + 1;
        }
        for (int64_t j = 0; j < n && sb_poll(&w->run, terms); j++)
            ADD_TILE(&p, b + j * terms, high + top + j * m, low ? low + top + j * m : NULL);
    }
    sb_release_to(&w->pool, &mark);
}

static void add_products(sb_work *w, sb_array a, sb_array b, sb_array high, sb_array low) {
    add_product(w, high, a.columns, 1, a.re, b.re, high.re, low.re);
    add_product(w, high, a.columns, -1, a.im, b.im, high.re, low.re);
    add_product(w, high, a.columns, 1, a.re, b.im, high.im, low.im);
    add_product(w, high, a.columns, 1, a.im, b.re, high.im, low.im);
}

sb_array sb_product(sb_work *w, sb_array a, sb_array b) {
    sb_array c = sb_zeros(w, a.rows, b.columns, a.im || b.im);
    add_products(w, a, b, c, (sb_array){0});
    return c;
}

sb_twofold sb_twofold_product(sb_work *w, sb_array a, sb_array b) {
    sb_twofold c;
    c.size = sb_zeros(w, a.rows, b.columns, false);
    c.high = sb_zeros(w, a.rows, b.columns, a.im || b.im);
    c.low = sb_zeros(w, a.rows, b.columns, a.im || b.im);
    const sb_pool mark = w->pool;
    const sb_array left = sb_magnitudes(w, a);
    add_products(w, left, sb_magnitudes(w, b), c.size, (sb_array){0});
    sb_release_to(&w->pool, &mark);

    /* From 4 sizes the sums stay within 3 and 5, so their differences are exact (Sterbenz). */
    for (int64_t k = 0; k < sb_count(c.low); k++)
        sb_set(c.high, k, (sb_complex){4 * c.size.re[k], 4 * c.size.re[k]});
    add_products(w, a, b, c.high, c.low);
    const int64_t count = sb_count(c.low); /* the imaginary parts follow the real ones */
    for (int64_t k = 0; k < (c.low.im ? 2 * count : count); k++) {
        const double high = c.high.re[k] - 4 * c.size.re[k < count ? k : k - count];
        c.high.re[k] = high + c.low.re[k];
        c.low.re[k] = sb_sum_error(high, c.low.re[k], c.high.re[k]);
    }
    return c;
}
