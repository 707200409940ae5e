#include "residual.h"

#include "product.h"

sb_gauge sb_new_gauge(sb_work *w, const sb_eigenproblem *p) {
    const int64_t n = p->a.high.rows;
    sb_gauge g = {.norm = {0, 1}, .top = {-0x1p40, sb_is_pencil(p) ? -0x1p40 : 0}};
    for (int k = 0; k < 1 + sb_is_pencil(p); k++) {
        const sb_array m = k ? p->b.high : p->a.high, squares = sb_zeros(w, n, 1, false);
        const sb_array shifts = g.exponents[k] = sb_zeros(w, n, 1, false);
        for (int64_t j = 0; j < shifts.rows; j++)
            for (int64_t i = 0; i < n; i++)
                shifts.re[i] = sb_max(sb_max(fabs(m.re[i + j * n]), fabs(sb_get(m, i + j * n).im)),
                                      shifts.re[i]);
        for (int64_t i = 0; i < shifts.rows; i++) {
            shifts.re[i] = -(double)sb_exponent_of((sb_complex){shifts.re[i], 0});
            g.top[k] = sb_max(g.top[k], -shifts.re[i]);
        }
        g.rows[k] = sb_scale(w, m, shifts.re, NULL, 0);
        g.sizes[k] = sb_magnitudes(w, g.rows[k]);
        for (int64_t j = 0; j < g.sizes[k].columns; j++)
            for (int64_t i = 0; i < n; i++)
                squares.re[i] +=
                    g.sizes[k].re[i + j * n] * g.sizes[k].re[i + j * n] / (m.im ? 2 : 1);
        g.norm[k] = 0;
        for (int64_t i = 0; i < g.sizes[k].rows; i++) {
            shifts.re[i] = -shifts.re[i];
            g.norm[k] = sb_max(g.norm[k],
                               sb_ldexp(sqrt(squares.re[i]), (int64_t)(shifts.re[i] - g.top[k])));
        }
    }
    return g;
}

/* 2^exponent, for one that is not positive. */
static inline double share(double exponent) {
    return exponent < -1022 ? 0 : sb_ldexp(1, (int64_t)exponent);
}

double sb_balanced_size(sb_array x, int64_t j, const double *scale) {
    double top = -INFINITY;
    for (int64_t i = 0; i < x.rows; i++)
        top = sb_max(top, (double)sb_exponent_of(sb_get(x, i + j * x.rows)) - scale[i]);
    return top;
}

sb_array sb_backward_errors(sb_work *w, const sb_gauge *g, const sb_eigenvalue *values,
                            const int64_t *list, sb_array x, const double *scale) {
    const int64_t n = x.rows;
    const bool is_pencil = g->rows[1].re;
    const sb_array errors = sb_zeros(w, x.columns, 1, false);
    const sb_pool mark = w->pool;
    const sb_array size = sb_magnitudes(w, x);
    for (int64_t j = 0; j < size.columns && scale; j++) {
        const double top = sb_balanced_size(x, j, scale);
        for (int64_t i = 0; i < n; i++)
            size.re[i + j * n] = share(sb_min(top + scale[i], 0));
    }
    const sb_array ax = sb_product(w, g->rows[0], x), a_size = sb_product(w, g->sizes[0], size);
    const sb_array bx = is_pencil ? sb_product(w, g->rows[1], x) : x;
    const sb_array b_size = is_pencil ? sb_product(w, g->sizes[1], size) : size;
    for (int64_t j = 0; j < x.columns && sb_poll(&w->run, n); j++) {
        const sb_shift s = sb_shift_of(values[list ? list[j] : j]);
        const double lambda = sb_abs(s.b), shift = (double)s.exponent;
        const double top = sb_max(g->top[0], g->top[1] + shift);
        double worst = 0, squares = 0;
        for (int64_t i = 0, at = j * n; i < n; i++, at++) {
            const double first = g->exponents[0].re[i],
                         second = shift + (is_pencil ? g->exponents[1].re[i] : 0);
            const double row = sb_max(first, second), a = s.a * share(first - row),
                         b = share(second - row);
            const sb_complex p = sb_get(ax, at), q = sb_times(s.b, sb_get(bx, at));
            const double r = sb_abs((sb_complex){a * p.re - b * q.re, a * p.im - b * q.im});
            /* Entries near underflow have no digits to lose. */
            worst = sb_max(worst, r / (a * a_size.re[at] + b * lambda * b_size.re[at] + 0x1p-1022));
            squares += r * share(row - top) * r * share(row - top);
        }
        const double norm = s.a * g->norm[0] * share(g->top[0] - top) +
                            lambda * g->norm[1] * share(g->top[1] + shift - top);
        const double length = sqrt(squares) / (16 * (double)n * SB_UNIT * norm + SB_TINY);
        errors.re[j] = length <= 1 ? sb_min(worst, 1) : sb_min(1 + length, INFINITY);
    }
    sb_release_to(&w->pool, &mark);
    return errors;
}
