/* Write B from its exponents. */
#include "gebal.h"

/* In parts that a double can hold. They all point one way, so if the result is exact then each
 * product is. */
static void shift_entry(const sb_gebal *g, int64_t at, int32_t shift) {
    while (shift != 0) {
        int32_t part = sb_lesser(sb_greater(shift, -1000), 1000);
        sb_multiply_at(g->a.type, g->b, at, sb_two_to(part));
        shift -= part;
    }
}

static void apply_by_entries(const sb_gebal *g) {
    const bool by_rows = g->a.order == STRICTBAL_ROW_MAJOR;
    const sb_lines *lines = by_rows ? &g->rows : &g->columns;
    sb_copy_entries(g->run, &g->a, g->b);
    for (int32_t i = 0; i < lines->n; i++) {
        int32_t length = sb_line_length(lines, i);
        if (!g->in_place && !sb_poll(g->run, length))
            return;
        for (int32_t k = 0; k < length; k++) {
            sb_place place = sb_line_place(lines, i, k);
            int32_t shift = g->exponent[place.index] - g->exponent[i];
            shift_entry(g, place.at, by_rows ? shift : -shift);
        }
    }
}

static void apply_by_lines(const sb_gebal *g, double *factor) {
    const int32_t n = (int32_t)g->a.n, sign = g->a.order == STRICTBAL_ROW_MAJOR ? 1 : -1;
    const int64_t parts = sb_parts(g->a.type);
    const sb_kernels *kernels = sb_kernels_in_use();
    for (int32_t j = 0; j < n; j++)
        factor[parts * j] = factor[parts * j + parts - 1] = sb_two_to(sign * g->exponent[j]);
    for (int32_t i = 0; i < n && (g->in_place || sb_poll(g->run, n)); i++) {
        size_t skip = (size_t)(i * g->a.ld) * sb_type_size(g->a.type);
        kernels->scale(sb_is_single(g->a.type), (const char *)g->a.values + skip,
                       (char *)g->b + skip, parts * n, factor, sb_two_to(-sign * g->exponent[i]));
    }
}

static void apply(const sb_gebal *g, double *room) {
    int32_t lowest = 0, highest = 0;
    for (int32_t i = g->lo; i <= g->hi; i++) {
        lowest = sb_lesser(lowest, g->exponent[i]);
        highest = sb_greater(highest, g->exponent[i]);
    }
    if (highest == lowest)
        sb_copy_entries(g->run, &g->a, g->b);
    else if (g->a.index_bits || highest - lowest > 1022)
        apply_by_entries(g);
    else
        apply_by_lines(g, room);
}

void sb_apply_exponents(sb_gebal *g) {
    double *room = SB_TAKE(&g->pool, double, g->a.index_bits ? 0 : g->a.n * sb_parts(g->a.type));
    if (!sb_allocated(g->run, &g->pool))
        return;
    apply(g, room);
    if (g->in_place && !sb_poll_now(g->run)) { /* being exact, it can be taken back */
        for (int32_t i = g->lo; i <= g->hi; i++)
            g->exponent[i] = -g->exponent[i];
        apply(g, room);
    }
}
