#include "minimise.h"

#include "heap_runs.h"
#include "solve/newton/newton.h"
#include "starts.h"
#include "sweeping.h"

/* A ratio from which Newton needs no start, but only two or three steps. */
#define NEAR 0x1p-10

static bool is_over(const sb_iterate *it) {
    return sb_is_met(it) || it->seen.worst <= 64 * it->noise || !sb_solving(it->run);
}

/* When to leave Newton's method for a start, since its steps show a wide gap. */
typedef enum { NEVER, IF_CUT_SHORT, UNLESS_FAST } patience;

/* After a survey, Newton steps, each followed by a few sweeps, until the tolerance is met or
 * progress stops. The heap may spare the next step. */
static void newton(sb_iterate *it, patience leave) {
    sb_newton state = {0};
    double best = INFINITY;
    for (int idle = 0; idle < 20 && !sb_finish_if_local(it) && sb_spend(it->run, it->n); idle++) {
        if (!sb_iterate_load_window(it))
            break;
        sb_newton_step(it->run, &state, &it->weights.graph, it->rule.tolerance, it->y);
        sb_iterate_shift(it);
        for (int k = 0; k < 3 && sb_spend(it->run, it->n); k++)
            sb_iterate_sweep(it);
        const double worst = sb_iterate_survey(it).worst;
        sb_iterate_announce(it, STRICTBAL_NEWTON);
        const bool fast = state.length == 1 && worst <= best / 2;
        if (worst > NEAR &&
            (leave == UNLESS_FAST ? !fast : leave == IF_CUT_SHORT && state.length < 0.25))
            break;
        if (worst < best / 2) {
            best = worst;
            idle = 0;
        } else if (worst <= 64 * it->noise) {
            idle += 6;
        }
    }
    sb_newton_end(&state);
}

/* A Newton step lowers a heavy edge only by a factor of e, so it crawls over a wide gap. On a long
 * graph that can be spread so thin that no index shows it. A start closes any gap. */
static void close_sparse_gap(sb_iterate *it) {
    sb_smooth(it, 8 - it->run->report.steps / it->n, 1);
    if (it->seen.worst <= 0.125) {
        newton(it, UNLESS_FAST);
    } else if (!sb_finish_if_local(it) && sb_start_if_rough(it)) {
        sb_iterate_survey(it);
        newton(it, IF_CUT_SHORT);
    }
    if (is_over(it))
        return;
    sb_start_from_flows(it);
    sb_iterate_survey(it);
    sb_iterate_announce(it, STRICTBAL_NEWTON);
}

/* Max-balancing costs many dense Newton steps. */
static void close_dense_gap(sb_iterate *it) {
    const double wide = 6;
    sb_smooth(it, 8 - it->run->report.steps / it->n, wide);
    if (it->seen.worst > wide && !is_over(it)) {
        sb_start_from_max_balance(it, SB_BRIEFLY);
        sb_iterate_survey(it);
    }
}

/* Newton from ever better starts, and StrictBalance, which always gets there, as the last resort.
 * The two take turns, since either may put the other back on its way. */
static void balance_in_full(sb_iterate *it) {
    const bool symmetrised = sb_start_from_forest(it);
    if (sb_iterate_survey(it).worst > (symmetrised ? 1 : NEAR) && !sb_is_met(it))
        sb_start_from_cuts(it, SB_AFTER_SWEEPS);
    (sb_is_dense(&it->weights.graph.pattern) ? close_dense_gap : close_sparse_gap)(it);
    newton(it, NEVER);
    if (is_over(it))
        return;
    sb_start_from_max_balance(it, SB_TO_THE_END);
    sb_iterate_survey(it);
    newton(it, NEVER);
    for (int turn = 0; !is_over(it); turn++) {
        if (turn >= 2 && it->seen.worst <= 4096 * it->noise)
            return; /* what is left is rounding error that the estimate missed */
        sb_strict(it, (int64_t)it->n << (turn < 12 ? 6 + 2 * turn : 30));
        newton(it, NEVER);
    }
}

/* ---- With the diagonal ---- */

/* A full balance meets the diagonal's bound too. */
static void balance_without_diagonal(sb_iterate *it) {
    sb_iterate_count_diagonal(it, false);
    balance_in_full(it);
    sb_iterate_count_diagonal(it, true);
}

/* Keep the full balance if the diagonal excuses next to nothing there. Returns whether it does. */
static bool try_full_balance(sb_iterate *it) {
    const size_t bytes = (size_t)it->n * sizeof *it->x;
    sb_pool pool = {0};
    double *before = SB_TAKE(&pool, double, it->n);
    bool kept = true;
    sb_iterate_settle(it);
    if (sb_allocated(it->run, &pool)) {
        memcpy(before, it->x, bytes);
        balance_without_diagonal(it);
        sb_iterate_survey(it);
        kept = !sb_diagonal_excuses(&it->seen) || !sb_solving(it->run);
    }
    if (!kept) {
        sb_iterate_settle(it);
        memcpy(it->x, before, bytes);
        sb_iterate_survey(it);
    }
    sb_release(&pool);
    return kept;
}

/* Where the diagonal excuses much imbalance, a start would move them further than they need, so
 * Newton begins without one. */
static void balance_with_diagonal(sb_iterate *it) {
    sb_iterate_survey(it);
    sb_smooth(it, 4, it->rule.tolerance);
    if (sb_is_met(it) || (!sb_diagonal_excuses(&it->seen) && try_full_balance(it)))
        return;
    newton(it, NEVER);
    /* Steps that stall can carry all of x far away, which blunts the tolerance. */
    const bool far_out = it->noise > 0x1p-34 * it->weights.power;
    if ((sb_is_met(it) && !(far_out && it->seen.worst > it->target)) || !sb_solving(it->run))
        return;
    sb_iterate_settle(it);
    if (far_out)
        memset(it->x, 0, (size_t)it->n * sizeof *it->x);
    balance_without_diagonal(it);
}

void sb_minimise(sb_iterate *it) {
    (it->rule.least ? balance_with_diagonal : balance_in_full)(it);
}
