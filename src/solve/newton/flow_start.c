/* At the balance the weights are a circulation. Here each edge has a flow of its own, and Newton's
 * method solves the two conditions together: flows circulate, and equal the weights up to a common
 * factor. Its matrix is the Laplacian of the flows, so weights enter only by their logarithms, and
 * no step needs cutting short. From equal flows, the first step is a least-squares fit of those
 * logarithms. Logarithms are natural ones in this file. */
#include "flow_start.h"

#include "laplacian.h"

enum { MOST_STEPS = 64 };

#define LEAST_FLOW 0x1p-400
#define DAMPING 1e-13

typedef struct {
    sb_run *run;
    sb_graph flows;
    double *excess; /* of each edge: log(weight / flow) */
    double level;   /* the logarithm of the common factor */
} network;

/* Flows start equal, or else each at the heaviest weight of its lighter end. */
static void set_flows(network *net, bool even, double *heaviest) {
    const sb_pattern *pattern = &net->flows.pattern;
    for (int32_t i = 0; i < pattern->n; i++)
        heaviest[i] = -INFINITY;
    for (int32_t i = 0; i < pattern->n && sb_poll(net->run, sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            heaviest[i] = sb_max(heaviest[i], net->excess[at]);
            heaviest[pattern->column[at]] = sb_max(heaviest[pattern->column[at]], net->excess[at]);
        }
    const double top = sb_range_of(heaviest, pattern->n).high;
    for (int32_t i = 0; i < pattern->n && sb_poll(net->run, sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            const bool is_edge = net->excess[at] > -INFINITY;
            const double end = sb_min(heaviest[i], heaviest[pattern->column[at]]);
            const double fall = even || !is_edge ? 0 : sb_min(top - end, -log2(LEAST_FLOW));
            net->flows.weight[at] = is_edge ? exp2(-fall) : 0;
            net->excess[at] = is_edge ? (net->excess[at] + fall) * SB_LN2 : 0;
        }
}

/* Shift the weights by z. The level is their mean excess, with each edge counted by its flow. */
static void take_step(network *net, const double *z) {
    double total = 0, excess = 0;
    for (int32_t i = 0; i < net->flows.pattern.n; i++) {
        const sb_row row = sb_row_of(&net->flows.pattern, i);
        for (int64_t k = 0, at = row.first; k < row.count; k++, at++) {
            net->excess[at] += z[row.column[k]] - z[i];
            total += net->flows.weight[at];
            excess += net->flows.weight[at] * net->excess[at];
        }
        if (!sb_poll(net->run, row.count))
            return;
    }
    net->level = excess / total;
}

/* Newton's flow is 1 + d times the old one, which may be negative, so a fall follows a curve with
 * the same slope that stays positive. The edge's lighter end carries `end` times its flow. A light
 * edge rises to its weight at once, up to a share of that: the next step would not notice it else.
 */
static double flow_factor(double d, double end) {
    if (d <= 0)
        return 4 / ((2 - d) * (2 - d));
    const double noticed = end / 100;
    return noticed > 1 + d ? sb_min(exp(sb_min(d, 700)), noticed) : 1 + d;
}

/* Returns the mean of |d|, by flow. */
static double update_flows(network *net, const double *size) {
    const sb_pattern *pattern = &net->flows.pattern;
    double total = 0, change = 0, *flow = net->flows.weight;
    for (int32_t i = 0;
         i < pattern->n && sb_poll(net->run, 4 * (int64_t)sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            if (flow[at] == 0)
                continue;
            const double d = net->excess[at] - net->level;
            const double end = sb_min(size[i], size[pattern->column[at]]) / flow[at];
            const double factor = sb_max(flow_factor(d, end), LEAST_FLOW / flow[at]);
            total += flow[at];
            change += flow[at] * fabs(d);
            flow[at] *= factor;
            net->excess[at] -= log(factor);
        }
    return change / total;
}

/* Returns the largest right-hand side. */
static double pose_system(const network *net, double *b, double *size) {
    const int32_t n = net->flows.pattern.n;
    memset(b, 0, (size_t)n * sizeof *b);
    memset(size, 0, (size_t)n * sizeof *size);
    for (int32_t i = 0; i < n; i++) {
        const sb_row row = sb_row_of(&net->flows.pattern, i);
        for (int64_t k = 0, at = row.first; k < row.count; k++, at++) {
            const double flow = net->flows.weight[at];
            const double wanted = flow * (1 + net->excess[at] - net->level);
            b[i] += wanted;
            b[row.column[k]] -= wanted;
            size[i] += flow;
            size[row.column[k]] += flow;
        }
        if (!sb_poll(net->run, row.count))
            return 0;
    }
    double worst = 0;
    for (int32_t i = 0; i < n; i++) {
        b[i] = size[i] > 0 ? b[i] / size[i] : 0;
        worst = sb_max(worst, fabs(b[i]));
    }
    return worst;
}

/* log2 of the total weight, and in `overweight` that of its ratio to the total flow. */
static double log_total(const network *net, double *overweight) {
    sb_log_sum weight = SB_EMPTY_SUM;
    double flow = 0;
    for (int64_t at = 0; at < sb_entry_count(&net->flows.pattern) && sb_poll(net->run, 8); at++)
        if (net->flows.weight[at] > 0) {
            sb_log_sum_add(&weight, net->excess[at] / SB_LN2 + log2(net->flows.weight[at]));
            flow += net->flows.weight[at];
        }
    *overweight = sb_log_sum_log2(weight) - log2(flow) - net->level / SB_LN2;
    return sb_log_sum_log2(weight);
}

bool sb_flow_start(sb_run *run, sb_graph *graph, bool even, double *y) {
    const int32_t n = graph->pattern.n;
    sb_pool pool = {0};
    network net = {run, {.pattern = graph->pattern, .form = SB_LINEAR}, graph->weight, 0};
    net.flows.weight = SB_TAKE(&pool, double, sb_entry_count(&graph->pattern));
    double *b = SB_TAKE(&pool, double, n), *size = SB_TAKE(&pool, double, n);
    double *z = SB_TAKE_ZEROED(&pool, double, n);
    double before = 0, after = INFINITY, overweight;
    if (sb_allocated(run, &pool)) {
        memset(y, 0, (size_t)n * sizeof *y);
        set_flows(&net, even, size);
    }
    if (sb_ok(run)) {
        before = log_total(&net, &overweight);
        take_step(&net, z);
    }
    sb_laplacian system = {.graph = &net.flows, .size = size, .damping = DAMPING};
    for (int step = 0; step < MOST_STEPS && sb_spend(run, n); step++) {
        system.goal = sb_max(0.01 * pose_system(&net, b, size), 0.1);
        sb_laplacian_solve(run, &system, b, z);
        if (!sb_ok(run))
            break;
        for (int32_t i = 0; i < n; i++)
            y[i] += z[i] / SB_LN2;
        take_step(&net, z);
        const double change = update_flows(&net, size);
        after = log_total(&net, &overweight);
        if (change < 0.1 && overweight < 1)
            break;
    }
    sb_release(&pool);
    return sb_ok(run) && after < before;
}
