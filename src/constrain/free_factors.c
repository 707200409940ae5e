#include "free_factors.h"

#include "allowed.h"
#include "cap.h"
#include "norms.h"

static void copy(const sb_problem *problem, double *to, const double *from) {
    memcpy(to, from, (size_t)sb_order(problem) * sizeof *to);
}

/* Hold the links to `largest`; if the norm then rises, also to their share of it. `norms` are those
 * at x, on entry and after success. */
static bool hold_links(const sb_problem *problem, double largest, double *x, sb_norms *norms) {
    sb_limits limits = SB_NO_LIMITS;
    limits.largest_link = largest;
    const sb_projection first = sb_project(problem, &limits, SB_BY_BLOCKS, x);
    if (first != SB_WAS_ALLOWED)
        *norms = sb_norms_at(problem, x);
    if (first != SB_NOT_FOUND && !sb_norm_exceeds(norms->b, norms->a))
        return true;
    limits.share = sb_share_of_link(norms, problem->run->options.p, 0);
    return sb_project(problem, &limits, SB_BY_BLOCKS, x) != SB_NOT_FOUND;
}

/* What the norm of the links should be at most. Under a cap, that brings the norm of B within
 * 1 + eps / 2 of its least. A triangular matrix has no least norm to come near. */
static double goal_of_links(const sb_problem *problem, const sb_norms *norms, sb_norm diagonal) {
    const strictbal_options *options = &problem->run->options;
    const double p = options->p, inside = norms->b_inside;
    double goal = INFINITY;
    if (isfinite(sb_box_of(options).high) && inside > -INFINITY)
        goal = inside + (p > 64 ? 0 : log2(expm1(p * log1p(options->eps / 2))) / p);
    if (!options->decouple)
        return goal;
    if (inside > -INFINITY)
        sb_norm_add(&diagonal, sb_wide_exp2(inside), p);
    const double whole = diagonal.sum > 0 ? sb_norm_log2(diagonal, p) : norms->a;
    return sb_min(goal, whole + log2(options->eps) - 0x1p-20); /* under it once B is rounded */
}

/* Lower the bound on every link by what their norm still exceeds the goal. Where exactness forbids
 * a bound, find the lowest that it allows by bisection. */
static void shrink_links(const sb_problem *problem, double goal, double *x, double *trial) {
    sb_norms norms = sb_norms_at(problem, x);
    double bound = goal, too_low = -INFINITY, allowed = norms.b_links;
    while (norms.b_links > goal && allowed - too_low > 1 && sb_ok(problem->run)) {
        sb_norms there = norms;
        copy(problem, trial, x);
        if (hold_links(problem, bound, trial, &there)) {
            there = sb_norms_at(problem, trial);
            allowed = bound;
        } else {
            too_low = bound;
        }
        if (allowed == bound && there.b_links < norms.b_links) {
            copy(problem, x, trial);
            norms = there;
        }
        bound = isinf(too_low) ? bound - (norms.b_links - goal) - 0.5 : (too_low + allowed) / 2;
    }
    if (norms.b_links > goal && problem->run->options.decouple)
        sb_blame(problem->run, STRICTBAL_OUT_OF_RANGE);
}

/* ---- Under a cap ---- */

/* The matrix with an index for each block, and the norm of B's links between two, over 2^unit. */
static bool condense(const sb_problem *problem, sb_pool *pool, const double *x, double unit,
                     sb_matrix *links) {
    const sb_matrix *matrix = problem->matrix;
    const int32_t count = problem->blocks->count, *block = problem->blocks->of;
    const double p = problem->run->options.p;
    const sb_members members = sb_members_of_blocks(pool, problem);
    int64_t *start = SB_TAKE_ZEROED(pool, int64_t, (int64_t)count + 1), end = 0;
    int32_t *column = SB_TAKE(pool, int32_t, sb_entry_count(&matrix->pattern));
    double *value = SB_TAKE(pool, double, sb_entry_count(&matrix->pattern));
    sb_norm *norm = SB_TAKE_ZEROED(pool, sb_norm, count);
    for (int32_t b = 0; b < count && sb_allocated(problem->run, pool); start[++b] = end) {
        for (int32_t i = members.first[b]; i >= 0 && sb_ok(problem->run); i = members.next[i]) {
            const sb_row row = sb_row_of(&matrix->pattern, i);
            for (int32_t k = 0; k < row.count; k++) {
                const int32_t j = row.column[k];
                const sb_entry a = sb_entry_at(matrix, row.first + k);
                if (block[j] == b || sb_is_zero(a))
                    continue;
                if (norm[block[j]].sum == 0)
                    column[end++] = block[j];
                sb_norm_add(&norm[block[j]],
                            sb_wide_times(sb_modulus(a), sb_wide_exp2(x[j] - x[i])), p);
            }
            sb_poll(problem->run, 8 * (int64_t)row.count);
        }
        for (int64_t at = start[b]; at < end; at++) {
            value[at] = exp2(sb_max(sb_norm_log2(norm[column[at]], p) - unit, -400));
            norm[column[at]].sum = 0;
        }
    }
    *links = (sb_matrix){{count, 0, start, column}, STRICTBAL_FLOAT64, .values = value};
    return sb_ok(problem->run) && sb_matrix_check(problem->run, links);
}

/* The least norm of the links is a problem over a box too, with a variable for each block. x meets
 * the cap, and y, which does not, is a first guess. y becomes the solution. */
static void minimise_links(const sb_problem *problem, const double *x, double unit, double *y) {
    const int32_t n = sb_order(problem), count = problem->blocks->count;
    const int32_t *block = problem->blocks->of;
    const sb_range box = sb_box_of(&problem->run->options);
    const double least = sb_range_of(x, n).low;
    sb_pool pool = {0};
    sb_range *bounds = SB_TAKE(&pool, sb_range, count);
    double *move = SB_TAKE(&pool, double, count);
    sb_matrix links;
    if (condense(problem, &pool, x, unit, &links)) {
        for (int32_t b = 0; b < count; b++)
            bounds[b] = (sb_range){-INFINITY, INFINITY};
        for (int32_t i = 0; i < n; i++) {
            sb_range *own = &bounds[block[i]];
            own->low = sb_max(own->low, least - x[i]);
            own->high = sb_min(own->high, least - x[i] + (box.high - box.low));
            move[block[i]] = y[i] - x[i];
        }
        const sb_range reach = {box.low - box.high, box.high - box.low};
        sb_minimise_in_box(&(sb_problem){problem->run, &links, &(sb_blocks){.count = 1}, reach},
                           bounds, move);
        for (int32_t i = 0; i < n; i++)
            y[i] = x[i] + move[block[i]];
    }
    sb_release(&pool);
}

static void meet_goal(const sb_problem *problem, sb_norm diagonal, double *x) {
    sb_run *run = problem->run;
    const sb_norms norms = sb_norms_at(problem, x);
    const double goal = goal_of_links(problem, &norms, diagonal);
    sb_pool pool = {0};
    double *y = SB_TAKE(&pool, double, sb_order(problem));
    double *trial = SB_TAKE(&pool, double, sb_order(problem));
    if (norms.b_links > goal && sb_allocated(run, &pool)) {
        copy(problem, y, x);
        shrink_links(problem, goal, y, trial);
        bool keep = sb_meets_cap(problem, y);
        if (!keep && sb_ok(run)) {
            minimise_links(problem, x, norms.b_links, y);
            const sb_norms after = sb_norms_at(problem, y);
            keep = (run->options.decouple ? after.b_links < norms.b_links
                                          : after.b < norms.b - run->options.eps / 2) &&
                   sb_project(problem, &SB_NO_LIMITS, SB_BY_BLOCKS, y) == SB_WAS_ALLOWED;
            if (run->options.decouple && (keep ? after : norms).b_links > goal)
                sb_blame(run, STRICTBAL_CAPPED);
        }
        if (keep)
            copy(problem, x, y);
    }
    sb_allocated(run, &pool);
    sb_release(&pool);
}

/* Links are held to the largest entry inside the blocks. Where exactness forbids that, the bound on
 * the norm alone holds them. */
bool sb_choose_free_factors(const sb_problem *problem, double *x) {
    const strictbal_options *options = &problem->run->options;
    sb_limits limits = SB_NO_LIMITS;
    if (!problem->blocks->of)
        return sb_surely_fits(problem, x) ||
               sb_project(problem, &limits, SB_BY_BLOCKS, x) != SB_NOT_FOUND;
    sb_norms norms = {.largest_inside = -INFINITY};
    if (problem->blocks->count < sb_order(problem) || sb_span_of(x, sb_order(problem)) > 0)
        norms = sb_norms_at(problem, x);
    const sb_norm diagonal = sb_norm_of_diagonal(problem);
    const double inside = sb_max(norms.largest_inside, sb_norm_log2(diagonal, INFINITY));
    const double slack = sb_allowance(problem);
    if (!hold_links(problem, inside > -INFINITY ? inside + slack : INFINITY, x, &norms)) {
        limits.share = sb_share_of_link(&norms, options->p, slack);
        if (sb_project(problem, &limits, SB_BY_BLOCKS, x) == SB_NOT_FOUND)
            return false;
    }
    /* Unasked, links shrink only into room that a cap has to spare: a factor of 2 or more. */
    const sb_range box = sb_box_of(options);
    if (options->decouple
            ? sb_meets_cap(problem, x)
            : isfinite(box.high) && sb_span_of(x, sb_order(problem)) + 1 <= box.high - box.low)
        meet_goal(problem, diagonal, x);
    return sb_ok(problem->run);
}
