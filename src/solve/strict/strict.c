/* Weights, thresholds and keys are all log2 here. The algorithm itself is `strict_balance`. */
#include "strict.h"

#include "base/heap.h"
#include "running_sums.h"

enum { ACTIVE = 0, NOBODY = -1 };

typedef struct {
    sb_run *run;
    const sb_strict_plan *plan;
    int32_t n;
    sb_running_sums sums;
    sb_heap heap;       /* active indices that are not settled, by their drop */
    sb_rule settled;    /* its tolerance lets an index leave the heap */
    int32_t *frozen_in; /* the first phase that found the index frozen, or ACTIVE */
    int32_t phase, active_count;
    double threshold; /* tau */
    double objective; /* f of the contracted graph: exact when counted, and falling since */
    int32_t witness;  /* an index that lately kept the phase from ending */
    int64_t steps;
} state;

static bool is_paper_round(const state *s) {
    return s->plan->round == SB_STRICT_ROUNDS - 1;
}

static void trace(const state *s, sb_strict_event event, int32_t i) {
    if (s->plan->trace)
        s->plan->trace(s->plan->context, event, i);
}

static bool poll(state *s, int64_t work) {
    work += s->sums.work;
    s->sums.work = 0;
    return sb_poll(s->run, 4 * work);
}

static double ratio_of(const state *s, int32_t i) {
    double gap = sb_running_sums_gap(&s->sums, i);
    if (fabs(gap) <= sb_running_sums_noise(&s->sums, i))
        return 0;
    return sb_rule_ratio(&s->settled, gap, sb_running_sums_lift(&s->sums, i));
}

static double worst_ratio(state *s) {
    double worst = 0;
    for (int32_t i = 0; i < s->n && poll(s, 1); i++)
        if (sb_running_sums_has_edges(&s->sums, i))
            worst = sb_max(worst, ratio_of(s, i));
    return worst;
}

static void schedule(state *s, int32_t i) {
    if (ratio_of(s, i) > s->settled.tolerance)
        sb_heap_set(&s->heap, i, sb_running_sums_drop(&s->sums, i));
    else
        sb_heap_remove(&s->heap, i);
}

/* The total weight of the edges that have an active end. */
static void count_objective(state *s) {
    const sb_index_sums *index = s->sums.index;
    sb_log_sum sum = SB_EMPTY_SUM;
    for (int32_t i = 0; i < s->n; i++) {
        if (s->frozen_in[i] != ACTIVE)
            continue;
        sb_log_sum_add(&sum, index[i].row.level + log2(index[i].row.value));
        sb_edges in = sb_edges_in(&s->sums.columns, i);
        for (int32_t k = 0; k < in.count && s->active_count < s->n; k++)
            if (s->frozen_in[in.other[k]] != ACTIVE)
                sb_log_sum_add(&sum,
                               in.weight[k * in.stride] + (index[i].y - index[in.other[k]].y));
        if (!poll(s, in.count))
            return;
    }
    s->objective = sb_log_sum_log2(sum);
}

/* Line 13. */
static double next_threshold(const state *s) {
    return s->objective - log2(4.0 * s->n * s->n * s->n);
}

/* Line 4, as the paper has it. The frozen indices count as one. */
static bool gradient_is_large(state *s) {
    double eps = sb_min(expm1(s->plan->rule.tolerance * SB_LN2), 0.5), n = s->n;
    double bound = eps * eps / (64 * n * n * n * n);
    /* An index's gradient is at least its drop, which mostly spares the count. */
    if (s->heap.node[0].key > s->objective + log2(bound))
        return true;
    count_objective(s);
    double norm = 0, frozen = 0;
    for (int32_t i = 0; i < s->n; i++)
        if (s->frozen_in[i] == ACTIVE) {
            double gradient = exp2(sb_running_sums_weight(&s->sums, i) - s->objective) *
                              tanh(sb_running_sums_gap(&s->sums, i) * SB_LN2 / 2);
            norm += fabs(gradient);
            frozen -= gradient;
        }
    return norm + fabs(frozen) > bound;
}

static bool find_witness(state *s) {
    const double threshold = next_threshold(s);
    if (s->witness != NOBODY && sb_heap_has(&s->heap, s->witness) &&
        sb_running_sums_weight(&s->sums, s->witness) >= threshold)
        return true;
    for (int32_t at = 0; at < s->heap.size && poll(s, 1); at++) {
        s->witness = s->heap.node[at].item;
        if (sb_running_sums_weight(&s->sums, s->witness) >= threshold)
            return true;
    }
    return false;
}

/* Line 4, in the earlier rounds: is an unsettled index heavy enough to be frozen next? */
static bool heavy_index_is_unsettled(state *s) {
    if (s->heap.node[0].key >= next_threshold(s) || find_witness(s))
        return true;
    count_objective(s);
    return find_witness(s);
}

static bool phase_goes_on(state *s) {
    return s->heap.size > 0 &&
           (is_paper_round(s) ? gradient_is_large(s) : heavy_index_is_unsettled(s));
}

/* Lines 8 to 10, for one index. Only a step's neighbours can have become light. */
static void reactivate_light(state *s, int32_t i) {
    double weight = sb_running_sums_weight(&s->sums, i);
    if (weight < s->threshold) {
        s->frozen_in[i] = ACTIVE;
        s->active_count++;
        s->objective = sb_log_add(s->objective, weight);
        trace(s, SB_REACTIVATED, i);
    }
}

static void after_change(void *context, int32_t i) {
    state *s = context;
    if (s->frozen_in[i] == s->phase)
        reactivate_light(s, i);
    if (s->frozen_in[i] == ACTIVE)
        schedule(s, i);
}

/* Lines 6 to 10. */
static void balance_index(state *s, int32_t i) {
    trace(s, SB_STEPPED, i);
    double excess = sb_rule_excess(&s->settled, sb_running_sums_gap(&s->sums, i),
                                   sb_running_sums_lift(&s->sums, i));
    /* Where a step touches much of the heap, one rebuild is cheaper than a sift for each key. */
    bool rebuild = sb_edges_out(s->sums.graph, i).count > 16 + s->heap.size / 4;
    if (rebuild)
        sb_heap_defer(&s->heap);
    sb_running_sums_move(&s->sums, i, excess / 2, after_change, s);
    if (rebuild)
        sb_heap_rebuild(&s->heap);
}

/* Lines 13 to 15. */
static void freeze_heavy(state *s) {
    count_objective(s);
    s->threshold = next_threshold(s);
    s->phase++;
    for (int32_t i = 0; i < s->n && poll(s, 1); i++)
        if (s->frozen_in[i] == ACTIVE && sb_running_sums_weight(&s->sums, i) >= s->threshold) {
            s->frozen_in[i] = s->phase;
            s->active_count--;
            sb_heap_remove(&s->heap, i);
            trace(s, SB_FROZEN, i);
        }
}

static bool may_step(state *s) {
    if (s->run->options.callback && s->steps % s->n == 0)
        sb_announce(s->run, STRICTBAL_STRICT, expm1(worst_ratio(s) * SB_LN2 / s->settled.power));
    return s->steps++ < s->plan->patience && poll(s, 0) && sb_spend(s->run, 1);
}

static void strict_balance(state *s) {
    while (s->active_count > 0 && worst_ratio(s) > s->plan->rule.tolerance && sb_ok(s->run)) {
        s->run->report.phases++;
        count_objective(s);
        while (phase_goes_on(s)) {
            if (!may_step(s))
                return;
            balance_index(s, sb_heap_top(&s->heap));
        }
        freeze_heavy(s);
    }
}

static void activate_all(state *s) {
    sb_heap_defer(&s->heap);
    for (int32_t i = 0; i < s->n && poll(s, 1); i++) {
        sb_running_sums_recount(&s->sums, i);
        bool has_edges = sb_running_sums_has_edges(&s->sums, i);
        s->frozen_in[i] = has_edges ? ACTIVE : NOBODY;
        s->active_count += has_edges;
        if (has_edges)
            schedule(s, i);
    }
    sb_heap_rebuild(&s->heap);
}

void sb_strict_round(sb_run *run, const sb_graph *graph, const sb_strict_plan *plan, double *y) {
    static const double fraction[SB_STRICT_ROUNDS] = {0.98, 0.9, 0.7, 0.4, 0.1, 0.01, 0};
    sb_pool pool = {0};
    state s = {.run = run,
               .plan = plan,
               .n = graph->pattern.n,
               .heap = sb_heap_new(&pool, graph->pattern.n),
               .settled = plan->rule,
               .frozen_in = SB_TAKE(&pool, int32_t, graph->pattern.n),
               .phase = 1,
               .witness = NOBODY};
    s.settled.tolerance *= fraction[plan->round];
    if (sb_running_sums_open(run, &pool, graph, &s.sums)) {
        s.sums.accuracy = sb_min(s.settled.tolerance / 256, 0x1p-32);
        activate_all(&s);
        if (sb_ok(run))
            strict_balance(&s);
        for (int32_t i = 0; i < s.n; i++)
            y[i] = s.sums.index[i].y;
    }
    sb_release(&pool);
}
