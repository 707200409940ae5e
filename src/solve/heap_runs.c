#include "heap_runs.h"

#include "solve/greedy/strict.h"

/* The heap takes over the scales of the sweeps, and the sums of their survey if those are linear.
 * It holds the indices that are outside this fraction of the tolerance. */
static bool take_over(sb_iterate *it, sb_pool *pool, double fraction, sb_greedy *g) {
    if (it->form == SB_VIEW)
        sb_iterate_widen(it);
    if (!it->surveyed)
        sb_iterate_survey(it);
    sb_rule rule = it->rule;
    rule.tolerance *= fraction;
    if (sb_is_met(it) || !sb_solving(it->run) ||
        !sb_greedy_open(it->run, pool, &it->weights.graph, &rule, g))
        return false;
    const bool logs = it->form == SB_LOGS;
    for (int32_t i = 0; logs && i < it->n && sb_poll(it->run, 8); i++)
        sb_greedy_place(g, i, it->logs.y[i], 0, 0);
    for (int32_t i = 0; i < it->n && sb_ok(it->run); i++) {
        if (logs) {
            sb_greedy_recount(g, i);
        } else {
            double row, column, v = sb_linear_sums(&it->linear, i, &row, &column);
            sb_greedy_place(g, i, v, row, column);
        }
        if (sb_greedy_has_edges(g, i))
            sb_greedy_activate(g, i);
        else
            sb_greedy_freeze(g, i);
        sb_poll(it->run, 8 + g->work);
        g->work = 0;
    }
    return sb_ok(it->run);
}

static void hand_back(sb_iterate *it, const sb_greedy *g) {
    for (int32_t i = 0; i < it->n && sb_poll(it->run, 4); i++)
        if (it->form == SB_LOGS)
            it->logs.y[i] = g->index[i].scale;
        else
            sb_linear_set(&it->linear, i, g->index[i].scale);
    it->surveyed = false;
    if (g->out_of_range)
        sb_iterate_widen(it);
}

/* The last round is the paper's own. One that leaves the range of linear weights is made again, in
 * logarithms. */
void sb_strict(sb_iterate *it, int64_t patience) {
    static const double fraction[] = {0.98, 0.9, 0.7, 0.4, 0.1, 0.01, 0};
    for (int round = 0; round < 7 && patience > 0 && !sb_is_met(it) && sb_solving(it->run);) {
        sb_pool pool = {0};
        sb_greedy g = {0};
        if (take_over(it, &pool, fraction[round], &g)) {
            sb_strict_balance(it->run, &g,
                              &(sb_strict_plan){it->rule.tolerance, patience, NULL, NULL});
            hand_back(it, &g);
            sb_iterate_survey(it);
        }
        sb_release(&pool);
        patience -= g.steps;
        round += !g.out_of_range;
    }
}

/* ---- For `auto` ---- */

/* Step until the heap is empty, or that is forecast to read more than `budget` entries. An index
 * that keeps moving one way is tied to others that do too, so its overshoot grows with that streak.
 * The forecast follows the excess of the indices in the heap, each time that the work has doubled.
 */
static void step_while_fast(sb_run *run, sb_greedy *g, int8_t *streak, double budget) {
    const double least_excess = 64.0 * (g->heap.size + 32); /* to step off before any forecast */
    double check = budget / 32, before = INFINITY, total = 0, excess = 0, steps = 0;
    for (int32_t i; (i = sb_greedy_pick(g)) >= 0 && sb_greedy_may_step(run, g);) {
        const double gap = sb_greedy_gap(g, i);
        const int sign = gap > 0 ? 1 : -1, length = (int)sb_clamp(sign * streak[i] + 1, 1, 40);
        const double relaxation = streak[i] ? 1 - 3 / (length + 3.5) : 0; /* which settles a pair */
        streak[i] = (int8_t)(sign * length);
        sb_greedy_step(g, i, relaxation);

        const double octaves = sb_exponent_of_normal(1 + fabs(gap) / g->rule.tolerance);
        total += octaves;
        excess += octaves;
        steps++;
        if ((double)g->work < check)
            continue;
        excess *= g->heap.size / steps;
        if (check >= budget ||
            (total > least_excess && check / 2 * excess > (budget - check) * (before - excess)))
            return;
        before = excess;
        excess = steps = 0;
        check *= 2;
    }
}

static bool is_near(const sb_iterate *it) {
    return it->seen.worst <= 4 * it->rule.tolerance;
}

/* Take greedy steps toward this multiple of the tolerance, for the cost of about 60 sweeps at most.
 * Returns whether they got there. */
static bool descend(sb_iterate *it, double fraction) {
    const double entries = (double)sb_entry_count(&it->weights.graph.pattern) + 4.0 * it->n;
    sb_pool pool = {0};
    sb_greedy g;
    bool finished = false;
    int8_t *streak = SB_TAKE_ZEROED(&pool, int8_t, it->n);
    if (take_over(it, &pool, fraction, &g)) {
        step_while_fast(it->run, &g, streak, 16 * entries);
        finished = g.heap.size == 0 && sb_solving(it->run) && !g.out_of_range;
        if (!finished && !g.out_of_range) {
            it->local_limit = it->seen.unbalanced / 8;
            it->failed_near |= is_near(it);
        }
        /* A run that was cut short may have left light indices worse off. */
        const bool kept =
            finished || g.out_of_range || sb_greedy_worst(it->run, &g) < it->seen.worst;
        if (kept)
            hand_back(it, &g);
        if (finished && it->noise < 0x1p-20 * g.rule.tolerance)
            it->seen.worst = g.rule.tolerance;
        else if (kept)
            sb_iterate_survey(it);
    }
    sb_release(&pool);
    return finished;
}

/* A dense sweep is vectorised and a step reads a column, so there the heap cannot win. */
bool sb_suits_heap(const sb_iterate *it) {
    return it->options->method == STRICTBAL_AUTO && !sb_is_dense(&it->weights.graph.pattern) &&
           !it->rule.maximum && it->seen.worst < INFINITY &&
           (it->seen.unbalanced <= it->local_limit || (is_near(it) && !it->failed_near));
}

/* Logarithms slow a sweep more than they do a step. */
bool sb_finish_if_local(sb_iterate *it) {
    if (!sb_is_met(it) && sb_suits_heap(it) &&
        it->seen.unbalanced <= it->n / (it->form == SB_LOGS || is_near(it) ? 4 : 10))
        descend(it, 0.98);
    return sb_is_met(it);
}

/* It is on a large graph that Newton's factor can cost hundreds of sweeps. A wide gap is left for a
 * start. */
bool sb_step_outliers(sb_iterate *it) {
    const double typical = exp2(it->seen.excess / it->n),
                 worst = it->seen.worst / it->rule.tolerance;
    if (!sb_suits_heap(it) || it->n < 5000 || it->seen.worst > 0.5 || worst < 16 * typical)
        return false;
    return descend(it, sb_max(4 * typical, worst / 256));
}
