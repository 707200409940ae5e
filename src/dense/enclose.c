#include "enclose.h"

#include "base/error_free.h"
#include "pairs.h"
#include "product.h"
#include "solve.h"

/* A pencil's eigenvalues beyond this modulus are taken as reciprocals. A cluster that lay across it
 * would get no radii, so it is no round number. */
#define RECIPROCAL_FROM 11.2345

/* high + low is within `error` of the product. */
typedef struct {
    sb_array high, low, error;
} image;

sb_enclosure sb_new_enclosure(sb_work *w, int64_t n) {
    sb_enclosure c = {.n = n, .t = SB_TAKE(&w->pool, sb_complex, n)};
    c.discs = SB_TAKE(&w->pool, sb_disc, n);
    c.labels = SB_TAKE(&w->pool, int64_t, n);
    c.room = SB_TAKE(&w->pool, double, 5 * n * n);
    sb_allocated(&w->run, &w->pool);
    return c;
}

static sb_array kept_in(double *room, sb_array a) {
    const sb_array kept = {a.rows, a.columns, room, a.im ? room + sb_count(a) : NULL};
    sb_assign(kept, a);
    return kept;
}

/* The error has two terms to spare, which cover the roundings of `low` and those of `less`. */
static image image_of(sb_work *w, sb_ball m, sb_array x, sb_array x_size) {
    sb_twofold y = {x, {0}, x_size};
    if (m.high.re)
        y = sb_twofold_product(w, m.high, x);
    if (m.low.re)
        y.low = sb_add(w, y.low, 1, sb_product(w, m.low, x));
    sb_array error =
        m.doubt.re ? sb_product_above(w, m.doubt, x_size) : sb_zeros(w, x.rows, x.rows, false);
    const double rounding = sb_twofold_error(x.rows + 2);
    for (int64_t k = 0; k < sb_count(error); k++)
        error.re[k] += rounding * y.size.re[k] + SB_TINY;
    return (image){y.high, y.low, error};
}

/* p - a b - c d + rest, as if in twice the precision (Ogita, Rump and Oishi, 2005). */
static inline double less(double p, double a, double b, double c, double d, double rest) {
    const double ab = a * b, cd = c * d, first = p - ab, second = first - cd;
    rest += sb_sum_error(p, -ab, first) - sb_product_error(a, b, ab, SB_FUSED);
    return second +
           (rest + sb_sum_error(first, -cd, second) - sb_product_error(c, d, cd, SB_FUSED));
}

/* R and Z, each with a bound on its error and on the rounding of a product with it. With `pairs`,
 * they are packed. */
static void find_residual(sb_work *w, const sb_eigenproblem *problem, const sb_enclosure *c,
                          const int *pairs, image r, image z) {
    const int64_t n = c->n;
    const sb_pool mark = w->pool;
    const sb_array x = pairs ? sb_pack_pairs(w, pairs, c->x) : c->x, x_size = sb_magnitudes(w, x);
    const image both[] = {image_of(w, problem->a, x, x_size), image_of(w, problem->b, x, x_size)};
    const double rounding = (double)(n + 4) * SB_UNIT;
    for (int64_t j = 0; j < n && sb_poll(&w->run, n); j++) {
        const image p = both[c->discs[j].reciprocal], q = both[!c->discs[j].reciprocal];
        const sb_complex t = c->t[j];
        const int pair = pairs ? pairs[j] : 0;
        for (int64_t at = j * n; at < (j + 1) * n; at++) {
            const sb_complex px = sb_get_pair(p.high, at, pair), qx = sb_get_pair(q.high, at, pair);
            const sb_complex q_low = sb_get_pair(q.low, at, pair);
            const sb_complex rest = sb_minus(sb_get_pair(p.low, at, pair), sb_times(t, q_low));
            sb_complex residual = {less(px.re, t.re, qx.re, -t.im, qx.im, rest.re), 0};
            if (pair || r.high.im)
                residual.im = less(px.im, t.re, qx.im, t.im, qx.re, rest.im);
            const double q_error = sb_magnitude(sb_get_pair(q.error, at, pair));
            r.error.re[at] = sb_magnitude(sb_get_pair(p.error, at, pair)) +
                             sb_magnitude(t) * q_error + rounding * sb_magnitude(residual);
            z.error.re[at] = q_error + sb_magnitude(q_low) + rounding * sb_magnitude(qx);
            sb_set(r.high, at, residual);
            sb_set(z.high, at, qx);
            if (pair) {
                r.high.re[at + n] = residual.im;
                r.error.re[at + n] = r.error.re[at];
                z.high.re[at + n] = qx.im;
                z.error.re[at + n] = z.error.re[at];
            }
        }
        j += pair;
    }
    sb_release_to(&w->pool, &mark);
}

/* A bound on any D with D <= direct + defect (size + D), from a trial that the right side shrinks.
 * The defect then has a spectral radius under 1. Empty if there is none. */
static sb_array fixed_bound(sb_work *w, sb_array direct, sb_array defect, sb_array size) {
    for (int64_t i = 0; i < defect.rows; i++)
        if (!(defect.re[i + i * defect.rows] < 1))
            return (sb_array){0};
    sb_array bound = sb_add(w, direct, 1, sb_product(w, defect, size));
    for (int try = 0; try < SB_TRIES; try++) {
        const sb_array next = sb_product_above(w, defect, sb_add(w, size, 2, bound));
        bool shrinks = true;
        for (int64_t k = 0; k < sb_count(next); k++) {
            next.re[k] += SB_SLACK * direct.re[k];
            shrinks &= next.re[k] < 2 * bound.re[k];
        }
        bound = next;
        if (shrinks || !isfinite(sb_largest(bound)))
            return shrinks ? bound : (sb_array){0};
    }
    return (sb_array){0};
}

/* For any Y, E = Y R + (I - Y Z) E. */
static void find_remainder(sb_work *w, const sb_eigenproblem *p, sb_enclosure *c, bool is_complex) {
    const int64_t n = c->n;
    const sb_pool mark = w->pool;
    const int *pairs = sb_is_real(p) ? sb_find_pairs(w, c->discs, c->t, c->x) : NULL;
    is_complex &= !pairs;
    const image r = {sb_zeros(w, n, n, is_complex), {0}, sb_zeros(w, n, n, false)};
    const image z = {sb_zeros(w, n, n, is_complex), {0}, sb_zeros(w, n, n, false)};
    find_residual(w, p, c, pairs, r, z);
    /* Elimination makes Z inv(Z) close to the identity, and Y Z is what counts here. */
    const sb_array identity = sb_identity(w, n);
    const sb_array y =
        sb_transpose(w, sb_solve_linear(w, sb_transpose(w, z.high, false), identity), false);
    const sb_array y_size = sb_magnitudes(w, y), yz = sb_product(w, y, z.high);
    const sb_array defect = sb_product_above(w, y_size, z.error);
    for (int64_t k = 0; k < sb_count(defect); k++)
        defect.re[k] += SB_SLACK * sb_magnitude(sb_minus(sb_get(yz, k), sb_get(identity, k)));
    c->e = kept_in(c->room + 2 * n * n, sb_product(w, y, r.high));
    const sb_array direct = sb_product_above(w, y_size, r.error);
    c->doubt = kept_in(c->room + 4 * n * n, fixed_bound(w, direct, defect, sb_magnitudes(w, c->e)));
    if (pairs && sb_ok(&w->run)) {
        c->e.im = c->e.re + n * n;
        sb_unpack_similar(pairs, c->e, c->doubt.rows ? c->doubt : (sb_array){0});
    }
    sb_release_to(&w->pool, &mark);
}

static void find_discs(sb_work *w, sb_enclosure *c, bool is_pencil) {
    const int64_t n = c->n;
    const sb_pool mark = w->pool;
    const sb_array bound = sb_zeros(w, n, n, false);
    double largest = 0;
    for (int64_t j = 0; j < bound.columns; j++) {
        for (int64_t at = j * n; at < (j + 1) * n; at++)
            bound.re[at] = SB_SLACK * (c->doubt.re[at] + sb_abs(sb_get(c->e, at)));
        c->discs[j].centre = sb_plus(c->t[j], sb_get(c->e, j + j * n));
        const double size = sb_abs(c->discs[j].centre);
        bound.re[j + j * n] = SB_SLACK * (c->doubt.re[j + j * n] + SB_UNIT / 2 * size);
        largest = sb_max(largest, size);
    }
    sb_find_radii(w, bound, c->discs, c->labels);
    c->is_final = true;
    for (int64_t i = 0; i < n && sb_ok(&w->run); i++) {
        double least = (double)(n + 8) * SB_UNIT * sb_abs(c->discs[i].centre);
        int64_t members = 0;
        double rounding = 0;
        for (int64_t j = 0; j < n; j++)
            if (c->labels[i] == c->labels[j]) {
                rounding += c->doubt.re[i + j * n];
                members++;
            }
        least += rounding *
                 (members < SB_LARGE_CLUSTER || is_pencil ? 16 : SB_UNIT / sb_twofold_error(n));
        c->is_final &= c->discs[i].radius <= sb_min(least, sqrt(SB_UNIT) * largest);
    }
    sb_release_to(&w->pool, &mark);
}

void sb_enclose(sb_work *w, const sb_eigenproblem *p, sb_array alpha, sb_array beta, sb_array x,
                sb_enclosure *c) {
    if (!sb_ok(&w->run))
        return;
    bool is_complex = x.im || !sb_is_real(p);
    for (int64_t j = 0; j < c->n; j++) {
        const sb_complex top = sb_get(alpha, j),
                         bottom = beta.re ? sb_get(beta, j) : (sb_complex){1, 0};
        const bool reciprocal = beta.re && sb_abs(top) > RECIPROCAL_FROM * sb_abs(bottom);
        c->t[j] = reciprocal ? sb_over(bottom, top) : sb_over(top, bottom);
        c->discs[j] = (sb_disc){c->t[j], INFINITY, reciprocal};
        c->labels[j] = 0;
        is_complex |= c->t[j].im != 0;
    }
    c->x = kept_in(c->room, x);
    c->is_final = false;
    find_remainder(w, p, c, is_complex);
    if (c->doubt.rows && sb_largest(c->doubt) + sb_largest(c->e) < 0x1p500)
        find_discs(w, c, sb_is_pencil(p));
    else
        c->doubt = (sb_array){0};
}
