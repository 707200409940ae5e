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
        if (reached.re[i] == 0)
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
    return growth <= TOLERATED && may_be_on_boundary(w, estimate, change, p->discrete) ? ON_BOUNDARY
                                                                                       : UNSTABLE;
}

typedef struct {
    sb_estimate estimate;
    verdict verdict;
    double error;
} attempt;

/* The starts, in the order in which they are tried. In balanced units the identity is of the right
 * size, and makes R + B^H X B nonsingular. */
enum { DOUBLING, QZ, IDENTITY, STARTS };

/* With `given`, the equation before it was put in `units`, the start is QZ on that. */
static attempt attempt_from(sb_work *w, const sb_riccati *p, int start, const sb_riccati *given,
                            sb_units units) {
    attempt a = {sb_estimate_new(w, p), NO_SOLUTION, INFINITY};
    const sb_pool mark = w->pool;
    const double *up = sb_multiple(w, -1, units.rows).re;
    sb_assign(a.estimate.x.high, given ? sb_scale(w, sb_start_by_qz(w, given), up, up, 0)
                                 : start == DOUBLING ? sb_start_by_doubling(w, p)
                                 : start == QZ       ? sb_start_by_qz(w, p)
                                                     : sb_identity(w, p->a.rows));
    sb_release_to(&w->pool, &mark);
    sb_riccati_refine(w, p, &a.estimate);
    a.verdict = verdict_on(w, p, &a.estimate);
    if (!a.estimate.is_gain_lost)
        a.error = sb_relative_size(a.estimate.correction, sb_positive_roots(w, a.estimate.x.high));
    return a;
}

/* Relative to X's size. Where Newton's method stalls with half of the digits, it may be at rest far
 * from the solution, so X is then only as certain as another start has come near to it. */
static double error_of(sb_work *w, const attempt *best, const attempt *all, int count) {
    const sb_estimate *own = &best->estimate;
    const double size = sb_largest(own->x.high);
    double change = sb_max(own->doubt, sb_largest(own->correction)), nearest = INFINITY;

    for (const attempt *other = all; other < all + count; other++)
        if (other != best)
            nearest =
                sb_min(sb_largest(sb_add(w, other->estimate.x.high, -1, own->x.high)), nearest);
    if (change > 0x1p-26 * size && count > 1)
        change = sb_max(nearest, change);
    return change == 0 ? 0 : change / size;
}

static sb_array load(sb_work *w, const sb_equation_call *call, const double *values, int64_t rows,
                     int64_t columns) {
    if (!values)
        return sb_zeros(w, rows, columns, call->is_complex);
    return sb_transpose(w, sb_unpack(w, values, columns, rows, call->is_complex), false);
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
    sb_units units = sb_balancing_units(w, &given);
    const sb_riccati p = sb_riccati_in_units(w, &given, units);
    check_reach(w, &p, call->unreached);

    attempt all[STARTS], *best = all;
    int count = 0;
    do {
        const attempt *next = &all[count];
        all[count] = attempt_from(w, &p, count, call->as_given ? &given : NULL, units);
        if (next->verdict > best->verdict ||
            (next->verdict == best->verdict && next->error < best->error))
            best = &all[count];
    } while (++count < STARTS && !call->as_given &&
             !(best->verdict == STABLE && best->error <= SETTLED));
    if (best->verdict < ON_BOUNDARY)
        sb_fail_because(&w->run, STRICTBAL_UNSOLVED,
                        best->verdict == UNSTABLE
                            ? "no stabilising solution was found: the closed loop of each solution "
                              "that was found has an unstable pole"
                            : "no stabilising solution was found: Newton's method did not converge "
                              "from any start");
    call->error = best->estimate.is_gain_lost ? INFINITY : error_of(w, best, all, count);
    sb_store_solution(w, call, sb_transpose(w, best->estimate.x.high, false), units.rows, 0);
}

strictbal_status sb_solve_riccati(sb_equation_call *call, const sb_schur_lapack *lapack,
                                  const strictbal_options *options, strictbal_report *report) {
    return sb_run_equation(solve, call, &lapack->common, options, report);
}
