/* Inside this file a step z is in natural logarithms: it multiplies w[i,j] by e^(z[j] - z[i]). */
#include "newton.h"

#include "laplacian.h"
#include "line_search.h"
#include "matrix/dense_sums.h"

/* Within these bounds the ratio of any two weights is a normal number. */
#define LEAST_WEIGHT 0x1p-505
#define MOST_WEIGHT 0x1p505

/* Rounding error in the sums, over the damping, is a spurious move. */
#define LEAST_DAMPING 1e-13

/* The part of the imbalance that a step may leave, once by damping and once by solving roughly. */
#define LEFT_BY_DAMPING 1e-7
#define LEFT_BY_SOLVER 0.02
#define LEFT_WHILE_FAR 0.1

#define LONGEST_STEP 5.0

static inline double bounded(double weight) {
    return sb_max(sb_min(weight, MOST_WEIGHT), weight > 0 ? LEAST_WEIGHT : 0);
}

static void bound_dense_rows(void *context, int32_t part, int32_t begin, int32_t end) {
    (void)part;
    const sb_graph *graph = context;
    double *weight = graph->weight;
    for (int64_t at = begin * graph->pattern.ld; at < end * graph->pattern.ld; at++)
        weight[at] = bounded(weight[at]);
}

static void sum_dense_weights(sb_run *run, sb_graph *graph, double *row_sum, double *column_sum) {
    const int32_t n = graph->pattern.n;
    sb_pool pool = {0};
    double *ones = SB_TAKE(&pool, double, n), *scratch = sb_dense_sums_scratch(&pool, n);
    if (sb_allocated(run, &pool)) {
        for (int32_t i = 0; i < n; i++)
            ones[i] = 1;
        sb_dense_sums_run(run, &(sb_dense_sums){.view = graph->view,
                                                .u = ones,
                                                .v = ones,
                                                .row = row_sum,
                                                .column = column_sum,
                                                .scratch = scratch,
                                                .produce = bound_dense_rows,
                                                .context = graph});
    }
    sb_release(&pool);
}

static void sum_sparse_weights(sb_run *run, sb_graph *graph, double *row_sum, double *column_sum) {
    for (int32_t i = 0; i < graph->pattern.n; i++) {
        const sb_row row = sb_row_of(&graph->pattern, i);
        double *weight = graph->weight + row.first, sum = 0;
        for (int32_t k = 0; k < row.count; k++) {
            weight[k] = bounded(weight[k]);
            sum += weight[k];
            column_sum[row.column[k]] += weight[k];
        }
        row_sum[i] = sum;
        if (!sb_poll(run, row.count))
            return;
    }
}

/* Turn the row sums into the right-hand side and the column sums into each index's size, which
 * includes the diagonal if that counts. Returns the largest right-hand side. */
static double pose_system(sb_graph *graph, double *b, double *size) {
    double worst = 0;
    for (int32_t i = 0; i < graph->pattern.n; i++) {
        const double row = b[i], column = size[i];
        size[i] = row + column;
        if (graph->diagonal) {
            graph->diagonal[i] = sb_min(graph->diagonal[i], MOST_WEIGHT);
            size[i] += 2 * graph->diagonal[i];
        }
        b[i] = sb_sums_trusted(row, column) ? (row - column) / size[i] : 0;
        worst = sb_max(worst, fabs(b[i]));
    }
    return worst;
}

/* Damping leaves an imbalance of itself times the move, so the last move tells how much of it can
 * be afforded. It is raised after a step that had to be cut short. It is also raised when progress
 * stalls for another reason: heavy clusters, balanced already, then drift on their weak ties and
 * keep upsetting the light indices between them, and damping pins them. */
static double choose_damping(const sb_newton *newton, const sb_graph *graph, double worst,
                             double tolerance) {
    if (newton->reach == 0) /* a diagonal asks for short moves, so try those first */
        return worst * (graph->diagonal ? 0.01 : LEFT_BY_DAMPING);
    const double affordable = sb_max(LEFT_BY_DAMPING * worst, tolerance / 50) / newton->reach;
    if (newton->length < 0.5)
        return sb_max(affordable, newton->damping * 4 / sb_max(newton->length, 0.01));
    if (worst > newton->worst / 2 && newton->damping * newton->reach < tolerance / 10)
        return newton->damping * 100;
    return affordable;
}

/* While the steps themselves gain little, a closer solution would be wasted. */
static double left_by_solver(const sb_newton *newton, double worst) {
    return worst > newton->worst / 8 && worst > 1e-3 ? LEFT_WHILE_FAR : LEFT_BY_SOLVER;
}

void sb_newton_step(sb_run *run, sb_newton *newton, sb_graph *graph, double tolerance, double *y) {
    const int32_t n = graph->pattern.n;
    sb_pool pool = {0};
    double *b = SB_TAKE_ZEROED(&pool, double, n), *size = SB_TAKE_ZEROED(&pool, double, n);
    if (sb_allocated(run, &pool)) {
        if (sb_is_dense(&graph->pattern))
            sum_dense_weights(run, graph, b, size);
        else
            sum_sparse_weights(run, graph, b, size);
        const double worst = pose_system(graph, b, size);
        tolerance = sb_min(tolerance, worst);
        sb_laplacian system = {
            graph,
            size,
            sb_clamp(choose_damping(newton, graph, worst, tolerance), LEAST_DAMPING, 1e6),
            sb_max(left_by_solver(newton, worst) * worst, tolerance / 16),
            newton->needs_factor,
            &newton->factor};
        /* The last factor serves again only while the steps converge fast. */
        if (system.damping > 100 * newton->factor_damping || worst > newton->worst / 4)
            sb_newton_end(newton);
        if (!sb_cholesky_exists(&newton->factor))
            newton->factor_damping = system.damping;
        sb_laplacian_solve(run, &system, b, y);

        /* The total weight does not see light indices, on which a long step may overshoot. */
        const bool overshot =
            newton->overshot || (newton->length > 1 && worst > newton->worst * 0.5);
        const double length = sb_search_line(run, graph, size, y, overshot ? 1 : LONGEST_STEP);
        *newton = (sb_newton){.damping = system.damping,
                              .length = length,
                              .worst = worst,
                              .overshot = overshot,
                              .needs_factor = system.needs_factor,
                              .factor = newton->factor,
                              .factor_damping = newton->factor_damping};
        for (int32_t i = 0; i < n; i++) {
            newton->reach = sb_max(newton->reach, fabs(y[i]));
            y[i] = length > 0 ? y[i] * length / SB_LN2 : 0;
        }
        /* A factor with next to no fill is cheap and exact, so a fresh one pays. */
        if (worst > 0.1 || length != 1 || newton->factor.entries < 3 * (int64_t)n)
            sb_newton_end(newton);
    }
    sb_release(&pool);
}
