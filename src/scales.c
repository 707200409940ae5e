#include "scales.h"

#include "base/whole_steps.h"
#include "constrain/cap.h"
#include "constrain/constrain.h"
#include "constrain/descent.h"
#include "constrain/norms.h"
#include "short_path.h"
#include "solve_blocks.h"
#include "triangle.h"

/* In log2: a start under which the norm is this much over A's is further out than zeros are. */
#define WORST_START 32.0

static sb_problem problem_of(sb_job *j, const sb_blocks *blocks) {
    return (sb_problem){
        .run = &j->run, .matrix = j->matrix, .blocks = blocks, .box = {-INFINITY, INFINITY}};
}

/* ---- From a start ---- */

/* A start says nothing of the blocks' free factors. Move each block as little as puts zero inside
 * its range, and return the largest |x| that is left. */
static double drop_free_factors(sb_job *j, double *x) {
    const int32_t n = j->matrix->pattern.n;
    SB_POOL_WITH_ROOM(pool, 1024);
    const sb_range *ranges = sb_block_ranges(&j->run, &pool, &j->blocks, n, x);
    double farthest = 0;
    for (int32_t i = 0; i < n && ranges; i++) {
        const sb_range range = ranges[sb_block_of(&j->blocks, i)];
        x[i] -= sb_clamp(0, range.low, range.high);
        farthest = sb_max(farthest, fabs(x[i]));
    }
    sb_release(&pool);
    return farthest;
}

/* Whether the start leads to final log-scales. It does not if their rounding errors would blunt
 * eps, if they raise the norm, or if they meet a constraint, which those from zeros may avoid. */
static bool solve_from_start(sb_job *j, double *x) {
    sb_run *run = &j->run;
    const sb_problem problem = problem_of(j, &j->blocks);
    const double farthest = drop_free_factors(j, x);
    if (farthest == 0 || farthest > 0x1p47 * sb_min(run->options.eps, 0x1p-10) ||
        !sb_matrix_check(run, j->matrix))
        return false;
    sb_norms norms = sb_norms_at(&problem, x);
    if (norms.b_inside > norms.a_inside + WORST_START ||
        !sb_solve_blocks(run, j->matrix, &j->blocks, x, &j->sums_in_range))
        return false;
    if (sb_norm_exceeds(norms.b_inside, norms.a_inside)) { /* the solve itself raises no norm */
        norms = sb_norms_at(&problem, x);
        if (sb_norm_exceeds(norms.b_inside, norms.a_inside + sb_allowance(&problem)))
            return false;
    }
    if ((sb_solving(run) && !sb_meets_cap(&problem, x)) ||
        !sb_constrain(run, j->matrix, &j->blocks, x, &j->sums_in_range))
        return false;
    if (!sb_solving(run) || run->report.outcome == STRICTBAL_UNMEASURED)
        return true;
    run->report.outcome = STRICTBAL_UNMEASURED;
    return false;
}

static bool solve_by_indices(sb_job *j, double *x) {
    if (j->run.options.initial) {
        if (solve_from_start(j, x) || !sb_ok(&j->run))
            return sb_ok(&j->run);
        memset(x, 0, (size_t)j->matrix->pattern.n * sizeof *x);
        j->sums_in_range = false;
    }
    return sb_scale_small_triangle(j, x) ||
           (j->run.report.steps == 0 && sb_take_short_path(j, x)) ||
           (sb_solve_blocks(&j->run, j->matrix, &j->blocks, x, &j->sums_in_range) &&
            sb_constrain(&j->run, j->matrix, &j->blocks, x, &j->sums_in_range));
}

/* ---- By groups ---- */

/* Raise the factors of whole `parts` until every entry fits its type, and return whether that is
 * possible within the cap and without harm. */
static bool fit_entries(sb_job *j, const sb_blocks *parts, const sb_blocks *groups, double *x) {
    const sb_problem moving = problem_of(j, parts), whole = problem_of(j, groups);
    const sb_projection found = sb_project(&moving, &SB_NO_LIMITS, SB_BY_BLOCKS, x);
    if (found != SB_FOUND)
        return found == SB_WAS_ALLOWED;
    if (j->run.options.decouple) /* the links may have grown again */
        sb_blame(&j->run, STRICTBAL_OUT_OF_RANGE);
    const sb_norms norms = sb_norms_at(&whole, x);
    return !sb_norm_exceeds(norms.b, norms.a + sb_allowance(&whole)) && sb_meets_cap(&whole, x);
}

/* The norms of the blocks do not show whether each entry of B fits its type, to its last bit under
 * a radix. Where one does not, move whole components, which keeps the balance; then groups; then
 * retreat towards A. */
static void spread(sb_job *j, const double *y, double *x) {
    static const double fractions[] = {1, 1, 0.5, 0.125, 0};
    const int32_t n = j->matrix->pattern.n;
    sb_blocks groups = {.count = j->groups.count, .of = j->groups.of};
    const sb_problem problem = problem_of(j, &groups);
    for (int k = 0; k < 5 && sb_ok(&j->run); k++) {
        for (int32_t i = 0; i < n && sb_poll(&j->run, 2); i++)
            x[i] = fractions[k] * y[groups.of[i]];
        if (j->run.options.radix && sb_ok(&j->run))
            sb_round_scales(x, n, 1, 0, x);
        if (!sb_ok(&j->run) || fractions[k] == 0 || sb_surely_fits(&problem, x))
            return;
        groups.giant = SB_TAKE_ZEROED(&j->pool, uint64_t, n / 64 + 1);
        if (sb_allocated(&j->run, &j->pool) && fit_entries(j, k ? &groups : &j->blocks, &groups, x))
            return;
        sb_blame(&j->run, STRICTBAL_OUT_OF_RANGE);
    }
}

static bool solve_by_groups(sb_job *j, double *x) {
    double *y = SB_TAKE(&j->pool, double, j->groups.count);
    if (!sb_allocated(&j->run, &j->pool))
        return false;
    for (int32_t i = j->matrix->pattern.n - 1; i >= 0 && sb_poll(&j->run, 2); i--)
        y[j->groups.of[i]] = x[i];
    sb_job inner = {.run = j->run, .matrix = &j->groups.norms, .blocks = j->groups.blocks};
    inner.run.options.eps = sb_eps_before_rounding(&j->run, j->matrix);
    const bool solved = sb_ok(&j->run) && solve_by_indices(&inner, y);
    inner.run.options = j->run.options;
    j->run = inner.run;
    if (solved)
        spread(j, y, x);
    return sb_ok(&j->run);
}

bool sb_find_scales(sb_job *j, double *x) {
    return (j->groups.of ? solve_by_groups : solve_by_indices)(j, x);
}
