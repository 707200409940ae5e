#include "scaling.h"

/* Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n^2 eps. */
#define MATRIX_EPS 1e-10
#define PENCIL_EPS 1e-3

#define NEAR 12.0    /* the log-distance within which a unit serves an eigenvalue */
#define HORIZON 48.0 /* and that beyond which QZ cannot tell how far one is */
enum { MOST_UNITS = 12 };

/* A NaN unit is chosen. One that is given may leave no exact scaling: then the unit becomes NaN. */
static sb_scaling balance_pencil(sb_work *w, const sb_eigenproblem *p, double unit) {
    const int64_t n = p->a.high.rows;
    const bool is_complex = !sb_is_real(p);
    sb_scaling s = {SB_TAKE(&w->pool, double, n),  SB_TAKE(&w->pool, double, n),  unit,
                    SB_TAKE(&w->pool, int64_t, n), SB_TAKE(&w->pool, int64_t, n), 0};
    const strictbal_type type = is_complex ? STRICTBAL_COMPLEX128 : STRICTBAL_FLOAT64;
    const strictbal_matrix both[] = {
        strictbal_dense(type, STRICTBAL_COLUMN_MAJOR, n, sb_packed(w, p->a.high, is_complex), n),
        strictbal_dense(type, STRICTBAL_COLUMN_MAJOR, n, sb_packed(w, p->b.high, is_complex), n)};
    if (!sb_ok(&w->run))
        return s;
    strictbal_equivalence found = {s.row,        s.column, s.row_blocks, s.column_blocks, unit,
                                   !isnan(unit), 0};
    const strictbal_options options = sb_exact_balancing(w, PENCIL_EPS);
    const strictbal_status status = strictbal_balance_pencil(2, both, NULL, &found, &options, NULL);
    if (status != STRICTBAL_OK && (status != STRICTBAL_BAD_ARGUMENT || isnan(unit)))
        sb_fail(&w->run, status, -1, -1);
    s.unit = status == STRICTBAL_OK ? found.log2_unit : NAN;
    return s;
}

sb_scaling sb_find_scaling(sb_work *w, const sb_eigenproblem *p) {
    const int64_t n = p->a.high.rows;
    sb_scaling s = {0};
    if (sb_is_pencil(p)) {
        s = balance_pencil(w, p, NAN);
    } else {
        s.row_blocks = s.column_blocks = SB_TAKE(&w->pool, int64_t, n);
        s.column = sb_balancing(w, p->a.high, MATRIX_EPS, s.row_blocks);
        s.row = sb_negated(w, s.column, n);
    }
    for (int64_t i = 0; i < n && sb_ok(&w->run) && s.block_count >= 0; i++)
        if (s.row_blocks[i] < 0 || s.row_blocks[i] >= s.block_count)
            s.block_count = s.row_blocks[i] < 0 ? -1 : s.row_blocks[i] + 1;
    return s;
}

sb_eigenproblem sb_scaled(sb_work *w, const sb_eigenproblem *p, const double *row,
                          const double *column, double common, double unit) {
    sb_eigenproblem q = *p;
    sb_array *parts[] = {&q.a.high, &q.a.low, &q.a.doubt, &q.b.high, &q.b.low, &q.b.doubt};
    for (int k = 0; k < 6; k++)
        if (parts[k]->re)
            *parts[k] = sb_scale(w, *parts[k], row, column, k < 3 ? common : common + unit);
    return q;
}

sb_eigenvalue *sb_values_of(sb_work *w, const sb_eigenproblem *p, sb_eigensystem e) {
    sb_eigenvalue *values = SB_TAKE(&w->pool, sb_eigenvalue, e.alpha.rows);
    for (int64_t j = 0; j < e.alpha.rows && sb_allocated(&w->run, &w->pool); j++) {
        const sb_complex top = sb_get(e.alpha, j);
        values[j] = e.beta.re ? sb_quotient(top, sb_get(e.beta, j)) : (sb_eigenvalue){top, 0, 0, 0};
        values[j].radius = INFINITY;
        values[j].standing = 0;
        if (sb_is_real(p) && j && top.im < 0) { /* QZ gives a pair two denominators */
            values[j] = values[j - 1];
            values[j].value.im *= -1;
        }
    }
    return sb_ok(&w->run) ? values : NULL;
}

sb_eigensystem sb_solve_in_order(sb_work *w, const sb_eigenproblem *p, sb_scaling s) {
    const int64_t n = p->a.high.rows, *rows = sb_block_order(w, s.row_blocks, n);
    const int64_t *columns = sb_block_order(w, s.column_blocks, n);
    const sb_array b = sb_is_pencil(p) ? sb_select(w, p->b.high, rows, n, columns, n) : p->b.high;
    sb_eigensystem found = sb_geev(w, sb_select(w, p->a.high, rows, n, columns, n), b, true, false);
    const sb_array x = sb_copy(w, found.right);
    for (int64_t j = 0; j < x.columns; j++)
        for (int64_t i = 0; i < n; i++)
            sb_set(found.right, columns[i] + j * n, sb_get(x, i + j * n));
    return found;
}

/* The k-th eigenvalue by modulus is taken from the solve whose unit it lies nearest to. The next
 * unit goes where the farthest one seems to be. For a polynomial these units come to lie near its
 * tropical roots (Gaubert and Sharify, 2009). */
sb_eigensystem sb_solve_in_units(sb_work *w, const sb_eigenproblem *p, sb_eigensystem e) {
    const int64_t n = e.right.rows;
    const sb_eigensystem best = {
        sb_zeros(w, n, 1, true), sb_zeros(w, n, 1, true), sb_zeros(w, n, n, true), {0}};
    const sb_array logs = sb_zeros(w, n, 1, false), distance = sb_zeros(w, n, 1, false),
                   place = sb_zeros(w, n, 1, false);
    const sb_pool mark = w->pool;
    sb_scaling s = {0};
    for (int count = 1; sb_ok(&w->run); count++) {
        for (int64_t j = 0; j < n; j++)
            logs.re[j] = log2(sb_abs(sb_get(e.alpha, j))) - log2(sb_abs(sb_get(e.beta, j)));
        const int64_t *order = sb_sorted(w, logs.re, n);
        const sb_array x = sb_unit_columns(w, e.right, s.column);
        int64_t farthest = 0;
        for (int64_t k = 0; k < x.columns; k++) {
            const int64_t j = order[k];
            const double seen = sb_clamp(logs.re[j], -HORIZON, HORIZON);
            const bool is_beyond =
                fabs(seen) == HORIZON && seen * (s.unit + seen - place.re[k]) > 0;
            if (count == 1 || fabs(seen) < distance.re[k] ||
                (is_beyond && distance.re[k] == HORIZON)) {
                distance.re[k] = fabs(seen);
                place.re[k] = s.unit + seen;
                sb_set(best.alpha, k, sb_shifted(sb_get(e.alpha, j), (int64_t)s.unit));
                sb_set(best.beta, k, sb_get(e.beta, j));
                sb_assign(sb_columns(best.right, k, 1), sb_columns(x, j, 1));
            }
            farthest = distance.re[k] > distance.re[farthest] ? k : farthest;
        }
        sb_release_to(&w->pool, &mark);
        if (!sb_ok(&w->run) || distance.re[farthest] <= NEAR || count == MOST_UNITS)
            return count > 1 ? best : (sb_eigensystem){0};
        s = balance_pencil(w, p, round(place.re[farthest]));
        if (isnan(s.unit))
            break;
        const sb_eigenproblem q = sb_scaled(w, p, s.row, s.column, 0, s.unit);
        e = sb_solve_in_order(w, &q, s);
    }
    return (sb_eigensystem){0};
}
