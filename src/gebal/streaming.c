/* LAPACK's exponents from the streaming sweep. */
#include "quick_rule.h"
#include "solve/sweeps/dense_sweep.h"

typedef struct {
    sb_quick_rule rule;
    const double *diagonal; /* the weights that the sweep leaves out */
    bool stepped;
} stream;

static double step_in_sweep(void *context, int32_t k, double row, double column, double v) {
    stream *s = context;
    const int32_t i = s->rule.g->lo + k;
    if (s->rule.abandoned ||
        !sb_quick_step(&s->rule, i, row + s->diagonal[k], column + s->diagonal[k]))
        return v;
    s->stepped = true;
    return sb_two_to(2 * s->rule.sign * s->rule.g->exponent[i]);
}

static sb_view view_of_block(const sb_gebal *g) {
    return (sb_view){(sb_weight_kind)g->a.type, sb_block_order(g), g->a.ld, sb_block_corner(g)};
}

SB_INLINE bool stays(const sb_quick_rule *s, double row, double column) {
    int32_t shift;
    return sb_decide_quickly(s, 0, row, column, &shift) && shift == 0;
}

SB_INLINE bool is_balanced(strictbal_type type, const sb_quick_rule *s, double *vectors) {
    const sb_view view = view_of_block(s->g);
    const sb_weight_kind kind = (sb_weight_kind)type;
    double *ones = vectors, *row = ones + view.n, *column = row + view.n;
    double first_row = 0, first_column = 0;
    for (int32_t k = 0; k < view.n; k++) {
        first_row += sb_plain_weight(sb_entry_of(type, view.values, k), 2);
        first_column += sb_plain_weight(sb_entry_of(type, view.values, k * view.ld), 2);
        ones[k] = 1;
        column[k] = 0;
    }
    if (!stays(s, first_row, first_column)) /* this spares a badly scaled matrix the pass */
        return false;
    enum { ROWS_AT_ONCE = 16 * SB_STRIP };
    for (int32_t i = 0; i < view.n; i += ROWS_AT_ONCE) {
        if (s->g->run && !sb_poll(s->g->run, (int64_t)ROWS_AT_ONCE * view.n))
            return false;
        sb_kernels_in_use()->sum_rows(&view, i, sb_lesser(i + ROWS_AT_ONCE, view.n), ones, ones,
                                      row, column);
    }
    for (int32_t k = 0; k < view.n; k++) {
        const double diagonal = sb_weight_at(kind, view.values, k * (view.ld + 1));
        if (!stays(s, row[k] + diagonal, column[k] + diagonal))
            return false;
    }
    return true;
}

bool sb_is_balanced(const sb_quick_rule *s, double *vectors) {
    return SB_FOR_TYPE(s->g->a.type, is_balanced, s, vectors);
}

static void iterate(stream *s, double *vectors) {
    sb_gebal *g = s->rule.g;
    const sb_view view = view_of_block(g);
    const int64_t padded = sb_padded(view.n);
    const sb_dense_sweep sweep = {view, vectors, vectors + padded, vectors + 2 * padded,
                                  vectors + 4 * padded};
    double *diagonal = vectors + 3 * padded;
    for (int32_t k = 0; k < view.n; k++) {
        sweep.u[k] = sweep.v[k] = 1;
        diagonal[k] = sb_weight_at(view.kind, sb_view_row(&view, k), k);
    }
    s->diagonal = diagonal;
    sb_dense_sweep_prime(g->run, &sweep);
    do {
        s->stepped = false;
        sb_dense_sweep_run(g->run, &sweep, step_in_sweep, s);
    } while (s->stepped && !s->rule.abandoned && sb_ok(g->run));
}

/* Write the matrix times 2^shift to b, and read it from there. Only doubles have a bias. */
static void shift_into_b(sb_gebal *g, int32_t shift) {
    const int64_t parts = sb_parts(g->a.type), length = parts * g->a.n, ld = parts * g->a.ld;
    const double factor = sb_two_to(shift);
    for (int64_t i = 0; i < g->a.n && (g->in_place || sb_poll(g->run, length)); i++) {
        const double *in = (const double *)g->values + i * ld;
        double *out = (double *)g->b + i * ld;
        for (int64_t k = 0; k < length; k++)
            out[k] = in[k] * factor;
    }
    g->a.values = g->values = g->b;
    g->bias -= shift;
}

bool sb_find_streaming(sb_gebal *g) {
    const int32_t n = sb_block_order(g);
    const int64_t for_sweep = 4 * sb_padded(n) + sb_dense_sweep_room(n);
    double *room = SB_TAKE(&g->pool, double, for_sweep + sb_rule_room(g));
    if (!sb_allocated(g->run, &g->pool))
        return false;
    stream s = {.rule = sb_quick_rule_for(g, room + for_sweep)};
    const void *const values = g->values;
    if (s.rule.bias != 0)
        shift_into_b(g, -s.rule.bias);
    if (sb_ok(g->run) && !sb_is_balanced(&s.rule, room))
        iterate(&s, room);
    if (s.rule.bias != 0 && values == g->b)
        shift_into_b(g, s.rule.bias);
    g->a.values = g->values = values;
    g->bias = 0;
    return !s.rule.abandoned && sb_ok(g->run);
}
