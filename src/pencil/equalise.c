/* Sinkhorn's sweeps normalise rows and columns in turn. They are quick to bring a row and its
 * matched column to the norm 1 together, but on a chain they stall at making the two equal. With
 * the heaviest matching on the diagonal, that part is a similarity, and the core's work. */
#include "equalise.h"

#include "assignment.h"
#include "solve/driver.h"

#include <float.h>

enum { FIRST_SWEEPS = 60, SWEEPS_IN_A_ROUND = 6, IDLE_ROUNDS = 30, LONG_ROW = 16 };

/* In log2, under the heaviest of its row: a lighter weight is raised to this. No factor of the
 * sweeps is large enough to make such a weight count. */
#define LIGHTEST (-400.0)

typedef struct {
    sb_run *run;
    sb_decomposition *parts;
    sb_moduli *moduli;
    bool maximum;
    double power; /* p, or 1 for the maximum norm */
    double *weight;
    double *u, *v, *sum;
    sb_pattern matched;
} solver;

/* Bring the largest entry of every row to 1. */
static void normalise_row_maxima(solver *s) {
    const sb_pattern *pattern = &s->moduli->pattern;
    for (int32_t i = 0; i < pattern->n && sb_poll(s->run, sb_row_of(pattern, i).count); i++) {
        double largest = -INFINITY;
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            largest = sb_max(largest, sb_scaled_log(s->moduli, i, at));
        s->moduli->row.shift[i] -= largest;
    }
}

/* Then that of every column too. This raises no entry over 1, so the rows keep theirs. */
static void normalise_maxima(solver *s) {
    const sb_pattern *pattern = &s->moduli->pattern;
    normalise_row_maxima(s);
    for (int32_t j = 0; j < pattern->n; j++)
        s->sum[j] = -INFINITY;
    for (int32_t i = 0; i < pattern->n && sb_poll(s->run, sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            s->sum[pattern->column[at]] =
                sb_max(s->sum[pattern->column[at]], sb_scaled_log(s->moduli, i, at));
    for (int32_t j = 0; j < pattern->n && sb_ok(s->run); j++)
        s->moduli->column.shift[j] -= s->sum[j];
}

static void load_weights(solver *s) {
    const sb_pattern *pattern = &s->moduli->pattern;
    for (int32_t i = 0; i < pattern->n && sb_poll(s->run, 4 * (int64_t)sb_row_of(pattern, i).count);
         i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            s->weight[at] =
                exp2(sb_clamp(s->power * sb_scaled_log(s->moduli, i, at), LIGHTEST, -LIGHTEST));
}

/* Set u so that each row sums to 1 under v. Returns the log2 ratio of the extreme sums. */
static double sweep_rows(solver *s) {
    const sb_pattern *pattern = &s->moduli->pattern;
    memset(s->sum, 0, (size_t)pattern->n * sizeof *s->sum);
    for (int32_t i = 0; i < pattern->n && sb_poll(s->run, sb_row_of(pattern, i).count); i++) {
        double sum = 0;
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            sum += s->weight[at] * s->v[pattern->column[at]];
        const double u = s->u[i] = 1 / sum;
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            s->sum[pattern->column[at]] += u * s->weight[at];
    }
    sb_range sums = {1, 1};
    for (int32_t j = 0; j < pattern->n; j++)
        sums = (sb_range){sb_min(sums.low, s->sum[j] * s->v[j]),
                          sb_max(sums.high, s->sum[j] * s->v[j])};
    return log2(sums.high / sums.low);
}

/* Whether the iteration, after `sweeps`, is on course to bring its log2 ratio down to `goal` within
 * the budget. */
static bool is_on_course(int sweeps, double before, double now, double goal, int budget) {
    return sweeps < budget && (sweeps < 6 || now * pow(now / before, budget - sweeps) <= goal);
}

/* Sweep toward a log2 ratio of `goal`, and return the one reached. */
static double sinkhorn(solver *s, double goal, int budget) {
    const int32_t n = s->moduli->pattern.n;
    normalise_row_maxima(s);
    load_weights(s);
    for (int32_t j = 0; j < n; j++)
        s->v[j] = 1;
    double before = INFINITY, ratio = sweep_rows(s);
    for (int sweeps = 1;
         sb_ok(s->run) && ratio > goal && is_on_course(sweeps, before, ratio, goal, budget);
         sweeps++) {
        for (int32_t j = 0; j < n; j++)
            s->v[j] = sb_clamp(1 / s->sum[j], SB_LEAST_FACTOR, SB_MOST_FACTOR);
        before = ratio;
        ratio = sweep_rows(s);
        s->run->report.steps += n;
    }
    for (int32_t i = 0; i < n && sb_poll(s->run, 8); i++) {
        s->moduli->row.shift[i] += log2(s->u[i]) / s->power;
        s->moduli->column.shift[i] += log2(s->v[i]) / s->power;
    }
    return ratio;
}

/* Balance the weights by a similarity, to a log2 ratio of `goal`. */
static void balance_weights(solver *s, double goal, bool diagonal) {
    const int32_t n = s->matched.n;
    load_weights(s);
    if (!sb_ok(s->run))
        return;
    strictbal_options options = strictbal_default_options();
    options.eps = expm1(sb_min(goal, 1) * SB_LN2);
    options.p = s->maximum ? INFINITY : 1;
    options.diagonal = diagonal;
    sb_matrix matrix = {.pattern = s->matched, .type = STRICTBAL_FLOAT64, .values = s->weight};
    double *x = memset(s->sum, 0, (size_t)n * sizeof *x);
    sb_solve_with(s->run, &options, &matrix, &s->parts->blocks, x);
    for (int32_t i = 0; i < n && sb_ok(s->run); i++) {
        s->moduli->row.shift[i] -= x[i] / s->power;
        s->moduli->column.shift[s->parts->matching.column_of[i]] += x[i] / s->power;
    }
    sb_rebase(s->run, s->moduli);
}

/* The first balance leaves out the diagonal, which would hide a drift along a chain. */
static void start_from_matching(solver *s, int32_t *room) {
    /* On a wide band, bids would build up the drift itself, a row at a time. */
    if (sb_entry_count(&s->moduli->pattern) > (int64_t)LONG_ROW * s->moduli->pattern.n) {
        s->matched = sb_matched_pattern(s->run, s->parts, room);
        balance_weights(s, 0.1, false);
    }
    /* Under the maximum norm the matching is the answer. Under the others it only has to be heavy.
     */
    const double margin = s->maximum ? SB_GRID : sb_on_grid(SB_GRID + 0.5 / s->power);
    sb_match_heaviest(s->run, s->moduli, s->parts->matching, margin);
    if (!sb_ok(s->run))
        return;
    s->matched = sb_matched_pattern(s->run, s->parts, room);
    balance_weights(s, 0.1, false);
}

static void alternate(solver *s, double goal) {
    const double noise = 64 * DBL_EPSILON * s->power;
    double best = INFINITY;
    for (int idle = 0; sb_ok(s->run); idle++) {
        const double ratio = sinkhorn(s, goal, SWEEPS_IN_A_ROUND);
        if (ratio < 0.9 * best) {
            best = ratio;
            idle = 0;
        }
        if (ratio <= goal || idle >= (ratio > noise ? IDLE_ROUNDS : 2))
            return;
        balance_weights(s, sb_max(sb_max(goal / 4, ratio / 32), noise / 8), true);
    }
}

void sb_equalise(sb_run *run, sb_decomposition *parts, double eps) {
    const sb_pattern *pattern = &parts->moduli.pattern;
    const double p = run->options.p, goal = p * log1p(eps) / SB_LN2;
    /* For so large a p, equal maxima are norms equal enough. */
    const bool maximum = p > 64 && (log2(pattern->n) < goal || p > 0x1p56);
    sb_pool pool = {0};
    solver s = {.run = run,
                .parts = parts,
                .moduli = &parts->moduli,
                .maximum = maximum,
                .power = maximum ? 1 : p,
                .weight = SB_TAKE(&pool, double, sb_entry_count(pattern)),
                .u = SB_TAKE(&pool, double, pattern->n),
                .v = SB_TAKE(&pool, double, pattern->n),
                .sum = SB_TAKE(&pool, double, pattern->n)};
    int32_t *room = SB_TAKE(&pool, int32_t, sb_entry_count(pattern));
    if (sb_allocated(run, &pool) && maximum) {
        start_from_matching(&s, room);
        normalise_maxima(&s);
    } else if (sb_ok(run) && sinkhorn(&s, goal, FIRST_SWEEPS) > goal) {
        start_from_matching(&s, room);
        alternate(&s, goal);
    }
    sb_release(&pool);
}
