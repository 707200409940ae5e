#include "running_sums.h"

#include <float.h>

/* Sum the edges at index i; `sign` is 1 for its row and -1 for its column. */
static sb_running_sum count(sb_running_sums *sums, sb_edges edges, int32_t i, double sign) {
    const sb_index_sums *index = sums->index;
    sb_log_sum sum = SB_EMPTY_SUM;
    for (int32_t k = 0; k < edges.count; k++)
        sb_log_sum_add(&sum, edges.weight[k * edges.stride] +
                                 sign * (index[edges.other[k]].y - index[i].y));
    sums->work += edges.count;
    return (sb_running_sum){sum.level, sum.value, 0};
}

void sb_running_sums_recount(sb_running_sums *sums, int32_t i) {
    sums->index[i].row = count(sums, sb_edges_out(sums->graph, i), i, 1);
    sums->index[i].column = count(sums, sb_edges_in(&sums->columns, i), i, -1);
}

bool sb_running_sums_open(sb_run *run, sb_pool *pool, const sb_graph *graph,
                          sb_running_sums *sums) {
    *sums = (sb_running_sums){.graph = graph};
    sums->index = SB_TAKE_ZEROED(pool, sb_index_sums, graph->pattern.n);
    return sb_allocated(run, pool) && SB_TOUCH(run, sums->index, graph->pattern.n) &&
           sb_columns_of(run, pool, graph, &sums->columns);
}

/* One term of the tally, 2^before, has grown by the fraction `growth`. False if the tally can no
 * longer be trusted. */
static bool adjust(const sb_running_sums *sums, sb_running_sum *tally, double before,
                   double growth) {
    double term = exp2(sb_max(before - tally->level, -1000)), change = term * growth;
    tally->value += change;
    tally->error += DBL_EPSILON * (tally->value +
                                   (term + fabs(change)) * (4 + fabs(before) + 2 * sums->farthest));
    return tally->error < sums->accuracy * tally->value && tally->value < 0x1p100 &&
           growth < 0x1p500;
}

void sb_running_sums_move(sb_running_sums *sums, int32_t i, double step,
                          void (*changed)(void *context, int32_t j), void *context) {
    sb_index_sums *index = sums->index;
    const double before = index[i].y;
    index[i].y += step;
    step = index[i].y - before;
    sums->farthest = sb_max(sums->farthest, fabs(index[i].y));

    const sb_edges out = sb_edges_out(sums->graph, i), in = sb_edges_in(&sums->columns, i);
    const double out_growth = expm1(-step * SB_LN2), in_growth = expm1(step * SB_LN2);
    for (int32_t k = 0; k < out.count; k++) {
        const int32_t j = out.other[k];
        const double weight = out.weight[k] + (index[j].y - before);
        if (weight > -INFINITY && !adjust(sums, &index[j].column, weight, out_growth))
            index[j].column = count(sums, sb_edges_in(&sums->columns, j), j, -1);
    }
    for (int32_t k = 0; k < in.count; k++) {
        const int32_t j = in.other[k];
        const double weight = in.weight[k * in.stride] + (before - index[j].y);
        if (weight > -INFINITY && !adjust(sums, &index[j].row, weight, in_growth))
            index[j].row = count(sums, sb_edges_out(sums->graph, j), j, 1);
    }
    sb_running_sums_recount(sums, i);

    changed(context, i);
    for (int32_t k = 0; k < out.count; k++)
        if (out.weight[k] > -INFINITY)
            changed(context, out.other[k]);
    for (int32_t k = 0; k < in.count; k++)
        if (in.weight[k * in.stride] > -INFINITY)
            changed(context, in.other[k]);
}

double sb_running_sums_gap(const sb_running_sums *sums, int32_t i) {
    const sb_running_sum *row = &sums->index[i].row, *column = &sums->index[i].column;
    return row->level - column->level + log2(row->value / column->value);
}

/* Both sums at the higher of their two levels, which is returned. */
static double level_sums(const sb_running_sums *sums, int32_t i, double *r, double *c) {
    const sb_running_sum *row = &sums->index[i].row, *column = &sums->index[i].column;
    double apart = row->level - column->level, lower = exp2(-sb_min(fabs(apart), 800));
    *r = apart < 0 ? row->value * lower : row->value;
    *c = apart < 0 ? column->value : column->value * lower;
    return sb_max(row->level, column->level);
}

double sb_running_sums_weight(const sb_running_sums *sums, int32_t i) {
    double r, c, level = level_sums(sums, i, &r, &c);
    return level + log2(r + c);
}

double sb_running_sums_drop(const sb_running_sums *sums, int32_t i) {
    double r, c, level = level_sums(sums, i, &r, &c);
    return level + 2 * log2(fabs(c - r) / (sqrt(c) + sqrt(r))); /* no cancelling of the roots */
}

double sb_running_sums_lift(const sb_running_sums *sums, int32_t i) {
    const sb_running_sum *row = &sums->index[i].row, *column = &sums->index[i].column;
    if (!sums->graph->diagonal)
        return -INFINITY;
    return sums->graph->diagonal[i] -
           (row->level + column->level + log2(row->value * column->value)) / 2;
}

double sb_running_sums_noise(const sb_running_sums *sums, int32_t i) {
    return 4 * DBL_EPSILON * (4 + fabs(sums->index[i].row.level) + 2 * sums->farthest);
}
