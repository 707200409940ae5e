/* Find the swaps that isolate eigenvalues, in the order of LAPACK 3.12.
 *
 * That order is a scan from the bottom for rows that are empty inside the block, repeated until it
 * finds none, and then the same from the left for columns. Nothing is rescanned here: each line
 * watches one of its nonzeros, and looks for another only when that one leaves the block. So each
 * entry is read at most once in each direction. */
#include "base/heap.h"
#include "gebal.h"

enum { NONE = -1 };

/* The arrays go by the indices of A, but for index_at. */
typedef struct {
    sb_gebal *g;
    bool by_rows;
    int32_t *position, *index_at;
    int32_t first_left, last_left; /* the ends of the indices that are still in the block */
    int32_t left, right; /* a stored dense line has no nonzero farther from its diagonal entry */
    int32_t *tried;      /* how many of its entries a line has looked at */
    int32_t *first_watcher, *next_watcher;
    sb_heap ahead;   /* empty lines that this scan will still meet, the nearest on top */
    int32_t *behind; /* empty lines left for the next scan */
    int32_t behind_count;
} search;

static bool is_left(const search *s, int32_t i) {
    return sb_in_block(s->g, s->position[i]);
}

/* The first of entries first .. end - 1 of a dense line that is worth watching, or NONE. */
SB_INLINE int32_t find_between(strictbal_type type, const search *s, const sb_lines *lines,
                               int32_t i, int64_t first, int64_t end) {
    const void *values = s->g->values;
    const int64_t start = i * lines->line_step, step = lines->entry_step;
    const int64_t before = step == 1 ? s->left : s->right, after = step == 1 ? s->right : s->left;
    first = first > i - before ? first : i - before;
    end = end <= i + after ? end : i + after + 1;
    end = end <= s->last_left ? end : s->last_left + 1;
    for (int64_t k = first > s->first_left ? first : s->first_left; k < end; k++)
        if (!sb_is_zero_at(type, values, start + k * step) && is_left(s, (int32_t)k))
            return (int32_t)k;
    return NONE;
}

/* The index of line i's next nonzero inside the block and off the diagonal, or NONE. */
SB_INLINE int32_t find_next(strictbal_type type, search *s, const sb_lines *lines, int32_t i) {
    if (lines->start) {
        while (s->tried[i] < sb_line_length(lines, i)) {
            sb_place place = sb_line_place(lines, i, s->tried[i]++);
            if (place.index != i && is_left(s, place.index) &&
                !sb_is_zero_at(type, s->g->values, place.at))
                return place.index;
        }
        return NONE;
    }
    /* A dense line is read in a circle from the diagonal, beside which a band has its nonzeros. In
     * a triangle, the one next to the diagonal is also the last to leave the block. */
    if (s->tried[i] == 0 && find_between(type, s, lines, i, i - 1, i) != NONE)
        return i - 1;
    const int64_t n = lines->n, next = (int64_t)i + 1 + s->tried[i];
    int32_t found = find_between(type, s, lines, i, next, n);
    if (found == NONE)
        found = find_between(type, s, lines, i, next - n, i);
    s->tried[i] = found == NONE ? lines->n : found > i ? found - i : found - i + lines->n;
    return found;
}

/* False if line i has nothing left to watch. */
static bool watch(search *s, int32_t i) {
    const sb_gebal *g = s->g;
    const int32_t before = s->tried[i];
    const int32_t found =
        SB_FOR_TYPE(g->a.type, find_next, s, s->by_rows ? &g->rows : &g->columns, i);
    sb_poll(s->g->run, s->tried[i] - before);
    if (found == NONE)
        return false;
    s->next_watcher[i] = s->first_watcher[found];
    s->first_watcher[found] = i;
    return true;
}

static double nearness(const search *s, int32_t position) {
    return s->by_rows ? position : -position;
}

/* Swap the empty line i to the edge of the block, and close the block behind it. */
static void isolate_line(search *s, int32_t i) {
    sb_gebal *g = s->g;
    const int32_t scan = s->position[i], edge = s->by_rows ? g->hi-- : g->lo++;
    const int32_t displaced = s->index_at[edge];
    g->partner[edge] = scan;
    s->index_at[scan] = displaced;
    s->position[displaced] = scan;
    s->index_at[edge] = i;
    s->position[i] = edge;
    while (!is_left(s, s->first_left))
        s->first_left++;
    while (!is_left(s, s->last_left))
        s->last_left--;
    for (int32_t line = s->first_watcher[i], next; line != NONE && sb_ok(g->run); line = next) {
        next = s->next_watcher[line];
        if (watch(s, line))
            continue;
        if (nearness(s, s->position[line]) < nearness(s, scan))
            sb_heap_set(&s->ahead, line, nearness(s, s->position[line]));
        else
            s->behind[s->behind_count++] = line;
    }
}

/* Narrow `left` and `right` to the band. A search across the stored lines is slow, and this pass
 * along them, which reads only what lies outside the band, spares it a triangle's zeros. */
static void find_band(search *s) {
    const strictbal_matrix *a = &s->g->a;
    const sb_kernels *kernels = sb_kernels_in_use();
    const bool single = sb_is_single(a->type);
    const int64_t n = a->n, parts = sb_parts(a->type), size = (int64_t)sb_type_size(a->type);
    int64_t left = 0, right = 0;
    for (int64_t i = 0; i < n && sb_poll(s->g->run, n); i++) {
        const char *line = (const char *)a->values + i * a->ld * size;
        if (i > left)
            left = i - kernels->skip_zeros(single, line, (i - left) * parts) / parts;
        for (int64_t k = i + right + 1; k < n; k++) {
            k += kernels->skip_zeros(single, line + k * size, (n - k) * parts) / parts;
            right = k < n ? k - i : right;
        }
    }
    s->left = (int32_t)left;
    s->right = (int32_t)right;
}

static void isolate_empty_lines(search *s) {
    sb_gebal *g = s->g;
    for (int32_t i = 0; i < g->a.n; i++) {
        s->tried[i] = 0;
        s->first_watcher[i] = NONE;
    }
    for (int32_t p = g->lo; p <= g->hi && sb_ok(g->run); p++)
        if (!watch(s, s->index_at[p]))
            s->behind[s->behind_count++] = s->index_at[p];
    if (s->behind_count > 0 && !s->ahead.node) {
        s->ahead = sb_heap_new(&g->pool, (int32_t)g->a.n);
        if (!g->a.index_bits)
            find_band(s);
    }
    if (!sb_allocated(g->run, &g->pool))
        return;
    while (g->lo < g->hi && (s->ahead.size > 0 || s->behind_count > 0) && sb_poll(g->run, 16)) {
        if (s->ahead.size == 0)
            while (s->behind_count > 0) {
                int32_t line = s->behind[--s->behind_count];
                sb_heap_set(&s->ahead, line, nearness(s, s->position[line]));
            }
        int32_t line = sb_heap_top(&s->ahead);
        sb_heap_remove(&s->ahead, line);
        isolate_line(s, line);
    }
}

void sb_isolate(sb_gebal *g) {
    const int64_t n = g->a.n;
    g->partner = SB_TAKE(&g->pool, int32_t, 7 * n);
    if (!sb_allocated(g->run, &g->pool) ||
        (!g->a.index_bits && SB_FOR_TYPE(g->a.type, sb_isolate_at_a_glance, g)))
        return;
    int32_t *room = g->partner + n;
    search s = {.g = g,
                .by_rows = true,
                .position = room,
                .index_at = room + n,
                .last_left = g->hi,
                .left = g->hi,
                .right = g->hi,
                .tried = room + 2 * n,
                .first_watcher = room + 3 * n,
                .next_watcher = room + 4 * n,
                .behind = room + 5 * n};
    for (int32_t i = 0; i < n; i++)
        s.position[i] = s.index_at[i] = i;
    isolate_empty_lines(&s);
    s.by_rows = false;
    if (g->lo < g->hi)
        isolate_empty_lines(&s);
    for (int32_t i = 0; i < n && !g->position; i++)
        if (s.position[i] != i)
            g->position = s.position;
}
