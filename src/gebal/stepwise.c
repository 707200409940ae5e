/* LAPACK's iteration with each step applied at once. It serves sparse matrices, and dense ones that
 * are not finite or in which a step rounds an entry, so that B depends on the way there. */
#include "matrix/compress.h"
#include "quick_rule.h"

SB_INLINE void scale_line(strictbal_type type, const sb_lines *lines, int32_t i, double factor,
                          void *values, char *changed) {
    if (!lines->start) {
        const int64_t first = i * lines->line_step, step = lines->entry_step, n = lines->n;
        for (int64_t k = 0; k < n; k++)
            sb_multiply_at(type, values, first + k * step, factor);
        memset(changed, true, (size_t)n);
        return;
    }
    for (int32_t k = 0, length = sb_line_length(lines, i); k < length; k++) {
        sb_place place = sb_line_place(lines, i, k);
        sb_multiply_at(type, values, place.at, factor);
        changed[place.index] = true;
    }
}

/* The 2^-500 is too small to count in a sum that is trusted, and keeps the square from underflow,
 * which is slow. */
SB_INLINE double square_at(strictbal_type type, const void *values, int64_t at, double unit) {
    const sb_entry x = sb_entry_of(type, values, at);
    const double real = x.real * unit + 0x1p-500, imaginary = x.imaginary * unit + 0x1p-500;
    return sb_parts(type) == 1 ? real * real : real * real + imaginary * imaginary;
}

/* Of line i's entries inside the block, times `unit`. */
SB_INLINE double sum_of_squares(strictbal_type type, const sb_gebal *g, const sb_lines *lines,
                                int32_t i, double unit) {
    const int64_t start = i * lines->line_step, step = lines->entry_step;
    double sum[4] = {0};
    int32_t k = lines->start ? 0 : g->lo;
    for (; !lines->start && k + 3 <= g->hi; k += 4)
        for (int lane = 0; lane < 4; lane++)
            sum[lane] += square_at(type, g->values, start + (k + lane) * step, unit);
    for (const int32_t length = sb_line_length(lines, i); k < length; k++) {
        const sb_place place = sb_line_place(lines, i, k);
        if (sb_in_block(g, place.index))
            sum[0] += square_at(type, g->values, place.at, unit);
    }
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

SB_INLINE sb_rule_step decide(strictbal_type type, const sb_quick_rule *rule, int32_t i) {
    const sb_gebal *g = rule->g;
    const double unit = sb_two_to(-rule->bias);
    sb_rule_step step = {0};
    if (isfinite(g->extent.largest) &&
        sb_decide_quickly(rule, g->exponent[i], sum_of_squares(type, g, &g->rows, i, unit),
                          sum_of_squares(type, g, &g->columns, i, unit), &step.shift))
        return step;
    return sb_apply_rule(g, i, false, rule->room);
}

/* An index whose row and column are as it last saw them would decide the same, and is skipped. */
static bool sweep(const sb_quick_rule *rule, void *values, char *changed) {
    sb_gebal *g = rule->g;
    const sb_lines *rows = &g->rows, *columns = &g->columns;
    const char *end = changed + g->hi + 1;
    bool stepped = false;
    for (char *next = changed + g->lo; (next = memchr(next, true, (size_t)(end - next))); next++) {
        int32_t i = (int32_t)(next - changed);
        if (!sb_poll(g->run, 4 * ((int64_t)sb_line_length(rows, i) + sb_line_length(columns, i))))
            return false;
        const sb_rule_step step = SB_FOR_TYPE(g->a.type, decide, rule, i);
        const int32_t shift = step.shift;
        g->met_nan = step.met_nan;
        if (g->met_nan)
            return false;
        *next = shift != 0;
        if (shift != 0) {
            /* The row goes first, which shows in a diagonal entry that underflows. */
            SB_FOR_TYPE(g->a.type, scale_line, rows, i, sb_two_to(-shift), values, changed);
            SB_FOR_TYPE(g->a.type, scale_line, columns, i, sb_two_to(shift), values, changed);
            g->exponent[i] += shift;
            stepped = true;
        }
    }
    return stepped && sb_poll(g->run, sb_block_order(g) / 16);
}

/* Scale `values`, which g->rows and g->columns index. */
static void iterate(sb_gebal *g, void *values) {
    double *room = SB_TAKE(&g->pool, double, sb_rule_room(g));
    char *changed = SB_TAKE(&g->pool, char, g->a.n);
    if (!sb_allocated(g->run, &g->pool))
        return;
    g->values = values;
    memset(g->exponent, 0, (size_t)g->a.n * sizeof *g->exponent);
    memset(changed, true, (size_t)g->a.n);
    sb_quick_rule rule = sb_quick_rule_for(g, room);
    rule.sign = 1; /* the sums are those of rows and columns, however they are stored */
    while (sweep(&rule, values, changed))
        continue;
}

/* False if the matrix is not a finite dense one that is mostly zeros. */
static bool scale_sparse_copy(sb_gebal *g) {
    sb_matrix sparse, dense = {.pattern = {.n = (int32_t)g->a.n, .ld = g->a.ld},
                               .type = g->a.type,
                               .transposed = g->a.order == STRICTBAL_COLUMN_MAJOR,
                               .values = g->a.values};
    if (g->a.index_bits || isinf(g->extent.largest) ||
        !sb_compress(g->run, &g->pool, &dense, &sparse))
        return false;
    sb_read_from(g, &sparse, NULL);
    iterate(g, (void *)sparse.values);
    if (!g->in_place || sb_commit(g->run)) {
        sb_copy_entries(g->run, &g->a, g->b); /* for the signs of the zeros */
        dense.values = g->b;
        sb_expand(g->run, &sparse, &dense, g->b);
    }
    return true;
}

void sb_scale_stepwise(sb_gebal *g) {
    if (!sb_ok(g->run) || scale_sparse_copy(g))
        return;
    strictbal_matrix work = g->a;
    void *values = g->b;
    /* A rounded step cannot be taken back, so an input that may have to be is not worked on. */
    const bool aside = g->in_place && g->run->options.interrupted;
    if (aside)
        values = sb_take_like(&g->pool, &work);
    if (!sb_allocated(g->run, &g->pool))
        return;
    sb_copy_entries(g->run, &work, values);
    iterate(g, values);
    work.values = values;
    if (aside && sb_commit(g->run))
        sb_copy_entries(g->run, &work, g->b);
}
