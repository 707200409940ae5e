/* The short path for a small dense matrix: the same stages on the stack, with nothing to set up. */
#include "quick_rule.h"

enum { MOST = SB_SHORT_PATH_ORDER };

/* Below this order, sb_count_unbalanced takes as long as the sweep that it may save. */
enum { WORTH_A_PASS = 12 };

/* Whether line i has only zeros in the block, but for its diagonal entry. */
SB_INLINE bool is_empty(strictbal_type type, const sb_gebal *g, const sb_lines *lines, int32_t i) {
    const int64_t start = i * lines->line_step, step = lines->entry_step;
    for (int64_t k = g->lo; k < i; k++)
        if (!sb_is_zero_at(type, g->values, start + k * step))
            return false;
    for (int64_t k = i + 1; k <= g->hi; k++)
        if (!sb_is_zero_at(type, g->values, start + k * step))
            return false;
    return true;
}

SB_INLINE void swap_part(size_t size, char *values, const sb_lines *lines, sb_swap swap) {
    char *x = values + (size_t)(swap.i * lines->line_step) * size;
    char *y = values + (size_t)(swap.j * lines->line_step) * size;
    const size_t step = (size_t)lines->entry_step * size;
    for (size_t k = (size_t)swap.first; k < (size_t)swap.end; k++)
        sb_exchange(x + k * step, y + k * step, size);
}

SB_INLINE void set_lines(sb_gebal *g) {
    const bool by_rows = g->a.order == STRICTBAL_ROW_MAJOR;
    g->rows = sb_dense_lines((int32_t)g->a.n, g->a.ld, !by_rows);
    g->columns = sb_dense_lines((int32_t)g->a.n, g->a.ld, by_rows);
    g->values = g->a.values;
}

/* Copy the matrix to `out`, which has the leading dimension `ld`, unless it is there. */
static void copy_matrix(const strictbal_matrix *a, void *out, int64_t ld) {
    const size_t size = sb_type_size(a->type), line = (size_t)a->n * size;
    if (out != a->values && ld == a->n && a->ld == a->n)
        memcpy(out, a->values, (size_t)a->n * line);
    else
        for (int64_t i = 0; out != a->values && i < a->n; i++)
            memcpy((char *)out + (size_t)(i * ld) * size,
                   (const char *)a->values + (size_t)(i * a->ld) * size, line);
}

/* Swap index i to an edge of the block, in a copy: the plain path may yet need the input. */
SB_INLINE void swap_to_edge(strictbal_type type, sb_gebal *g, int32_t i, int32_t edge, void *copy) {
    g->partner[edge] = i;
    if (i == edge)
        return;
    if (g->values != copy) {
        copy_matrix(&g->a, copy, g->a.n);
        g->a.values = copy;
        g->a.ld = g->a.n;
        set_lines(g);
    }
    swap_part(sb_type_size(type), copy, &g->columns, (sb_swap){i, edge, 0, g->hi + 1});
    swap_part(sb_type_size(type), copy, &g->rows, (sb_swap){i, edge, g->lo, (int32_t)g->a.n});
}

/* The scans that isolate.c describes, taken literally. */
SB_INLINE void isolate(strictbal_type type, sb_gebal *g, void *copy) {
    for (int32_t before = -1; g->hi != before;) {
        before = g->hi;
        for (int32_t i = g->hi; i >= 0 && g->hi > 0; i--)
            if (is_empty(type, g, &g->rows, i)) {
                swap_to_edge(type, g, i, g->hi, copy);
                g->hi--;
            }
    }
    for (int32_t before = -1; g->lo != before;) {
        before = g->lo;
        for (int32_t j = g->lo; j <= g->hi && g->lo < g->hi; j++)
            if (is_empty(type, g, &g->columns, j)) {
                swap_to_edge(type, g, j, g->lo, copy);
                g->lo++;
            }
    }
}

SB_INLINE bool find_extent(sb_gebal *g) {
    const int64_t lines = g->a.ld == g->a.n ? 1 : g->a.n;
    const int64_t count = (lines == 1 ? g->a.n : 1) * g->a.n * sb_parts(g->a.type);
    g->extent = (sb_extent){INFINITY, 0};
    for (int64_t i = 0; i < lines; i++)
        sb_kernels_in_use()->extend(sb_is_single(g->a.type),
                                    (const char *)g->values +
                                        (size_t)(i * g->a.ld) * sb_type_size(g->a.type),
                                    count, &g->extent);
    return isfinite(g->extent.largest);
}

SB_INLINE double weigh(strictbal_type type, const void *block, int64_t at, double unit) {
    const sb_entry x = sb_entry_of(type, block, at);
    const double real = x.real * unit, imaginary = x.imaginary * unit;
    return sb_parts(type) == 1 ? real * real : real * real + imaginary * imaginary;
}

/* Of a length that is a multiple of four. */
static inline double dot(const double *x, const double *y, int32_t length) {
    double sum[4] = {0};
    for (int32_t k = 0; k < length; k += 4)
        for (int lane = 0; lane < 4; lane++)
            sum[lane] += x[k + lane] * y[k + lane];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

/* The squares are kept both by rows and by columns. The run ends once every index in turn has
 * stayed as it is, even in the middle of a sweep. */
SB_INLINE void iterate(strictbal_type type, sb_quick_rule *rule) {
    const sb_gebal *g = rule->g;
    const void *block = sb_block_corner(g);
    const int32_t n = sb_block_order(g), lo = g->lo, padded = (n + 3) / 4 * 4;
    const int64_t ld = g->a.ld;
    const double unit = sb_is_single(type) ? 1 : sb_two_to(-rule->bias);
    double rows[MOST][MOST], columns[MOST][MOST], factor[MOST], inverse[MOST];
    for (int32_t i = 0; i < n; i++)
        for (int32_t j = padded - 4; j < padded; j++)
            rows[i][j] = columns[i][j] = 0;
    for (int32_t i = 0; i < n; i++)
        for (int32_t j = 0; j < n; j++)
            rows[i][j] = columns[j][i] = weigh(type, block, i * ld + j, unit);
    for (int32_t j = 0; j < padded; j++)
        factor[j] = inverse[j] = 1;
    for (int32_t i = 0, quiet = 0; quiet < n && !rule->abandoned; i = i + 1 < n ? i + 1 : 0) {
        quiet++;
        if (sb_quick_step(rule, lo + i, dot(rows[i], factor, padded) * inverse[i],
                          dot(columns[i], inverse, padded) * factor[i])) {
            const int32_t exponent = 2 * rule->sign * g->exponent[lo + i];
            factor[i] = sb_two_to(exponent);
            inverse[i] = sb_two_to(-exponent);
            quiet = 0;
        }
    }
}

SB_INLINE void rescale(strictbal_type type, const sb_gebal *g, int32_t sign, int64_t ld) {
    const int32_t n = (int32_t)g->a.n;
    double factor[MOST];
    for (int32_t j = 0; j < n; j++)
        factor[j] = sb_two_to(sign * g->exponent[j]);
    for (int32_t i = 0; i < n; i++) {
        const double own = sb_two_to(-sign * g->exponent[i]);
        for (int32_t j = 0; j < n; j++)
            sb_multiply_at(type, g->b, i * ld + j, factor[j] * own);
    }
}

SB_INLINE bool run_stages(strictbal_type type, bool checked, char job, const strictbal_matrix *a,
                          void *b, strictbal_transform *transform) {
    double copy[2 * MOST * MOST], room[4 * MOST];
    int32_t partner[MOST], exponent[MOST];
    for (int32_t i = 0; i < a->n; i++)
        exponent[i] = 0;
    sb_gebal g;
    g.run = NULL;
    g.a = strictbal_dense(type, a->order, a->n, a->values, a->ld);
    g.b = b;
    g.bias = g.lo = 0;
    g.hi = (int32_t)a->n - 1;
    g.partner = partner;
    g.exponent = exponent;
    set_lines(&g);
    if (sb_is_one_of(job, "PB") && !sb_isolate_at_a_glance(type, &g))
        isolate(type, &g, copy);
    const bool scaling = sb_is_scaling(&g, job);
    if ((checked || scaling) && !find_extent(&g))
        return false;
    bool stepped = false;
    if (scaling && g.extent.largest > 0) {
        sb_quick_rule rule = sb_quick_rule_for(&g, room);
        if (sb_block_order(&g) < WORTH_A_PASS || rule.bias != 0 ||
            sb_count_unbalanced(&rule, room, room + MOST, room + 2 * MOST) > 0)
            iterate(type, &rule);
        if (rule.abandoned)
            return false;
        stepped = rule.lowest < rule.highest;
    }
    copy_matrix(&g.a, b, a->ld);
    if (stepped)
        rescale(type, &g, a->order == STRICTBAL_ROW_MAJOR ? 1 : -1, a->ld);
    sb_encode(&g, transform);
    return true;
}

bool sb_gebal_small(sb_gebal_mode mode, char job, const strictbal_matrix *a, void *b,
                    strictbal_transform *transform) {
    return mode != SB_STRICT_RULE && a && b && transform && a->values && transform->pivscale &&
           !a->index_bits && 0 < a->n && a->n <= MOST && transform->n == a->n && a->n <= a->ld &&
           a->ld <= PTRDIFF_MAX / (16 * MOST) && (unsigned)a->type <= STRICTBAL_COMPLEX128 &&
           (unsigned)a->order <= STRICTBAL_COLUMN_MAJOR && sb_is_one_of(job, "BPSN") &&
           SB_FOR_TYPE(a->type, run_stages, mode != SB_UNCHECKED, job, a, b, transform);
}
