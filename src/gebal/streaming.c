/* LAPACK's exponents from the streaming sweep. */
#include "quick_rule.h"
#include "solve/sweeps/dense_sweep.h"

/* A step reads a column, across the stored lines. A sweep costs as much as n / CROWD of those. */
enum { CROWD = 32 };

/* The sums of each index's squares, with the diagonal, are kept from its last turn. */
typedef struct {
    sb_quick_rule rule;
    sb_dense_sweep sweep;
    double *diagonal; /* the weights that the sweep leaves out */
    double *row, *column;
    double *mass;   /* the total of what they have been, which bounds their rounding error */
    double *before; /* v before that turn */
    int32_t steps;  /* in this round of turns */
} stream;

/* Give index k its turn, and return its new v. */
SB_INLINE double take_turn(stream *s, int32_t k, double row, double column, double v) {
    const int32_t i = s->rule.g->lo + k;
    s->before[k] = v;
    if (!s->rule.abandoned &&
        sb_quick_step(&s->rule, i, row + s->diagonal[k], column + s->diagonal[k])) {
        s->steps++;
        v = sb_two_to(2 * s->rule.sign * s->rule.g->exponent[i]);
        row *= s->before[k] / v;
        column *= v / s->before[k];
    }
    s->row[k] = row + s->diagonal[k];
    s->column[k] = column + s->diagonal[k];
    s->mass[k] = 0;
    return v;
}

static double step_in_sweep(void *context, int32_t k, double row, double column, double v) {
    return take_turn(context, k, row, column, v);
}

static sb_view view_of_block(const sb_gebal *g) {
    return (sb_view){(sb_weight_kind)g->a.type, sb_block_order(g), g->a.ld, sb_block_corner(g)};
}

SB_INLINE bool stays(const sb_quick_rule *s, double row, double column) {
    int32_t shift;
    return sb_decide_quickly(s, 0, row, column, &shift) && shift == 0;
}

SB_INLINE int32_t count_unbalanced(strictbal_type type, const sb_quick_rule *s, double *ones,
                                   double *row, double *column) {
    const sb_view view = view_of_block(s->g);
    const sb_weight_kind kind = (sb_weight_kind)type;
    double first_row = 0, first_column = 0;
    for (int32_t k = 0; k < view.n; k++) {
        first_row += sb_plain_weight(sb_entry_of(type, view.values, k), 2);
        first_column += sb_plain_weight(sb_entry_of(type, view.values, k * view.ld), 2);
        ones[k] = 1;
        column[k] = 0;
    }
    if (!stays(s, first_row, first_column))
        return view.n;
    enum { ROWS_AT_ONCE = 16 * SB_STRIP };
    for (int32_t i = 0; i < view.n; i += ROWS_AT_ONCE) {
        if (s->g->run && !sb_poll(s->g->run, (int64_t)ROWS_AT_ONCE * view.n))
            return view.n;
        sb_kernels_in_use()->sum_rows(&view, i, sb_lesser(i + ROWS_AT_ONCE, view.n), ones, ones,
                                      row, column);
    }
    int32_t count = 0;
    for (int32_t k = 0; k < view.n; k++) {
        const double diagonal = sb_weight_at(kind, view.values, k * (view.ld + 1));
        row[k] += diagonal;
        column[k] += diagonal;
        count += !stays(s, row[k], column[k]);
    }
    return count;
}

int32_t sb_count_unbalanced(const sb_quick_rule *s, double *ones, double *row, double *column) {
    return SB_FOR_TYPE(s->g->a.type, count_unbalanced, s, ones, row, column);
}

/* Bring the sums of indices first .. end - 1 up to date with the last turn of k. */
SB_INLINE void pass_on(sb_weight_kind kind, stream *s, int32_t k, int32_t first, int32_t end) {
    const sb_view *view = &s->sweep.view;
    const double *u = s->sweep.u, *v = s->sweep.v;
    const double dv = v[k] - s->before[k], du = u[k] - 1 / s->before[k];
    if (dv == 0 || !sb_poll(s->rule.g->run, 8 * (int64_t)(end - first)))
        return;
    for (int32_t j = first; j < end; j++) {
        s->mass[j] += s->row[j] + s->column[j];
        s->row[j] += sb_weight_at(kind, view->values, j * view->ld + k) * dv * u[j];
        s->column[j] += sb_weight_at(kind, view->values, k * view->ld + j) * v[j] * du;
    }
}

static bool goes_on(const stream *s) {
    return s->steps > 0 && !s->rule.abandoned && sb_ok(s->rule.g->run);
}

/* Go on from a round with few steps, for as long as rounds take few. Only an index whose kept
 * sums do not show that it stays has its lines read. */
SB_INLINE void follow_steps(strictbal_type type, stream *s) {
    const sb_weight_kind kind = (sb_weight_kind)type;
    const sb_view *view = &s->sweep.view;
    double *u = s->sweep.u, *v = s->sweep.v;
    const int32_t n = view->n;
    for (int32_t k = 0; k < n; k++)
        pass_on(kind, s, k, 0, k);
    for (int32_t read = 0; goes_on(s) && read <= n / CROWD;) {
        s->steps = read = 0;
        for (int32_t k = 0; k < n && !s->rule.abandoned; k++) {
            if (s->row[k] > 0x1p-16 * s->mass[k] && stays(&s->rule, s->row[k], s->column[k]))
                continue;
            if (!sb_poll(s->rule.g->run, 8 * (int64_t)n))
                return;
            double row = 0, column = 0;
            for (int32_t j = 0; j < n; j++)
                if (j != k) {
                    row += sb_weight_at(kind, view->values, k * view->ld + j) * v[j];
                    column += sb_weight_at(kind, view->values, j * view->ld + k) * u[j];
                }
            read++;
            v[k] = take_turn(s, k, u[k] * row, v[k] * column, v[k]);
            u[k] = 1 / v[k];
            pass_on(kind, s, k, 0, k);
            pass_on(kind, s, k, k + 1, n);
        }
    }
}

static void iterate(stream *s) {
    const sb_gebal *g = s->rule.g;
    const sb_view *view = &s->sweep.view;
    s->steps = sb_count_unbalanced(&s->rule, s->sweep.v, s->row, s->column);
    for (int32_t k = 0; s->steps > 0 && k < view->n; k++) {
        s->sweep.u[k] = s->before[k] = 1;
        s->mass[k] = 0;
        s->diagonal[k] = sb_weight_at(view->kind, sb_view_row(view, k), k);
    }
    for (bool primed = false; goes_on(s); primed = true) {
        const bool few = s->steps <= view->n / CROWD;
        if (few)
            SB_FOR_TYPE(g->a.type, follow_steps, s);
        if (!goes_on(s))
            return;
        if (few || !primed)
            sb_dense_sweep_prime(g->run, &s->sweep);
        s->steps = 0;
        sb_dense_sweep_run(g->run, &s->sweep, step_in_sweep, s);
    }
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
    const int64_t padded = sb_padded(n), for_sweep = 8 * padded + sb_dense_sweep_room(n);
    double *room = SB_TAKE(&g->pool, double, for_sweep + sb_rule_room(g));
    if (!sb_allocated(g->run, &g->pool))
        return false;
    stream s = {.rule = sb_quick_rule_for(g, room + for_sweep),
                .diagonal = room + 3 * padded,
                .row = room + 4 * padded,
                .column = room + 5 * padded,
                .mass = room + 6 * padded,
                .before = room + 7 * padded};
    const void *const values = g->values;
    if (s.rule.bias != 0)
        shift_into_b(g, -s.rule.bias);
    s.sweep = (sb_dense_sweep){view_of_block(g), room, room + padded, room + 2 * padded,
                               room + 8 * padded};
    if (sb_ok(g->run))
        iterate(&s);
    if (s.rule.bias != 0 && values == g->b)
        shift_into_b(g, s.rule.bias);
    g->a.values = g->values = values;
    g->bias = 0;
    return !s.rule.abandoned && sb_ok(g->run);
}
