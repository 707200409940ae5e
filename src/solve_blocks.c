#include "solve_blocks.h"

#include "constrain/descent.h"
#include "constrain/norms.h"
#include "solve/driver.h"

static void centre_blocks(const sb_problem *problem, double *x) {
    const int32_t n = sb_order(problem);
    SB_POOL_WITH_ROOM(pool, 1024);
    const sb_range *ranges = sb_block_ranges(problem->run, &pool, problem->blocks, n, x);
    for (int32_t i = 0; i < n && ranges; i++) {
        const sb_range range = ranges[sb_block_of(problem->blocks, i)];
        x[i] -= (range.low + range.high) / 2;
    }
    sb_release(&pool);
}

static bool has_done_harm(const sb_problem *problem, const sb_iterate *it) {
    if (!it->shifted || !sb_ok(problem->run))
        return false;
    const sb_norms norms = sb_norms_at(problem, it->x);
    return sb_norm_exceeds(norms.b_inside, norms.a_inside);
}

/* Only Osborne's steps are sure to lower the norm. After another solver it can be over A's, if A
 * was near the minimum or the run was cut short. */
static void solve_without_harm(const sb_problem *problem, sb_iterate *it) {
    double eps = sb_eps_before_rounding(it->run, problem->matrix);
    for (bool again = true; again; eps *= 0x1p-12) {
        sb_iterate_aim(it, eps);
        sb_solve(it);
        sb_iterate_settle(it);
        if (!has_done_harm(problem, it))
            break;
        again = sb_solving(it->run) && eps > 0x1p-40;
        if (!again)
            memset(it->x, 0, (size_t)it->n * sizeof *it->x);
    }
}

/* Whether x is a start in powers of two that meets their bound already. */
static bool is_exact_and_balanced(sb_iterate *it) {
    bool whole = it->options->radix && it->options->initial, moved = false;
    for (int32_t i = 0; i < it->n && whole; i++) {
        whole = it->x[i] == floor(it->x[i]);
        moved |= it->x[i] != 0;
    }
    if (!whole || !moved)
        return false;
    sb_iterate_aim(it, 1 + 2 * it->options->eps);
    sb_iterate_survey(it);
    return sb_is_met(it);
}

static void solve_blocks(const sb_problem *problem, double *x, bool *on_view) {
    sb_run *run = problem->run;
    sb_iterate it = sb_iterate_new(run, problem->matrix, problem->blocks, x);
    it.weights.graph.weight = problem->matrix->room;
    if (!is_exact_and_balanced(&it)) {
        solve_without_harm(problem, &it);
        /* Where the diagonal counts, an index that need not move keeps a factor of exactly 1. */
        if (!run->options.diagonal)
            centre_blocks(problem, x);
        if (run->options.radix)
            sb_round_to_powers_of_two(&it, NULL);
    }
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
