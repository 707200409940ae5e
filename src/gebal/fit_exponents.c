/* Exponents from strictbal_balance, fitted to what LAPACK's format can hold. */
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
    const sb_lines *rows = &g->grid.rows;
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

/* The exponents that an index may have. Zero is always one of them. */
typedef struct {
    double low, high;
} window;

/* Narrow the window to what leaves x * 2^(sign * exponent) finite and exact. */
static void respect(window *w, strictbal_type type, double x, int32_t sign) {
    if (x == 0)
        return;
    const double rise = sb_normal_range(type) + 1 - ilogb(x);
    const double fall = sb_greater(sb_normal_range(type) + ilogb(x), 0);
    w->high = sb_min(w->high, sign > 0 ? rise : fall);
    w->low = sb_max(w->low, sign > 0 ? -fall : -rise);
}

/* strictbal_balance has answered for the entries inside the block. Those above it are multiplied
 * by their column's factor, and those on its right are divided by their row's. */
static void respect_outside(const sb_gebal *g, window *w, const sb_lines *lines, int32_t i,
                            int32_t sign) {
    const int32_t first = lines->start || sign > 0 ? 0 : g->hi + 1;
    const int32_t end = lines->start || sign < 0 ? sb_line_length(lines, i) : g->lo;
    sb_extent extent = {INFINITY, 0};
    for (int32_t k = first; k < end; k++) {
        sb_place place = sb_line_place(lines, i, k);
        if (sb_in_block(g, place.index))
            continue;
        sb_entry x = sb_entry_of(g->a.type, g->grid.values, place.at);
        const double parts[] = {fabs(x.real), fabs(x.imaginary)};
        for (int p = 0; p < 2; p++) {
            if (parts[p] > extent.largest)
                extent.largest = parts[p];
            if (parts[p] > 0 && parts[p] < extent.smallest)
                extent.smallest = parts[p];
        }
    }
    sb_poll(g->run, end - first);
    if (extent.largest > 0) {
        respect(w, g->a.type, extent.largest, sign);
        respect(w, g->a.type, extent.smallest, sign);
    }
}

/* Adding one number to all the exponents changes nothing inside the block, so try that first.
 * Failing that, clamp them all to one window: each entry then lies between what it was and what
 * it would have become, and is exact as those two are. */
static void fit(sb_gebal *g, const double *wanted, window *allowed) {
    const int32_t n = sb_block_order(g), range = sb_normal_range(g->a.type);
    window offsets = {-INFINITY, INFINITY}, common = {-range, range};
    for (int32_t k = 0; k < n && sb_poll(g->run, 8); k++) {
        allowed[k] = common;
        if (n < g->a.n) {
            respect_outside(g, &allowed[k], &g->grid.columns, g->lo + k, 1);
            respect_outside(g, &allowed[k], &g->grid.rows, g->lo + k, -1);
        }
        offsets.low = sb_max(offsets.low, allowed[k].low - wanted[k]);
        offsets.high = sb_min(offsets.high, allowed[k].high - wanted[k]);
    }
    if (!sb_ok(g->run))
        return;
    double offset = sb_clamp(0, offsets.low, offsets.high);
    if (offsets.low > offsets.high) {
        offset = floor((offsets.low + offsets.high) / 2);
        g->run->report.outcome = STRICTBAL_OUT_OF_RANGE;
    }
    for (int32_t k = 0; k < n; k++) {
        if (wanted[k] + offset > allowed[k].high)
            common.high = sb_min(common.high, allowed[k].high);
        if (wanted[k] + offset < allowed[k].low)
            common.low = sb_max(common.low, allowed[k].low);
    }
    for (int32_t k = 0; k < n; k++)
        g->exponent[g->lo + k] = (int32_t)sb_clamp(wanted[k] + offset, common.low, common.high);
}

void sb_find_strict(sb_gebal *g) {
    sb_run *run = g->run;
    const strictbal_matrix block = block_of(g);
    double *wanted = SB_TAKE(&g->pool, double, block.n);
    window *allowed = SB_TAKE(&g->pool, window, block.n);
    if (!sb_allocated(run, &g->pool))
        return;
    strictbal_options options = run->options;
    options.radix = 2;
    options.diagonal = 1;
    run->status = strictbal_balance(&block, NULL, wanted, NULL, &options, &run->report);
    if (sb_ok(run))
        fit(g, wanted, allowed);
}
