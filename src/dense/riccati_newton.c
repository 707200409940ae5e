/* With the gain K and the closed loop F = A - B K, the residual is
 *
 *     Q - S K - K^H S^H + K^H R K + F^H X E + E^H X F,  or  ... + F^H X F - E^H X E.
 *
 * It is stationary in K. Newton's method converges from any X whose loop is stable, if the costs
 * are semidefinite (Kleinman 1968, Hewer 1971). */
#include "riccati.h"

#include "solve.h"

/* Far from the solution, and on the boundary of stability, each step only halves the error. */
enum { MOST_STEPS = 60 };

sb_estimate sb_estimate_new(sb_work *w, const sb_riccati *p) {
    const int64_t n = p->a.rows;
    return (sb_estimate){
        .x = {.high = sb_zeros(w, n, n, p->a.im), .low = sb_zeros(w, n, n, p->a.im)},
        .correction = sb_zeros(w, n, n, p->a.im),
        .loop = sb_zeros(w, n, n, p->a.im)};
}

void sb_estimate_assign(sb_estimate *to, const sb_estimate *from) {
    const sb_estimate own = *to;
    *to = *from;
    sb_assign(to->x.high = own.x.high, from->x.high);
    sb_assign(to->x.low = own.x.low, from->x.low);
    sb_assign(to->correction = own.correction, from->correction);
    sb_assign(to->loop = own.loop, from->loop);
}

void sb_find_outermost(sb_estimate *estimate, sb_schur loop, bool discrete) {
    estimate->growth = -INFINITY;
    for (int64_t k = 0; k < sb_count(loop.t); k += loop.t.rows + 1) {
        const sb_complex pole = sb_get(loop.t, k);
        const double growth = discrete ? sb_abs(pole) - 1 : pole.re;
        if (!(growth <= estimate->growth)) {
            estimate->growth = growth;
            estimate->pole = pole;
        }
    }
}

/* ---- The residual, in twofold arithmetic ---- */

static sb_twofold rows_of(sb_work *w, sb_twofold a, int64_t first, int64_t count) {
    a = sb_adjoint_twofold(w, a);
    return sb_adjoint_twofold(w, (sb_twofold){.high = sb_columns(a.high, first, count),
                                              .low = sb_columns(a.low, first, count)});
}

static sb_twofold scaled(sb_work *w, sb_twofold x, sb_array units) {
    return (sb_twofold){.high = sb_scale(w, x.high, units.re, units.re, 0),
                        .low = sb_scale(w, x.low, units.re, units.re, 0)};
}

/* An unknown that a singular system leaves free, such as a redundant input's gain, is zero. */
static sb_array eliminated(sb_work *w, sb_array a, sb_array b) {
    const sb_array x = sb_copy(w, b);
    sb_eliminate(w, (sb_band){sb_copy(w, a), a.rows, a.rows, a.rows, a.rows}, x, 1);
    return x;
}

/* Add a correction to y, which solves a y = b, and return its size in the first `rows` rows. */
static double correct(sb_work *w, sb_twofold a, sb_twofold b, sb_twofold *y, int64_t rows) {
    const sb_array step = eliminated(w, a.high, sb_plus_product(w, b, -1, a, *y).high);
    *y = sb_add_twofold(w, *y, 1, sb_exactly(step));
    return sb_largest(sb_select(w, step, NULL, rows, NULL, step.columns));
}

static sb_twofold continuous_gain(sb_work *w, const sb_riccati *p, sb_twofold pull) {
    sb_twofold gain = sb_exactly(eliminated(w, p->r, pull.high));
    correct(w, sb_exactly(p->r), pull, &gain, 0);
    return gain;
}

/* [F; K] from F + B K = A and R K - B^H X F = S^H. Where a large gain all but cancels a large A,
 * this gives F the digits that A - B K has lost. */
static sb_twofold discrete_loop_and_gain(sb_work *w, const sb_riccati *p, sb_twofold bx,
                                         bool *is_lost) {
    const int64_t n = p->b.rows, size = n + p->b.columns;
    const sb_array known = sb_zeros(w, size, n, p->a.im);
    const sb_twofold system = {.high = sb_zeros(w, size, size, p->a.im),
                               .low = sb_zeros(w, size, size, p->a.im)};
    sb_set_block(known, 0, 0, 1, p->a);
    sb_set_block(known, n, 0, 1, sb_adjoint(w, p->s));
    sb_set_block(system.high, 0, 0, 1, sb_identity(w, n));
    sb_set_block(system.high, 0, n, 1, p->b);
    sb_set_block(system.high, n, 0, -1, bx.high);
    sb_set_block(system.low, n, 0, -1, bx.low);
    sb_set_block(system.high, n, n, 1, p->r);
    sb_twofold both = sb_exactly(eliminated(w, system.high, known));
    /* Corrections that stop halving before they have gained nine digits miss a direction. */
    double step = correct(w, system, sb_exactly(known), &both, n);
    const double goal = sb_max(0x1p-30 * step, 0x1p-90 * sb_largest(both.high));
    for (*is_lost = false; step > goal && !*is_lost;) {
        const double last = step;
        step = correct(w, system, sb_exactly(known), &both, n);
        *is_lost = step > last / 2;
    }
    return both;
}

/* Sets F. The terms are summed as a matrix whose Hermitian part is the residual. */
static sb_array residual_of(sb_work *w, const sb_riccati *p, sb_twofold x, sb_array *loop,
                            bool *is_gain_lost) {
    const int64_t n = p->b.rows, m = p->b.columns;
    const sb_twofold r = sb_exactly(p->r), s = sb_exactly(sb_adjoint(w, p->s));
    const sb_twofold b = sb_exactly(sb_adjoint(w, p->b)), e = sb_exactly(p->e);
    const sb_twofold xe = p->e.re ? sb_times_twofold(w, x, e) : x, ex = sb_adjoint_twofold(w, xe);
    const sb_twofold solved =
        p->discrete ? discrete_loop_and_gain(w, p, sb_times_twofold(w, b, x), is_gain_lost)
                    : continuous_gain(w, p, sb_plus_product(w, s, 1, b, xe));
    const sb_twofold gain = p->discrete ? rows_of(w, solved, n, m) : solved;
    const sb_twofold f = sb_plus_product(w, sb_exactly(p->a), -1, sb_exactly(p->b), gain);
    sb_twofold sum = sb_plus_product(w, sb_exactly(sb_multiple(w, -2, s.high)), 1, r, gain);
    sum = sb_plus_product(w, sb_exactly(p->q), 1, sb_adjoint_twofold(w, gain), sum);
    if (p->discrete) {
        /* With L for the loop as solved for, L^H X (2 F - L) is F^H X F without the square of K's
         * rounding. */
        const sb_twofold l = rows_of(w, solved, 0, n);
        const sb_twofold right = sb_times_twofold(w, x, sb_add_twofold(w, l, -2, f));
        sum = sb_plus_product(w, sum, -1, sb_adjoint_twofold(w, l), right);
        sum = p->e.re ? sb_plus_product(w, sum, -1, ex, e) : sb_add_twofold(w, sum, -1, x);
        *loop = l.high;
    } else {
        sum = sb_plus_product(w, sum, 2, ex, f);
        *loop = f.high;
    }
    sum = sb_add_twofold(w, sum, 1, sb_adjoint_twofold(w, sum));
    return sb_hermitian_part(w, sb_multiple(w, 0.5, sum.high));
}

/* ---- The steps ---- */

/* Fill in all but x. The work is done in x's own units, in which a norm sees every entry. The loop
 * is not balanced: one that is nilpotent but for rounding would be scaled by that rounding. */
static void measure(sb_work *w, const sb_riccati *given, sb_estimate *estimate) {
    const sb_pool mark = w->pool;
    const sb_units units = sb_units_of_solution(w, given, estimate->x.high);
    const sb_riccati p = sb_riccati_in_units(w, given, units);
    const sb_array up = sb_multiple(w, -1, units.rows), down = sb_multiple(w, -1, units.states);
    sb_array loop;
    const sb_array residual =
        residual_of(w, &p, scaled(w, estimate->x, up), &loop, &estimate->is_gain_lost);
    const sb_schur form = sb_schur_of(w, sb_without_e(w, &p, loop));
    const sb_array step = sb_solution_of_cost(w, &p, sb_lyapunov(w, form, residual, p.discrete));
    sb_assign(estimate->correction, sb_scale(w, step, units.rows.re, units.rows.re, 0));
    sb_assign(estimate->loop, form.a);
    sb_find_outermost(estimate, form, p.discrete);

    /* Balanced units give X the natural size 1, which stands in where it is 0 but for rounding. */
    const double reach =
        sb_max(sb_largest(given->a), sb_largest(sb_scale(w, loop, up.re, down.re, 0)));
    const double size =
        (1 + sb_largest(estimate->x.high)) * (p.discrete ? reach * reach + 1 : reach);
    const double left = sb_largest(sb_scale(w, residual, down.re, down.re, 0));
    estimate->residual = left == 0 ? 0 : left / (sb_largest(given->q) + size);
    sb_release_to(&w->pool, &mark);
}

/* R, or in discrete time R + B^H X B. */
static sb_array weight_of_inputs(sb_work *w, const sb_riccati *p, sb_twofold x) {
    if (!p->discrete)
        return p->r;
    const sb_twofold xb = sb_times_twofold(w, x, sb_exactly(p->b));
    return sb_plus_product(w, sb_exactly(p->r), 1, sb_exactly(sb_adjoint(w, p->b)), xb).high;
}

/* The change of X that reflects the loop's unstable poles in the boundary and keeps the residual.
 * With F^H U = U M for those poles, it is U Y^-1 U^H, where Y is their Gramian under M. */
static sb_twofold reflection(sb_work *w, const sb_riccati *given, const sb_estimate *estimate) {
    const sb_units units = sb_units_of_solution(w, given, estimate->x.high);
    const sb_riccati p = sb_riccati_in_units(w, given, units);
    const int64_t n = p.a.rows;
    const sb_array pencil = sb_zeros(w, n, 2 * n, p.a.im), f = sb_adjoint(w, estimate->loop);
    sb_set_block(pencil, 0, p.discrete ? n : 0, 1, f);
    sb_set_block(pencil, 0, p.discrete ? 0 : n, p.discrete ? 1 : -1, sb_identity(w, n));
    int64_t count;
    sb_array u = sb_stable_subspace(w, pencil, 0, p.discrete, &count);
    u = sb_columns(u, 0, count);
    const sb_schur m = sb_schur_of(w, sb_product(w, sb_adjoint(w, u), sb_product(w, f, u)));
    u = p.e.re ? sb_solve_linear(w, sb_adjoint(w, p.e), u) : u;

    /* An effect of the inputs that rounding can account for is none. */
    const sb_twofold effect = sb_twofold_product(w, sb_adjoint(w, p.b), u);
    for (int64_t k = 0; k < sb_count(effect.low); k++)
        if (sb_abs(sb_get(effect.high, k)) < SB_ROUNDING * effect.size.re[k])
            sb_set(effect.high, k, (sb_complex){0, 0});
    const sb_array weight =
        weight_of_inputs(w, &p, scaled(w, estimate->x, sb_multiple(w, -1, units.rows)));
    const sb_array g =
        sb_product(w, sb_adjoint(w, effect.high), eliminated(w, weight, effect.high));
    const sb_array y = sb_lyapunov(w, m, sb_multiple(w, -1, sb_hermitian_part(w, g)), p.discrete);
    const sb_array inverse = sb_hermitian_part(w, sb_solve_linear(w, y, sb_identity(w, y.rows)));
    const sb_twofold half = sb_twofold_product(w, inverse, sb_adjoint(w, u));
    const sb_twofold change = sb_times_twofold(w, sb_exactly(u), half);
    return scaled(w, sb_add_twofold(w, change, 1, sb_adjoint_twofold(w, change)), units.rows);
}

/* Measure `from` plus factor * change. */
static void take_step(sb_work *w, const sb_riccati *p, const sb_estimate *from, double factor,
                      sb_twofold change, sb_estimate *to) {
    const sb_twofold x = sb_add_twofold(w, from->x, factor, change);
    sb_assign(to->x.high, x.high);
    sb_assign(to->x.low, x.low);
    measure(w, p, to);
}

/* Whether the correction has shrunk, in units that suit both estimates. */
static bool gains(sb_work *w, const sb_estimate *old, const sb_estimate *next) {
    const sb_array roots =
        sb_add(w, sb_positive_roots(w, old->x.high), 1, sb_positive_roots(w, next->x.high));
    return next->growth <= sb_max(old->growth, 0) &&
           sb_relative_size(next->correction, roots) < sb_relative_size(old->correction, roots);
}

void sb_riccati_refine(sb_work *w, const sb_riccati *p, sb_estimate *best) {
    const sb_pool mark = w->pool;
    sb_estimate next = sb_estimate_new(w, p);
    const sb_pool before = w->pool;
    measure(w, p, best);
    if (best->growth > 0) {
        take_step(w, p, best, 0.5, reflection(w, p, best), &next);
        if (next.growth < best->growth / 2)
            sb_estimate_assign(best, &next);
    }
    best->move = best->doubt = 0;

    for (int step = 0; step < MOST_STEPS && sb_ok(&w->run); step++) {
        const double error = sb_relative_size(best->correction, sb_positive_roots(w, best->x.high));
        if (error <= SB_UNIT || isinf(error))
            break;
        take_step(w, p, best, 1, sb_exactly(best->correction), &next);
        best->move = next.move = fabs(next.growth - best->growth);
        if (!gains(w, best, &next)) {
            best->doubt = sb_largest(next.correction);
            best->is_gain_lost |= next.is_gain_lost;
            break;
        }
        sb_estimate_assign(best, &next);
        sb_release_to(&w->pool, &before);
    }
    sb_release_to(&w->pool, &mark);
}
