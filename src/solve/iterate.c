#include "iterate.h"

#include <float.h>

/* In log2: sums that span less than this fit linear weights with room to move. */
#define LINEAR_SPAN 760.0

sb_iterate sb_iterate_with(sb_run *run, const strictbal_options *options, sb_matrix *matrix,
                           const sb_blocks *blocks, double *x) {
    sb_iterate it = {.run = run,
                     .options = options,
                     .n = matrix->pattern.n,
                     .x = x,
                     .local_limit = INT32_MAX,
                     .weights = sb_weights_new(options, matrix, blocks)};
    it.form = it.weights.graph.maximum ? SB_LOGS : SB_VIEW;
    it.rule = (sb_rule){.least = options->diagonal != 0,
                        .maximum = it.weights.graph.maximum,
                        .power = it.weights.power};
    return it;
}

void sb_iterate_end(sb_iterate *it) {
    sb_iterate_settle(it);
    sb_release(&it->weights.pool);
}

/* The log-scales are doubles, so the larger they are, the coarser is the balance that they can
 * express. The tolerance stays inside the target by that much, and never falls under it. */
static void allow_for_rounding(sb_iterate *it) {
    double farthest = 0, most = 1, least = 1, shift = 0;
    for (int32_t i = 0; i < it->n; i++)
        farthest = sb_max(farthest, fabs(it->x[i]));
    for (int32_t i = 0; i < it->n && it->live; i++) {
        if (it->form == SB_LOGS) {
            shift = sb_max(shift, fabs(it->logs.y[i]));
        } else {
            most = sb_max(most, it->linear.v[i * it->linear.stride]);
            least = sb_min(least, it->linear.v[i * it->linear.stride]);
        }
    }
    shift += (double)sb_wide_of(sb_max(most, 1 / least)).exponent;
    it->noise = DBL_EPSILON * (it->weights.power * (6 + 3 * farthest) + 3 * shift + 6 * it->depth);
    it->rule.tolerance = sb_max(it->target - it->noise, it->noise);
}

void sb_iterate_aim(sb_iterate *it, double eps) {
    it->rule.tolerance = it->target = it->weights.power * log1p(eps) / SB_LN2;
}

void sb_iterate_settle(sb_iterate *it) {
    const double inverse_power = 1 / it->weights.power;
    for (int32_t i = 0; i < it->n && it->live && sb_poll(it->run, 2); i++)
        it->x[i] +=
            inverse_power * (it->form == SB_LOGS ? it->logs.y[i] : sb_linear_shift(&it->linear, i));
    it->live = it->surveyed = false;
    sb_release(&it->pool);
}

void sb_iterate_count_diagonal(sb_iterate *it, bool counts) {
    sb_iterate_settle(it);
    it->rule.least = it->weights.counts_diagonal = counts;
    it->weights.graph.diagonal = NULL;
}

/* A view is of the unscaled matrix, so the whole of x moves into the sweeps. */
static bool start_on_view(sb_iterate *it) {
    if (!sb_weights_view(it->run, &it->weights))
        return false;
    it->linear = sb_linear_sweeps_new(it->run, &it->pool, &it->weights.graph);
    if (!sb_allocated(it->run, &it->pool))
        return false;
    for (int32_t i = 0; i < it->n; i++) {
        const double y = it->x[i] * it->weights.power;
        if (fabs(y) > log2(SB_MOST_FACTOR)) {
            sb_release(&it->pool);
            return false;
        }
        if (y != 0)
            sb_linear_set(&it->linear, i, exp2(y));
    }
    memset(it->x, 0, (size_t)it->n * sizeof *it->x);
    return true;
}

/* Before anything is known of the sums, the largest entry is the best guess at their size. */
static void leave_view(sb_iterate *it) {
    sb_matrix *matrix = it->weights.matrix;
    it->form = SB_LINEAR;
    if (sb_matrix_check(it->run, matrix) && matrix->extent.largest > 0) {
        double top = it->weights.power * log2(matrix->extent.largest);
        if (fabs(top) > LINEAR_SPAN / 4)
            sb_weights_move_level(&it->weights, top, LINEAR_SPAN / 4);
    }
}

static bool go_live(sb_iterate *it) {
    if (it->live || !sb_ok(it->run))
        return sb_ok(it->run);
    if (it->form == SB_VIEW && !start_on_view(it))
        leave_view(it);
    if (it->form != SB_VIEW && sb_weights_load(it->run, &it->weights, it->form, it->x)) {
        if (it->form == SB_LOGS)
            it->logs = sb_log_sweeps_new(&it->pool, &it->weights.graph);
        else
            it->linear = sb_linear_sweeps_new(it->run, &it->pool, &it->weights.graph);
    }
    return it->live = sb_allocated(it->run, &it->pool);
}

void sb_iterate_widen(sb_iterate *it) {
    sb_iterate_settle(it);
    if (it->form == SB_VIEW)
        leave_view(it);
    else
        it->form = SB_LOGS;
}

static void note_depth(sb_iterate *it, const sb_survey *seen) {
    it->depth = it->form == SB_LOGS ? sb_max(fabs(seen->lightest), fabs(seen->heaviest)) : 0;
}

sb_survey sb_iterate_sweep(sb_iterate *it) {
    sb_survey seen = {.worst = INFINITY};
    if (!go_live(it))
        return it->seen = seen;
    it->surveyed = false;
    seen = it->form == SB_LOGS ? sb_log_sweep(it->run, &it->logs, &it->rule)
                               : sb_linear_sweep(it->run, &it->linear, &it->rule);
    note_depth(it, &seen);
    if (seen.out_of_range) {
        seen.worst = INFINITY;
        sb_iterate_widen(it);
    } else if (it->form == SB_LOGS && !it->rule.maximum &&
               seen.heaviest - seen.lightest < LINEAR_SPAN) {
        sb_iterate_settle(it);
        sb_weights_move_level(&it->weights, (seen.heaviest + seen.lightest) / 2, 0);
        it->form = SB_LINEAR;
    }
    if (seen.worst < 1e-5 * it->weights.power)
        allow_for_rounding(it);
    return it->seen = seen;
}

sb_survey sb_iterate_survey(sb_iterate *it) {
    while (go_live(it)) {
        sb_survey seen = it->form == SB_LOGS ? sb_log_survey(it->run, &it->logs, &it->rule)
                                             : sb_linear_survey(it->run, &it->linear, &it->rule);
        if (seen.out_of_range) {
            sb_iterate_widen(it);
            continue;
        }
        if (!it->weights.matrix->checked && sb_ok(it->run))
            sb_matrix_note_total(it->weights.matrix, it->weights.power, seen.total);
        note_depth(it, &seen);
        allow_for_rounding(it);
        it->surveyed = true;
        return it->seen = seen;
    }
    return it->seen = (sb_survey){.worst = INFINITY};
}

bool sb_iterate_announce(sb_iterate *it, strictbal_method method) {
    if (!it->run->options.callback || isinf(it->seen.worst))
        return sb_solving(it->run);
    return sb_announce(it->run, method, expm1(it->seen.worst * SB_LN2 / it->weights.power));
}

bool sb_iterate_take_y(sb_iterate *it) {
    if (!it->y)
        it->y = SB_TAKE(&it->weights.pool, double, it->n);
    return sb_allocated(it->run, &it->weights.pool);
}

bool sb_iterate_load(sb_iterate *it, sb_form form) {
    if (!sb_solving(it->run) || !sb_iterate_take_y(it))
        return false;
    sb_iterate_settle(it);
    if (it->form == SB_VIEW)
        leave_view(it);
    return sb_weights_load(it->run, &it->weights, form, it->x);
}

bool sb_iterate_load_window(sb_iterate *it) {
    if (it->form == SB_LINEAR && it->live) { /* cheaper than going back to the matrix */
        sb_linear_absorb(it->run, &it->linear);
        sb_iterate_settle(it);
        return sb_iterate_take_y(it);
    }
    if (it->form == SB_LOGS && it->seen.heaviest_unbalanced > -INFINITY)
        sb_weights_move_level(&it->weights, it->seen.heaviest_unbalanced, LINEAR_SPAN / 2);
    return sb_iterate_load(it, SB_LINEAR);
}

void sb_iterate_shift(sb_iterate *it) {
    it->shifted = true;
    for (int32_t i = 0; i < it->n && sb_ok(it->run); i++)
        it->x[i] += it->y[i] / it->weights.power;
}
