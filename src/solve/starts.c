#include "starts.h"

#include "solve/max_balance/max_balance.h"
#include "solve/newton/flow_start.h"
#include "solve/newton/forest_start.h"

static bool load_logs(sb_iterate *it) {
    return sb_solving(it->run) && sb_iterate_load(it, SB_LOGS);
}

void sb_start_from_forest(sb_iterate *it, double *y) {
    if (load_logs(it) && sb_forest_start(it->run, &it->weights.graph, y))
        sb_iterate_shift(it, y);
}

void sb_start_from_flows(sb_iterate *it, double *y) {
    const bool even = sb_has_even_levels(it);
    if (sb_solving(it->run) && sb_flow_start(it->run, &it->weights.graph, even, y))
        sb_iterate_shift(it, y);
}

static sb_survey exchange_scales(sb_iterate *it, double *x) {
    sb_iterate_settle(it);
    for (int32_t i = 0; i < it->n; i++) {
        const double kept = it->x[i];
        it->x[i] = x[i];
        x[i] = kept;
    }
    return sb_iterate_survey(it);
}

/* Cut sweeps begin afresh and may not see every entry, so their result has to prove itself. */
sb_survey sb_start_from_cuts(sb_iterate *it, sb_band band, sb_survey seen, double *y) {
    if (band.above == 0 || !sb_solving(it->run) ||
        !sb_cut_sweeps(it->run, &it->weights, band, it->rule.tolerance, y))
        return seen;
    const sb_survey after = exchange_scales(it, y);
    if (after.worst >= sb_max(seen.worst, 1) || sb_is_shielded(&after))
        return exchange_scales(it, y);
    it->shifted = true;
    return after;
}

static bool find_max_balance(sb_iterate *it, double *y) {
    if (!load_logs(it))
        return false;
    memset(y, 0, (size_t)it->n * sizeof *y);
    sb_max_balance(it->run, &it->weights.graph.pattern, it->weights.graph.weight, y);
    return true;
}

void sb_start_from_max_balance(sb_iterate *it, double *y) {
    if (find_max_balance(it, y))
        sb_iterate_shift(it, y);
}

/* The budget is lowered for the while, unless the caller's is the tighter one. */
bool sb_try_max_balance(sb_iterate *it, double *y) {
    sb_run *run = it->run;
    const int64_t given = run->options.max_steps;
    const int64_t own = run->report.steps + 12 * (int64_t)it->n + 100000;
    const bool lowered = given < 0 || own < given;
    run->options.max_steps = lowered ? own : given;
    bool kept = find_max_balance(it, y);
    run->options.max_steps = given;
    if (kept && lowered && run->report.outcome == STRICTBAL_OUT_OF_STEPS) {
        run->report.outcome = STRICTBAL_UNMEASURED;
        kept = false;
    }
    if (kept)
        sb_iterate_shift(it, y);
    return kept;
}

/* Even means that of two rows, the heaviest weights are usually within 2^NEAR of each other. Steps
 * of the golden ratio spread the sample over any period that the rows may have. */
bool sb_has_even_levels(sb_iterate *it) {
    enum { SAMPLE = 256, NEAR = 6 };
    if (!load_logs(it))
        return false;
    int32_t near = 0, pairs = 0;
    double last = NAN;
    for (int k = 0; k < SAMPLE; k++) {
        const double place = fmod(k * 0.6180339887498949, 1);
        const sb_edges out = sb_edges_out(&it->weights.graph, (int32_t)(place * it->n));
        const double level = out.count ? sb_range_of(out.weight, out.count).high : -INFINITY;
        if (level > -INFINITY) {
            near += fabs(level - last) < NEAR;
            pairs++;
            last = level;
        }
    }
    return 3 * near > 2 * pairs;
}
