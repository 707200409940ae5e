#include "constrain.h"

#include "cap.h"
#include "descent.h"
#include "free_factors.h"
#include "norms.h"

/* A solve on the matrix itself has not found its smallest entry, which sb_norms_at can use. */
static bool check_in_full(const sb_problem *problem) {
    problem->matrix->checked &= problem->matrix->extent.smallest > 0;
    return sb_matrix_check(problem->run, problem->matrix);
}

static bool is_harmless(const sb_problem *problem, const sb_norms *norms, bool ignores_links) {
    return ignores_links
               ? !sb_norm_exceeds(norms->b_inside, norms->a_inside + sb_allowance(problem))
               : !sb_norm_exceeds(norms->b, norms->a + sb_allowance(problem));
}

/* Descend from the allowed points nearest to x, to half of it, and to A itself. Take the first
 * that ends balanced and harmless, or else the harmless one of least norm inside the blocks. */
static void minimise(const sb_problem *problem, bool ignores_links, double *x) {
    static const double fractions[] = {1, 0.5, 0};
    sb_run *run = problem->run;
    const int32_t n = sb_order(problem);
    sb_pool pool = {0};
    double *y = SB_TAKE(&pool, double, n), *best = SB_TAKE_ZEROED(&pool, double, n);
    double least = INFINITY;
    bool balanced = false;
    for (int k = 0; k < 3 && !balanced && sb_allocated(run, &pool); k++) {
        for (int32_t i = 0; i < n; i++)
            y[i] = run->options.radix ? floor(fractions[k] * x[i]) : fractions[k] * x[i];
        sb_limits limits = {ignores_links, INFINITY, INFINITY, INFINITY};
        sb_norms norms = sb_norms_at(problem, y);
        limits.share = sb_share_of_link(&norms, run->options.p, sb_allowance(problem));
        limits.largest_inside = run->options.radix ? norms.a + sb_allowance(problem) : INFINITY;
        if (sb_project(problem, &limits, SB_BY_INDICES, y) == SB_NOT_FOUND)
            continue;
        balanced = sb_descend(problem, &limits, y);
        norms = sb_norms_at(problem, y);
        const bool harmless = is_harmless(problem, &norms, ignores_links);
        balanced &= harmless;
        if (balanced || (harmless && sb_norm_exceeds(least, norms.b_inside))) {
            least = norms.b_inside;
            memcpy(best, y, (size_t)n * sizeof *y);
        }
    }
    if (sb_ok(run))
        memcpy(x, best, (size_t)n * sizeof *x);
    if (!balanced)
        sb_blame(run, STRICTBAL_OUT_OF_RANGE);
    sb_release(&pool);
}

static void minimise_under_cap(sb_problem problem, double *x) {
    problem.blocks = &(sb_blocks){.count = 1};
    problem.box = sb_box_of(&problem.run->options);
    sb_pool pool = {0};
    sb_range *bounds = SB_TAKE(&pool, sb_range, sb_order(&problem));
    for (int32_t i = 0; i < sb_order(&problem) && bounds; i++)
        bounds[i] = problem.box;
    if (sb_allocated(problem.run, &pool) && check_in_full(&problem))
        sb_minimise_in_box(&problem, bounds, x);
    sb_release(&pool);
    sb_blame(problem.run, STRICTBAL_CAPPED);
    if (sb_ok(problem.run) && !sb_choose_free_factors(&problem, x))
        minimise(&problem, false, x);
}

/* Projection only raises the factors. Where that nears the end of a double's range, use its other
 * end too. */
static void centre_if_extreme(double *x, int32_t n) {
    const sb_range range = sb_range_of(x, n);
    for (int32_t i = 0; i < n && sb_max(-range.low, range.high) > 1000; i++)
        x[i] -= round((range.low + range.high) / 2);
}

bool sb_constrain(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                  bool *on_view) {
    const sb_problem problem = {run, matrix, blocks, {-INFINITY, INFINITY}};
    const int32_t n = matrix->pattern.n;
    bool allowed = sb_choose_free_factors(&problem, x);
    /* Balance inside the blocks comes first, and gives way only if their links do not fit then. */
    for (int links = !blocks->of; links < 2 && !allowed && sb_ok(run); links++) {
        minimise(&problem, !links, x);
        allowed = sb_ok(run) && (links || sb_choose_free_factors(&problem, x));
        *on_view = false;
    }
    if (sb_ok(run) && !sb_meets_cap(&problem, x))
        minimise_under_cap(problem, x);
    centre_if_extreme(x, n);
    return sb_ok(run);
}
