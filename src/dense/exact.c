#include "exact.h"

#include "base/error_free.h"

/* A product of two residues fits in 64 bits, -1 is a square, and 2 is a primitive root. */
#define PRIME UINT64_C(2718282773)

static uint64_t power(uint64_t base, uint64_t exponent) {
    uint64_t result = 1;
    for (; exponent; exponent >>= 1, base = base * base % PRIME)
        result = exponent & 1 ? result * base % PRIME : result;
    return result;
}

static inline uint32_t less(uint64_t s, uint64_t f, uint64_t x) {
    return (uint32_t)((s + (PRIME - f) * x) % PRIME);
}

uint32_t *sb_residues(sb_work *w, sb_array a) {
    uint32_t *residues = SB_TAKE_ZEROED(&w->pool, uint32_t, sb_count(a));
    uint64_t fine[64] = {1}, coarse[32] = {power((PRIME + 1) / 2, 1075)}; /* 2^(64 i + j - 1075) */
    for (int k = 1; k < 64; k++)
        fine[k] = 2 * fine[k - 1] % PRIME;
    for (int k = 1; k < 32; k++)
        coarse[k] = coarse[k - 1] * (2 * fine[63] % PRIME) % PRIME;
    for (int part = 0; part < (a.im ? 2 : 1) && sb_allocated(&w->run, &w->pool); part++) {
        const uint64_t unit = part ? power(2, PRIME / 4) : 1, one = UINT64_C(1) << 52;
        for (int64_t k = 0; k < sb_count(a); k++) {
            uint64_t bits;
            memcpy(&bits, (part ? a.im : a.re) + k, sizeof bits);
            const uint64_t field = bits >> 52 & 2047,
                           whole = field ? bits % one + one : 2 * (bits % one);
            const uint64_t size =
                whole % PRIME * fine[field % 64] % PRIME * coarse[field / 64] % PRIME;
            residues[k] = less(residues[k], bits >> 63 ? unit : PRIME - unit, size);
        }
    }
    return residues;
}

bool sb_has_dependent_rows(sb_work *w, uint32_t *m, int64_t n, uint32_t *y) {
    int64_t rank = 0; /* the columns before it are in echelon form, with 1 as their first entry */
    for (int64_t i = 0; i < n && sb_poll(&w->run, n * (n - i)); i++) {
        uint32_t *pivot = m + rank * n, *found = pivot;
        while (found < m + n * n && !found[i])
            found += n;
        y[i] = found < m + n * n ? 0 : (uint32_t)power(7, (uint64_t)i + 99);
        if (y[i])
            continue;
        const uint64_t inverse = power(found[i], PRIME - 2);
        for (int64_t k = i; k < n; k++) {
            const uint32_t entry = found[k];
            found[k] = pivot[k];
            pivot[k] = (uint32_t)(entry * inverse % PRIME);
        }
        for (uint32_t *other = pivot + n; other < m + n * n; other += n)
            for (int64_t k = n - 1; k >= i && other[i]; k--)
                other[k] = less(other[k], other[i], pivot[k]);
        rank++;
    }
    if (rank == n || !sb_ok(&w->run))
        return false;
    for (int64_t i = n - 1; i >= 0; i--) /* a left null vector, with unrelated free entries */
        for (int64_t k = i + 1, column = y[i] ? -1 : --rank; k < n && column >= 0; k++)
            y[i] = less(y[i], m[k + column * n], y[k]);
    return true;
}

static inline void add(sb_exact *s, int part, double x) {
    const double high = s->high[part] + x, lost = sb_sum_error(s->high[part], x, high);
    const double low = s->low[part] + lost;
    s->doubt += fabs(sb_sum_error(s->low[part], lost, low));
    s->high[part] = high + low;
    s->low[part] = sb_sum_error(high, low, high + low);
}

void sb_exact_subtract(sb_exact *s, const sb_exact *f, const sb_exact *x) {
    for (int p = 0; p < 2; p++)
        for (int q = 0; q < 2 && f->high[p] != 0; q++) {
            if (x->high[q] == 0)
                continue;
            const double sign = p & q ? 1 : -1, high = sign * f->high[p],
                         product = high * x->high[q];
            const double first = high * x->low[q], second = sign * f->low[p] * x->high[q];
            add(s, p ^ q, product);
            add(s, p ^ q, sb_product_error(high, x->high[q], product, SB_FUSED));
            if (f->low[p] != 0 || x->low[q] != 0 || fabs(product) < 0x1p-900) {
                add(s, p ^ q, first + second);
                s->doubt += 2 * SB_UNIT * (fabs(first) + fabs(second)) + SB_TINY;
            }
        }
    if (f->doubt != 0 || x->doubt != 0)
        s->doubt +=
            sb_exact_size(f) * x->doubt + f->doubt * (sb_exact_size(x) + x->doubt) + SB_TINY;
    s->doubt *= SB_SLACK;
    s->slope = sb_minus(s->slope, sb_plus(sb_times(f->slope, sb_exact_value(x)),
                                          sb_times(sb_exact_value(f), x->slope)));
    s->residue = less(s->residue, f->residue, x->residue);
    if (s->residue == 0 && !(sb_exact_size(s) > s->doubt))
        *s = (sb_exact){.doubt = SB_SLACK * (s->doubt + sb_exact_size(s))};
}

/* Long division, with two digits. */
sb_exact sb_exact_quotient(const sb_exact *top, const sb_exact *bottom) {
    const sb_complex divisor = sb_exact_value(bottom);
    sb_exact rest = *top, quotient = {0};
    rest.residue = 1; /* it is never taken for zero */
    for (int k = 0; k < 2; k++) {
        const sb_complex digit = sb_over(sb_exact_value(&rest), divisor);
        if (digit.re != 0 || digit.im != 0)
            sb_exact_subtract(&rest, &(sb_exact){.high = {digit.re, digit.im}}, bottom);
        add(&quotient, 0, digit.re);
        add(&quotient, 1, digit.im);
    }
    const double left = sb_exact_size(&rest) + rest.doubt,
                 least = sb_abs(divisor) / SB_SLACK - bottom->doubt;
    quotient.doubt += !(least > 0) ? INFINITY : left != 0 ? SB_SLACK * left / least + SB_TINY : 0;
    quotient.slope = sb_over(rest.slope, divisor);
    quotient.residue = (uint32_t)(top->residue * power(bottom->residue, PRIME - 2) % PRIME);
    return quotient;
}
