#include "inverse_iteration.h"

#include "solve.h"

static bool has_entry(const sb_eigenproblem *p, int64_t i, int64_t j) {
    const int64_t at = i + j * p->a.high.rows;
    const sb_complex a = sb_get(p->a.high, at), b = sb_is_pencil(p) ? sb_get(p->b.high, at) : a;
    return a.re != 0 || a.im != 0 || b.re != 0 || b.im != 0;
}

/* Breadth first from `start` (Cuthill and McKee). */
static int64_t *by_levels(sb_work *w, const sb_eigenproblem *p, int64_t start) {
    const int64_t n = p->a.high.rows;
    int64_t *order = SB_TAKE(&w->pool, int64_t, n), count = 0;
    bool *seen = SB_TAKE_ZEROED(&w->pool, bool, n);
    for (int64_t k = 0; k < n && sb_allocated(&w->run, &w->pool); k++) {
        for (; count == k; start = (start + 1) % n)
            if (!seen[start])
                seen[order[count++] = start] = true;
        for (int64_t j = 0; j < n; j++)
            if (!seen[j] && (has_entry(p, order[k], j) || has_entry(p, j, order[k])))
                seen[order[count++] = j] = true;
    }
    return sb_ok(&w->run) ? order : NULL;
}

sb_banded sb_find_band(sb_work *w, const sb_eigenproblem *p, sb_scaling s) {
    const int64_t n = p->a.high.rows, *rows = sb_block_order(w, s.row_blocks, n);
    const int64_t *columns = sb_block_order(w, s.column_blocks, n), *levels = by_levels(w, p, 0);
    levels = levels ? by_levels(w, p, levels[n - 1]) : NULL; /* from an end of the graph */
    int64_t *back = SB_TAKE(&w->pool, int64_t, n);
    sb_banded best = {.cost = INFINITY};
    for (int64_t i = 0; back && i < n; i++)
        back[i] = n - 1 - i;
    const int64_t *orders[][2] = {{rows, columns}, {back, back}, {levels, levels}};
    for (int k = 0; k < 3 && sb_allocated(&w->run, &w->pool); k++) {
        sb_banded m = {.n = n, .rows = orders[k][0], .columns = orders[k][1]};
        for (int64_t j = 0; j < n; j++)
            for (int64_t i = 0; i < n; i++)
                if ((i - j > m.lower || j - i > m.upper) && has_entry(p, m.rows[i], m.columns[j]))
                    *(i > j ? &m.lower : &m.upper) = i > j ? i - j : j - i;
        const double width = (double)(m.lower + m.upper + 1),
                     band = (double)n * width / (1 + width / (double)n);
        m.cost = band * (4 + (double)m.lower / 2);
        best = m.cost < best.cost ? m : best;
    }
    for (int k = 0; k < 2; k++) {
        const sb_array m = !k ? p->a.high : sb_is_pencil(p) ? p->b.high : sb_identity(w, n);
        best.side[k] = sb_select(w, m, best.rows, n, best.columns, n);
        best.exponents[k] = sb_zeros(w, n, n, false);
        for (int64_t at = 0; at < sb_count(best.exponents[k]); at++)
            best.exponents[k].re[at] = (double)sb_exponent_of(sb_get(best.side[k], at));
    }
    return best;
}

/* The scaled pencil at the shift, and the same transposed and in reverse, which has the same band.
 */
static void fill(const sb_banded *m, sb_shift s, const double *column, bool by_rows, double *row,
                 sb_band band, sb_band flipped) {
    const int64_t n = m->n;
    double top = -0x1p50;
    for (int64_t i = 0; i < n; i++)
        row[i] = top;
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j > m->upper ? j - m->upper : 0; i < n && i <= j + m->lower; i++) {
            const double size = sb_max(m->exponents[0].re[i + j * n],
                                       m->exponents[1].re[i + j * n] + (double)s.exponent);
            top = sb_max(top, row[i] = sb_max(row[i], size + column[j]));
        }
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j > m->upper ? j - m->upper : 0; i < n && i <= j + m->lower; i++) {
            const int64_t shift = (int64_t)(column[j] - (by_rows ? row[i] : top));
            const sb_complex a = sb_get(m->side[0], i + j * n), b = sb_get(m->side[1], i + j * n);
            sb_complex entry =
                s.a != 0 && (a.re != 0 || a.im != 0) ? sb_shifted(a, shift) : (sb_complex){0, 0};
            if (b.re != 0 || b.im != 0)
                entry = sb_minus(entry, sb_times(s.b, sb_shifted(b, shift + s.exponent)));
            sb_set(band.entries, i + j * band.step, entry);
            sb_set(flipped.entries, n - 1 - j + (n - 1 - i) * band.step, entry);
        }
}

void sb_inverse_iteration(sb_work *w, const sb_banded *m, sb_eigenvalue value, double *sizes,
                          const double *scale, sb_array x) {
    const int64_t n = m->n, step = 2 * m->lower + m->upper < n ? 2 * m->lower + m->upper : n;
    const bool is_complex = m->side[0].im || m->side[1].im || value.value.im != 0;
    const sb_pool mark = w->pool;
    sb_band band = {sb_zeros(w, n, step + 1, is_complex), n, step, m->lower, m->upper},
            flipped = band;
    flipped.entries = sb_zeros(w, n, step + 1, is_complex);
    const sb_array left = sb_zeros(w, n, 1, is_complex), right = sb_zeros(w, n, 1, is_complex);
    const sb_array row = sb_zeros(w, n, 1, false), column = sb_zeros(w, n, 1, false);
    if (!sb_ok(&w->run))
        return;
    for (int64_t j = 0; j < n && sizes; j++) {
        column.re[j] = sizes[m->columns[j]];
        row.re[j] = scale ? column.re[j] - scale[m->columns[j]] : 0;
    }
    const double peak = sb_range_of(row.re, (int32_t)n).high;
    for (int64_t j = 0; j < n; j++)
        left.re[n - 1 - j] = sb_ldexp(sb_noise(j), (int64_t)(2 * (row.re[j] - peak)));
    fill(m, sb_shift_of(value), column.re, sizes, row.re, band, flipped);
    sb_eliminate(w, flipped, left, 0);

    const double largest = sb_largest(left);
    for (int64_t i = 0; i < n; i++) {
        const sb_complex y =
            sb_over(sb_conjugate(sb_get(left, n - 1 - i)), (sb_complex){largest, 0});
        if (!sizes || sb_max(fabs(y.re), fabs(y.im)) == 1)
            sb_set(right, i, y);
    }
    sb_eliminate(w, band, right, 0);

    const sb_array unit = sb_unit_columns(w, right, column.re);
    const int64_t top = sb_exponent_of((sb_complex){sb_largest(right), 0});
    for (int64_t j = 0; j < unit.rows; j++) {
        sb_set(x, m->columns[j], sb_get(unit, j));
        /* A zero may have underflowed: the next solve looks for it that far down. */
        if (sizes && top > -2000)
            sizes[m->columns[j]] += sb_max((double)(sb_exponent_of(sb_get(right, j)) - top), -800);
    }
    sb_release_to(&w->pool, &mark);
}
