/* In twofold precision, the terms of an entry are added to an offset that is larger than all of
 * them together. The accumulator then keeps its size, so what each step rounds away is one exact
 * subtraction and one FMA (Lange and Rump, "Error estimates for the summation of real numbers with
 * application to floating-point summation", 2017, analyse such offsets).
 *
 * The loops over a tile's rows are written for the compiler to make one vector operation of each.
 */
#include "product.h"

#include "base/error_free.h"
#include "kernels/targets.h"
#include "lapack.h"

enum {
    TILE = 4,           /* rows and columns: enough chains to hide the FMA's latency */
    BLAS_FROM = 1 << 16 /* terms in all, from which the BLAS is worth its call */
};

#if defined(__GNUC__) && !defined(__clang__) /* unrolled, these loops would stay scalar */
#define EACH_ROW _Pragma("GCC unroll 1") for (int i = 0; i < TILE; i++)
#else
#define EACH_ROW for (int i = 0; i < TILE; i++)
#endif

typedef struct {
    double high[TILE], low[TILE];
} rows;

/* A product of real planes. Of the left one, a tile's rows, which are zero outside first .. end. */
typedef struct {
    rows *left;
    int64_t first, end;
    const double *high, *low; /* the right one */
} factors;

SB_INLINE double multiply_add(double a, double b, double c, bool fused) {
    return fused ? fma(a, b, c) : a * b + c;
}

SB_INLINE void load(double *restrict to, const double *restrict from, int64_t count,
                    double factor) {
    if (count >= TILE)
        EACH_ROW to[i] = factor * from[i];
    else /* all of the lanes are set at once: a vector load would wait for scalar stores */
        to[0] = factor * from[0], to[1] = factor * from[count > 1],
        to[2] = factor * from[count > 2 ? 2 : 0], to[3] = factor * from[0];
}

SB_INLINE void store(double *restrict to, int64_t at, const double *restrict from, int64_t count,
                     double factor) {
    if (count >= TILE)
        EACH_ROW to[at + i] = factor * from[i];
    else
        for (int i = 0; i < TILE - 1; i++)
            if (i < count)
                to[at + i] = factor * from[i];
}

SB_INLINE void pack(factors *f, sb_twofold a, bool imaginary, int64_t top, double sign) {
    const double *high = imaginary ? a.high.im : a.high.re, *low = imaginary ? a.low.im : a.low.re;
    const int64_t m = a.high.rows;
    f->first = f->end = 0;
    for (int64_t k = 0; high && f->high && k < a.high.columns; k++) {
        double *part = f->left[k].high;
        load(part, high + top + k * m, m - top, sign);
        if (low)
            load(f->left[k].low, low + top + k * m, m - top, sign);
        if (part[0] != 0 || part[1] != 0 || part[2] != 0 || part[3] != 0)
            f->first = f->end ? f->first : k, f->end = k + 1;
    }
}

/* sum += both products, or their magnitudes. The tile's columns begin at `at` in the right planes.
 */
SB_INLINE void add_plain(const factors f[2], const int64_t at[TILE], double (*restrict sum)[TILE],
                         bool magnitudes, bool fused) {
    for (const factors *p = f; p < f + 2; p++)
        for (int64_t k = p->first; k < p->end; k++)
            for (int j = 0; j < TILE; j++) {
                const double *a = p->left[k].high, b = p->high[at[j] + k];
                EACH_ROW sum[j][i] = magnitudes
                                         ? multiply_add(fabs(a[i]), fabs(b), sum[j][i], fused)
                                         : multiply_add(a[i], b, sum[j][i], fused);
            }
}

/* sum + rest += both products. */
SB_INLINE void add_twofold(const factors f[2], const int64_t at[TILE], double (*restrict sum)[TILE],
                           double (*restrict rest)[TILE], double (*restrict size)[TILE],
                           bool has_low, bool fused) {
    for (int j = 0; j < TILE; j++)
        EACH_ROW size[j][i] = fabs(sum[j][i]);
    add_plain(f, at, size, true, fused);
    /* From 4 sizes the sums stay within 3 and 5, so their differences are exact (Sterbenz). */
    for (int j = 0; j < TILE; j++)
        EACH_ROW {
            const double next = 4 * size[j][i] + sum[j][i];
            rest[j][i] += sum[j][i] - (next - 4 * size[j][i]), sum[j][i] = next;
        }
    for (const factors *p = f; p < f + 2; p++)
        for (int64_t k = p->first; k < p->end; k++)
            for (int j = 0; j < TILE; j++) {
                const double b = p->high[at[j] + k], b_low = has_low ? p->low[at[j] + k] : 0;
                EACH_ROW {
                    const double a = p->left[k].high[i],
                                 next = multiply_add(a, b, sum[j][i], fused);
                    const double taken = next - sum[j][i];
                    double error = fused ? fma(a, b, -taken)
                                         : a * b - taken + sb_product_error(a, b, a * b, false);
                    if (has_low)
                        error = multiply_add(p->left[k].low[i], b,
                                             multiply_add(a, b_low, error, fused), fused);
                    rest[j][i] += error, sum[j][i] = next;
                }
            }
    for (int j = 0; j < TILE; j++)
        EACH_ROW {
            const double high = sum[j][i] - 4 * size[j][i];
            sum[j][i] = high + rest[j][i];
            rest[j][i] = sb_sum_error(high, rest[j][i], sum[j][i]);
        }
}

SB_INLINE void add_tiles(sb_work *w, double factor, sb_twofold a, sb_twofold b, sb_twofold c,
                         rows *room, bool is_twofold, bool fused) {
    const int64_t m = c.high.rows, n = c.high.columns, terms = a.high.columns;
    const double inverse = 1 / factor;
    factors f[2] = {{room, 0, 0, b.high.re, b.low.re}, {room + terms, 0, 0, b.high.im, b.low.im}};
    for (int part = 0; part < (c.high.im ? 2 : 1); part++)
        for (int64_t top = 0; top < m && sb_poll(&w->run, n * terms); top += TILE) {
            double *high = part ? c.high.im : c.high.re, *low = part ? c.low.im : c.low.re;
            pack(f, a, part, top, 1);
            pack(f + 1, a, !part, top, part ? 1 : -1);
            for (int64_t left = 0; left < n; left += TILE) {
                double sum[TILE][TILE], rest[TILE][TILE], size[TILE][TILE];
                int64_t at[TILE];
                for (int j = 0; j < TILE; j++) {
                    const int64_t column = left + j < n ? left + j : left;
                    at[j] = column * terms;
                    load(sum[j], high + top + column * m, m - top, inverse);
                    if (is_twofold)
                        load(rest[j], low + top + column * m, m - top, inverse);
                }
                if (!is_twofold)
                    add_plain(f, at, sum, false, fused);
                else if (b.low.re)
                    add_twofold(f, at, sum, rest, size, true, fused);
                else
                    add_twofold(f, at, sum, rest, size, false, fused);
                for (int j = 0; j < TILE; j++) {
                    const int64_t to = top + (left + j) * m, count = left + j < n ? m - top : 0;
                    store(high, to, sum[j], count, factor);
                    if (is_twofold)
                        store(low, to, rest[j], count, factor);
                    for (int i = 0; is_twofold && c.size.re && i < TILE && i < count; i++)
                        c.size.re[to + i] += factor * size[j][i];
                }
            }
        }
}

SB_INLINE void add_product(sb_work *w, double factor, sb_twofold a, sb_twofold b, sb_twofold c,
                           rows *room, bool fused) {
    if (c.low.re)
        add_tiles(w, factor, a, b, c, room, true, fused);
    else
        add_tiles(w, factor, a, b, c, room, false, fused);
}

#if defined(SB_X86) && defined(__GNUC__)
#define HAS_AVX2_COPY
SB_TARGET("avx2,fma")
static void add_product_avx2(sb_work *w, double factor, sb_twofold a, sb_twofold b, sb_twofold c,
                             rows *room) {
    add_product(w, factor, a, b, c, room, true);
}
#endif

void sb_add_product(sb_work *w, double factor, sb_twofold a, sb_twofold b, sb_twofold c) {
    if (!c.low.re && sb_count(c.high) * a.high.columns >= BLAS_FROM) {
        for (int k = 0; k < 4 && sb_ok(&w->run); k++) {
            const double *x = k & 1 ? a.high.im : a.high.re, *y = k & 2 ? b.high.im : b.high.re;
            if (x && y)
                sb_gemm(w, c.high.rows, c.high.columns, a.high.columns, k == 3 ? -factor : factor,
                        x, y, k == 1 || k == 2 ? c.high.im : c.high.re);
        }
        return;
    }
    const sb_pool mark = w->pool;
    rows *room = SB_TAKE(&w->pool, rows, 2 * a.high.columns);
    if (!sb_allocated(&w->run, &w->pool))
        return;
#ifdef HAS_AVX2_COPY
    if (sb_kernels_in_use() != &sb_portable_kernels)
        add_product_avx2(w, factor, a, b, c, room);
    else
#endif
        add_product(w, factor, a, b, c, room, SB_FUSED);
    sb_release_to(&w->pool, &mark);
}

sb_array sb_product(sb_work *w, sb_array a, sb_array b) {
    const sb_twofold c = {.high = sb_zeros(w, a.rows, b.columns, a.im || b.im)};
    sb_add_product(w, 1, (sb_twofold){.high = a}, (sb_twofold){.high = b}, c);
    return c.high;
}

sb_twofold sb_twofold_product(sb_work *w, sb_array a, sb_array b) {
    sb_twofold c;
    c.size = sb_zeros(w, a.rows, b.columns, false);
    c.high = sb_zeros(w, a.rows, b.columns, a.im || b.im);
    c.low = sb_zeros(w, a.rows, b.columns, a.im || b.im);
    sb_add_product(w, 1, (sb_twofold){.high = a}, (sb_twofold){.high = b}, c);
    return c;
}
