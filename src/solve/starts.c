#include "starts.h"

#include "graph/forest.h"
#include "solve/max_balance/max_balance.h"
#include "solve/newton/flow_start.h"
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
    const bool kept = it->seen.worst < to_beat && !sb_diagonal_excuses(&it->seen);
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
    if (!sb_iterate_load(it, SB_LOGS) ||
        !sb_forest_start(it->run, &it->weights.graph, it->weights.blocks, it->y))
        return false;
    const bool shifted = it->shifted; /* this start has seen to it that the total does not rise */
    sb_iterate_shift(it);
    it->shifted = shifted;
    return true;
}

/* Of the weights as loaded. */
static bool max_balance(sb_iterate *it, int64_t effort) {
    if (!sb_spend(it->run, it->n))
        return true;
    memset(it->y, 0, (size_t)it->n * sizeof *it->y);
    const sb_graph *graph = &it->weights.graph;
    const int64_t most = effort == SB_TO_THE_END ? INT64_MAX : effort * it->n + 100000;
    const bool kept = sb_max_balance(it->run, &graph->pattern, graph->weight, most, it->y);
    if (kept)
        sb_iterate_shift(it);
    return kept;
}

/* The forest's start leaves the weights loaded, less those of the blocks that it has finished. */
bool sb_start_from_max_balance(sb_iterate *it, int64_t effort) {
    if (it->rule.maximum)
        sb_start_from_forest(it);
    else
        sb_iterate_load(it, SB_LOGS);
    return max_balance(it, effort);
}

/* What the heaviest weight at each index shows of a sparse graph. */
typedef struct {
    bool even;   /* most indices weigh about as much as a distant one */
    bool smooth; /* most weigh about as much as their neighbours */
    bool thin;   /* most have one edge in each direction, as on a ring */
} profile;

static profile profile_of(sb_run *run, const sb_graph *graph, double *heaviest) {
    const int32_t n = graph->pattern.n;
    const double alike = 6;
    int64_t edges = 0, like_neighbour = 0, like_distant = 0;
    for (int32_t i = 0; i < n; i++)
        heaviest[i] = -INFINITY;
    for (int32_t i = 0; i < n && sb_poll(run, sb_edges_out(graph, i).count); i++) {
        const sb_edges out = sb_edges_out(graph, i);
        for (int32_t k = 0; k < out.count; k++) {
            heaviest[i] = sb_max(heaviest[i], out.weight[k]);
            heaviest[out.other[k]] = sb_max(heaviest[out.other[k]], out.weight[k]);
        }
    }
    for (int32_t i = 0, far = n / 8 * 3; i < n && sb_poll(run, sb_edges_out(graph, i).count); i++) {
        const sb_edges out = sb_edges_out(graph, i);
        for (int32_t k = 0; k < out.count; k++) {
            edges += out.weight[k] > -INFINITY;
            like_neighbour +=
                (out.weight[k] > -INFINITY) & (fabs(heaviest[i] - heaviest[out.other[k]]) < alike);
        }
        like_distant += fabs(heaviest[i] - heaviest[far]) < alike;
        far = far + 1 < n ? far + 1 : 0;
    }
    return (profile){2 * like_distant > n, 5 * like_neighbour > 4 * edges,
                     2 * edges < 3 * (int64_t)n};
}

/* Where rough weights leave a wide gap, flows would sort out their sizes a decade at a step. */
bool sb_start_if_rough(sb_iterate *it) {
    const double gap = it->seen.worst;
    if (gap <= 1 || !sb_iterate_load(it, SB_LOGS))
        return false;
    const profile is = profile_of(it->run, &it->weights.graph, it->y);
    return !is.even && (gap > 16 || !is.smooth || is.thin) && max_balance(it, SB_BRIEFLY);
}

void sb_start_from_flows(sb_iterate *it) {
    sb_graph *graph = &it->weights.graph;
    const double gap = it->seen.worst;
    if (!sb_iterate_load(it, SB_LOGS))
        return;
    const profile is = profile_of(it->run, graph, it->y);
    const bool equal = is.even && (is.thin || gap > 7 || graph->maximum);
    if (!sb_ok(it->run) || !sb_flow_start(it->run, graph, equal, gap, it->rule.tolerance, it->y))
        return;
    sb_iterate_shift(it);
    for (int k = 0; k < 3 && !graph->maximum && sb_spend(it->run, it->n); k++)
        sb_iterate_sweep(it);
}
