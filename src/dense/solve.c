#include "solve.h"

#include "lapack.h"

enum { LAPACK_FROM = 16 }; /* the order from which it is worth its call */

/* Exchange two entries, and return the one that is then first. */
static inline sb_complex exchange(sb_array a, int64_t first, int64_t second) {
    const sb_complex value = sb_get(a, second);
    sb_set(a, second, sb_get(a, first));
    sb_set(a, first, value);
    return value;
}

bool sb_eliminate(sb_work *w, sb_band band, sb_array b, double least) {
    bool is_regular = true;
    const sb_array a = band.entries;
    const int64_t n = band.n, width = band.lower + band.upper;
    for (int64_t k = 0; k < n && sb_poll(&w->run, band.lower * (width + b.columns)); k++) {
        const int64_t at = k + k * band.step, below = k + band.lower < n ? band.lower : n - 1 - k;
        int64_t p = 0;
        double largest = 0;
        for (int64_t i = 0; i <= below; i++) {
            const double size = sb_magnitude(sb_get(a, at + i));
            if (size > largest) {
                largest = size;
                p = i;
            }
        }
        is_regular &= largest > 0;
        if (largest == 0 && (a.re[at] += least) == 0)
            continue;
        const sb_complex pivot = exchange(a, at, at + p);
        for (int64_t i = 1; i <= below; i++)
            sb_set(a, at + i, sb_over(sb_get(a, at + i), pivot));
        for (int64_t j = k + 1, to = at + band.step; j < n && j <= k + width; j++, to += band.step)
            sb_subtract(a, to + 1, exchange(a, to, to + p), a, at + 1, below);
        for (int64_t to = k; to < sb_count(b); to += n)
            sb_subtract(b, to + 1, exchange(b, to, to + p), a, at + 1, below);
    }
    for (int64_t k = n - 1; k >= 0 && sb_poll(&w->run, width * b.columns); k--) {
        const int64_t at = k + k * band.step, above = k < width ? k : width;
        for (int64_t to = k; to < sb_count(b); to += n) {
            const sb_complex top = sb_get(b, to), pivot = sb_get(a, at);
            sb_complex x = top.re == 0 && top.im == 0 ? top : sb_over(top, pivot);
            if (!(sb_magnitude(x) < 0x1p960)) {
                const sb_complex factor = sb_over(pivot, top);
                for (int64_t i = to - k; i < to - k + n; i++)
                    sb_set(b, i, sb_times(factor, sb_get(b, i)));
                x = (sb_complex){1, 0};
                is_regular = false;
            }
            sb_set(b, to, x);
            sb_subtract(b, to - above, sb_get(b, to), a, at - above, above);
        }
    }
    return is_regular;
}

sb_array sb_solve_linear(sb_work *w, sb_array a, sb_array b) {
    sb_array x = sb_zeros(w, b.rows, b.columns, a.im || b.im);
    sb_assign(x, b);
    const sb_pool mark = w->pool;
    if (a.rows >= LAPACK_FROM) {
        sb_gesv(w, a, x);
    } else {
        const sb_band band = {sb_zeros(w, a.rows, a.rows, x.im), a.rows, a.rows, a.rows, a.rows};
        sb_assign(band.entries, a);
        for (int64_t at = sb_eliminate(w, band, x, 0) ? 0 : sb_count(x); at > 0;)
            x.re[--at] = NAN;
    }
    sb_release_to(&w->pool, &mark);
    return x;
}
