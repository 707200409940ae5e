/* Functions with a `logs` argument are inlined, which gives each form loops of its own. */
#include "greedy.h"

#include "kernels/targets.h"

#include <float.h>

/* A relative gap that rounding alone can cause in linear sums. */
#define NOISE (16 * DBL_EPSILON)

static bool in_logs(const sb_greedy *g) {
    return g->graph->form == SB_LOGS;
}

bool sb_greedy_open(sb_run *run, sb_pool *pool, const sb_graph *graph, const sb_rule *rule,
                    sb_greedy *g) {
    const double tolerance = sb_min(rule->tolerance, 500);
    *g = (sb_greedy){.graph = graph,
                     .index = SB_TAKE(pool, sb_greedy_index, graph->pattern.n),
                     .heap = sb_heap_new(pool, graph->pattern.n),
                     .risen = SB_TAKE(pool, int32_t, 2 * (int64_t)graph->pattern.n),
                     .rule = *rule,
                     .slack = sb_max(expm1(tolerance * SB_LN2), NOISE),
                     .aim = exp2(SB_AIM * tolerance),
                     .accuracy = sb_min(tolerance / 256, 0x1p-32) / DBL_EPSILON};
    return sb_allocated(run, pool) && sb_columns_of(run, pool, graph, &g->columns);
}

/* ---- Sums ---- */

SB_INLINE sb_edges edges_at(const sb_greedy *g, int32_t i, int side) {
    return side == SB_ROW ? sb_edges_out(g->graph, i) : sb_edges_in(&g->columns, i);
}

/* The factor that an index puts on the linear weights in its own row or column. */
SB_INLINE double factor_of(const sb_greedy_index *index, int side) {
    return side == SB_ROW ? index->inverse : index->scale;
}

/* The present weight of an edge on this side of `own`. */
SB_INLINE double weigh(double weight, const sb_greedy_index *own, const sb_greedy_index *other,
                       int side, bool logs) {
    if (logs)
        return weight + (side == SB_ROW ? other->scale - own->scale : own->scale - other->scale);
    return weight * factor_of(other, !side) * factor_of(own, side);
}

SB_INLINE void add(sb_log_sum *sum, double weight, bool logs) {
    if (logs)
        sb_log_sum_add(sum, weight);
    else
        sum->value += weight;
}

static void count(sb_greedy *g, int32_t i, int side) {
    const bool logs = in_logs(g);
    const sb_edges edges = edges_at(g, i, side);
    sb_greedy_index *own = &g->index[i];
    sb_log_sum sum = SB_EMPTY_SUM;
    for (int32_t k = 0; k < edges.count; k++)
        add(&sum, weigh(edges.weight[k * edges.stride], own, &g->index[edges.other[k]], side, logs),
            logs);
    g->work += edges.count;
    own->sum[side] = sum.value;
    own->error[side] = 0;
    if (logs)
        own->level[side] = sum.level;
}

void sb_greedy_recount(sb_greedy *g, int32_t i) {
    count(g, i, SB_ROW);
    count(g, i, SB_COLUMN);
}

/* ---- How an index stands ---- */

/* Both sums at the higher of their two levels, which is returned. */
SB_INLINE double level_sums(const sb_greedy_index *index, double *r, double *c, bool logs) {
    const double apart = logs ? index->level[SB_ROW] - index->level[SB_COLUMN] : 0;
    const double lower = logs ? exp2(-sb_min(fabs(apart), 800)) : 1;
    *r = index->sum[SB_ROW] * (apart < 0 ? lower : 1);
    *c = index->sum[SB_COLUMN] * (apart < 0 ? 1 : lower);
    return logs ? sb_max(index->level[SB_ROW], index->level[SB_COLUMN]) : 0;
}

double sb_greedy_weight(const sb_greedy *g, int32_t i) {
    double r, c, level = level_sums(&g->index[i], &r, &c, in_logs(g));
    return in_logs(g) ? level + log2(r + c) : r + c;
}

/* The difference of the roots would cancel near the balance. */
SB_INLINE double drop_of(const sb_greedy_index *index, bool logs) {
    double r, c, level = level_sums(index, &r, &c, logs);
    const double drop = (r - c) * (r - c) / (r + c + 2 * sqrt(r * c));
    return logs ? level + log2(drop) : drop;
}

double sb_greedy_gap(const sb_greedy *g, int32_t i) {
    const sb_greedy_index *index = &g->index[i];
    return log2(index->sum[SB_ROW] / index->sum[SB_COLUMN]) +
           (in_logs(g) ? index->level[SB_ROW] - index->level[SB_COLUMN] : 0);
}

/* In logarithms; as in step.h. */
static double lift_of(const sb_greedy *g, int32_t i) {
    const sb_greedy_index *index = &g->index[i];
    if (!g->graph->diagonal)
        return -INFINITY;
    return g->graph->diagonal[i] - (index->level[SB_ROW] + index->level[SB_COLUMN] +
                                    log2(index->sum[SB_ROW] * index->sum[SB_COLUMN])) /
                                       2;
}

/* In logarithms. A gap that is rounding error, which no step can remove, counts as none. */
static double ratio_of(const sb_greedy *g, int32_t i) {
    const double gap = sb_greedy_gap(g, i);
    const double noise = 4 * DBL_EPSILON * (4 + fabs(g->index[i].level[SB_ROW]) + 2 * g->farthest);
    return fabs(gap) > noise ? sb_rule_ratio(&g->rule, gap, lift_of(g, i)) : 0;
}

/* Of linear weights: by how much the two norms differ, and the lesser. */
SB_INLINE double gap_of(const sb_greedy_index *index) {
    return fabs(index->sum[SB_ROW] - index->sum[SB_COLUMN]);
}

SB_INLINE double lesser_of(const sb_greedy *g, int32_t i) {
    return sb_min(g->index[i].sum[SB_ROW], g->index[i].sum[SB_COLUMN]) +
           (g->graph->diagonal ? g->graph->diagonal[i] : 0);
}

SB_INLINE bool is_balanced(const sb_greedy *g, int32_t i, bool logs) {
    return logs ? ratio_of(g, i) <= g->rule.tolerance
                : gap_of(&g->index[i]) <= g->slack * lesser_of(g, i);
}

bool sb_greedy_is_balanced(const sb_greedy *g, int32_t i) {
    return is_balanced(g, i, in_logs(g));
}

double sb_greedy_worst(sb_run *run, const sb_greedy *g) {
    double worst = 0;
    for (int32_t i = 0; i < g->graph->pattern.n && sb_poll(run, 4); i++)
        if (sb_greedy_has_edges(g, i))
            worst =
                sb_max(worst, in_logs(g) ? ratio_of(g, i) : gap_of(&g->index[i]) / lesser_of(g, i));
    return in_logs(g) ? worst : log1p(worst) / SB_LN2;
}

double sb_greedy_active_total(sb_run *run, const sb_greedy *g) {
    const bool logs = in_logs(g);
    sb_log_sum total = {logs ? -INFINITY : 0, 0};
    for (int32_t i = 0; i < g->graph->pattern.n; i++) {
        const sb_greedy_index *own = &g->index[i];
        if (own->key == INFINITY)
            continue;
        add(&total, logs ? own->level[SB_ROW] + log2(own->sum[SB_ROW]) : own->sum[SB_ROW], logs);
        const sb_edges in = sb_edges_in(&g->columns, i);
        for (int32_t k = 0; k < in.count; k++)
            if (g->index[in.other[k]].key == INFINITY)
                add(&total,
                    weigh(in.weight[k * in.stride], own, &g->index[in.other[k]], SB_COLUMN, logs),
                    logs);
        if (!sb_poll(run, 4 * (int64_t)in.count))
            break;
    }
    return sb_log_sum_log2(total);
}

/* ---- The heap ---- */

SB_INLINE double key_of(const sb_greedy *g, int32_t i, bool logs) {
    return is_balanced(g, i, logs) ? -INFINITY : drop_of(&g->index[i], logs);
}

/* Whether an index may need a higher key, with no root, division or branch. */
SB_INLINE bool may_have_risen(const sb_greedy_index *index, double slack) {
    const double gap = gap_of(index), low = sb_min(index->sum[SB_ROW], index->sum[SB_COLUMN]);
    return (gap > slack * low) & (gap * gap > index->key * (gap + 4 * low));
}

SB_INLINE void raise_key(sb_greedy *g, int32_t i, bool logs) {
    const double key = key_of(g, i, logs);
    if (key > g->index[i].key)
        sb_heap_set(&g->heap, i, g->index[i].key = key);
}

void sb_greedy_activate(sb_greedy *g, int32_t i) {
    g->index[i].key = -INFINITY;
    if (in_logs(g))
        raise_key(g, i, true);
    else
        raise_key(g, i, false);
}

void sb_greedy_freeze(sb_greedy *g, int32_t i) {
    sb_heap_remove(&g->heap, i);
    g->index[i].key = INFINITY;
}

int32_t sb_greedy_pick(sb_greedy *g) {
    for (; g->heap.size > 0; g->work += 2) {
        const int32_t i = sb_heap_top(&g->heap);
        const double key = in_logs(g) ? key_of(g, i, true) : key_of(g, i, false);
        if (key >= g->index[i].key)
            return i;
        if (key > -INFINITY)
            sb_heap_set(&g->heap, i, key);
        else
            sb_heap_remove(&g->heap, i);
        g->index[i].key = key > -INFINITY ? key : -INFINITY;
    }
    return -1;
}

/* ---- The step ---- */

/* Index i has moved from where `before` was, which made the edges on this side of it grow by the
 * fraction `growth`. Pass that on to their other ends, and sum them afresh. Returns the new end of
 * the list `risen`. */
SB_INLINE int32_t *spread(sb_greedy *g, int32_t *risen, int32_t i, const sb_greedy_index *before,
                          int side, double growth, bool logs) {
    const sb_edges edges = edges_at(g, i, side);
    const double accuracy = g->accuracy, slack = g->slack;
    double total = 0;
    for (int32_t k = 0; k < edges.count; k++) {
        sb_greedy_index *other = &g->index[edges.other[k]];
        double term = weigh(edges.weight[k * edges.stride], before, other, side, logs);
        double roundings = 4;
        if (logs && term == -INFINITY)
            continue;
        if (logs) {
            roundings += fabs(term) + 2 * g->farthest;
            term = exp2(sb_max(term - other->level[!side], -1000));
        }
        total += term;
        const double sum = other->sum[!side] += term * growth;
        const double error = other->error[!side] += sum + roundings * term * (1 + fabs(growth));
        if (error > accuracy * sum || (logs && !(sum < 0x1p100 && growth < 0x1p500)))
            count(g, edges.other[k], !side);
        *risen = edges.other[k];
        risen += logs ? other->key < INFINITY : may_have_risen(other, slack);
    }
    g->work += edges.count;
    if (logs) {
        count(g, i, side);
    } else {
        g->index[i].sum[side] = total * (factor_of(&g->index[i], side) * factor_of(before, !side));
        g->index[i].error[side] = 0;
    }
    return risen;
}

SB_INLINE void move(sb_greedy *g, int32_t i, double scale, bool logs) {
    sb_greedy_index *own = &g->index[i];
    const sb_greedy_index before = *own;
    const double change = scale - before.scale;
    own->scale = scale;
    if (logs)
        g->farthest = sb_max(g->farthest, fabs(scale));
    else
        own->inverse = 1 / scale;
    const double out = logs ? expm1(-change * SB_LN2) : -change * own->inverse;
    const double in = logs ? expm1(change * SB_LN2) : change * before.inverse;
    int32_t *end = spread(g, g->risen, i, &before, SB_ROW, out, logs);
    end = spread(g, end, i, &before, SB_COLUMN, in, logs);
    for (const int32_t *j = g->risen; j < end; j++)
        raise_key(g, *j, logs);
    raise_key(g, i, logs);
    g->work += 16; /* for the heap */
}

bool sb_greedy_may_step(sb_run *run, sb_greedy *g) {
    if (run->options.callback && g->steps % g->graph->pattern.n == 0)
        sb_announce(run, STRICTBAL_STRICT, expm1(sb_greedy_worst(run, g) * SB_LN2 / g->rule.power));
    const int64_t work = g->work - g->polled;
    g->polled = g->work;
    g->steps++;
    return !g->out_of_range && sb_poll(run, 4 * work) && sb_spend(run, 1);
}

void sb_greedy_step(sb_greedy *g, int32_t i, double relaxation) {
    const sb_greedy_index *own = &g->index[i];
    if (in_logs(g)) {
        const double step = sb_rule_excess(&g->rule, sb_greedy_gap(g, i), lift_of(g, i)) / 2;
        move(g, i, own->scale + (step + relaxation * sb_clamp(step, -0.5, 0.5)), true);
        return;
    }
    const double row = own->sum[SB_ROW], column = own->sum[SB_COLUMN];
    const double factor = g->rule.least
                              ? sb_least_factor(g->aim, row, column, g->graph->diagonal[i])
                              : sqrt(row / column);
    const double v = own->scale * sb_overshot(factor, relaxation);
    if (sb_sums_trusted(row, column) && v >= SB_LEAST_FACTOR && v <= SB_MOST_FACTOR)
        move(g, i, v, false);
    else
        g->out_of_range = true;
}
