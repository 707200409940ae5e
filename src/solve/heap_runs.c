#include "heap_runs.h"

#include "solve/greedy/strict.h"

/* The heap takes over the scales of the sweeps, and the sums of their survey if those are linear.
 * It holds the indices that are outside this fraction of the tolerance. */
static bool take_over(sb_iterate *it, sb_pool *pool, double fraction, sb_greedy *g) {
    if (it->form == SB_VIEW) {
        sb_iterate_widen(it);
        sb_iterate_survey(it);
    }
    sb_rule rule = it->rule;
    rule.tolerance *= fraction;
    if (!sb_solving(it->run) || !sb_greedy_open(it->run, pool, &it->weights.graph, &rule, g))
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
    if (g->out_of_range)
        sb_iterate_widen(it);
    sb_iterate_survey(it);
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
        }
        sb_release(&pool);
        patience -= g.steps;
        round += !g.out_of_range;
    }
}
