#include "driver.h"

#include "heap_runs.h"
#include "minimise.h"
#include "small.h"
#include "starts.h"

#include <float.h>

/* A tolerance that rounding forbids is no reason to go on for ever. */
static int64_t sweeps_allowed(const sb_iterate *it) {
    double resolution = sb_is_single(it->weights.matrix->type) ? FLT_EPSILON : 4 * DBL_EPSILON;
    return it->options->eps < resolution ? sb_sweep_allowance(it) : SB_UNLIMITED;
}

/* Max-balancing is near-linear on most graphs, but on some long ones only from near its end. So it
 * is tried first, and the more briefly the cheaper a start would be. */
static void equalise_maxima(sb_iterate *it, bool exactly) {
    /* On a small graph it has no room to be slow. */
    const bool suits_flows = !sb_is_dense(&it->weights.graph.pattern) && it->n > 1000;
    const bool briefly = sb_is_band(it) || (!exactly && suits_flows);
    if (sb_start_from_max_balance(it, briefly ? SB_BRIEFLY : SB_AT_LENGTH))
        return;
    if (exactly)
        sb_iterate_aim(it, 0x1p-44);
    const bool has_band = sb_start_from_cuts(it, SB_AFTER_SWEEPS);
    if (has_band && !exactly && sb_is_met(it))
        return;
    if (!has_band && suits_flows)
        sb_start_from_flows(it);
    sb_start_from_max_balance(it, SB_TO_THE_END);
}

static void solve_by_any_means(sb_iterate *it) {
    sb_start_from_cuts(it, SB_BEFORE_SWEEPS);
    if (sb_sweep_while_fast(it) || !sb_solving(it->run))
        return;
    if (it->rule.maximum)
        equalise_maxima(it, false);
    else
        sb_minimise(it);
}

void sb_solve(sb_iterate *it) {
    const strictbal_method method = it->options->method;
    if (!it->live && sb_rule_is_plain(&it->rule) &&
        sb_solve_small(it->run, it->options, it->weights.matrix, it->weights.blocks, it->x))
        return;
    sb_iterate_survey(it);
    if (!sb_solving(it->run) || (sb_is_met(it) && method != STRICTBAL_EXACT))
        return;
    const int64_t sweeps = sweeps_allowed(it);
    if (method == STRICTBAL_AUTO)
        solve_by_any_means(it);
    else if (method == STRICTBAL_CYCLIC)
        sb_sweep(it, sweeps);
    else if (it->rule.maximum)
        equalise_maxima(it, true);
    else if (method == STRICTBAL_STRICT)
        sb_strict(it, sweeps == SB_UNLIMITED ? SB_UNLIMITED : sweeps * it->n / 16);
    else
        sb_minimise(it);
}

void sb_solve_with(sb_run *run, const strictbal_options *options, sb_matrix *matrix,
                   const sb_blocks *blocks, double *x) {
    sb_iterate it = sb_iterate_with(run, options, matrix, blocks, x);
    sb_iterate_aim(&it, options->eps);
    sb_solve(&it);
    sb_iterate_end(&it);
}
