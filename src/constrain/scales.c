#include "scales.h"

#include "solve/driver.h"

#include <float.h>

double sb_span_allowed(const strictbal_options *options) {
    if (options->max_condition == 0 || isinf(options->max_condition))
        return INFINITY;
    if (options->radix)
        return (double)sb_wide_of(options->max_condition).exponent;
    return log2(options->max_condition) * (1 - 0x1p-40); /* under the cap after rounding too */
}

sb_range *sb_block_ranges(sb_pool *pool, const sb_blocks *blocks, const double *x, int32_t n) {
    sb_range *ranges = SB_TAKE(pool, sb_range, blocks->count);
    if (ranges && !blocks->of)
        *ranges = sb_range_of(x, n);
    if (!ranges || !blocks->of)
        return ranges;
    for (int32_t block = 0; block < blocks->count; block++)
        ranges[block] = (sb_range){INFINITY, -INFINITY};
    for (int32_t i = 0; i < n; i++) {
        sb_range *range = &ranges[blocks->of[i]];
        *range = (sb_range){sb_min(range->low, x[i]), sb_max(range->high, x[i])};
    }
    return ranges;
}

/* Centre each component on zero, and shrink one that spans more than `span`. By convexity that
 * leaves its norm no larger than it was at the start. Returns whether any was shrunk. */
static bool centre(sb_run *run, const sb_blocks *blocks, double span, double *x, int32_t n) {
    sb_pool pool = {0};
    const sb_range *ranges = sb_block_ranges(&pool, blocks, x, n);
    bool shrunk = false;
    for (int32_t i = 0; i < n && sb_allocated(run, &pool); i++) {
        const sb_range range = ranges[blocks->of ? blocks->of[i] : 0];
        x[i] -= (range.low + range.high) / 2;
        if (range.high - range.low > span) {
            x[i] *= span / (range.high - range.low);
            shrunk = true;
        }
    }
    sb_release(&pool);
    return shrunk;
}

/* The eps to solve for, so that the caller's still holds once B is rounded to its type. Weights
 * that were made through logarithms of up to 2^11 carry their rounding error too. */
static double eps_before_rounding(const sb_run *run, const sb_matrix *matrix) {
    const double eps = run->options.eps;
    const double unit = sb_is_single(matrix->type) ? FLT_EPSILON : DBL_EPSILON;
    const double margin = 1.5 * unit * (1 + eps) + sb_min(eps / 4, 0x1p-40);
    return run->options.radix ? eps : sb_max(eps - margin, sb_min(eps, unit) / 16);
}

static void bound(sb_iterate *it, double lowest, double highest) {
    it->rule.origin = it->x;
    it->rule.lowest = lowest;
    it->rule.highest = highest;
}

/* Rounding can leave a ratio of 4 between an index's norms; whole steps bring it back to 2. */
static void round_to_powers_of_two(sb_iterate *it, double span) {
    const double lowest = -floor(span / 2), highest = ceil(span / 2);
    for (int32_t i = 0; i < it->n; i++)
        it->x[i] = sb_clamp(floor(it->x[i] + 0.5), lowest, highest);
    if (!sb_solving(it->run))
        return;
    if (isfinite(span))
        bound(it, lowest, highest);
    it->rule.quantum = it->weights.power;
    /* A tie can be stepped back and forth unless the aim is above 2 by more than rounding error,
     * which `noise` only estimates. So only a safe aim gets unlimited sweeps. */
    const double eps = it->run->options.eps, safe = 0x1p-24;
    sb_iterate_aim(it, 1 + sb_max(sb_max(eps, safe), 8 * it->noise / it->weights.power));
    sb_polish(it, INT64_MAX);
    if (eps < safe) {
        sb_iterate_aim(it, 1 + sb_max(eps, 8 * it->noise / it->weights.power));
        sb_polish(it, 30);
    }
    sb_iterate_settle(it);
    for (int32_t i = 0; i < it->n; i++)
        it->x[i] = round(it->x[i]);
}

/* The worst ratio at x, bounds or no bounds. */
static double worst_at_rest(sb_iterate *it) {
    it->rule.origin = NULL;
    const double worst = sb_iterate_survey(it).worst;
    sb_iterate_settle(it);
    return worst;
}

/* The least norm under the cap is not always the best balance. On a chain it spreads the span over
 * the whole length and leaves the ends as they were, where plain sweeps spend it on the ends. So
 * sweep from the start while that fits, and take the result if it is clearly better. */
static void prefer_local_balance(sb_iterate *it, const sb_blocks *blocks, double span) {
    const size_t bytes = (size_t)it->n * sizeof *it->x;
    sb_pool pool = {0};
    double *best = SB_TAKE(&pool, double, it->n);
    if (sb_allocated(it->run, &pool)) {
        double to_beat = worst_at_rest(it) / 2;
        memcpy(best, it->x, bytes);
        memset(it->x, 0, bytes);
        for (int64_t sweeps = 1; sweeps <= sb_sweep_allowance(it) / 2 && sb_solving(it->run);
             sweeps += sweeps / 2 + 1) {
            sb_polish(it, sweeps);
            sb_iterate_settle(it);
            if (centre(it->run, blocks, span, it->x, it->n))
                break;
            const double worst = worst_at_rest(it);
            if (worst < to_beat) {
                to_beat = worst;
                memcpy(best, it->x, bytes);
            }
            if (worst <= it->rule.tolerance)
                break;
        }
        memcpy(it->x, best, bytes);
    }
    sb_release(&pool);
}

/* Factors that meet the cap stay as they are. Others are drawn in, and balanced again inside it. */
static void hold_to_cap(sb_iterate *it, const sb_matrix *matrix, const sb_blocks *blocks) {
    sb_run *run = it->run;
    const double span = sb_span_allowed(&run->options);
    if (isinf(span))
        return;
    const sb_range range = sb_range_of(it->x, it->n);
    if (range.high - range.low <= span)
        return;
    if (centre(run, blocks, span, it->x, it->n) && sb_solving(run)) {
        run->report.outcome = STRICTBAL_CAPPED;
        it->rule.quantum = 0;
        sb_iterate_aim(it, eps_before_rounding(run, matrix));
        bound(it, -span / 2, span / 2);
        sb_polish(it, sb_sweep_allowance(it));
        sb_iterate_settle(it);
        prefer_local_balance(it, blocks, span);
    }
    if (run->options.radix)
        round_to_powers_of_two(it, span);
    for (int32_t i = 0; i < it->n && !run->options.radix; i++)
        it->x[i] = sb_clamp(it->x[i], -span / 2, span / 2);
}

bool sb_find_scales(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                    bool *on_view) {
    const int32_t n = matrix->pattern.n;
    if (blocks->count == n)
        return sb_matrix_check(run, matrix);
    /* Exactness rests on the smallest entry, which only the full check finds. */
    if (run->options.radix && !sb_matrix_check(run, matrix))
        return false;

    sb_iterate it = sb_iterate_new(run, matrix, blocks, x);
    sb_iterate_aim(&it, eps_before_rounding(run, matrix));
    sb_solve(&it);
    sb_iterate_settle(&it);

    /* Where the diagonal counts, an index that need not move keeps a factor of exactly 1. */
    if (!run->options.diagonal)
        centre(run, blocks, INFINITY, x, n);
    if (run->options.radix)
        round_to_powers_of_two(&it, INFINITY);
    hold_to_cap(&it, matrix, blocks);
    sb_iterate_end(&it);
    *on_view = it.form == SB_VIEW;
    return sb_ok(run);
}
