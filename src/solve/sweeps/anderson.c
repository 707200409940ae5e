#include "anderson.h"

#include "cut_sweeps.h"
#include "matrix/dense_sums.h"

#include <float.h>

#define LEAST_EPS 0x1p-36 /* nearer to rounding, the tolerance needs the driver's care */
#define FINE_EPS 0x1p-14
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
    const double power = run->options.p;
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

static sb_small_sums survey(sb_run *run, problem *p) {
    if (p->start)
        sum_sparse(p);
    else if (p->n > MOST_COPIED)
        sb_dense_sums_run(run, &p->array);
    else
        p->kernels->sum_small(p->weight, &p->iterate);
    return sb_ok(run) ? p->kernels->survey_small(&p->iterate) : (sb_small_sums){0};
}

/* What underflowed is below the rounding of these sums, and the idle ones below that of the total.
 */
static bool is_trusted(sb_small_sums sums) {
    return sums.lightest >= LEAST_SUM && sums.total > 0x1p60 * LEAST_SUM &&
           sums.total < 1 / LEAST_SUM;
}

/* Whether the best ratio, if its log goes on falling as since `before`, meets the aim in time. */
static bool is_on_course(double before, double best, double aim, int steps) {
    const double rate = log(best) / log(before);
    return steps < BUDGET && log(best) * pow(rate, (BUDGET - steps) / PATIENCE) <= log(aim);
}

static bool iterate(sb_run *run, problem *p, sb_small_sums sums, double aim, double *x) {
    const int64_t entries = p->start ? p->start[p->n] : p->n * p->n;
    const double most = sums.total * (1 + ROUNDING), power = run->options.p;
    double best = sums.worst, before = best;
    while ((sums.worst > aim || sums.total > most) && sb_poll(run, entries + p->n) &&
           sb_spend(run, p->n)) {
        p->kernels->step_small(&p->iterate, sb_max(3, 0.5 * sb_exponent_of_normal(sums.worst)));
        if (!is_trusted(sums = survey(run, p)))
            return false;
        if (run->options.callback)
            sb_announce(run, STRICTBAL_CYCLIC, pow(sums.worst, 1 / power) - 1);
        best = sb_min(best, sums.worst);
        if (p->iterate.steps % PATIENCE == 0) {
            if (!is_on_course(before, best, aim, p->iterate.steps))
                break;
            before = best;
        }
    }
    for (int32_t i = 0; i < p->n && sums.total <= most; i++)
        x[i] = p->iterate.x[i] * (power == 2 ? 0.5 : 1);
    return sums.worst <= aim && sums.total <= most;
}

/* The other solvers are sooner done with a pair, and unless n is tiny, with a fine tolerance, a
 * tridiagonal matrix, or a large one like Hessenberg's. */
static bool suits(sb_run *run, const sb_matrix *matrix, double aim, sb_view *view) {
    const int32_t n = matrix->pattern.n;
    if (n < 3 || n > MOST_ORDER || aim == 0 || (n > TINY && run->options.eps < FINE_EPS) ||
        (sb_is_dense(&matrix->pattern) && !sb_matrix_view(matrix, run->options.p, view)))
        return false;
    const sb_band band = n > TINY ? sb_band_of(run, matrix, aim - 1) : (sb_band){0};
    return band.is_part ? n <= MOST_COPIED : band.above != 1 || band.below != 1;
}

bool sb_solve_small(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x) {
    const bool dense = sb_is_dense(&matrix->pattern);
    const double aim = aim_of(&run->options, matrix);
    problem p = {.kernels = sb_kernels_in_use(), .n = matrix->pattern.n};
    if (!suits(run, matrix, aim, &p.array.view))
        return false;
    for (int32_t i = 0; i < p.n; i++)
        if (x[i] != 0)
            return false;
    if ((!dense || blocks->of) && !sb_matrix_check(run, matrix))
        return false;

    SB_POOL_WITH_ROOM(pool, 16384);
    if (take_room(run, &pool, &p, &matrix->pattern))
        dense ? load_dense(&pool, &p, blocks) : load_sparse(run, &p, matrix, blocks);
    const sb_small_sums sums = sb_allocated(run, &pool) ? survey(run, &p) : (sb_small_sums){0};
    if (is_trusted(sums))
        sb_matrix_note_total(matrix, run->options.p, sums.total);
    const bool is_balanced = is_trusted(sums) && iterate(run, &p, sums, aim, x);
    sb_release(&pool);
    return is_balanced && sb_ok(run);
}
