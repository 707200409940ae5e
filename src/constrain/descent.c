#include "descent.h"

#include "base/whole_steps.h"
#include "solve/driver.h"

#include <float.h>

enum { SWEEPS_IN_A_TURN = 16, MOST_TURNS = 64 };

/* Weights that were made through logarithms of up to 2^11 carry their rounding error too. */
double sb_eps_before_rounding(const sb_run *run, const sb_matrix *matrix) {
    const double eps = run->options.eps;
    const double unit = sb_is_single(matrix->type) ? FLT_EPSILON : DBL_EPSILON;
    const double margin = 1.5 * unit * (1 + eps) + sb_min(eps / 4, 0x1p-40);
    return run->options.radix ? eps : sb_max(eps - margin, sb_min(eps, unit) / 16);
}

void sb_sweep_within(sb_iterate *it, const sb_range *bounds, int64_t sweeps) {
    it->rule.origin = bounds ? it->x : NULL;
    it->rule.bounds = bounds;
    if (sb_solving(it->run))
        sb_polish(it, sweeps);
    sb_iterate_settle(it);
    if (it->rule.quantum > 0)
        sb_round_scales(it->x, it->n, 1, 0.5, it->x);
    for (int32_t i = 0; i < it->n && bounds; i++)
        it->x[i] = sb_clamp(it->x[i], bounds[i].low, bounds[i].high);
}

/* A tie can be stepped back and forth unless the aim is above 2 by more than rounding error, which
 * `noise` only estimates. So only a safe aim gets unlimited sweeps. */
static void sweep_by_whole_steps(sb_iterate *it, const sb_range *bounds, int64_t sweeps) {
    /* Under a loose aim, a step that a bound cuts short would pass for no step. */
    const double eps = sb_min(it->run->options.eps, bounds ? 0.5 : INFINITY), safe = 0x1p-24;
    it->rule.quantum = it->weights.power;
    sb_iterate_aim(it, 1 + sb_max(sb_max(eps, safe), 8 * it->noise / it->weights.power));
    sb_sweep_within(it, bounds, sweeps);
    if (eps < safe) {
        sb_iterate_aim(it, 1 + sb_max(eps, 8 * it->noise / it->weights.power));
        sb_sweep_within(it, bounds, sweeps < 30 ? sweeps : 30);
    }
}

void sb_round_to_powers_of_two(sb_iterate *it, const sb_range *bounds) {
    sb_round_scales(it->x, it->n, 1, 0.5, it->x);
    sweep_by_whole_steps(it, bounds, bounds ? sb_sweep_allowance(it) : INT64_MAX);
}

static bool is_balanced(sb_iterate *it) {
    if (it->run->options.radix)
        sb_iterate_aim(it, 1 + 2 * it->run->options.eps);
    it->rule.origin = NULL;
    const double worst = sb_iterate_survey(it).worst;
    sb_iterate_settle(it);
    return worst <= it->rule.tolerance;
}

bool sb_descend(const sb_problem *problem, const sb_limits *limits, double *x) {
    sb_run *run = problem->run;
    const size_t bytes = (size_t)sb_order(problem) * sizeof *x;
    sb_iterate it = sb_iterate_new(run, problem->matrix, problem->blocks, x);
    sb_iterate_aim(&it, sb_eps_before_rounding(run, problem->matrix));
    sb_pool pool = {0};
    sb_range *bounds = SB_TAKE(&pool, sb_range, it.n);
    double *before = SB_TAKE(&pool, double, it.n);
    const double turns = sb_min((double)sb_sweep_allowance(&it) / 8, MOST_TURNS);
    bool balanced = false;
    for (int turn = 0, idle = 0; turn < turns && idle < 2 && !balanced; turn++) {
        if (!sb_allocated(run, &pool) || !sb_solving(run))
            break;
        memcpy(before, x, bytes);
        sb_bounds_around(problem, limits, x, turn, bounds);
        (run->options.radix ? sweep_by_whole_steps : sb_sweep_within)(&it, bounds,
                                                                      SWEEPS_IN_A_TURN);
        idle = memcmp(before, x, bytes) ? 0 : idle + 1;
        balanced = is_balanced(&it);
    }
    sb_iterate_end(&it);
    sb_release(&pool);
    return balanced;
}
