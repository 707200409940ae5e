/* All magnitudes here are log2. */
#include "offsets.h"

#include "census.h"
#include "scales.h"
#include "sieve.h"

typedef struct {
    sb_run *run;
    const sb_matrix *matrix;
    const sb_blocks *blocks;
    double *x;
    double *unplaced; /* x before any offset */
    sb_census_taker taker;
    bool *crosses;    /* whether a row has an entry between components */
    int32_t *rows;    /* by ascending component */
    double *offset;   /* of each component */
    sb_range *ranges; /* of each component, before any offset */
    int64_t cross_count;
    sb_sieve sieve;
} placement;

static bool poll_row(const placement *s, int32_t i) {
    return sb_poll(s->run, 8 * (int64_t)sb_row_of(&s->matrix->pattern, i).count);
}

/* Find the entries between components, the off-diagonal norms, and the largest entry inside the
 * components of B. */
static double survey(placement *s, sb_norms *a, sb_norms *b) {
    sb_census c = {0};
    s->cross_count = 0;
    sb_census_scale(&s->taker, s->x);
    for (int32_t i = 0; i < s->matrix->pattern.n && poll_row(s, i); i++) {
        const int32_t between = sb_census_add_row(&s->taker, i, &c);
        s->crosses[i] = between > 0;
        s->cross_count += between;
    }
    *a = c.a;
    *b = c.b;
    return sb_max(sb_norm_log2(c.diagonal, INFINITY), sb_norm_log2(c.b.inside, INFINITY));
}

/* The norm of B between components. */
static sb_norm weigh_between(placement *s) {
    sb_census c = {0};
    for (int32_t i = 0; i < s->matrix->pattern.n && sb_poll(s->run, 1); i++)
        if (s->crosses[i] && poll_row(s, i))
            sb_census_add_row(&s->taker, i, &c);
    return c.b.between;
}

static double log_of_whole(const sb_norms *parts, double p) {
    const double inside = sb_norm_log2(parts->inside, p), between = sb_norm_log2(parts->between, p);
    const double high = sb_max(inside, between);
    if (isinf(p) || isinf(high))
        return high;
    return high + sb_log_add(p * (inside - high), p * (between - high)) / p;
}

static bool norm_has_grown(placement *s, const sb_norms *a, sb_norms *b) {
    const double p = s->run->options.p;
    sb_census_scale(&s->taker, s->x);
    b->between = weigh_between(s);
    return log_of_whole(b, p) > log_of_whole(a, p) && sb_ok(s->run);
}

/* The size that every entry between components can have on what balancing saved inside them. */
static double share_of_gain(const placement *s, const sb_norms *a, const sb_norms *b) {
    const double p = s->run->options.p, before = sb_norm_log2(a->inside, p);
    if (isinf(p))
        return log_of_whole(a, p);
    const double saved = -expm1(p * SB_LN2 * (sb_norm_log2(b->inside, p) - before));
    return saved > 0 ? before + log2(saved / (double)s->cross_count) / p : -INFINITY;
}

static bool sort_rows(placement *s, sb_pool *pool) {
    const int32_t n = s->matrix->pattern.n, *block = s->blocks->of;
    int32_t *start = SB_TAKE_ZEROED(pool, int32_t, (int64_t)s->blocks->count + 1);
    if (!sb_allocated(s->run, pool))
        return false;
    for (int32_t i = 0; i < n; i++)
        start[block[i] + 1]++;
    for (int32_t b = 0; b < s->blocks->count; b++)
        start[b + 1] += start[b];
    for (int32_t i = 0; i < n; i++)
        s->rows[start[block[i]]++] = i;
    return true;
}

/* How far past its limit to move an entry, so that it is still within it once rounded. */
static double with_margin(const placement *s, double offset) {
    if (s->run->options.radix)
        return ceil(offset);
    return offset + (sb_is_single(s->matrix->type) ? 0x1p-22 : 0x1p-30) + 0x1p-50 * offset;
}

/* Each entry between components is held to `cap`, and to the larger of `share` and its size in A.
 * The factors may span `span`; before any offset they lie in `all`. */
typedef struct {
    double cap, share, span;
    sb_range all;
} limits;

/* Offsets are those of the caller's rows, which a transposed matrix stores as columns. */
static double placed(const placement *s, int32_t i) {
    const double offset = s->offset[s->blocks->of[i]];
    return s->unplaced[i] + (s->matrix->transposed ? -offset : offset);
}

static inline void raise_for_entry(placement *s, const limits *l, int32_t i, int32_t j,
                                   sb_entry entry) {
    const int32_t *block = s->blocks->of;
    if (block[i] == block[j] || sb_is_zero(entry))
        return;
    const bool transposed = s->matrix->transposed;
    const int32_t raised = block[transposed ? j : i], fixed = block[transposed ? i : j];
    const double growth = s->unplaced[j] - s->unplaced[i] + s->offset[fixed];
    const sb_wide modulus = sb_modulus(entry);
    if (growth + (double)modulus.exponent + 1.5 - sb_min(l->cap, l->share) <= s->offset[raised])
        return; /* most entries are far under the limit, and need no logarithm */
    const double size = sb_wide_log2(modulus);
    const double needed = growth + (size - sb_min(l->cap, sb_max(size, l->share)));
    if (needed <= s->offset[raised])
        return;
    const double room = transposed ? s->ranges[raised].low - (l->all.high - l->span)
                                   : l->all.low + l->span - s->ranges[raised].high;
    s->offset[raised] = sb_min(with_margin(s, needed), room);
    if (needed > room && sb_solving(s->run))
        s->run->report.outcome = STRICTBAL_CAPPED;
}

static void raise_for_row(placement *s, const limits *l, int32_t i) {
    const sb_row row = sb_row_of(&s->matrix->pattern, i);
    sb_sieve_update(&s->sieve, i, placed(s, i));
    for (int32_t k = sb_sieve_next(&s->sieve, i, 0); k < row.count;
         k = sb_sieve_next(&s->sieve, i, k + 1)) {
        const int32_t j = row.column[k], moved = s->matrix->transposed ? j : i;
        raise_for_entry(s, l, i, j, sb_entry_at(s->matrix, row.first + k));
        if (s->sieve.is_on)
            sb_sieve_update(&s->sieve, moved, placed(s, moved));
    }
}

/* From the last component to the first, so that each entry's column has its final offset. */
static void raise_rows(placement *s, double cap, double share, double span) {
    const int32_t n = s->matrix->pattern.n, *block = s->blocks->of;
    share = sb_min(share, (sb_is_single(s->matrix->type) ? 128 : 1024) - 0x1p-16); /* overflow */
    const limits l = {cap, share, span, sb_range_of(s->unplaced, n)};
    memset(s->offset, 0, (size_t)s->blocks->count * sizeof *s->offset);
    sb_sieve_start(&s->sieve, s->unplaced, cap, share);
    for (int32_t turn = n - 1, last = turn; turn >= 0 && sb_poll(s->run, 1); turn--) {
        const int32_t i = s->rows[turn];
        if (s->crosses[i] && poll_row(s, i))
            raise_for_row(s, &l, i);
        if (s->sieve.is_on && (turn == 0 || block[s->rows[turn - 1]] != block[i]))
            for (; last >= turn; last--)
                sb_sieve_update(&s->sieve, s->rows[last], placed(s, s->rows[last]));
    }
    for (int32_t i = 0; i < n && sb_ok(s->run); i++)
        s->x[i] = placed(s, i);
}

/* Raise freely if that keeps the span within its cap. */
static void raise_within_span(placement *s, double cap, double share) {
    const double span = sb_span_allowed(&s->run->options);
    raise_rows(s, cap, share, INFINITY);
    const sb_range range = sb_range_of(s->x, s->matrix->pattern.n);
    if (range.high - range.low > span)
        raise_rows(s, cap, share, span);
}

/* A cap on the span can forbid the offsets that the norm needs. Balance then gives way. */
static void retreat(placement *s, sb_norms *a, sb_norms *b) {
    for (int halvings = 1; halvings <= 8 && norm_has_grown(s, a, b); halvings++) {
        if (sb_solving(s->run))
            s->run->report.outcome = STRICTBAL_CAPPED;
        for (int32_t i = 0; i < s->matrix->pattern.n; i++)
            s->x[i] = halvings < 8 ? s->x[i] / 2 : 0;
        survey(s, a, b);
    }
}

static void place(placement *s, sb_pool *pool) {
    const strictbal_options *options = &s->run->options;
    sb_norms a, b;
    const double largest = survey(s, &a, &b);
    if (s->cross_count == 0 || largest == -INFINITY || !sort_rows(s, pool))
        return;
    raise_within_span(s, options->radix ? largest + 1 : largest, INFINITY);
    if (options->radix || !norm_has_grown(s, &a, &b))
        return;
    raise_within_span(s, largest, share_of_gain(s, &a, &b));
    if (isfinite(sb_span_allowed(options)))
        retreat(s, &a, &b);
}

bool sb_place_blocks(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, double *x) {
    if (!blocks->of)
        return sb_ok(run);
    const int32_t n = matrix->pattern.n;
    sb_pool pool = {0};
    placement s = {.run = run,
                   .matrix = matrix,
                   .blocks = blocks,
                   .x = x,
                   .unplaced = SB_TAKE(&pool, double, n),
                   .taker = sb_census_taker_new(run, &pool, matrix, blocks),
                   .sieve = sb_sieve_new(&pool, matrix, blocks, run->options.p),
                   .crosses = SB_TAKE(&pool, bool, n),
                   .rows = SB_TAKE(&pool, int32_t, n),
                   .offset = SB_TAKE(&pool, double, blocks->count),
                   .ranges = sb_block_ranges(&pool, blocks, x, n)};
    if (sb_allocated(run, &pool) && SB_TOUCH(run, s.unplaced, n)) {
        memcpy(s.unplaced, x, (size_t)n * sizeof *x);
        place(&s, &pool);
    }
    sb_release(&pool);
    return sb_ok(run);
}
