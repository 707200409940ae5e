#include "log_sweeps.h"

sb_log_sweeps sb_log_sweeps_new(sb_pool *pool, const sb_graph *graph) {
    return (sb_log_sweeps){graph, SB_TAKE_ZEROED(pool, double, graph->pattern.n),
                           SB_TAKE(pool, sb_log_sum, graph->pattern.n), false};
}

static inline void add(const sb_graph *graph, sb_log_sum *sum, double term) {
    if (graph->maximum)
        *sum = (sb_log_sum){sb_max(sum->level, term), 1};
    else
        sb_log_sum_add(sum, term);
}

/* Add row i to the sums of the columns before `end`. Column j's sum leaves out y[j]. */
static void spread_row(sb_log_sweeps *sweeps, int32_t i, int32_t end) {
    sb_edges out = sb_edges_out(sweeps->graph, i);
    for (int32_t k = 0; k < out.count; k++)
        if (out.other[k] < end)
            add(sweeps->graph, &sweeps->column[out.other[k]], out.weight[k] - sweeps->y[i]);
}

static void fill_columns(sb_run *run, sb_log_sweeps *sweeps, bool below_diagonal) {
    const sb_pattern *pattern = &sweeps->graph->pattern;
    for (int32_t j = 0; j < pattern->n; j++)
        sweeps->column[j] = SB_EMPTY_SUM;
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++)
        spread_row(sweeps, i, below_diagonal ? i : pattern->n);
    sweeps->primed = below_diagonal;
}

typedef struct {
    double gap, lift, level;
} standing;

/* False for an index with no edges. */
static bool stand(const sb_log_sweeps *sweeps, int32_t i, standing *now, sb_survey *seen) {
    const sb_graph *graph = sweeps->graph;
    sb_log_sum row = SB_EMPTY_SUM, column = sweeps->column[i];
    sb_edges out = sb_edges_out(graph, i);
    for (int32_t k = 0; k < out.count; k++)
        add(graph, &row, out.weight[k] + (sweeps->y[out.other[k]] - sweeps->y[i]));
    if (row.level == -INFINITY && column.level == -INFINITY)
        return false;
    column.level += sweeps->y[i];
    if (row.level == -INFINITY || column.level == -INFINITY) { /* only under bounds */
        *now = (standing){row.level - column.level, -INFINITY, sb_max(row.level, column.level)};
        seen->lightest = sb_min(seen->lightest, now->level);
        seen->heaviest = sb_max(seen->heaviest, now->level);
        return true;
    }
    now->gap = row.level - column.level + log2(row.value / column.value);
    now->level = sb_log_sum_log2(row) - now->gap / 2;
    now->lift = graph->diagonal ? graph->diagonal[i] - now->level : -INFINITY;
    seen->lightest = sb_min(seen->lightest, now->level - fabs(now->gap) / 2);
    seen->heaviest = sb_max(seen->heaviest, now->level + fabs(now->gap) / 2);
    return true;
}

static sb_survey nothing_seen(void) {
    return (sb_survey){
        .lightest = INFINITY, .heaviest = -INFINITY, .heaviest_unbalanced = -INFINITY};
}

sb_survey sb_log_sweep(sb_run *run, sb_log_sweeps *sweeps, const sb_rule *rule) {
    const sb_pattern *pattern = &sweeps->graph->pattern;
    sb_survey seen = nothing_seen();
    if (!sweeps->primed)
        fill_columns(run, sweeps, true);
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++) {
        standing now;
        if (!stand(sweeps, i, &now, &seen))
            continue;
        double ratio = 0;
        sweeps->y[i] += sb_rule_step(rule, i, sweeps->y[i], now.gap, now.lift, &ratio);
        seen.worst = sb_max(seen.worst, ratio);
        sb_survey_count(&seen, ratio, rule->tolerance);
        sweeps->column[i] = SB_EMPTY_SUM;
        spread_row(sweeps, i, pattern->n);
    }
    return seen;
}

sb_survey sb_log_survey(sb_run *run, sb_log_sweeps *sweeps, const sb_rule *rule) {
    const sb_pattern *pattern = &sweeps->graph->pattern;
    sb_survey seen = nothing_seen();
    fill_columns(run, sweeps, false);
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++) {
        standing now;
        if (!stand(sweeps, i, &now, &seen))
            continue;
        double ratio = 0;
        sb_rule_step(rule, i, sweeps->y[i], now.gap, now.lift, &ratio);
        seen.worst = sb_max(seen.worst, ratio);
        sb_survey_count(&seen, ratio, rule->tolerance);
        if (now.lift > -INFINITY)
            seen.excused += sb_min(rule->tolerance * exp2(sb_min(now.lift, 100)), 1) / pattern->n;
        if (ratio > rule->tolerance)
            seen.heaviest_unbalanced = sb_max(seen.heaviest_unbalanced, now.level);
    }
    return seen;
}
