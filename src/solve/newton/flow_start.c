/* At the balance the weights are a circulation. Here each edge has a flow of its own, and Newton's
 * method solves the two conditions together: flows circulate, and equal the weights up to a common
 * factor. Its matrix is the Laplacian of the flows, so weights enter only by their logarithms, and
 * no step needs cutting short. Logarithms are natural ones in this file, but for the graph's own.
 */
#include "flow_start.h"

#include "laplacian.h"

enum { MOST_STEPS = 48 };

#define LEAST_FLOW 0x1p-400
#define LEAST_DAMPING 1e-13
#define LEFT_BY_SOLVER 0.1

typedef struct {
    sb_run *run;
    sb_graph flows;
    double *excess; /* of each edge: log(weight / flow) */
    double level;   /* the logarithm of the common factor */
    double share;   /* of the flow through an index: a lighter edge does not matter to it */
    int64_t
        unsettled; /* edges that matter, and whose flow and weight differ by over a factor of e */
    int64_t overweight; /* edges whose weight is far over the flow through an end */
    bool lagging; /* few edges are left, and as many stay overweight: their flows rise faster */
} network;

/* Edges far lighter than both their ends start higher, so that the first steps notice them. */
static void set_flows(network *net, const double *heaviest, bool equal) {
    const sb_pattern *pattern = &net->flows.pattern;
    const double top = sb_range_of(heaviest, pattern->n).high;
    const double deepest = equal ? 0 : -log2(LEAST_FLOW);
    for (int32_t i = 0;
         i < pattern->n && sb_poll(net->run, 4 * (int64_t)sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            const bool is_edge = net->excess[at] > -INFINITY;
            const double end = sb_min(heaviest[i], heaviest[pattern->column[at]]);
            const double fall = sb_min(top - sb_max(net->excess[at], end - 20), deepest);
            net->flows.weight[at] = is_edge ? exp2(-fall) : 0;
            net->excess[at] = is_edge ? (net->excess[at] - top + fall) * SB_LN2 : 0;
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

/* Newton's flow is 1 + d times the old one. Where that is near 0 or negative it has no digits, and
 * the fall follows a curve that stays positive. The edge's lighter end carries `end` times its
 * flow. A light edge rises to its weight, e^d times the flow, at once, up to a share of that: the
 * next step would not notice it else. */
static double flow_factor(network *net, double d, double end, bool can_fall) {
    const double least = LEFT_BY_SOLVER;
    if (d < 0.125) {
        net->unsettled += can_fall && d < -1 && end * net->share < 1;
        return d > least - 1 ? 1 + d : least / ((least - d) * (least - d));
    }
    const double weight = exp(sb_min(d, 700));
    net->unsettled += d > 1 && weight > end * net->share;
    net->overweight += weight > 20 * end;
    const double rise = net->lagging ? (1 + d) * (1 + d) : 1 + d;
    return sb_min(weight, sb_max(rise, end / 100));
}

/* A flow near the least one cannot fall to its weight, and is left to the sweeps. */
static void update_flows(network *net, const double *size) {
    const sb_pattern *pattern = &net->flows.pattern;
    double *flow = net->flows.weight;
    net->unsettled = net->overweight = 0;
    for (int32_t i = 0;
         i < pattern->n && sb_poll(net->run, 8 * (int64_t)sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            if (flow[at] == 0)
                continue;
            const double inverse = 1 / flow[at], end = sb_min(size[i], size[pattern->column[at]]);
            const double wanted = flow_factor(net, net->excess[at] - net->level, end * inverse,
                                              flow[at] > 0x1p20 * LEAST_FLOW);
            const double factor = sb_max(wanted, LEAST_FLOW * inverse);
            flow[at] *= factor;
            net->excess[at] -= log(factor);
        }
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

bool sb_flow_start(sb_run *run, sb_graph *graph, bool equal, double gap, double tolerance,
                   double *y) {
    const int32_t n = graph->pattern.n;
    sb_pool pool = {0};
    network net = {.run = run,
                   .flows = {.pattern = graph->pattern, .form = SB_LINEAR},
                   .excess = graph->weight,
                   .share = sb_clamp(2 * tolerance, 0.001, 0.1)};
    net.flows.weight = SB_TAKE(&pool, double, sb_entry_count(&graph->pattern));
    double *b = SB_TAKE(&pool, double, n), *size = SB_TAKE(&pool, double, n);
    double *z = SB_TAKE(&pool, double, n);
    if (sb_allocated(run, &pool))
        set_flows(&net, y, equal);
    if (sb_ok(run))
        take_step(&net, memset(y, 0, (size_t)n * sizeof *y));
    /* Across a narrow gap, a loose tolerance needs no long moves, and leaves more to the sweeps. */
    const double few = sb_max(gap > 2 ? 0 : net.share / 4, 0.002);
    const double damping = gap > 2 ? 0 : sb_min(tolerance * tolerance / 20, 1e-4);
    sb_laplacian system = {.graph = &net.flows,
                           .size = size,
                           .damping = sb_max(damping, LEAST_DAMPING),
                           .needs_factor = true};
    for (int step = 0; step < MOST_STEPS && sb_spend(run, n); step++) {
        const double worst = pose_system(&net, b, size);
        /* A few edges far from their flows can make `worst` huge. */
        system.goal = sb_min(LEFT_BY_SOLVER * worst, sb_max(0.001 * worst, 0.1));
        sb_laplacian_solve(run, &system, b, z);
        if (!sb_ok(run))
            break;
        for (int32_t i = 0; i < n; i++)
            y[i] += z[i] / SB_LN2;
        take_step(&net, z);
        const int64_t before = net.overweight;
        update_flows(&net, size);
        net.lagging = before > 0 && 5 * net.overweight > 4 * before && net.unsettled < n / 50;
        if ((double)net.unsettled <= few * n && net.overweight == 0)
            break;
    }
    sb_release(&pool);
    return sb_ok(run) && net.overweight == 0;
}
