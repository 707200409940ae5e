#include "starts.h"

#include "solve/max_balance/max_balance.h"
#include "solve/newton/flow_start.h"
#include "solve/newton/forest_start.h"
#include "solve/sweeps/cut_sweeps.h"

static void exchange_scales(sb_iterate *it) {
    sb_iterate_settle(it);
    for (int32_t i = 0; i < it->n; i++) {
        const double kept = it->x[i];
        it->x[i] = it->y[i];
        it->y[i] = kept;
    }
    sb_iterate_survey(it);
}

/* Cut sweeps begin afresh, so where they have not seen every entry they must prove themselves. */
bool sb_start_from_cuts(sb_iterate *it, sb_turn turn) {
    const bool dense = sb_is_dense(&it->weights.graph.pattern);
    if ((turn == SB_BEFORE_SWEEPS && (!dense || sb_is_met(it))) || !sb_solving(it->run))
        return false;
    const sb_band band = sb_band_of(it->run, it->weights.matrix, it->rule.tolerance);
    if (band.above == 0 || (dense && band.is_part) != (turn == SB_BEFORE_SWEEPS) ||
        !sb_iterate_take_y(it) ||
        !sb_cut_sweeps(it->run, &it->weights, band, it->rule.tolerance, it->y))
        return false;
    const double to_beat = band.is_part ? sb_max(it->seen.worst, 1) : INFINITY;
    exchange_scales(it);
    const bool kept = it->seen.worst < to_beat && !sb_is_shielded(&it->seen);
    if (!kept)
        exchange_scales(it);
    it->shifted |= kept;
    sb_iterate_announce(it, STRICTBAL_CYCLIC);
    return kept;
}

bool sb_is_band(sb_iterate *it) {
    const sb_band band = sb_band_of(it->run, it->weights.matrix, it->rule.tolerance);
    return band.above > 0 && !band.is_part;
}

bool sb_start_from_forest(sb_iterate *it) {
    if (!sb_iterate_load(it, SB_LOGS) || !sb_forest_start(it->run, &it->weights.graph, it->y))
        return false;
    const bool shifted = it->shifted; /* this start has seen to it that the total does not rise */
    sb_iterate_shift(it);
    it->shifted = shifted;
    return true;
}

/* ---- Flows ---- */

/* The heaviest weight in row i, and the far end of the lightest. */
static double level_of(const sb_graph *graph, int32_t i, int32_t *neighbour) {
    const sb_edges out = sb_edges_out(graph, i);
    double heaviest = -INFINITY, lightest = INFINITY;
    for (int32_t k = 0; k < out.count; k++) {
        heaviest = sb_max(heaviest, out.weight[k]);
        if (out.weight[k] > -INFINITY && out.weight[k] < lightest) {
            lightest = out.weight[k];
            *neighbour = out.other[k];
        }
    }
    return heaviest;
}

/* Most rows' levels are like any other's, or like their neighbours', or neither. */
typedef enum { EVEN, GRADED, ROUGH } levels;

/* Steps of the golden ratio spread the sample over any period that the rows may have. Sweeps level
 * a path locally whatever its weights, so only a row that branches shows a grade. */
static levels sample_levels(const sb_graph *graph) {
    enum { SAMPLE = 256 };
    const double alike = 6;
    int rows = 0, like_last = 0, like_neighbour = 0;
    double last = NAN;
    for (int k = 0; k < SAMPLE; k++) {
        int32_t i = (int32_t)(fmod(k * 0.6180339887498949, 1) * graph->pattern.n), j = i;
        const double level = level_of(graph, i, &j);
        if (level == -INFINITY)
            continue;
        rows++;
        like_last += fabs(level - last) < alike;
        like_neighbour +=
            sb_row_of(&graph->pattern, i).count > 1 && fabs(level - level_of(graph, j, &j)) < alike;
        last = level;
    }
    return 3 * like_last > 2 * rows ? EVEN : 10 * like_neighbour > 9 * rows ? GRADED : ROUGH;
}

/* On a small graph max-balancing has no room to be slow. */
bool sb_suits_flows(sb_iterate *it) {
    return !sb_is_dense(&it->weights.graph.pattern) && it->n > 1000 &&
           sb_iterate_load(it, SB_LOGS) && sample_levels(&it->weights.graph) != ROUGH;
}

bool sb_start_from_flows(sb_iterate *it) {
    sb_graph *graph = &it->weights.graph;
    if (!sb_iterate_load(it, SB_LOGS) ||
        !sb_flow_start(it->run, graph, sample_levels(graph) == EVEN, it->y))
        return false;
    sb_iterate_shift(it);
    for (int k = 0; k < 3 && !graph->maximum && sb_spend(it->run, it->n); k++)
        sb_iterate_sweep(it);
    return true;
}

/* ---- Max-balancing ---- */

static bool find_max_balance(sb_iterate *it) {
    if (!sb_iterate_load(it, SB_LOGS))
        return false;
    memset(it->y, 0, (size_t)it->n * sizeof *it->y);
    sb_max_balance(it->run, &it->weights.graph.pattern, it->weights.graph.weight, it->y);
    return true;
}

void sb_start_from_max_balance(sb_iterate *it) {
    if (find_max_balance(it))
        sb_iterate_shift(it);
}

/* The budget is lowered for the while, unless the caller's is the tighter one. */
bool sb_try_max_balance(sb_iterate *it, int64_t effort) {
    sb_run *run = it->run;
    const int64_t given = run->options.max_steps;
    const int64_t own = run->report.steps + effort * it->n + 100000;
    const bool lowered = given < 0 || own < given;
    run->options.max_steps = lowered ? own : given;
    bool kept = find_max_balance(it);
    run->options.max_steps = given;
    if (kept && lowered && run->report.outcome == STRICTBAL_OUT_OF_STEPS) {
        run->report.outcome = STRICTBAL_UNMEASURED;
        kept = false;
    }
    if (kept)
        sb_iterate_shift(it);
    return kept;
}
