#include "driver.h"

#include "solve/newton/newton.h"
#include "solve/strict/strict.h"
#include "solve/sweeps/dense_small.h"
#include "starts.h"

#include <float.h>

#define UNLIMITED INT64_MAX

static bool is_met(const sb_iterate *it, const sb_survey *seen) {
    return seen->worst <= it->rule.tolerance;
}

static bool announce(sb_iterate *it, strictbal_method method, const sb_survey *seen) {
    if (!it->run->options.callback || isinf(seen->worst))
        return sb_solving(it->run);
    return sb_announce(it->run, method, sb_iterate_imbalance(it, seen->worst));
}

int64_t sb_sweep_allowance(const sb_iterate *it) {
    double entries = (double)sb_entry_count(&it->weights.graph.pattern) + 8.0 * it->n;
    return (int64_t)sb_clamp(2e8 / entries, 30, 20000);
}

/* ---- Sweeps ---- */

/* Move all indices at once, for as long as that converges faster than sweeps would. */
static sb_survey jacobi(sb_iterate *it, sb_survey seen) {
    if (!sb_is_dense(&it->weights.graph.pattern) || it->form == SB_LOGS || is_met(it, &seen) ||
        !sb_rule_is_plain(&it->rule))
        return seen;
    sb_pool pool = {0};
    double *spare = SB_TAKE(&pool, double, it->n);
    for (bool fast = sb_allocated(it->run, &pool);
         fast && !is_met(it, &seen) && sb_spend(it->run, it->n);) {
        const sb_survey before = seen;
        seen = sb_linear_jacobi_step(it->run, &it->linear, &it->rule, &before, spare);
        fast = announce(it, STRICTBAL_CYCLIC, &seen) && seen.worst < 0.4 * before.worst;
    }
    sb_release(&pool);
    return seen;
}

/* The worst ratios of the last few sweeps, from which to forecast the rest. */
enum { MEMORY = 8 };
typedef struct {
    int64_t count;
    double worst[MEMORY];
} history;

static double worst_before(const history *past, int64_t sweeps_ago) {
    return past->worst[(past->count - 1 - sweeps_ago) % MEMORY];
}

/* The mean factor by which each of the last `span` sweeps lowered the worst ratio. */
static double rate_of(const history *past, int64_t span) {
    span = span < past->count ? span : past->count - 1;
    if (span < 1 || !(worst_before(past, span) < INFINITY))
        return 1;
    double fall = sb_min(worst_before(past, 0) / worst_before(past, span), 1);
    return span == 1 ? fall : pow(fall, 1 / (double)span);
}

/* Whether the sweeps still to come will cost more than `budget`, at the present rate. */
static bool is_too_slow(const sb_iterate *it, const history *past, double budget) {
    if ((double)past->count < 5 + budget / 64)
        return false;
    double rate = rate_of(past, past->count / 2 < MEMORY ? past->count / 2 : MEMORY - 1);
    return (double)past->count > budget ||
           !(worst_before(past, 0) * pow(rate, budget) <= it->rule.tolerance);
}

/* How far the next sweep should overshoot, if the last went `now` past the balance point. The first
 * two do not, since they settle a star, or any pair, exactly. Later, Young's formula turns the rate
 * seen into the best overshoot. It is exact only on grids, and so is followed with care. */
static double next_relaxation(const history *past, double now) {
    if (past->count % 4 != 2)
        return now;
    if (past->count == 2)
        return 0.2;
    const double rate = rate_of(past, 3);
    if (rate <= now || rate >= 1)
        return now;
    const double jacobi_rate = (rate + now) / ((1 + now) * sqrt(rate));
    const double best = 2 / (1 + sqrt(sb_max(1 - jacobi_rate * jacobi_rate, 0))) - 1;
    return sb_clamp(best, now, sb_min(now + 0.2, 0.75));
}

/* Sweep until the tolerance is met, `most` times at most, or only while the forecast is within
 * `budget` if that is set. Returns whether the tolerance is met. */
static bool sweep(sb_iterate *it, int64_t most, double budget) {
    history past = {0};
    double relaxation = 0;
    double trust = 1; /* falls each time that a survey disappoints */
    while (past.count < most && sb_spend(it->run, it->n)) {
        it->rule.relaxation = relaxation = budget > 0 ? next_relaxation(&past, relaxation) : 0;
        sb_survey seen = sb_iterate_sweep(it);
        it->rule.relaxation = 0;
        past.worst[past.count++ % MEMORY] = seen.worst;
        if (!announce(it, STRICTBAL_CYCLIC, &seen))
            return false;
        /* Under these rules a balanced index stays put, so such a sweep was itself a survey. */
        if (is_met(it, &seen) && (it->rule.least || it->rule.quantum > 0))
            return true;
        double expected = seen.worst * rate_of(&past, 1);
        if (expected <= trust * it->rule.tolerance || seen.worst <= it->noise) {
            seen = sb_iterate_survey(it);
            if (is_met(it, &seen))
                return true;
            trust = sb_min(expected / seen.worst, 1);
        }
        /* Long sums can carry more rounding error than the tolerance allows for. */
        if (seen.worst <= 64 * it->noise && past.count >= MEMORY && rate_of(&past, MEMORY - 1) == 1)
            return true;
        if (budget > 0 && is_too_slow(it, &past, budget))
            return false;
    }
    return false;
}

void sb_polish(sb_iterate *it, int64_t sweeps) {
    sb_survey seen = sb_iterate_survey(it);
    if (!is_met(it, &seen))
        sweep(it, sweeps, 0);
}

/* What solving by other means costs, in sweeps of the present form. */
static double cost_of_alternative(const sb_iterate *it) {
    if (it->form == SB_LOGS)
        return it->rule.maximum ? 200 : 30;
    return sb_is_dense(&it->weights.graph.pattern) ? sb_clamp(4.0 * it->n, 60, 300) : 150;
}

/* ---- The solvers that return a shift ---- */

/* Newton steps, each followed by a few sweeps, until the tolerance is met or progress stops. A
 * `wary` run also ends once its steps show a wide gap. */
static sb_survey newton(sb_iterate *it, sb_survey seen, bool wary, double *y) {
    sb_newton state = {0};
    double best = INFINITY;
    for (int idle = 0; idle < 20 && !is_met(it, &seen) && sb_spend(it->run, it->n); idle++) {
        if (!sb_iterate_load_window(it, &seen))
            break;
        sb_newton_step(it->run, &state, &it->weights.graph, it->rule.tolerance, y);
        sb_iterate_shift(it, y);
        for (int k = 0; k < 3 && sb_spend(it->run, it->n); k++)
            sb_iterate_sweep(it);
        seen = sb_iterate_survey(it);
        announce(it, STRICTBAL_NEWTON, &seen);
        if (wary && seen.worst > 0x1p-10 && (state.length < 0.25 || state.length > 2))
            break;
        if (seen.worst < best / 2) {
            best = seen.worst;
            idle = 0;
        } else if (seen.worst <= 64 * it->noise) {
            idle += 6;
        }
    }
    sb_newton_end(&state);
    return seen;
}

static sb_survey strict(sb_iterate *it, sb_survey seen, int64_t patience, double *y) {
    const int64_t start = it->run->report.steps;
    for (int round = 0; round < SB_STRICT_ROUNDS && !is_met(it, &seen); round++) {
        sb_strict_plan plan = {it->rule, round, patience - (it->run->report.steps - start), NULL,
                               NULL};
        if (plan.patience <= 0 || !sb_solving(it->run) || !sb_iterate_load(it, SB_LOGS))
            break;
        sb_strict_round(it->run, &it->weights.graph, &plan, y);
        sb_iterate_shift(it, y);
        seen = sb_iterate_survey(it);
    }
    return seen;
}

static bool is_over(const sb_iterate *it, const sb_survey *seen) {
    return is_met(it, seen) || seen->worst <= 64 * it->noise || !sb_solving(it->run);
}

/* Survey after at most so many sweeps, which end once no ratio is over `enough`. */
static sb_survey smooth(sb_iterate *it, sb_survey seen, int64_t sweeps, double enough) {
    int64_t done = 0;
    for (; done < sweeps && seen.worst > enough && sb_spend(it->run, it->n); done++)
        seen = sb_iterate_sweep(it);
    return done > 0 ? sb_iterate_survey(it) : seen;
}

static sb_survey start_from_flows(sb_iterate *it, double *y) {
    sb_start_from_flows(it, y);
    return smooth(it, (sb_survey){.worst = INFINITY}, 3, 0);
}

/* On a small graph max-balancing has no room to be slow. */
static bool suits_flows(sb_iterate *it) {
    return !sb_is_dense(&it->weights.graph.pattern) && it->n > 1000 && sb_has_even_levels(it);
}

/* Newton crawls over a wide gap, which flows and max-balancing close whatever its width. Flows do
 * so on long graphs, and max-balancing where the weights differ much from place to place. */
static sb_survey close_gap(sb_iterate *it, sb_survey seen, double *y) {
    /* Max-balancing costs a few Newton steps on a sparse graph, and many on a dense one. */
    const bool dense = sb_is_dense(&it->weights.graph.pattern);
    const double wide = dense ? 6 : 1;
    seen = smooth(it, seen, 8 - it->run->report.steps / it->n, wide);
    if (is_met(it, &seen))
        return seen;
    bool flows_left = !dense;
    if (seen.worst <= wide) {
        seen = newton(it, seen, flows_left, y); /* local sums may hide the gap from all but it */
    } else {
        if (suits_flows(it)) {
            flows_left = false;
            seen = start_from_flows(it, y);
            if (seen.worst <= 4 * wide)
                return seen;
        }
        flows_left &= !sb_try_max_balance(it, y);
        seen = sb_iterate_survey(it);
    }
    return flows_left && !is_over(it, &seen) ? start_from_flows(it, y) : seen;
}

static sb_survey start_from_cuts(sb_iterate *it, sb_band band, sb_survey seen, double *y) {
    seen = sb_start_from_cuts(it, band, seen, y);
    if (band.above > 0)
        announce(it, STRICTBAL_CYCLIC, &seen);
    return seen;
}

/* Newton from ever better starts, and StrictBalance, which always gets there, as the last resort.
 * The two take turns, since either may put the other back on its way. */
static void minimise(sb_iterate *it, sb_band band, double *y) {
    sb_survey seen = {.worst = INFINITY};
    if (!band.is_part || !sb_is_dense(&it->weights.graph.pattern))
        seen = start_from_cuts(it, band, band.is_part ? sb_iterate_survey(it) : seen, y);
    if (is_met(it, &seen))
        return;
    sb_start_from_forest(it, y);
    seen = newton(it, close_gap(it, sb_iterate_survey(it), y), false, y);
    if (is_over(it, &seen))
        return;
    sb_start_from_max_balance(it, y);
    seen = newton(it, sb_iterate_survey(it), false, y);
    for (int turn = 0; !is_over(it, &seen); turn++) {
        if (turn >= 2 && seen.worst <= 4096 * it->noise)
            return; /* what is left is rounding error that the estimate missed */
        const int64_t patience = (int64_t)it->n << (turn < 12 ? 6 + 2 * turn : 30);
        seen = newton(it, strict(it, seen, patience, y), false, y);
    }
}

/* A full balance meets the diagonal's bound too. */
static void minimise_without_diagonal(sb_iterate *it, sb_band band, double *y) {
    sb_iterate_count_diagonal(it, false);
    minimise(it, band, y);
    sb_iterate_count_diagonal(it, true);
}

/* Keep the full balance if the diagonal excuses next to nothing there. Returns whether it does. */
static bool try_full_balance(sb_iterate *it, sb_band band, double *y) {
    const size_t bytes = (size_t)it->n * sizeof *it->x;
    sb_pool pool = {0};
    double *before = SB_TAKE(&pool, double, it->n);
    bool kept = true;
    sb_iterate_settle(it);
    if (sb_allocated(it->run, &pool)) {
        memcpy(before, it->x, bytes);
        minimise_without_diagonal(it, band, y);
        const sb_survey seen = sb_iterate_survey(it);
        kept = !sb_is_shielded(&seen) || !sb_solving(it->run);
    }
    if (!kept) {
        sb_iterate_settle(it);
        memcpy(it->x, before, bytes);
    }
    sb_release(&pool);
    return kept;
}

/* Where the diagonal shields the indices, a start would move them further than they need, so Newton
 * begins without one. */
static void minimise_gently(sb_iterate *it, sb_band band, double *y) {
    sb_survey seen = smooth(it, sb_iterate_survey(it), 4, it->rule.tolerance);
    if (is_met(it, &seen) || (!sb_is_shielded(&seen) && try_full_balance(it, band, y)))
        return;
    seen = newton(it, sb_iterate_survey(it), false, y);
    /* Steps that stall can carry all of x far away, which blunts the tolerance. */
    const bool astray = it->noise > 0x1p-34 * it->weights.power;
    if ((is_met(it, &seen) && !(astray && seen.worst > it->target)) || !sb_solving(it->run))
        return;
    sb_iterate_settle(it);
    if (astray)
        memset(it->x, 0, (size_t)it->n * sizeof *it->x);
    minimise_without_diagonal(it, band, y);
}

/* Exact max-balancing is slow on a long graph unless it starts very near its end. */
static void equalise_maxima(sb_iterate *it, sb_band band, double *y) {
    if (it->run->options.method == STRICTBAL_AUTO) {
        const sb_survey seen = start_from_cuts(it, band, sb_iterate_survey(it), y);
        if (is_met(it, &seen))
            return;
        if (band.above == 0 && suits_flows(it))
            sb_start_from_flows(it, y);
    } else if (band.above > 0 && !band.is_part) {
        if (sb_try_max_balance(it, y))
            return;
        sb_iterate_aim(it, 0x1p-44);
        sb_start_from_cuts(it, band, (sb_survey){.worst = INFINITY}, y);
    }
    sb_start_from_max_balance(it, y);
}

/* A tolerance that rounding forbids is no reason to go on for ever. */
static int64_t sweeps_allowed(const sb_iterate *it) {
    double resolution = sb_is_single(it->weights.matrix->type) ? FLT_EPSILON : 4 * DBL_EPSILON;
    return it->run->options.eps < resolution ? sb_sweep_allowance(it) : UNLIMITED;
}

static sb_band band_of(sb_iterate *it) {
    return sb_band_of(it->run, it->weights.matrix, it->rule.tolerance);
}

/* Sweeps are sure to be slow on a matrix like Hessenberg's, and cost far more than its band does.
 */
static sb_survey start_from_part(sb_iterate *it, sb_survey seen) {
    const sb_band band = sb_is_dense(&it->weights.graph.pattern) ? band_of(it) : (sb_band){0};
    if (!band.is_part)
        return seen;
    sb_pool pool = {0};
    double *y = SB_TAKE(&pool, double, it->n);
    if (sb_allocated(it->run, &pool))
        seen = start_from_cuts(it, band, seen, y);
    sb_release(&pool);
    return seen;
}

/* Whether sweeps are all that the method needs. */
static bool solve_by_sweeps(sb_iterate *it, sb_survey seen) {
    switch (it->run->options.method) {
    case STRICTBAL_CYCLIC:
        sweep(it, sweeps_allowed(it), 0);
        return true;
    case STRICTBAL_AUTO:
        seen = jacobi(it, start_from_part(it, seen));
        return is_met(it, &seen) || sweep(it, UNLIMITED, cost_of_alternative(it));
    default:
        return false;
    }
}

void sb_solve(sb_iterate *it) {
    const strictbal_method method = it->run->options.method;
    if (!it->live && sb_rule_is_plain(&it->rule) &&
        sb_solve_small(it->run, it->weights.matrix, it->weights.blocks, it->x))
        return;
    sb_survey seen = sb_iterate_survey(it);
    if (method != STRICTBAL_EXACT && (is_met(it, &seen) || solve_by_sweeps(it, seen)))
        return;

    sb_pool pool = {0};
    double *y = SB_TAKE(&pool, double, it->n);
    if (sb_allocated(it->run, &pool) && sb_solving(it->run)) {
        int64_t sweeps = sweeps_allowed(it);
        if (it->rule.maximum)
            equalise_maxima(it, band_of(it), y);
        else if (method == STRICTBAL_STRICT)
            strict(it, seen, sweeps == UNLIMITED ? UNLIMITED : sweeps * it->n / 16, y);
        else if (it->rule.least)
            minimise_gently(it, band_of(it), y);
        else
            minimise(it, band_of(it), y);
    }
    sb_release(&pool);
}
