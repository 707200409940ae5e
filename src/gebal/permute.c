/* Carry out the swaps on a dense matrix, without ever walking across its lines of storage.
 *
 * LAPACK exchanges only the parts of two rows or columns that can hold a nonzero, so a -0.0 in the
 * rest stays where it is. To match its bits, each swap here has the same extent. */
#include "gebal.h"

static inline void swap_entries(char *line, size_t size, const sb_swap *swap, int32_t count,
                                bool backward) {
    for (int32_t k = 0; k < count; k++) {
        const sb_swap *s = swap + (backward ? count - 1 - k : k);
        sb_exchange(line + (size_t)s->i * size, line + (size_t)s->j * size, size);
    }
}

static char *line_of_b(const sb_gebal *g, int32_t i) {
    return (char *)g->b + (size_t)(i * g->a.ld) * sb_type_size(g->a.type);
}

static void swap_within_line(const sb_gebal *g, const sb_swaps *swaps, int32_t i, bool backward) {
    switch (sb_type_size(g->a.type)) { /* a constant size makes each exchange four moves */
    case 4:
        swap_entries(line_of_b(g, i), 4, swaps->swap, swaps->reach[i], backward);
        break;
    case 8:
        swap_entries(line_of_b(g, i), 8, swaps->swap, swaps->reach[i], backward);
        break;
    default:
        swap_entries(line_of_b(g, i), 16, swaps->swap, swaps->reach[i], backward);
    }
}

static void swap_lines(const sb_gebal *g, const sb_swap *swap) {
    const size_t size = sb_type_size(g->a.type), skip = (size_t)swap->first * size;
    sb_exchange(line_of_b(g, swap->i) + skip, line_of_b(g, swap->j) + skip,
                (size_t)swap->end * size - skip);
}

static sb_swaps list_swaps(sb_gebal *g) {
    const int32_t n = (int32_t)g->a.n, below = n - 1 - g->hi;
    const bool by_rows = g->a.order == STRICTBAL_ROW_MAJOR;
    sb_swaps swaps = {0, SB_TAKE(&g->pool, sb_swap, n), SB_TAKE(&g->pool, int32_t, n)};
    int32_t *count_after = SB_TAKE(&g->pool, int32_t, n);
    if (!sb_allocated(g->run, &g->pool))
        return swaps;
    for (int32_t turn = 0; turn < below + g->lo; turn++) {
        int32_t edge = turn < below ? n - 1 - turn : turn - below;
        int32_t lo = turn < below ? 0 : edge, hi = turn < below ? edge : g->hi;
        if (g->partner[edge] != edge)
            swaps.swap[swaps.count++] =
                (sb_swap){edge, g->partner[edge], by_rows ? lo : 0, by_rows ? n : hi + 1};
        count_after[edge] = swaps.count;
    }
    /* An isolated row is out of the reach of later swaps, and so is an isolated column. */
    for (int32_t i = 0; i < n; i++) {
        int32_t p = g->position[i];
        swaps.reach[i] = (by_rows ? p > g->hi : p < g->lo) ? count_after[p] : swaps.count;
    }
    return swaps;
}

sb_swaps sb_permute(sb_gebal *g) {
    const int32_t n = (int32_t)g->a.n;
    const size_t size = sb_type_size(g->a.type);
    sb_swaps swaps = list_swaps(g);
    if (!sb_ok(g->run))
        return (sb_swaps){0, NULL, NULL};
    for (int32_t i = 0; i < n && (g->in_place || sb_poll(g->run, n)); i++) {
        if (!g->in_place)
            memcpy(line_of_b(g, i), (const char *)g->a.values + (size_t)(i * g->a.ld) * size,
                   (size_t)n * size);
        swap_within_line(g, &swaps, i, false);
    }
    for (int32_t k = 0; k < swaps.count && (g->in_place || sb_poll(g->run, n)); k++)
        swap_lines(g, &swaps.swap[k]);
    g->a.values = g->values = g->b;
    return swaps;
}

void sb_unpermute(const sb_gebal *g, const sb_swaps *swaps) {
    for (int32_t k = swaps->count - 1; k >= 0; k--)
        swap_lines(g, &swaps->swap[k]);
    for (int32_t i = 0; swaps->count > 0 && i < g->a.n; i++)
        swap_within_line(g, swaps, i, true);
}
