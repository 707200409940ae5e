/* Exponents from strictbal_balance, fitted to what LAPACK's format can hold.
 *
 * That call answers for the block alone. Here its exponents must also be those of normal numbers,
 * and they scale the entries above the block and on its right, which no factor outside it offsets.
 * Those entries must stay exact, and the norm off the diagonal at most twice that of A. */
#include "gebal.h"

#include <math.h>

/* The block as a matrix of its own. A sparse one is copied, unless it is the whole. */
static strictbal_matrix block_of(sb_gebal *g) {
    const strictbal_matrix *a = &g->a;
    const int32_t n = sb_block_order(g);
    if (n == a->n)
        return *a;
    if (!a->index_bits)
        return strictbal_dense(a->type, a->order, n, sb_block_corner(g), a->ld);
    const sb_lines *rows = &g->rows;
    const size_t size = sb_type_size(a->type);
    const int64_t most = rows->start[g->hi + 1] - rows->start[g->lo];
    int64_t *offsets = SB_TAKE_ZEROED(&g->pool, int64_t, (int64_t)n + 1);
    int64_t *indices = SB_TAKE(&g->pool, int64_t, most), count = 0;
    char *values = sb_take(&g->pool, most, size);
    sb_allocated(g->run, &g->pool);
    for (int32_t i = g->lo; i <= g->hi && sb_poll(g->run, sb_line_length(rows, i)); i++) {
        for (int32_t k = 0; k < sb_line_length(rows, i); k++) {
            sb_place place = sb_line_place(rows, i, k);
            if (sb_in_block(g, place.index)) {
                memcpy(values + (size_t)count * size,
                       (const char *)a->values + (size_t)place.at * size, size);
                indices[count++] = place.index - g->lo;
            }
        }
        offsets[i - g->lo + 1] = count;
    }
    return strictbal_sparse(a->type, STRICTBAL_ROW_MAJOR, n, count, values, 64, offsets, indices);
}

enum { INSIDE, ABOVE, RIGHT, UNSCALED, REGIONS };

/* What the exponents do to the entries off the diagonal. */
typedef struct {
    sb_norm before[REGIONS], after[REGIONS];
    sb_range offsets; /* the numbers that may be added to every exponent of the block */
} effect;

static void add_number(effect *e, int region, double x, int32_t shift, int32_t range) {
    if (x == 0)
        return;
    const sb_wide size = sb_wide_of(fabs(x));
    sb_norm_add(&e->before[region], size, 2);
    sb_norm_add(&e->after[region], (sb_wide){size.mantissa, size.exponent + shift}, 2);
    if (region == ABOVE || region == RIGHT) { /* x is to stay finite and exact */
        const double rise = (double)(range + 1 - size.exponent - shift);
        const double fall = sb_max((double)(range + size.exponent), 0) + shift;
        e->offsets.high = sb_min(e->offsets.high, region == ABOVE ? rise : fall);
        e->offsets.low = sb_max(e->offsets.low, region == ABOVE ? -fall : -rise);
    }
}

/* Add the entries inside the block, or all the others. */
static void add_entries(const sb_gebal *g, bool inside, effect *e) {
    const bool by_rows = g->a.order == STRICTBAL_ROW_MAJOR;
    const sb_lines *lines = by_rows ? &g->rows : &g->columns;
    const int32_t range = sb_normal_range(g->a.type);
    for (int32_t line = 0;
         line < lines->n && sb_poll(g->run, 4 * (int64_t)sb_line_length(lines, line)); line++)
        for (int32_t k = 0, length = sb_line_length(lines, line); k < length; k++) {
            const sb_place place = sb_line_place(lines, line, k);
            const int32_t i = by_rows ? line : place.index, j = by_rows ? place.index : line;
            const int region = sb_in_block(g, i) ? (sb_in_block(g, j) ? INSIDE : RIGHT)
                                                 : (sb_in_block(g, j) ? ABOVE : UNSCALED);
            if (i == j || (region == INSIDE) != inside)
                continue;
            const sb_entry x = sb_entry_of(g->a.type, g->values, place.at);
            add_number(e, region, x.real, g->exponent[j] - g->exponent[i], range);
            add_number(e, region, x.imaginary, g->exponent[j] - g->exponent[i], range);
        }
}

/* The offset nearest zero at which neither side's norm grows, or else the one of least norm. */
static double best_offset(const effect *e) {
    const double above = sb_norm_log2(e->after[ABOVE], 2), right = sb_norm_log2(e->after[RIGHT], 2);
    const double most = isinf(above) ? INFINITY : floor(sb_norm_log2(e->before[ABOVE], 2) - above);
    const double least = isinf(right) ? -INFINITY : ceil(right - sb_norm_log2(e->before[RIGHT], 2));
    const double best = least <= most ? sb_clamp(0, least, most) : round((right - above) / 2);
    return sb_clamp(best, e->offsets.low, e->offsets.high);
}

static double log2_norm(const sb_norm part[REGIONS], double offset) {
    const double shift[REGIONS] = {[ABOVE] = offset, [RIGHT] = -offset};
    double sum = -INFINITY;
    for (int region = 0; region < REGIONS; region++)
        sum = sb_log_add(sum, 2 * (sb_norm_log2(part[region], 2) + shift[region]));
    return sum / 2;
}

static bool is_harmless(const effect *e, double offset) {
    return log2_norm(e->after, offset) <= log2_norm(e->before, 0) + (1 - 1e-6);
}

/* Set the exponents to the wanted ones, clamped to a window of this width and then moved together.
 * Clamped, an entry of the block lies between what it was and what it would have become, and is
 * exact as those two are. Returns the constraint that is broken, or STRICTBAL_CONVERGED for none.
 */
static strictbal_outcome try_width(sb_gebal *g, const double *wanted, sb_range span, double width) {
    const double low = span.low + floor((span.high - span.low - width) / 2);
    const double range = sb_normal_range(g->a.type);
    const bool whole = sb_block_order(g) == g->a.n, clamped = width < span.high - span.low;
    if (width > 2 * range)
        return STRICTBAL_OUT_OF_RANGE;
    const double base = sb_clamp(low, -range, range - width);
    for (int32_t i = g->lo; i <= g->hi; i++)
        g->exponent[i] = (int32_t)(base + sb_clamp(wanted[i - g->lo] - low, 0, width));
    effect e = {.offsets = {-range - base, range - width - base}};
    if (!whole)
        add_entries(g, false, &e);
    if (e.offsets.low > e.offsets.high)
        return STRICTBAL_OUT_OF_RANGE;
    const double offset = best_offset(&e);
    if (clamped || !is_harmless(&e, offset)) { /* otherwise the block's own bound is enough */
        add_entries(g, true, &e);
        if (!is_harmless(&e, offset))
            return STRICTBAL_CAPPED;
    }
    for (int32_t i = g->lo; i <= g->hi; i++)
        g->exponent[i] += (int32_t)offset;
    return STRICTBAL_CONVERGED;
}

/* Bisect for a width that breaks no constraint. One of zero leaves the block as it is. */
static void fit(sb_gebal *g, const double *wanted) {
    const sb_range span = sb_range_of(wanted, sb_block_order(g));
    double good = 0, bad = span.high - span.low;
    strictbal_outcome broken = try_width(g, wanted, span, bad);
    if (broken == STRICTBAL_CONVERGED)
        return;
    while (bad - good > 1 && sb_ok(g->run)) {
        const double width = floor((good + bad) / 2);
        const strictbal_outcome outcome = try_width(g, wanted, span, width);
        if (outcome == STRICTBAL_CONVERGED) {
            good = width;
        } else {
            bad = width;
            broken = outcome;
        }
    }
    try_width(g, wanted, span, good);
    g->run->report.outcome = broken;
}

void sb_find_strict(sb_gebal *g) {
    sb_run *run = g->run;
    const strictbal_matrix block = block_of(g);
    double *wanted = SB_TAKE(&g->pool, double, block.n);
    if (!sb_allocated(run, &g->pool))
        return;
    strictbal_options options = run->options;
    options.radix = 2;
    options.diagonal = 1;
    options.initial = NULL;
    options.groups = NULL;
    options.decouple = 0;
    run->status = strictbal_balance(&block, NULL, wanted, NULL, &options, &run->report);
    if (sb_ok(run))
        fit(g, wanted);
}
