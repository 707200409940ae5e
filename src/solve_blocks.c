#include "solve_blocks.h"

#include "constrain/descent.h"
#include "constrain/norms.h"
#include "solve/driver.h"

static void centre_blocks(const sb_problem *problem, double *x) {
    const sb_blocks *blocks = problem->blocks;
    const int32_t n = sb_order(problem);
    sb_pool pool = {0};
    sb_range only = {INFINITY, -INFINITY};
    sb_range *ranges = blocks->of ? SB_TAKE(&pool, sb_range, blocks->count) : &only;
    for (int32_t b = 0; b < blocks->count && ranges; b++)
        ranges[b] = only;
    for (int32_t i = 0; i < n && sb_allocated(problem->run, &pool); i++) {
        sb_range *range = &ranges[sb_block_of(blocks, i)];
        *range = (sb_range){sb_min(range->low, x[i]), sb_max(range->high, x[i])};
    }
    for (int32_t i = 0; i < n && sb_ok(problem->run); i++)
        x[i] -= (ranges[sb_block_of(blocks, i)].low + ranges[sb_block_of(blocks, i)].high) / 2;
    sb_release(&pool);
}

static bool has_done_harm(const sb_problem *problem, const sb_iterate *it) {
    if (!it->shifted || !sb_ok(problem->run))
        return false;
    const sb_norms norms = sb_norms_at(problem, it->x);
    return sb_norm_exceeds(norms.b_inside, norms.a_inside);
}

/* Only sweeps are sure to lower the norm. After another solver it can be over A's, if A was near
 * the minimum or the run was cut short. */
static void solve_blocks(const sb_problem *problem, double *x, bool *on_view) {
    sb_run *run = problem->run;
    sb_iterate it = sb_iterate_new(run, problem->matrix, problem->blocks, x);
    it.weights.graph.weight = problem->matrix->room;
    double eps = sb_eps_before_rounding(run, problem->matrix);
    for (bool again = true; again; eps *= 0x1p-12) {
        sb_iterate_aim(&it, eps);
        sb_solve(&it);
        sb_iterate_settle(&it);
        if (!has_done_harm(problem, &it))
            break;
        again = sb_solving(run) && eps > 0x1p-40;
        if (!again)
            memset(x, 0, (size_t)it.n * sizeof *x);
    }
    /* Where the diagonal counts, an index that need not move keeps a factor of exactly 1. */
    if (!run->options.diagonal)
        centre_blocks(problem, x);
    if (run->options.radix)
        sb_round_to_powers_of_two(&it, 0.5, NULL);
    sb_iterate_end(&it);
    *on_view = it.form == SB_VIEW;
}

bool sb_solve_blocks(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                     bool *on_view) {
    const bool is_triangular = blocks->count == matrix->pattern.n;
    /* Exactness rests on the smallest entry, which only the full check finds. */
    if ((run->options.radix || is_triangular) && !sb_matrix_check(run, matrix))
        return false;
    if (!is_triangular)
        solve_blocks(&(sb_problem){run, matrix, blocks, {-INFINITY, INFINITY}}, x, on_view);
    return sb_ok(run);
}
