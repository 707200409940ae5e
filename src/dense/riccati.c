/* Balance the equation, then try the starts in turn, each corrected by Newton's method, until one
 * gives an accurate solution with a stable closed loop. */
#include "riccati.h"

#include "solve.h"

/* A stabilising solution with this relative error ends the search. */
#define SETTLED 1e-13

/* A residual or a growth above this is no rounding, even where poles lie on the boundary. */
#define TOLERATED 1e-6

/* Whether a change of the loop by `change` can put a pole on the boundary beside its outermost one.
 * Rounding moves a multiple pole far, so the pole's own distance says little. */
static bool may_be_on_boundary(sb_work *w, const sb_estimate *estimate, double change,
                               bool discrete) {
    const sb_complex pole = estimate->pole;
    const sb_complex beside =
        discrete ? sb_over(pole, (sb_complex){sb_abs(pole), 0}) : (sb_complex){0, pole.im};
    const int64_t n = estimate->loop.rows;
    const sb_array shifted = sb_add(w, estimate->loop, 1, sb_zeros(w, n, n, true));
    for (int64_t k = 0; k < sb_count(shifted); k += n + 1)
        sb_set(shifted, k, sb_minus(sb_get(shifted, k), beside));
    return !(change * (double)n * sb_largest(sb_solve_linear(w, shifted, sb_identity(w, n))) < 1);
}

/* Refuse unstable states that no chain of nonzeros leads to from an input. The closed loop has
 * their poles, but under the large gain that they cause, rounding hides them. */
static void check_reach(sb_work *w, const sb_riccati *p, bool *unreached) {
    const sb_pool mark = w->pool;
    const sb_array links =
        p->e.re ? sb_add(w, sb_magnitudes(w, p->a), 1, sb_magnitudes(w, p->e)) : p->a;
    int64_t *out = SB_TAKE(&w->pool, int64_t, links.rows), count = 0;
    const sb_array reached = sb_reached(w, p->b, sb_adjoint(w, links));
    for (int64_t i = 0; i < reached.rows; i++)
        if (!reached.re[i])
            out[count++] = i;
    sb_estimate part = {.loop = sb_select(w, p->a, out, count, out, count)};
    if (p->e.re)
        part.loop = sb_solve_linear(w, sb_select(w, p->e, out, count, out, count), part.loop);
    if (count)
        sb_find_outermost(&part, sb_schur_of(w, part.loop), p->discrete);
    if (part.growth > 0 &&
        !may_be_on_boundary(w, &part, SB_ROUNDING * sb_largest(p->a), p->discrete)) {
        for (int64_t k = 0; k < count; k++)
            unreached[out[k]] = sb_ok(&w->run);
        sb_fail_because(&w->run, STRICTBAL_UNSOLVED,
                        "no stabilising solution exists: no input reaches the states");
    }
    sb_release_to(&w->pool, &mark);
}

/* The largest entry of the correction, beside the roots of x's diagonal. A diagonal entry that the
 * correction all but removes may be a zero that rounding has filled, and counts as the largest. */
static double error_by_entry(sb_work *w, const sb_estimate *estimate) {
    const sb_array roots = sb_positive_roots(w, estimate->x.high);
    const double largest = sb_largest(roots);
    for (int64_t i = 0, n = roots.rows; i < n; i++)
        if (fabs(estimate->correction.re[i + i * n]) > 0x1p-12 * roots.re[i] * roots.re[i])
            roots.re[i] = largest;
    return sb_relative_size(estimate->correction, roots);
}

typedef enum { NO_SOLUTION, UNSTABLE, ON_BOUNDARY, STABLE } verdict;

/* On the boundary Newton's correction means nothing, and only the residual tells a solution from a
 * slow mode that has none. There rounding makes one up that is huge, so its residual seems small.
 */
static verdict verdict_on(sb_work *w, const sb_riccati *p, const sb_estimate *estimate) {
    const double size = sb_largest(estimate->x.high), growth = estimate->growth;
    const bool has_digits = sb_largest(estimate->correction) < sb_max(size, 1) / 64;
    const bool fits = growth > -TOLERATED && size < 0x1p26 && estimate->residual <= SB_ROUNDING;
    if (!(estimate->residual <= TOLERATED && (has_digits || fits)))
        return NO_SOLUTION;
    /* A correction from a loop whose poles rounding decides is small or large by chance. */
    if (estimate->doubt > SETTLED * size && estimate->move > sb_max(-growth, TOLERATED))
        return NO_SOLUTION;
    if (growth <= 0)
        return has_digits ? STABLE : ON_BOUNDARY;
    const double change = SB_ROUNDING * (sb_largest(p->a) + sb_largest(estimate->loop));
    return growth <= TOLERATED &&
                   may_be_on_boundary(w, estimate, change + 16 * estimate->move, p->discrete)
               ? ON_BOUNDARY
               : UNSTABLE;
}

typedef struct {
    sb_estimate best;
    verdict verdict;
    double error;
} search;

/* Correct a start, and keep it if it is the best so far. Returns whether that ends the search. */
static bool try_start(sb_work *w, const sb_riccati *p, search *s, sb_array x) {
    sb_estimate estimate = sb_estimate_new(w, p);
    sb_assign(estimate.x.high, x);
    if (!isfinite(sb_largest(x)))
        return false;
    sb_riccati_refine(w, p, &estimate);
    const verdict found = verdict_on(w, p, &estimate);
    const double error = error_by_entry(w, &estimate);
    if (found > s->verdict || (found == s->verdict && error < s->error)) {
        sb_estimate_assign(&s->best, &estimate);
        s->verdict = found, s->error = error;
    }
    return s->verdict == STABLE && s->error <= SETTLED;
}

static sb_array load(sb_work *w, const sb_equation_call *call, const double *values, int64_t rows,
                     int64_t columns) {
    if (!values)
        return sb_zeros(w, rows, columns, call->is_complex);
    return sb_transpose(w, sb_unpack(w, values, columns, rows, call->is_complex), false);
}

/* In balanced units that is of the right size, and R + B^H X B is nonsingular. */
static sb_array start_from_identity(sb_work *w, const sb_riccati *p) {
    return sb_identity(w, p->a.rows);
}

static void solve(sb_work *w, sb_equation_call *call) {
    const int64_t n = call->n, m = call->m;
    const sb_riccati given = {.a = load(w, call, call->a, n, n),
                              .b = load(w, call, call->b, n, m),
                              .q = sb_hermitian_part(w, load(w, call, call->q, n, n)),
                              .r = sb_hermitian_part(w, load(w, call, call->r, m, m)),
                              .s = load(w, call, call->s, n, m),
                              .e = call->e ? load(w, call, call->e, n, n) : (sb_array){0},
                              .discrete = call->discrete};
    const sb_units units = sb_balancing_units(w, &given);
    const sb_riccati p = sb_riccati_in_units(w, &given, units);
    check_reach(w, &p, call->unreached);

    sb_array (*const starts[])(sb_work *, const sb_riccati *) = {
        sb_start_by_doubling, sb_start_by_qz, start_from_identity};
    search s = {sb_estimate_new(w, &p), NO_SOLUTION, INFINITY};
    if (call->as_given) {
        const double *up = sb_multiple(w, -1, units.rows).re;
        try_start(w, &p, &s, sb_scale(w, sb_start_by_qz(w, &given), up, up, 0));
    }
    bool is_over = call->as_given;
    for (size_t k = 0; k < sizeof starts / sizeof *starts && !is_over; k++) {
        const sb_pool mark = w->pool;
        is_over = try_start(w, &p, &s, starts[k](w, &p));
        sb_release_to(&w->pool, &mark);
    }
    if (s.verdict < ON_BOUNDARY)
        sb_fail_because(&w->run, STRICTBAL_UNSOLVED,
                        s.verdict == UNSTABLE
                            ? "no stabilising solution was found: the closed loop of each solution "
                              "that was found has an unstable pole"
                            : "no stabilising solution was found: Newton's method did not converge "
                              "from any start");
    const double change = sb_max(s.best.doubt, sb_largest(s.best.correction));
    call->error = change == 0 ? 0 : change / sb_largest(s.best.x.high);
    if (!isfinite(call->error))
        call->error = sqrt(s.best.residual);
    sb_store_solution(w, call, sb_transpose(w, s.best.x.high, false), units.rows, 0);
}

strictbal_status sb_solve_riccati(sb_equation_call *call, const sb_schur_lapack *lapack,
                                  const strictbal_options *options, strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 16384);
    sb_work w = {sb_run_begin(options, report), pool, &lapack->common};
    solve(&w, call);
    sb_release(&w.pool);
    return sb_run_end(&w.run, report);
}
