#include "constrain.h"

#include "cap.h"
#include "descent.h"
#include "norms.h"

/* By how much the norm of B may exceed that of A: rounding to a radix can double an entry. */
static double allowance(const sb_problem *problem) {
    return problem->run->options.radix ? 1 : 0;
}

static void blame(sb_run *run, strictbal_outcome constraint) {
    if (sb_solving(run))
        run->report.outcome = constraint;
}

/* A solve on the matrix itself has not found its smallest entry, which sb_norms_at can use. */
static bool check_in_full(const sb_problem *problem) {
    problem->matrix->checked &= problem->matrix->extent.smallest > 0;
    return sb_matrix_check(problem->run, problem->matrix);
}

/* ---- The free factors ---- */

static double largest_on_diagonal(const sb_problem *problem) {
    const sb_matrix *matrix = problem->matrix;
    sb_norm largest = {0};
    for (int32_t i = 0; i < sb_order(problem) && sb_poll(problem->run, 8); i++) {
        const sb_row row = sb_row_of(&matrix->pattern, i);
        int32_t k = sb_is_dense(&matrix->pattern) ? i : 0;
        while (k < row.count && row.column[k] != i)
            k++;
        if (k < row.count && !sb_is_zero(sb_entry_at(matrix, row.first + k)))
            sb_norm_add(&largest, sb_modulus(sb_entry_at(matrix, row.first + k)), INFINITY);
    }
    return sb_norm_log2(largest, INFINITY);
}

/* Choose each block's free factor, and return whether x is then allowed and harmless. Links are
 * held to the largest entry inside the blocks; if the norm then rises, also to their share of it.
 * Where exactness forbids that, the bound on the norm alone holds them. */
static bool place(const sb_problem *problem, double *x) {
    sb_limits limits = SB_NO_LIMITS;
    if (!problem->blocks->of)
        return sb_surely_fits(problem, x) ||
               sb_project(problem, &limits, SB_BY_BLOCKS, x) != SB_NOT_FOUND;
    const double p = problem->run->options.p, slack = allowance(problem);
    sb_norms norms = {.largest_inside = -INFINITY};
    if (problem->blocks->count < sb_order(problem) || sb_span_of(x, sb_order(problem)) > 0)
        norms = sb_norms_at(problem, x);
    const double inside = sb_max(norms.largest_inside, largest_on_diagonal(problem));
    limits.largest_link = inside > -INFINITY ? inside + slack : INFINITY;

    const sb_projection first = sb_project(problem, &limits, SB_BY_BLOCKS, x);
    if (first != SB_WAS_ALLOWED)
        norms = sb_norms_at(problem, x);
    if (first != SB_NOT_FOUND && !sb_norm_exceeds(norms.b, norms.a))
        return true;
    limits.share = sb_share_of_link(&norms, p, 0);
    if (sb_project(problem, &limits, SB_BY_BLOCKS, x) != SB_NOT_FOUND)
        return true;
    limits.largest_link = INFINITY;
    limits.share = sb_share_of_link(&norms, p, slack);
    return sb_project(problem, &limits, SB_BY_BLOCKS, x) != SB_NOT_FOUND;
}

/* ---- The minimum over the allowed scales ---- */

static bool is_harmless(const sb_problem *problem, const sb_norms *norms, bool ignores_links) {
    return ignores_links ? !sb_norm_exceeds(norms->b_inside, norms->a_inside + allowance(problem))
                         : !sb_norm_exceeds(norms->b, norms->a + allowance(problem));
}

/* Descend from the allowed points nearest to x, to fractions of it, and to A itself. Take the first
 * that ends balanced and harmless, or else the harmless one of least norm inside the blocks. */
static void minimise(const sb_problem *problem, bool ignores_links, double *x) {
    static const double fractions[] = {1, 0.5, 0.125, 0};
    sb_run *run = problem->run;
    const int32_t n = sb_order(problem);
    sb_pool pool = {0};
    double *y = SB_TAKE(&pool, double, n), *best = SB_TAKE_ZEROED(&pool, double, n);
    double least = INFINITY;
    bool balanced = false;
    for (int k = 0; k < 4 && !balanced && sb_allocated(run, &pool); k++) {
        for (int32_t i = 0; i < n; i++)
            y[i] = run->options.radix ? floor(fractions[k] * x[i]) : fractions[k] * x[i];
        sb_limits limits = {ignores_links, INFINITY, INFINITY, INFINITY};
        sb_norms norms = sb_norms_at(problem, y);
        limits.share = sb_share_of_link(&norms, run->options.p, allowance(problem));
        limits.largest_inside = run->options.radix ? norms.a + allowance(problem) : INFINITY;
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
    if (sb_ok(run) && !ignores_links && problem->blocks->of && place(problem, best)) {
        const sb_norms norms = sb_norms_at(problem, best);
        if (is_harmless(problem, &norms, false))
            memcpy(x, best, (size_t)n * sizeof *x);
    }
    if (!balanced)
        blame(run, STRICTBAL_OUT_OF_RANGE);
    sb_release(&pool);
}

/* The cap as a box around zero, whose walls are whole under a radix. */
static sb_range box_of(const strictbal_options *options) {
    if (options->max_condition == 0 || isinf(options->max_condition))
        return (sb_range){-INFINITY, INFINITY};
    const double whole = (double)sb_wide_of(options->max_condition).exponent;
    if (options->radix)
        return (sb_range){-floor(whole / 2), ceil(whole / 2)};
    const double half =
        log2(options->max_condition) * (0.5 - 0x1p-41); /* under it after rounding */
    return (sb_range){-half, half};
}

static void minimise_under_cap(sb_problem problem, sb_range box, double *x) {
    problem.blocks = &(sb_blocks){.count = 1};
    problem.box = box;
    if (check_in_full(&problem))
        sb_minimise_in_box(&problem, x);
    blame(problem.run, STRICTBAL_CAPPED);
    if (sb_ok(problem.run) && !place(&problem, x))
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
    const sb_range box = box_of(&run->options);
    bool allowed = place(&problem, x);
    /* Balance inside the blocks comes first, and gives way only if their links do not fit then. */
    for (int links = !blocks->of; links < 2 && !allowed && sb_ok(run); links++) {
        minimise(&problem, !links, x);
        allowed = sb_ok(run) && (links || place(&problem, x));
        *on_view = false;
    }
    if (sb_ok(run) && isfinite(box.high) && sb_span_of(x, n) > box.high - box.low)
        minimise_under_cap(problem, box, x);
    centre_if_extreme(x, n);
    return sb_ok(run);
}
