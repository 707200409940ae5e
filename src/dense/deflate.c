#include "deflate.h"

#include "exact.h"

/* Side 0 is A and side 1 is B. Axis 0 is the rows and axis 1 the columns. */
typedef struct sb_elimination {
    int64_t n, live;   /* the orders of the pencil and of what is left */
    sb_exact *side[2]; /* column-major */
    int64_t *lines[2]; /* those left, and then the pivots' from the last to the first */
    uint32_t *involved;
    double limit[2]; /* on 1 / |lambda| and |lambda| */
} elimination;

static sb_exact *entry(const elimination *e, int side, int axis, int64_t line, int64_t k) {
    const int64_t i = e->lines[0][axis ? k : line], j = e->lines[1][axis ? line : k];
    return &e->side[side][i + j * e->n];
}

static bool is_void(const sb_exact *x) {
    return sb_exact_is_zero(x) && x->doubt == 0;
}

/* Its two parts serve a real pencil as two directions, which are hardly ever both unlucky. */
static sb_complex first_slope(sb_array m, int side, int64_t at) {
    return sb_times(sb_get(m, at),
                    (sb_complex){sb_noise(4 * at + side), sb_noise(4 * at + side + 2)});
}

static elimination *load(sb_work *w, sb_array a, sb_array b) {
    const int64_t n = a.rows;
    elimination *e = SB_TAKE(&w->pool, elimination, 1);
    for (int k = 0; e && k < 2; k++) {
        const sb_array m = k ? b : a;
        const uint32_t *residues = sb_residues(w, m);
        e->side[k] = SB_TAKE(&w->pool, sb_exact, n * n);
        e->lines[k] = SB_TAKE(&w->pool, int64_t, n);
        e->involved = SB_TAKE(&w->pool, uint32_t, n);
        e->n = e->live = n;
        e->limit[k] = INFINITY;
        for (int64_t at = 0; at < n * n && sb_allocated(&w->run, &w->pool); at++) {
            e->side[k][at] = (sb_exact){
                {m.re[at], sb_get(m, at).im}, {0, 0}, 0, residues[at], first_slope(m, k, at)};
            e->lines[k][at % n] = at % n;
        }
    }
    return sb_allocated(&w->run, &w->pool) ? e : NULL;
}

/* Subtract a multiple of one line from another, on both sides, so that its entry k is zero. */
static void annihilate(const elimination *e, int side, int axis, int64_t line, int64_t by,
                       int64_t k) {
    sb_exact *target = entry(e, side, axis, line, k);
    if (is_void(target))
        return;
    const sb_exact factor = sb_exact_quotient(target, entry(e, side, axis, by, k));
    for (int s = 0; s < 2; s++)
        for (int64_t j = 0; j < e->live; j++)
            if (!is_void(entry(e, s, axis, by, j)))
                sb_exact_subtract(entry(e, s, axis, line, j), &factor, entry(e, s, axis, by, j));
    *target = (sb_exact){0};
}

/* The place of a line's largest entry; -1 if all are zero. */
static int64_t largest_in(const elimination *e, int side, int axis, int64_t line) {
    int64_t best = -1;
    double most = -1;
    for (int64_t k = 0; k < e->live; k++) {
        const sb_exact *x = entry(e, side, axis, line, k);
        if (!sb_exact_is_zero(x) && !(sb_exact_size(x) <= most)) {
            best = k;
            most = sb_exact_size(x);
        }
    }
    return best;
}

/* Combine the dependent rows of one side, with complete pivoting, until some are zero. */
static void expose_zero_rows(sb_work *w, const elimination *e, int side) {
    const int64_t n = e->live;
    const sb_pool mark = w->pool;
    uint32_t *residues = SB_TAKE(&w->pool, uint32_t, n *n);
    for (int64_t at = 0; residues && at < n * n; at++)
        residues[at] = entry(e, side, 0, at % n, at / n)->residue;
    bool goes_on =
        sb_allocated(&w->run, &w->pool) && sb_has_dependent_rows(w, residues, n, e->involved);
    sb_release_to(&w->pool, &mark);
    while (goes_on) {
        int64_t row = -1, column = -1;
        for (int64_t i = 0; i < n; i++) {
            const int64_t j = e->involved[i] ? largest_in(e, side, 0, i) : -1;
            if (j >= 0 && (row < 0 || sb_exact_size(entry(e, side, 0, i, j)) >
                                          sb_exact_size(entry(e, side, 0, row, column)))) {
                row = i;
                column = j;
            }
        }
        if ((goes_on = row >= 0))
            e->involved[row] = 0;
        for (int64_t i = 0; i < n && (goes_on &= sb_poll(&w->run, 16 * n)); i++)
            if (e->involved[i])
                annihilate(e, side, 0, i, row, column);
    }
}

static void retire(elimination *e, int axis, int64_t line) {
    int64_t *lines = e->lines[axis], index = lines[line];
    memmove(lines + line, lines + line + 1, (size_t)(e->live - 1 - line) * sizeof *lines);
    lines[e->live - 1] = index;
}

/* Remove a line that is zero on `side`. False if it is zero on the other side too. */
static bool remove_line(sb_work *w, elimination *e, int side, int axis, int64_t line) {
    const int64_t pivot = largest_in(e, !side, axis, line);
    if (pivot < 0)
        return false;
    /* A fourth of the digits that are left goes to the range in which the bounds hold. */
    for (int64_t k = 0; k < e->live; k++) {
        const double ratio = sb_exact_size(entry(e, !side, axis, line, pivot)) /
                             entry(e, side, axis, line, k)->doubt;
        e->limit[side] = sb_min(ratio > 0 ? sqrt(sqrt(ratio)) : 0, e->limit[side]);
    }
    for (int64_t k = 0; k < e->live; k++) {
        sb_exact *zero = entry(e, side, axis, line, k);
        if (zero->doubt != 0)
            entry(e, !side, axis, line, k)->doubt +=
                SB_SLACK * e->limit[side] * zero->doubt + SB_TINY;
        zero->doubt = 0;
    }
    /* The line is put back afterwards, since the vectors need it. */
    for (int64_t k = 0; k < e->live && sb_poll(&w->run, 16 * e->live); k++) {
        const sb_exact before = *entry(e, !side, axis, line, k);
        if (k != pivot)
            annihilate(e, !side, !axis, k, pivot, line);
        *entry(e, !side, axis, line, k) = before;
    }
    retire(e, axis, line);
    retire(e, !axis, pivot);
    e->live--;
    return true;
}

/* The number of eigenvalues that the rank of `side` accounts for; -1 if the pencil is singular. */
static int64_t deflate_side(sb_work *w, elimination *e, int side) {
    const int64_t order = e->live;
    for (int idle = 0; idle < 2 && e->live && sb_ok(&w->run); idle++) {
        if (idle)
            expose_zero_rows(w, e, side);
        for (int axis = 0; axis < 2; axis++)
            for (int64_t line = e->live - 1; line >= 0 && sb_poll(&w->run, e->live); line--)
                if (largest_in(e, side, axis, line) < 0) {
                    if (!remove_line(w, e, side, axis, line))
                        return -1;
                    idle = -1;
                }
    }
    return order - e->live;
}

static sb_ball rest_of(sb_work *w, const elimination *e, int side, bool is_complex) {
    const int64_t n = e->live;
    const sb_ball m = {sb_zeros(w, n, n, is_complex), sb_zeros(w, n, n, is_complex),
                       sb_zeros(w, n, n, false)};
    for (int64_t at = 0; at < n * n && sb_ok(&w->run); at++) {
        const sb_exact *x = entry(e, side, 0, at % n, at / n);
        sb_set(m.high, at, sb_exact_value(x));
        sb_set(m.low, at, (sb_complex){x->low[0], x->low[1]});
        m.doubt.re[at] = x->doubt;
    }
    return m;
}

/* The bounds grow by a factor at each step of a dense elimination, far faster than the errors. Once
 * they pass a double's rounding, estimates from the slopes take their place. */
static bool keep_bounds(const elimination *e, const sb_eigenproblem *rest) {
    const double largest = sb_max(sb_largest(rest->a.high), sb_largest(rest->b.high));
    bool are_small = true;
    for (int pass = 0; pass < 2; pass++)
        for (int64_t at = 0, count = e->live * e->live; at < 2 * count; at++) {
            const sb_exact *x = entry(e, at >= count, 0, at % e->live, at % count / e->live);
            const double size = sb_exact_size(x) + sb_abs(x->slope);
            are_small &= x->doubt <= 4 * SB_UNIT * (size > 0 ? size : largest);
            if (pass && !are_small)
                (at < count ? rest->a : rest->b).doubt.re[at % count] = 0x1p-96 * size;
        }
    return are_small;
}

static bool is_singular(sb_work *w, sb_array a) {
    const sb_pool mark = w->pool;
    uint32_t *involved = SB_TAKE(&w->pool, uint32_t, a.rows), *residues = sb_residues(w, a);
    const bool found = sb_ok(&w->run) && sb_has_dependent_rows(w, residues, a.rows, involved);
    sb_release_to(&w->pool, &mark);
    return found;
}

sb_deflation sb_deflate(sb_work *w, const sb_eigenproblem *p) {
    sb_deflation d = {*p, false, 0, 0, {0, INFINITY}, NULL};
    const bool has_zeros = is_singular(w, p->a.high), is_complex = !sb_is_real(p);
    elimination *e = has_zeros || is_singular(w, p->b.high) ? load(w, p->a.high, p->b.high) : NULL;
    if (!e)
        return d;
    const int64_t infinities = deflate_side(w, e, 1);
    const int64_t zeros = has_zeros && infinities >= 0 ? deflate_side(w, e, 0) : 0;
    d.is_singular = infinities < 0 || zeros < 0;
    if (d.is_singular)
        return d;
    const sb_eigenproblem rest = {.a = rest_of(w, e, 0, is_complex),
                                  .b = rest_of(w, e, 1, is_complex)};
    if (!sb_ok(&w->run) || !isfinite(sb_largest(rest.a.high) + sb_largest(rest.b.high)))
        return d;
    const sb_range valid = {SB_SLACK / e->limit[0], keep_bounds(e, &rest) ? e->limit[1] : 0};
    return (sb_deflation){rest, false, zeros, infinities, valid, e};
}

sb_array sb_slope_of(sb_work *w, const sb_eigenproblem *p, const sb_deflation *d, int side) {
    const int64_t n = d->rest.a.high.rows;
    const sb_array m = sb_zeros(w, n, n, true);
    for (int64_t at = 0; at < sb_count(m); at++)
        sb_set(m, at,
               d->steps ? entry(d->steps, side, 0, at % n, at / n)->slope
                        : first_slope(side ? p->b.high : p->a.high, side, at));
    return m;
}

/* Fill the columns of x with a basis of the null space, repeated as often as it takes. */
static void fill_with_null_vectors(sb_work *w, sb_array a, sb_array x) {
    const sb_pool mark = w->pool;
    const elimination *e =
        x.columns ? load(w, sb_identity(w, a.rows), sb_transpose(w, a, false)) : NULL;
    if (e)
        expose_zero_rows(w, e, 1);
    for (int64_t i = 0, j = 0; e && j < x.columns && (j || i < e->n); i++) {
        if (largest_in(e, 1, 0, i % e->n) >= 0)
            continue;
        for (int64_t k = 0; k < e->n; k++)
            sb_set(x, k + j * e->n, sb_exact_value(entry(e, 0, 0, i % e->n, k)));
        j++;
    }
    sb_release_to(&w->pool, &mark);
}

sb_array sb_inflate(sb_work *w, const sb_eigenproblem *p, const sb_deflation *d,
                    const sb_eigenvalue *values, sb_array x) {
    const elimination *e = d->steps;
    const int64_t n = e->n;
    const sb_array full = sb_zeros(w, n, n, x.im || !sb_is_real(p));
    const sb_array lambda = sb_zeros(w, e->live, 1, true);
    for (int64_t j = 0; j < lambda.rows; j++) {
        sb_set(lambda, j, sb_value_of(values[j]));
        for (int64_t i = 0; i < e->live; i++)
            sb_set(full, e->lines[1][i] + j * n, sb_get(x, i + j * e->live));
    }
    for (int64_t i = e->live; i < n && sb_ok(&w->run);
         i++) /* back substitution in the pivots' rows */
        for (int64_t k = 0; k <= i; k++) {
            const sb_exact *a = entry(e, 0, 0, i, k), *b = entry(e, 1, 0, i, k);
            if ((is_void(a) && is_void(b)) || !sb_poll(&w->run, e->live))
                continue;
            for (int64_t j = 0, to = e->lines[1][i]; j < e->live; j++, to += n) {
                const sb_complex m =
                    sb_minus(sb_exact_value(a), sb_times(sb_get(lambda, j), sb_exact_value(b)));
                const sb_complex sum = sb_get(full, to),
                                 known = sb_get(full, e->lines[1][k] + j * n);
                sb_set(full, to, k < i ? sb_minus(sum, sb_times(m, known)) : sb_over(sum, m));
            }
        }
    fill_with_null_vectors(w, p->a.high, sb_columns(full, e->live, d->zeros));
    fill_with_null_vectors(w, p->b.high, sb_columns(full, n - d->infinities, d->infinities));
    return full;
}
