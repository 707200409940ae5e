#include "graph.h"

bool sb_columns_of(sb_run *run, sb_pool *pool, const sb_graph *graph, sb_columns *columns) {
    const sb_pattern *pattern = &graph->pattern;
    *columns = (sb_columns){.graph = graph};
    if (sb_is_dense(pattern))
        return sb_ok(run);

    const double none = graph->form == SB_LOGS ? -INFINITY : 0;
    /* Counts sit two places up, so that filling moves each start into its own place. */
    int64_t *start = SB_TAKE_ZEROED(pool, int64_t, (int64_t)pattern->n + 2);
    if (!sb_allocated(run, pool))
        return false;
    for (int32_t i = 0; i < pattern->n; i++) {
        sb_edges out = sb_edges_out(graph, i);
        for (int32_t k = 0; k < out.count; k++)
            start[(int64_t)out.other[k] + 2] += out.weight[k] > none;
        if (!sb_poll(run, out.count))
            return false;
    }
    for (int64_t j = 0; j < pattern->n; j++)
        start[j + 2] += start[j + 1];

    columns->start = start;
    columns->row = SB_TAKE(pool, int32_t, start[(int64_t)pattern->n + 1]);
    columns->weight = SB_TAKE(pool, double, start[(int64_t)pattern->n + 1]);
    if (!sb_allocated(run, pool) || !SB_TOUCH(run, columns->row, start[(int64_t)pattern->n + 1]) ||
        !SB_TOUCH(run, columns->weight, start[(int64_t)pattern->n + 1]))
        return false;
    for (int32_t i = 0; i < pattern->n; i++) {
        sb_edges out = sb_edges_out(graph, i);
        for (int32_t k = 0; k < out.count; k++)
            if (out.weight[k] > none) {
                int64_t at = start[out.other[k] + 1]++;
                columns->row[at] = i;
                columns->weight[at] = out.weight[k];
            }
        if (!sb_poll(run, out.count))
            return false;
    }
    return true;
}
