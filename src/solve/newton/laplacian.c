#include "laplacian.h"

#include "matrix/dense_sums.h"

enum { DIAGONAL_ITERATIONS = 5, FACTOR_ITERATIONS = 30 };

/* Every vector below but z and `trial` is a residual of some kind: each of its entries is a
 * fraction of that index's size. */
typedef struct {
    sb_run *run;
    const sb_laplacian *system;
    const sb_cholesky *factor; /* NULL to precondition by the diagonal */
    int32_t n;
    double *trial;
    double *scratch; /* for sb_dense_sums */
    double *spare;   /* dense only */
} solver;

/* L p from differences along the edges, so that a large common part of p costs no accuracy. */
static void multiply_sparse(const solver *s, const double *p, double *product) {
    memset(product, 0, (size_t)s->n * sizeof *product);
    for (int32_t i = 0; i < s->n; i++) {
        const sb_edges out = sb_edges_out(s->system->graph, i);
        const double here = p[i];
        double outflow = 0;
        for (int32_t k = 0; k < out.count; k++) {
            const double flow = out.weight[k] * (here - p[out.other[k]]);
            product[out.other[k]] -= flow;
            outflow += flow;
        }
        product[i] += outflow;
        if (!sb_poll(s->run, out.count))
            return;
    }
}

static void multiply_dense(const solver *s, const double *p, double *product) {
    sb_dense_sums_run(s->run, &(sb_dense_sums){.view = s->system->graph->view,
                                               .u = p,
                                               .v = p,
                                               .row = product,
                                               .column = s->spare,
                                               .scratch = s->scratch});
    const double *diagonal = s->system->graph->diagonal;
    for (int32_t i = 0; i < s->n && sb_ok(s->run); i++)
        product[i] = (s->system->size[i] - (diagonal ? 2 * diagonal[i] : 0)) * p[i] -
                     (product[i] + s->spare[i]);
}

/* Set `trial` to the preconditioner's answer to a residual, and `effect` to what that removes. */
static void try_on(const solver *s, const double *residual, double *effect) {
    const double *size = s->system->size;
    for (int32_t i = 0; i < s->n; i++)
        s->trial[i] = s->factor ? residual[i] * size[i] : residual[i];
    if (s->factor)
        sb_cholesky_solve(s->run, s->factor, s->trial);
    (s->spare ? multiply_dense : multiply_sparse)(s, s->trial, effect);
    for (int32_t i = 0; i < s->n && sb_ok(s->run); i++)
        effect[i] = effect[i] / (size[i] + 0x1p-1000) + s->system->damping * s->trial[i];
}

static double dot(const solver *s, const double *a, const double *b) {
    double sum = 0;
    for (int32_t i = 0; i < s->n && sb_ok(s->run); i++)
        sum += a[i] * b[i];
    return sum;
}

/* Take `length` of the trial. False once the goal is met, or if there is no such step. */
static bool advance(const solver *s, double length, const double *effect, double *residual,
                    double *z, bool *met) {
    if (!isfinite(length) || length == 0 || !sb_ok(s->run))
        return false;
    double worst = 0;
    for (int32_t i = 0; i < s->n; i++) {
        z[i] += length * s->trial[i];
        residual[i] -= length * effect[i];
        worst = sb_max(worst, fabs(residual[i]));
    }
    *met = worst <= s->system->goal;
    return !*met;
}

/* Van der Vorst's BiCGSTAB, on from z and its residual. Returns whether the goal is met. */
static bool iterate(sb_run *run, const sb_laplacian *system, const sb_cholesky *factor,
                    double *residual, double *z) {
    const int32_t n = system->graph->pattern.n;
    const bool dense = sb_is_dense(&system->graph->pattern);
    sb_pool pool = {0};
    const solver s = {run,
                      system,
                      factor,
                      n,
                      SB_TAKE(&pool, double, n),
                      dense ? sb_dense_sums_scratch(&pool, n) : NULL,
                      dense ? SB_TAKE(&pool, double, n) : NULL};
    double *shadow = SB_TAKE(&pool, double, n), *direction = SB_TAKE(&pool, double, n);
    double *effect = SB_TAKE(&pool, double, n), *second_effect = SB_TAKE(&pool, double, n);
    bool met = false;
    if (sb_allocated(run, &pool)) {
        memcpy(shadow, residual, (size_t)n * sizeof *shadow);
        memcpy(direction, residual, (size_t)n * sizeof *direction);
    }
    double overlap = dot(&s, shadow, residual);
    int turn;
    for (turn = factor ? FACTOR_ITERATIONS : DIAGONAL_ITERATIONS; turn > 0 && sb_ok(run); turn--) {
        try_on(&s, direction, effect);
        const double first = overlap / dot(&s, shadow, effect);
        if (!advance(&s, first, effect, residual, z, &met))
            break;
        try_on(&s, residual, second_effect);
        const double second =
            dot(&s, second_effect, residual) / dot(&s, second_effect, second_effect);
        if (!advance(&s, second, second_effect, residual, z, &met))
            break;
        const double before = overlap;
        overlap = dot(&s, shadow, residual);
        const double carried = overlap / before * first / second;
        for (int32_t i = 0; i < n; i++)
            direction[i] = residual[i] + carried * (direction[i] - second * effect[i]);
    }
    sb_release(&pool);
    return met;
}

void sb_laplacian_solve(sb_run *run, sb_laplacian *system, double *b, double *z) {
    memset(z, 0, (size_t)system->graph->pattern.n * sizeof *z);
    if (!system->needs_factor && iterate(run, system, NULL, b, z))
        return;
    system->needs_factor = true;
    sb_cholesky own = {0}, *factor = system->factor ? system->factor : &own;
    if (sb_cholesky_exists(factor) && iterate(run, system, factor, b, z))
        return;
    sb_release(&factor->pool);
    if (sb_cholesky_factor(run, system->graph, system->size, system->damping, factor))
        iterate(run, system, factor, b, z);
    sb_release(&own.pool);
}
