#include "sweeping.h"

#include "heap_runs.h"

int64_t sb_sweep_allowance(const sb_iterate *it) {
    double entries = (double)sb_entry_count(&it->weights.graph.pattern) + 8.0 * it->n;
    return (int64_t)sb_clamp(2e8 / entries, 30, 20000);
}

/* Move all indices at once, for as long as that converges faster than sweeps would. */
static void jacobi(sb_iterate *it) {
    if (!sb_is_dense(&it->weights.graph.pattern) || it->form == SB_LOGS || sb_is_met(it) ||
        !sb_rule_is_plain(&it->rule))
        return;
    for (bool fast = sb_iterate_take_y(it); fast && !sb_is_met(it) && sb_spend(it->run, it->n);) {
        const sb_survey before = it->seen;
        it->seen = sb_linear_jacobi_step(it->run, &it->linear, &it->rule, &before, it->y);
        fast = sb_iterate_announce(it, STRICTBAL_CYCLIC) && it->seen.worst < 0.4 * before.worst;
    }
}

/* What the last few sweeps saw, from which to forecast the rest. */
enum { MEMORY = 8, MOST_RESTARTS = 4 };
typedef struct {
    int64_t count;
    double worst[MEMORY], excess[MEMORY];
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

/* Whether most indices, if not the worst, will be balanced within half the budget: on a long graph
 * the rate keeps falling. */
static bool most_are_on_course(const history *past, double budget) {
    const double now = past->excess[(past->count - 1) % MEMORY];
    return now < (past->excess[(past->count - 4) % MEMORY] - now) / 3 * budget / 2;
}

/* Whether the sweeps still to come will cost more than `budget`, at the present rate. A few slow
 * indices can be left to the heap. Where that has failed, the verdict comes sooner. */
static bool is_too_slow(const sb_iterate *it, const history *past, double budget) {
    if ((double)past->count < (it->local_limit < INT32_MAX ? 5 : 5 + budget / 64))
        return false;
    double rate = rate_of(past, past->count / 2 < MEMORY ? past->count / 2 : MEMORY - 1);
    return (double)past->count > budget ||
           !(worst_before(past, 0) * pow(rate, budget) <= it->rule.tolerance ||
             (sb_suits_heap(it) && most_are_on_course(past, budget)));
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
    int restarts = 0;
    double relaxation = 0;
    double trust = 1; /* falls each time that a survey disappoints */
    while (past.count < most && sb_spend(it->run, it->n)) {
        it->rule.relaxation = relaxation = budget > 0 ? next_relaxation(&past, relaxation) : 0;
        sb_survey seen = sb_iterate_sweep(it);
        it->rule.relaxation = 0;
        past.excess[past.count % MEMORY] = seen.excess;
        past.worst[past.count++ % MEMORY] = seen.worst;
        if (!sb_iterate_announce(it, STRICTBAL_CYCLIC))
            return false;
        /* Under these rules a balanced index stays put, so such a sweep was itself a survey. */
        if (sb_is_met(it) && (it->rule.least || it->rule.quantum > 0))
            return true;
        double expected = seen.worst * rate_of(&past, 1);
        if (expected <= trust * it->rule.tolerance || seen.worst <= it->noise) {
            seen = sb_iterate_survey(it);
            if (budget > 0 ? sb_finish_if_local(it) : sb_is_met(it))
                return true;
            trust = sb_min(expected / seen.worst, 1);
        }
        /* Long sums can carry more rounding error than the tolerance allows for. */
        if (seen.worst <= 64 * it->noise && past.count >= MEMORY && rate_of(&past, MEMORY - 1) == 1)
            return true;
        if (budget == 0)
            continue;
        /* The heap's set-up costs a few sweeps. */
        if (seen.worst * pow(rate_of(&past, 2), 5) > it->rule.tolerance && sb_finish_if_local(it))
            return true;
        if (is_too_slow(it, &past, budget)) {
            if (restarts++ == MOST_RESTARTS || !sb_step_outliers(it))
                return false;
            past.count = 0;
        }
    }
    return false;
}

void sb_sweep(sb_iterate *it, int64_t most) {
    sweep(it, most, 0);
}

void sb_polish(sb_iterate *it, int64_t most) {
    sb_iterate_survey(it);
    if (!sb_is_met(it))
        sweep(it, most, 0);
}

/* What solving by other means costs, in sweeps of the present form. */
static double cost_of_alternative(const sb_iterate *it) {
    if (it->form == SB_LOGS)
        return it->rule.maximum ? 200 : 30;
    if (sb_is_dense(&it->weights.graph.pattern))
        return sb_clamp(4.0 * it->n, 60, 300);
    /* The fewer entries a row has, the less fill has Newton's factor. */
    return sb_clamp(50.0 * (double)sb_entry_count(&it->weights.graph.pattern) / it->n - 30, 20,
                    150);
}

bool sb_sweep_while_fast(sb_iterate *it) {
    /* A matrix that comes balanced at nearly every index is mostly a constant stencil. Its boundary
     * then unbalances all the rest before a tight tolerance is met. */
    if (!it->options->initial && it->seen.worst > 0x1p16 * it->rule.tolerance &&
        sb_suits_heap(it) && it->seen.unbalanced <= it->n / 10)
        it->local_limit = 0;
    if (it->seen.worst > 8 * it->rule.tolerance)
        sb_finish_if_local(it);
    jacobi(it);
    if (sb_is_met(it) || sweep(it, SB_UNLIMITED, cost_of_alternative(it)))
        return true;
    /* Near the tolerance, the overshoot may be all that is left. */
    if (it->rule.maximum || it->seen.worst > 4 * it->rule.tolerance)
        return false;
    sb_smooth(it, 4, 0);
    return it->surveyed && sb_finish_if_local(it);
}

void sb_smooth(sb_iterate *it, int64_t most, double enough) {
    int64_t done = 0;
    for (; done < most && it->seen.worst > enough && sb_spend(it->run, it->n); done++)
        sb_iterate_sweep(it);
    if (done > 0)
        sb_iterate_survey(it);
}
