#include "cap.h"

#include "descent.h"
#include "norms.h"
#include "solve/driver.h"
#include "solve/newton/laplacian.h"

enum { FIRST_SWEEPS = 12, MOST_NEWTON_STEPS = 200, MOST_BISECTIONS = 40 };

/* Beside a total weight near 1: an edge that the norm cannot see, and an active index's size. */
#define NEGLIGIBLE 0x1p-90
#define IMMOVABLE 0x1p120

sb_range sb_box_of(const strictbal_options *options) {
    if (options->max_condition == 0 || isinf(options->max_condition))
        return (sb_range){-INFINITY, INFINITY};
    const double whole = (double)sb_wide_of(options->max_condition).exponent;
    if (options->radix)
        return (sb_range){-floor(whole / 2), ceil(whole / 2)};
    const double half = log2(options->max_condition) * (0.5 - 0x1p-41); /* less its rounding */
    return (sb_range){-half, half};
}

bool sb_meets_cap(const sb_problem *problem, const double *x) {
    const sb_range box = sb_box_of(&problem->run->options);
    /* Half of the box's margin, for scales that were placed at its ends. */
    return isinf(box.high) ||
           sb_span_of(x, sb_order(problem)) <= (box.high - box.low) * (1 + 0x1p-41);
}

typedef struct {
    const sb_problem *problem;
    sb_iterate it;
    double norm; /* at it.x */
    const sb_range *bounds;
    double *trial, *step, *residual, *size;
} search;

/* Move to the trial point, clipped to the box, if its norm is lower. */
static bool accept(search *s) {
    for (int32_t i = 0; i < s->it.n; i++)
        s->trial[i] = sb_clamp(s->trial[i], s->bounds[i].low, s->bounds[i].high);
    const sb_norms norms = sb_norms_at(s->problem, s->trial);
    s->norm = isnan(s->norm) ? norms.a : s->norm;
    if (!(norms.b < s->norm) || !sb_ok(s->it.run))
        return false;
    s->norm = norms.b;
    memcpy(s->it.x, s->trial, (size_t)s->it.n * sizeof *s->trial);
    return true;
}

/* The best of A itself, the free solution shrunk into the box, and the same clipped to it. */
static void start(search *s) {
    double *x = s->it.x, *unbounded = s->step;
    const sb_range range = sb_range_of(x, s->it.n), box = s->problem->box;
    for (int32_t i = 0; i < s->it.n; i++) {
        unbounded[i] = x[i] - (range.low + range.high) / 2;
        x[i] = 0;
    }
    const double factors[] = {(box.high - box.low) / (range.high - range.low), 1};
    for (int k = 0; k < 2; k++) {
        for (int32_t i = 0; i < s->it.n; i++)
            s->trial[i] = (box.low + box.high) / 2 + factors[k] * unbounded[i];
        accept(s);
    }
}

/* ---- Projected Newton ---- */

/* Set the relative gradient and the sizes. An index is active, and does not move, if it is at a
 * bound and its gradient points outward by more than `faint`. Without that margin, a run of indices
 * that were clipped together would leave the active set one neighbour a step. */
static double pose_system(search *s, sb_graph *graph, double faint) {
    double *row_sum = s->residual, *column_sum = s->size, worst = 0;
    memset(column_sum, 0, (size_t)s->it.n * sizeof *column_sum);
    for (int32_t i = 0; i < s->it.n && sb_poll(s->it.run, sb_row_of(&graph->pattern, i).count);
         i++) {
        const sb_row row = sb_row_of(&graph->pattern, i);
        double *weight = graph->weight + row.first, sum = 0;
        for (int32_t k = 0; k < row.count; k++) {
            weight[k] = weight[k] < NEGLIGIBLE ? 0 : weight[k];
            sum += weight[k];
            column_sum[row.column[k]] += weight[k];
        }
        row_sum[i] = sum;
    }
    for (int32_t i = 0; i < s->it.n && sb_ok(s->it.run); i++) {
        const double size = row_sum[i] + column_sum[i], pull = row_sum[i] - column_sum[i];
        const double bound = pull > 0 ? s->bounds[i].high : s->bounds[i].low;
        const bool active =
            size == 0 || (fabs(pull) > faint * size && fabs(bound - s->it.x[i]) < 0x1p-20);
        s->size[i] = active ? IMMOVABLE : size;
        s->residual[i] = active ? 0 : pull / size;
        worst = sb_max(worst, fabs(s->residual[i]));
    }
    return worst;
}

static bool advance(search *s, double length) {
    for (int32_t i = 0; i < s->it.n; i++)
        s->trial[i] = s->it.x[i] + length * s->step[i] / (SB_LN2 * s->it.weights.power);
    return accept(s);
}

/* Returns whether the whole step was taken. */
static bool newton_step(search *s, sb_laplacian *system) {
    sb_weights *weights = &s->it.weights;
    const double level = weights->level;
    weights->level = weights->power <= 2 ? round(s->norm) : s->norm;
    const bool loaded = sb_weights_load(s->it.run, weights, SB_LINEAR, s->it.x);
    weights->level = level;
    system->goal = loaded ? pose_system(s, &weights->graph, system->goal / 64) / 50 : 0;
    if (system->goal == 0)
        return false;
    sb_laplacian_solve(s->it.run, system, s->residual, s->step);
    double length = 1;
    while (length > 0x1p-12 && !advance(s, length))
        length /= 4;
    system->damping = sb_clamp(system->damping * (length == 1 ? 0.1 : 4 / length), 1e-12, 1);
    return length == 1;
}

/* Sweeps settle most matrices. Where they do not, Newton steps follow while they gain. */
static void minimise_sum(search *s) {
    sb_iterate *it = &s->it;
    sb_laplacian system = {.graph = &it->weights.graph, .size = s->size, .damping = 1e-8};
    for (int steps = 0, idle = 0; steps < MOST_NEWTON_STEPS && idle < 2; steps++) {
        const int64_t sweeps = steps ? 3 : FIRST_SWEEPS, unswept = it->run->report.steps;
        const double before = s->norm;
        sb_sweep_within(it, s->bounds, sweeps);
        if (it->run->report.steps - unswept < sweeps * it->n)
            return;
        s->norm = sb_norms_at(s->problem, it->x).b;
        if (!sb_spend(it->run, it->n))
            return;
        const bool whole = newton_step(s, &system);
        idle = before - s->norm > it->run->options.eps / 32 + 0x1p-44 ? 0 : idle + 1 + whole;
    }
}

/* Sweeps stall on a maximum. But a level bounds every entry, so the least one is found by
 * bisection. */
static void minimise_maximum(search *s) {
    const sb_range box = s->problem->box;
    sb_limits limits = SB_NO_LIMITS;
    double too_low = s->norm - 2 * (box.high - box.low);
    for (int k = 0; k < MOST_BISECTIONS && s->norm - too_low > s->it.run->options.eps &&
                    sb_spend(s->it.run, s->it.n);
         k++) {
        limits.largest_inside = (too_low + s->norm) / 2;
        for (int32_t i = 0; i < s->it.n; i++)
            s->trial[i] = s->problem->matrix->transposed ? s->bounds[i].high : s->bounds[i].low;
        if (sb_project(s->problem, &limits, SB_BY_INDICES, s->trial) == SB_NOT_FOUND ||
            !accept(s) || sb_norm_exceeds(s->norm, limits.largest_inside))
            too_low = limits.largest_inside;
    }
    sb_sweep_within(&s->it, s->bounds, 4 * FIRST_SWEEPS);
}

void sb_minimise_in_box(const sb_problem *problem, const sb_range *bounds, double *x) {
    sb_run *run = problem->run;
    const int32_t n = sb_order(problem);
    sb_pool pool = {0};
    search s = {.problem = problem,
                .it = sb_iterate_new(run, problem->matrix, problem->blocks, x),
                .norm = NAN,
                .bounds = bounds,
                .trial = SB_TAKE(&pool, double, n),
                .step = SB_TAKE(&pool, double, n),
                .residual = SB_TAKE(&pool, double, n),
                .size = SB_TAKE(&pool, double, n)};
    if (sb_allocated(run, &pool)) {
        start(&s);
        sb_iterate_count_diagonal(&s.it, false);
        /* By convexity the norm is then within about 1 + eps of the least. */
        sb_iterate_aim(&s.it, run->options.eps / (1 + problem->box.high - problem->box.low));
        (s.it.rule.maximum ? minimise_maximum : minimise_sum)(&s);
        if (run->options.radix)
            sb_round_to_powers_of_two(&s.it, s.bounds);
    }
    sb_iterate_end(&s.it);
    sb_release(&pool);
}
