#include "small.h"

#include "matrix/dense_sums.h"
#include "sweeps/cut_sweeps.h"

#include <float.h>

#define LEAST_EPS 0x1p-36 /* nearer to rounding, the tolerance needs the driver's care */
#define FINE_EPS 0x1p-14
#define FAST 0.5
#define LEAST_SUM 0x1p-450
#define ROUNDING 0x1p-46 /* of the total */

/* The iterate stays in the second-level cache, and a copy of an array in the first. */
enum { MOST_ORDER = 1024, MOST_COPIED = 64, TINY = 16 };

/* Progress is judged this often. The other solvers cost about BUDGET steps. */
enum { PATIENCE = 10, BUDGET = 90 };

typedef struct {
    const sb_kernels *kernels;
    sb_small iterate;
    int32_t n;
    double power, aim; /* p, and the ratio of sums to reach */
    double most;       /* the total weight of A, with its rounding error */
    sb_small_sums sums;
    /* The weights inside the components are read from the array, or kept as a padded copy of it, or
     * as compressed rows. */
    sb_dense_sums array;
    double *weight;
    int32_t *start, *column;
} problem;

/* The ratio of sums to aim at, or 0 if the options are not for this solver. */
static double aim_of(const strictbal_options *options, const sb_matrix *matrix) {
    const double unit = sb_is_single(matrix->type) && !options->radix ? FLT_EPSILON : 0;
    const double eps = options->eps - 2 * unit * (1 + options->eps) - 0x1p-40;
    if (options->method != STRICTBAL_AUTO || options->diagonal || eps < sb_max(LEAST_EPS, unit))
        return 0;
    return options->p == 2 ? (1 + eps) * (1 + eps) : options->p == 1 ? 1 + eps : 0;
}

/* ---- The weights ---- */

static bool take_room(sb_run *run, sb_pool *pool, problem *p, const sb_pattern *pattern) {
    const int32_t unit = p->kernels->lanes > SB_STRIP ? p->kernels->lanes : SB_STRIP;
    const int32_t width = (p->n + unit - 1) & -unit, vectors = 9 + 2 * SB_DEPTH;
    const int64_t entries = !sb_is_dense(pattern) ? sb_entry_count(pattern)
                            : p->n <= MOST_COPIED ? width * width
                                                  : 0;
    double *room = SB_TAKE(pool, double, vectors *width + entries);
    if (!sb_is_dense(pattern)) {
        p->start = SB_TAKE(pool, int32_t, p->n + 1);
        p->column = SB_TAKE(pool, int32_t, entries);
    }
    if (!sb_allocated(run, pool))
        return false;
    memset(room, 0, (size_t)(vectors * width) * sizeof *room);
    sb_small *s = &p->iterate;
    double **const vector[] = {&s->x,    &s->u,     &s->v,   &s->row,  &s->column,
                               &s->idle, &s->ratio, &s->gap, &s->goal, &s->gap_change};
    for (int k = 0; k < 10; k++)
        *vector[k] = room + k * width;
    s->goal_change = s->gap_change + SB_DEPTH * width;
    s->n = p->n;
    s->width = width;
    p->weight = room + vectors * width;
    for (int32_t i = 0; i < width; i++)
        s->u[i] = s->v[i] = 1;
    for (int32_t i = p->n; i < width; i++)
        s->idle[i] = LEAST_SUM;
    return true;
}

static void load_dense(sb_pool *pool, problem *p, const sb_blocks *blocks) {
    const sb_small *s = &p->iterate;
    for (int32_t i = 0; blocks->of && i < p->n; i++)
        s->idle[i] = blocks->size[blocks->of[i]] == 1 ? LEAST_SUM : 0;
    if (p->n > MOST_COPIED) {
        p->array = (sb_dense_sums){
            p->array.view,         s->u, s->v, s->row, s->column, sb_dense_sums_scratch(pool, p->n),
            .label = blocks->label};
        return;
    }
    p->kernels->copy_small(&p->array.view, s->width, p->weight);
    const sb_view copy = {SB_ABS_FLOAT64, p->n, s->width, p->weight};
    for (int32_t i = 0; blocks->of && i < p->n; i++) {
        const sb_labelled_row row = sb_labelled_row_of(&copy, blocks->label, i, s->v);
        p->kernels->weigh_inside(&row, 1, p->weight + i * s->width);
    }
}

static void load_sparse(sb_run *run, problem *p, const sb_matrix *given, const sb_blocks *blocks) {
    const sb_matrix matrix = *given;
    const int32_t *of = blocks->of;
    const double power = p->power;
    int32_t count = p->start[0] = 0;
    for (int32_t i = 0; i < p->n && sb_poll(run, sb_row_of(&matrix.pattern, i).count); i++) {
        const sb_row row = sb_row_of(&matrix.pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            const sb_entry a = sb_entry_at(&matrix, row.first + k);
            const int32_t j = p->column[count] = row.column[k];
            p->weight[count] = sb_plain_weight(a, power);
            count += (j != i) & !sb_is_zero(a) & (!of || of[i] == of[j]);
        }
        p->start[i + 1] = count;
        p->iterate.idle[i] = count == p->start[i] ? LEAST_SUM : 0;
    }
}

static void sum_sparse(const problem *p) {
    const double *weight = p->weight, *v = p->iterate.v;
    double *column = p->iterate.column;
    memset(column, 0, (size_t)p->n * sizeof *column);
    for (int64_t i = 0, at = 0; i < p->n; i++) {
        const double u = p->iterate.u[i];
        double dot = 0;
        for (; at < p->start[i + 1]; at++) {
            const double w = weight[at];
            dot += w * v[p->column[at]];
            column[p->column[at]] += w * u;
        }
        p->iterate.row[i] = dot;
    }
}

/* ---- The iteration ---- */

/* Fill p->sums, and return whether they can be trusted: what underflowed is below their rounding,
 * and the idle ones are below that of the total. */
static bool survey(sb_run *run, problem *p) {
    if (p->start)
        sum_sparse(p);
    else if (p->n > MOST_COPIED)
        sb_dense_sums_run(run, &p->array);
    else
        p->kernels->sum_small(p->weight, &p->iterate);
    p->sums = sb_ok(run) ? p->kernels->survey_small(&p->iterate) : (sb_small_sums){0};
    return p->sums.lightest >= LEAST_SUM && p->sums.total > 0x1p60 * LEAST_SUM &&
           p->sums.total < 1 / LEAST_SUM;
}

static bool is_done(const problem *p) {
    return p->sums.worst <= p->aim && p->sums.total <= p->most;
}

static bool may_step(sb_run *run, const problem *p) {
    return !is_done(p) && sb_poll(run, (p->start ? p->start[p->n] : p->n * p->n) + p->n) &&
           sb_spend(run, p->n);
}

static bool survey_step(sb_run *run, problem *p) {
    const bool is_trusted = survey(run, p);
    if (is_trusted && run->options.callback)
        sb_announce(run, STRICTBAL_CYCLIC, pow(p->sums.worst, 1 / p->power) - 1);
    return is_trusted;
}

/* On a copied array, Jacobi's step takes a third of the time of Anderson's. It goes on while it
 * halves the excess. In a full matrix the neighbours' steps overshoot by 1 / (n - 1) on average,
 * which the damping takes back. False if the sums leave their range. */
static bool step_while_fast(sb_run *run, problem *p) {
    bool stepped = false;
    for (double before = INFINITY; p->sums.worst - 1 < FAST * (before - 1) && may_step(run, p);) {
        before = p->sums.worst;
        p->kernels->step_jacobi(&p->iterate, 0.5 / p->n);
        if (!survey_step(run, p))
            return false;
        stepped = true;
    }
    if (stepped)
        p->kernels->log_small(&p->iterate);
    return true;
}

/* Whether the best ratio, if its log goes on falling as since `before`, meets the aim in time. */
static bool is_on_course(double before, double best, double aim, int steps) {
    const double rate = log(best) / log(before);
    return steps < BUDGET && log(best) * pow(rate, (BUDGET - steps) / PATIENCE) <= log(aim);
}

/* False if the sums leave their range. */
static bool accelerate(sb_run *run, problem *p) {
    double best = p->sums.worst, before = best;
    if (!is_done(p))
        memset(p->iterate.gram, 0, sizeof p->iterate.gram);
    while (may_step(run, p)) {
        p->kernels->step_anderson(&p->iterate,
                                  sb_max(3, 0.5 * sb_exponent_of_normal(p->sums.worst)));
        if (!survey_step(run, p))
            return false;
        best = sb_min(best, p->sums.worst);
        if (p->iterate.steps % PATIENCE == 0) {
            if (!is_on_course(before, best, p->aim, p->iterate.steps))
                break;
            before = best;
        }
    }
    return true;
}

/* The other solvers are sooner done with a pair, and unless n is tiny, with a tridiagonal matrix or
 * a large one like Hessenberg's. */
static bool suits(sb_run *run, const sb_matrix *matrix, problem *p) {
    if (p->n < 3 || p->n > MOST_ORDER || p->aim == 0 ||
        (sb_is_dense(&matrix->pattern) && !sb_matrix_view(matrix, p->power, &p->array.view)))
        return false;
    const sb_band band = p->n > TINY ? sb_band_of(run, matrix, p->aim - 1) : (sb_band){0};
    return band.is_part ? p->n <= MOST_COPIED : band.above != 1 || band.below != 1;
}

bool sb_solve_small(sb_run *run, const strictbal_options *options, sb_matrix *matrix,
                    const sb_blocks *blocks, double *x) {
    const bool dense = sb_is_dense(&matrix->pattern);
    problem p; /* clearing all of it would take a twentieth of the time at order 4 */
    p.kernels = sb_kernels_in_use();
    p.n = matrix->pattern.n;
    p.power = options->p;
    p.aim = aim_of(options, matrix);
    p.start = NULL;
    p.sums.total = p.iterate.steps = 0;
    const bool is_copied = dense && p.n <= MOST_COPIED;
    const bool accelerates =
        p.n <= TINY || options->eps >= FINE_EPS; /* or Newton's method is sooner done */
    if (!(is_copied || accelerates) || !suits(run, matrix, &p))
        return false;
    for (int32_t i = 0; i < p.n; i++)
        if (x[i] != 0)
            return false;
    if ((!dense || blocks->of) && !sb_matrix_check(run, matrix))
        return false;

    SB_POOL_WITH_ROOM(pool, 16384);
    if (take_room(run, &pool, &p, &matrix->pattern))
        dense ? load_dense(&pool, &p, blocks) : load_sparse(run, &p, matrix, blocks);
    bool is_trusted = sb_allocated(run, &pool) && survey(run, &p);
    if (is_trusted)
        sb_matrix_note_total(matrix, p.power, p.sums.total);
    p.most = p.sums.total * (1 + ROUNDING);
    is_trusted = is_trusted && (!is_copied || step_while_fast(run, &p)) &&
                 (!accelerates || accelerate(run, &p));
    for (int32_t i = 0; i < p.n && is_trusted && p.sums.total <= p.most; i++)
        x[i] = p.iterate.x[i] * (p.power == 2 ? 0.5 : 1);
    sb_release(&pool);
    return is_trusted && is_done(&p) && sb_ok(run);
}
