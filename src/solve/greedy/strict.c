/* The algorithm itself is `strict_balance`. */
#include "strict.h"

enum { ACTIVE = 0, NOBODY = -1 };

typedef struct {
    sb_run *run;
    const sb_strict_plan *plan;
    int32_t n;
    sb_greedy *greedy;
    int32_t *frozen_in; /* the first phase that found the index frozen, or ACTIVE */
    int32_t phase, active_count;
    double objective; /* log2 of f of the contracted graph: exact when counted, and falling since */
    double threshold, next_threshold; /* tau, and line 13's from `objective`; in the graph's form */
    int32_t witness;                  /* an index that lately kept the phase from ending */
} state;

static void trace(const state *s, sb_strict_event event, int32_t i) {
    if (s->plan->trace)
        s->plan->trace(s->plan->context, event, i);
}

static double log2_of(const state *s, double weight) {
    return s->greedy->graph->form == SB_LOGS ? weight : log2(weight);
}

static void set_objective(state *s, double objective) {
    const double threshold = objective - log2(4.0 * s->n * s->n * s->n);
    s->objective = objective;
    s->next_threshold = s->greedy->graph->form == SB_LOGS ? threshold : exp2(threshold);
}

static void count_objective(state *s) {
    set_objective(s, sb_greedy_active_total(s->run, s->greedy));
}

/* Line 4, as the paper has it. The frozen indices count as one. */
static bool gradient_is_large(state *s, double largest_drop) {
    double eps = sb_min(expm1(s->plan->tolerance * SB_LN2), 0.5), n = s->n;
    double bound = eps * eps / (64 * n * n * n * n);
    /* An index's gradient is at least its drop, which mostly spares the count. */
    if (log2_of(s, largest_drop) > s->objective + log2(bound))
        return true;
    count_objective(s);
    double norm = 0, frozen = 0;
    for (int32_t i = 0; i < s->n && sb_poll(s->run, 16); i++)
        if (s->frozen_in[i] == ACTIVE) {
            double gradient = exp2(log2_of(s, sb_greedy_weight(s->greedy, i)) - s->objective) *
                              tanh(sb_greedy_gap(s->greedy, i) * SB_LN2 / 2);
            norm += fabs(gradient);
            frozen -= gradient;
        }
    return norm + fabs(frozen) > bound;
}

static bool is_witness(const state *s, int32_t i) {
    return s->frozen_in[i] == ACTIVE && sb_greedy_weight(s->greedy, i) >= s->next_threshold &&
           !sb_greedy_is_balanced(s->greedy, i);
}

static bool find_witness(state *s) {
    const sb_heap *heap = &s->greedy->heap;
    for (int32_t at = 0; !is_witness(s, s->witness); at++) {
        if (at == heap->size || !sb_poll(s->run, 4))
            return false;
        s->witness = heap->node[at].item;
    }
    return true;
}

/* Line 4 under a tolerance: is an unbalanced index heavy enough to be frozen next? */
static bool heavy_index_is_unbalanced(state *s, double largest_drop) {
    if (largest_drop >= s->next_threshold || find_witness(s))
        return true;
    count_objective(s);
    return find_witness(s);
}

static bool phase_goes_on(state *s, int32_t top) {
    const double drop = s->greedy->index[top].key;
    return s->greedy->rule.tolerance == 0 ? gradient_is_large(s, drop)
                                          : heavy_index_is_unbalanced(s, drop);
}

/* Lines 8 to 10. Only a step's neighbours can have become light. */
static void reactivate_light(state *s, sb_edges neighbours) {
    for (int32_t k = 0; k < neighbours.count; k++) {
        const int32_t i = neighbours.other[k];
        if (s->frozen_in[i] != s->phase || sb_greedy_weight(s->greedy, i) >= s->threshold)
            continue;
        s->frozen_in[i] = ACTIVE;
        s->active_count++;
        sb_greedy_activate(s->greedy, i);
        set_objective(s, sb_log_add(s->objective, log2_of(s, sb_greedy_weight(s->greedy, i))));
        trace(s, SB_REACTIVATED, i);
    }
}

/* Lines 6 to 10. */
static void balance_index(state *s, int32_t i) {
    trace(s, SB_STEPPED, i);
    sb_greedy_step(s->greedy, i, 0);
    if (s->phase > 1) {
        reactivate_light(s, sb_edges_out(s->greedy->graph, i));
        reactivate_light(s, sb_edges_in(&s->greedy->columns, i));
    }
}

/* Lines 13 to 15. */
static void freeze_heavy(state *s) {
    count_objective(s);
    s->threshold = s->next_threshold;
    s->phase++;
    for (int32_t i = 0; i < s->n && sb_poll(s->run, 4); i++)
        if (s->frozen_in[i] == ACTIVE && sb_greedy_weight(s->greedy, i) >= s->threshold) {
            s->frozen_in[i] = s->phase;
            s->active_count--;
            sb_greedy_freeze(s->greedy, i);
            trace(s, SB_FROZEN, i);
        }
}

static void strict_balance(state *s) {
    while (s->active_count > 0 && sb_greedy_worst(s->run, s->greedy) > s->plan->tolerance &&
           sb_ok(s->run)) {
        s->run->report.phases++;
        count_objective(s);
        for (int32_t i; (i = sb_greedy_pick(s->greedy)) >= 0 && phase_goes_on(s, i);) {
            if (s->greedy->steps >= s->plan->patience || !sb_greedy_may_step(s->run, s->greedy))
                return;
            balance_index(s, i);
        }
        freeze_heavy(s);
    }
}

void sb_strict_balance(sb_run *run, sb_greedy *greedy, const sb_strict_plan *plan) {
    const int32_t n = greedy->graph->pattern.n;
    sb_pool pool = {0};
    state s = {run, plan, n, greedy, SB_TAKE(&pool, int32_t, n), .phase = 1};
    if (sb_allocated(run, &pool)) {
        for (int32_t i = 0; i < n; i++) {
            s.frozen_in[i] = sb_greedy_has_edges(greedy, i) ? ACTIVE : NOBODY;
            s.active_count += s.frozen_in[i] == ACTIVE;
        }
        strict_balance(&s);
    }
    sb_release(&pool);
}
