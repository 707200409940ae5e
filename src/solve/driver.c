#include "driver.h"

#include "minimise.h"
#include "solve/sweeps/anderson.h"
#include "starts.h"

#include <float.h>

/* A tolerance that rounding forbids is no reason to go on for ever. */
static int64_t sweeps_allowed(const sb_iterate *it) {
    double resolution = sb_is_single(it->weights.matrix->type) ? FLT_EPSILON : 4 * DBL_EPSILON;
    return it->run->options.eps < resolution ? sb_sweep_allowance(it) : SB_UNLIMITED;
}

/* Exact max-balancing is slow on a long graph unless it starts very near its end. A brief try first
 * settles the small graphs, and those that are similar to symmetric ones. */
static void equalise_maxima(sb_iterate *it) {
    if ((sb_is_band(it) || sb_suits_flows(it)) && sb_try_max_balance(it, 1))
        return;
    const bool has_band = sb_start_from_cuts(it, SB_AFTER_SWEEPS);
    if (has_band && sb_is_met(it))
        return;
    if (!has_band && sb_suits_flows(it))
        sb_start_from_flows(it);
    sb_start_from_max_balance(it);
}

static void solve_by_any_means(sb_iterate *it) {
    sb_start_from_cuts(it, SB_BEFORE_SWEEPS);
    if (sb_sweep_while_fast(it) || !sb_solving(it->run))
        return;
    (it->rule.maximum ? equalise_maxima : sb_minimise)(it);
}

/* The result is the same from any start, so one is paid for only if the plain way proves slow. A
 * band's is cheap. */
static void max_balance(sb_iterate *it) {
    if (sb_try_max_balance(it, sb_is_band(it) ? 12 : 64))
        return;
    sb_iterate_aim(it, 0x1p-44);
    if (!sb_start_from_cuts(it, SB_AFTER_SWEEPS) && sb_suits_flows(it))
        sb_start_from_flows(it);
    sb_start_from_max_balance(it);
}

void sb_solve(sb_iterate *it) {
    const strictbal_method method = it->run->options.method;
    if (!it->live && sb_rule_is_plain(&it->rule) &&
        sb_solve_small(it->run, it->weights.matrix, it->weights.blocks, it->x))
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
        max_balance(it);
    else if (method == STRICTBAL_STRICT)
        sb_strict(it, sweeps == SB_UNLIMITED ? SB_UNLIMITED : sweeps * it->n / 16);
    else
        sb_minimise(it);
}
