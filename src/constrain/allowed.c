#include "allowed.h"

enum { MOST_PASSES = 32 };

/* With factors 2^(p x) inside 2^this, a product that underflows is under any row's factor. */
#define MOST_FACTOR 450.0

typedef struct walk walk;

/* A walk over the entries that bound x. */
struct walk {
    const sb_problem *problem;
    sb_limits limits;
    bool links_only; /* and without regard to their last bits */
    const double *start;
    void (*visit)(walk *w, int32_t i, int32_t j, sb_range slack);

    /* Projection: index i stands at start[i] + direction * offset[group of i]. */
    const int32_t *group; /* NULL if each index is its own */
    double *offset, direction;
    int32_t *cause; /* for each group, 1 + the one whose bound last moved it, or 0 */
    bool has_moved, unsettled, stuck;
    sb_view view; /* if `factor` is set, the kernels pass over the links that are surely light */
    const sb_column_range *columns;
    sb_excess excess;
    double *factor; /* 2^(p x); a column's may lag where that leaves it too high */

    /* Bounds for each index. */
    sb_range *bounds;
    double odd_unit;
};

static int32_t group_of(const walk *w, int32_t i) {
    return w->group ? w->group[i] : i;
}

static double position(const walk *w, int32_t i) {
    return w->start[i] + (w->offset ? w->direction * w->offset[group_of(w, i)] : 0);
}

/* ---- One entry ---- */

static double top_exponent(const sb_matrix *matrix) {
    return sb_is_single(matrix->type) ? 127 : 1023;
}

bool sb_surely_fits(const sb_problem *problem, const double *x) {
    const sb_matrix *matrix = problem->matrix;
    return sb_matrix_is_roomy(matrix, x) &&
           (!problem->run->options.radix ||
            sb_ldexp(matrix->extent.smallest,
                     (int64_t)(top_exponent(matrix) - 2 - sb_span_of(x, matrix->pattern.n))) > 1);
}

/* The least exponent by which a real number can be scaled exactly. */
static double exact_fall(const sb_matrix *matrix, double part) {
    if (part == 0)
        return -INFINITY;
    const sb_wide a = sb_wide_of(fabs(part));
    const uint64_t digits = (uint64_t)(a.mantissa * 0x1p52);
    const int64_t last_bit = a.exponent - 52 + sb_wide_of((double)(digits & (0 - digits))).exponent;
    return (double)((sb_is_single(matrix->type) ? -149 : -1074) - last_bit);
}

/* The bounds on x[j] - x[i], which is now `growth`, for an entry that is not zero. Most entries are
 * far from their upper bound, and get a lower one that needs no logarithm. */
static sb_range room_of(const walk *w, sb_entry a, bool is_link, double growth) {
    const sb_matrix *matrix = w->problem->matrix;
    const bool exact = w->problem->run->options.radix;
    const sb_wide part = sb_wide_of(sb_max(fabs(a.real), fabs(a.imaginary)));
    sb_range room = {-INFINITY, top_exponent(matrix) - (double)part.exponent};
    if (!exact && growth > room.high - 1)
        room.high += sb_max(1 - log2(part.mantissa) - 0x1p-24, 0);
    if (exact && !w->links_only)
        room.low = sb_max(exact_fall(matrix, a.real), exact_fall(matrix, a.imaginary));

    const double largest = is_link ? w->limits.largest_link : w->limits.largest_inside;
    const double share = is_link ? w->limits.share : INFINITY;
    double rise = sb_min(largest, share) - (double)part.exponent - 1.5;
    if (growth > rise) {
        const double size = sb_wide_log2(sb_modulus(a));
        rise = sb_min(largest, sb_max(size, share)) - size;
    }
    room.high = sb_min(room.high, exact ? floor(rise) : rise);
    return room;
}

/* The first place in row i, from k on, that the walk has to look at. */
static int32_t next_place(const walk *w, int32_t i, int32_t k) {
    if (!w->factor)
        return k;
    const sb_column_range columns = w->columns[w->group[i]];
    sb_labelled_row row = sb_labelled_row_of(&w->view, w->problem->blocks->label, i, w->factor);
    if (w->problem->blocks->size[w->group[i]] == 1)
        row.label = NULL; /* the walk passes over the diagonal itself */
    row.count = columns.end;
    row.ahead = -row.ahead; /* the last block is placed first */
    k = sb_kernels_in_use()->skip_light(&row, k > columns.begin ? k : columns.begin, w->excess,
                                        w->factor[i]);
    return k < columns.end ? k : w->view.n;
}

static void visit_row(walk *w, int32_t i) {
    const sb_matrix *matrix = w->problem->matrix;
    const sb_row row = sb_row_of(&matrix->pattern, i);
    for (int32_t k = next_place(w, i, 0); k < row.count; k = next_place(w, i, k + 1)) {
        const int32_t j = row.column[k];
        const bool is_link = !sb_same_block(w->problem->blocks, i, j);
        if (is_link ? w->limits.ignores_links : w->links_only || j == i)
            continue;
        const sb_entry a = sb_entry_at(matrix, row.first + k);
        if (sb_is_zero(a))
            continue;
        const double growth = position(w, j) - position(w, i);
        const sb_range room = room_of(w, a, is_link, growth);
        w->visit(w, i, j, (sb_range){growth - room.low, room.high - growth});
    }
    sb_poll(w->problem->run, 8 * (int64_t)row.count);
}

/* ---- Projection, by Bellman and Ford's relaxation ---- */

static void refresh_factor(walk *w, int32_t i) {
    if (!w->factor)
        return;
    const double power = w->problem->run->options.p * position(w, i);
    if (fabs(power) > MOST_FACTOR)
        w->factor = NULL;
    else
        w->factor[i] = power == 0 ? 1 : exp2(power);
}

/* Lower x[j] - x[i] by `excess`, and by so much more that rounding does not undo it. */
static void lower(walk *w, int32_t i, int32_t j, double excess) {
    const sb_problem *problem = w->problem;
    const int32_t mover = w->direction > 0 ? i : j;
    double *offset = &w->offset[group_of(w, mover)];
    w->cause[group_of(w, mover)] = 1 + group_of(w, mover == i ? j : i);
    *offset += excess;
    if (!problem->run->options.radix)
        *offset += (sb_is_single(problem->matrix->type) ? 0x1p-22 : 0x1p-30) + 0x1p-50 * *offset;
    refresh_factor(w, mover);
    const double x = position(w, mover);
    w->has_moved = w->unsettled = true;
    w->stuck |= x < problem->box.low || x > problem->box.high;
}

static void mend(walk *w, int32_t i, int32_t j, sb_range slack) {
    if (slack.high < 0)
        lower(w, i, j, -slack.high);
    else if (slack.low < 0)
        lower(w, j, i, -slack.low);
}

/* 1 / 2^(p limit), and a little more than rounding can take from it. */
static double inverse_weight(double p, double limit) {
    return exp2(sb_min(-p * limit, 1000)) * (1 + 0x1p-30);
}

/* From the last block to the first, so that one pass settles the upper bounds of all links. */
static void place_blocks(walk *w, sb_pool *pool) {
    const sb_problem *problem = w->problem;
    const int32_t n = sb_order(problem), count = problem->blocks->count;
    const double p = problem->run->options.p, largest = w->limits.largest_link;
    const sb_members members = sb_members_of_blocks(pool, problem);
    if (sb_blocks_view(problem->blocks, problem->matrix, p, &w->view) &&
        sb_matrix_is_tame(problem->matrix, p, w->start)) {
        w->factor = SB_TAKE(pool, double, n);
        w->columns = sb_column_ranges(pool, problem);
    }
    w->excess = (sb_excess){inverse_weight(p, largest),
                            inverse_weight(p, sb_min(w->limits.share, largest))};
    for (int32_t i = 0; i < n && sb_allocated(problem->run, pool) && sb_poll(problem->run, 1); i++)
        refresh_factor(w, i);
    w->links_only = true;
    for (int32_t b = count - 1; b >= 0 && sb_ok(problem->run); b--) {
        for (int32_t i = members.first[b]; i >= 0 && sb_ok(problem->run); i = members.next[i]) {
            if (w->offset[b] > 0)
                refresh_factor(w, i);
            if (sb_may_hold_links(problem->blocks, i))
                visit_row(w, i);
        }
        for (int32_t i = members.first[b]; i >= 0 && w->factor && w->offset[b] > 0;
             i = members.next[i])
            refresh_factor(w, i);
    }
    w->links_only = false;
    w->factor = NULL;
}

/* A cycle of causes is one of bounds that cannot all be met. `visitor` has room for each group. */
static bool has_cycle(const walk *w, int32_t count, int32_t *visitor) {
    memset(visitor, -1, (size_t)count * sizeof *visitor);
    for (int32_t first = 0; first < count; first++) {
        int32_t g = first;
        for (; g >= 0 && visitor[g] < 0 && sb_poll(w->problem->run, 2); g = w->cause[g] - 1)
            visitor[g] = first;
        if (g >= 0 && visitor[g] == first)
            return true;
    }
    return false;
}

static void arrive(const walk *w, double *x) {
    for (int32_t i = 0; i < sb_order(w->problem) && sb_poll(w->problem->run, 1); i++)
        x[i] = position(w, i);
}

sb_projection sb_project(const sb_problem *problem, const sb_limits *limits, sb_moves moves,
                         double *x) {
    const int32_t n = sb_order(problem);
    const bool by_blocks = moves == SB_BY_BLOCKS;
    const int32_t count = by_blocks ? problem->blocks->count : n;
    sb_pool pool = {0};
    double *start = SB_TAKE(&pool, double, n);
    int32_t *visitor = SB_TAKE(&pool, int32_t, count);
    /* A transposed matrix stores the caller's rows as columns, and its log-scales are negated. */
    walk w = {.problem = problem,
              .limits = *limits,
              .start = start,
              .visit = mend,
              .group = !by_blocks            ? NULL
                       : problem->blocks->of ? problem->blocks->of
                                             : SB_TAKE_ZEROED(&pool, int32_t, n),
              .offset = SB_TAKE_ZEROED(&pool, double, count),
              .cause = SB_TAKE_ZEROED(&pool, int32_t, count),
              .direction = problem->matrix->transposed ? -1 : 1};
    if (sb_allocated(problem->run, &pool) && SB_TOUCH(problem->run, start, n)) {
        memcpy(start, x, (size_t)n * sizeof *x);
        if (by_blocks && problem->blocks->of) {
            place_blocks(&w, &pool);
            arrive(&w, x);
        }
        w.unsettled = !by_blocks || !sb_surely_fits(problem, x);
        for (int pass = 0; pass < MOST_PASSES && w.unsettled && !w.stuck; pass++) {
            w.unsettled = false;
            for (int32_t turn = 0; turn < n && sb_ok(problem->run); turn++)
                visit_row(&w, pass % 2 ? turn : n - 1 - turn);
            w.stuck |= w.unsettled && has_cycle(&w, count, visitor);
        }
        if (!w.unsettled && w.has_moved)
            arrive(&w, x);
    }
    sb_release(&pool);
    return !sb_ok(problem->run) || w.unsettled ? SB_NOT_FOUND
           : w.has_moved                       ? SB_FOUND
                                               : SB_WAS_ALLOWED;
}

/* ---- Bounds for each index ---- */

/* Let x[j] - x[i] rise by `slack` at most. */
static void share_slack(walk *w, int32_t i, int32_t j, double slack) {
    if (isinf(slack))
        return;
    slack = sb_max(slack, 0);
    const double half = w->problem->run->options.radix ? floor(slack / 2 + w->odd_unit) : slack / 2;
    w->bounds[j].high = sb_min(w->bounds[j].high, w->start[j] + half);
    w->bounds[i].low = sb_max(w->bounds[i].low, w->start[i] - (slack - half));
}

static void narrow(walk *w, int32_t i, int32_t j, sb_range slack) {
    share_slack(w, i, j, slack.high);
    share_slack(w, j, i, slack.low);
}

void sb_bounds_around(const sb_problem *problem, const sb_limits *limits, const double *x, int turn,
                      sb_range *bounds) {
    walk w = {.problem = problem,
              .limits = *limits,
              .start = x,
              .visit = narrow,
              .bounds = bounds,
              .odd_unit = turn % 2 / 2.0};
    for (int32_t i = 0; i < sb_order(problem) && sb_poll(problem->run, 1); i++)
        bounds[i] = problem->box;
    for (int32_t i = 0; i < sb_order(problem) && sb_ok(problem->run); i++)
        visit_row(&w, i);
}
