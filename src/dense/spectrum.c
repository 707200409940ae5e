#include "spectrum.h"

#include "deflate.h"
#include "product.h"
#include "refine.h"

/* Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n^2 eps. */
#define MATRIX_EPS 1e-10
#define PENCIL_EPS 1e-3

static void balance_pencil(sb_work *w, const sb_eigenproblem *p, sb_scaling *s) {
    const int64_t n = p->a.high.rows;
    const bool is_complex = p->a.high.im || p->b.high.im;
    strictbal_matrix both[2];
    for (int k = 0; k < 2; k++)
        both[k] = strictbal_dense(is_complex ? STRICTBAL_COMPLEX128 : STRICTBAL_FLOAT64,
                                  STRICTBAL_COLUMN_MAJOR, n,
                                  sb_packed(w, k ? p->b.high : p->a.high, is_complex), n);
    if (!sb_ok(&w->run))
        return;
    strictbal_equivalence found = {s->row, s->column, s->row_blocks, s->column_blocks, 0, 0, 0};
    const strictbal_options options = sb_exact_balancing(w, PENCIL_EPS);
    const strictbal_status status = strictbal_balance_pencil(2, both, NULL, &found, &options, NULL);
    if (status != STRICTBAL_OK)
        sb_fail(&w->run, status, -1, -1);
    s->unit = found.log2_unit;
}

sb_scaling sb_find_scaling(sb_work *w, const sb_eigenproblem *p) {
    const int64_t n = p->a.high.rows;
    sb_scaling s = {.row = SB_TAKE(&w->pool, double, n),
                    .row_blocks = SB_TAKE(&w->pool, int64_t, n)};
    if (sb_is_pencil(p)) {
        s.column = SB_TAKE(&w->pool, double, n), s.column_blocks = SB_TAKE(&w->pool, int64_t, n);
        balance_pencil(w, p, &s);
    } else {
        s.column = sb_balancing(w, p->a.high, MATRIX_EPS, s.column_blocks = s.row_blocks);
        for (int64_t i = 0; i < n && sb_ok(&w->run); i++)
            s.row[i] = -s.column[i];
    }
    for (int64_t i = 0; i < n && sb_ok(&w->run) && s.block_count >= 0; i++)
        s.block_count = s.row_blocks[i] < 0               ? -1
                        : s.row_blocks[i] < s.block_count ? s.block_count
                                                          : s.row_blocks[i] + 1;
    return s;
}

static sb_ball scaled(sb_work *w, sb_ball m, const double *row, const double *column,
                      double common) {
    sb_array *parts[] = {&m.high, &m.low, &m.doubt};
    for (int k = 0; k < 3; k++)
        *parts[k] = parts[k]->re ? sb_scale(w, *parts[k], row, column, common) : *parts[k];
    return m;
}

static sb_eigenproblem balanced(sb_work *w, const sb_eigenproblem *p, sb_scaling s) {
    return (sb_eigenproblem){scaled(w, p->a, s.row, s.column, 0),
                             scaled(w, p->b, s.row, s.column, s.unit)};
}

static sb_eigenvalue value_in(sb_disc d, int64_t exponent) {
    if (!d.reciprocal)
        return (sb_eigenvalue){d.centre, d.radius, exponent};
    const int64_t size = sb_exponent_of(d.centre);
    if (size < -2000)
        return (sb_eigenvalue){
            {d.radius < INFINITY ? 1 / d.radius : INFINITY, 0}, INFINITY, exponent};
    const sb_complex c = sb_shifted(d.centre, -size), value = sb_over((sb_complex){1, 0}, c);
    const double share = SB_SLACK * sb_ldexp(d.radius, -size) / sb_abs(c);
    const double radius = SB_SLACK * sb_abs(value) * (share / (1 - share) + 4 * SB_UNIT);
    return (sb_eigenvalue){value, share < 1 ? radius : INFINITY, exponent - size};
}

/* The refinement works in complex numbers, so those of a real problem are paired afterwards. */
static void pair_conjugates(sb_work *w, sb_disc *discs, int64_t n) {
    const sb_array apart = sb_zeros(w, n, n, false), nearest = sb_zeros(w, n, 1, false);
    bool *done = SB_TAKE_ZEROED(&w->pool, bool, n);
    for (int64_t i = 0; i < nearest.rows; i++)
        for (int64_t k = 0; k < n; k++) {
            const double distance =
                sb_abs(sb_minus(discs[i].centre, sb_conjugate(discs[k].centre)));
            apart.re[k + i * n] = discs[i].reciprocal == discs[k].reciprocal ? distance : INFINITY;
            nearest.re[i] = sb_min(apart.re[k + i * n], k ? nearest.re[i] : INFINITY);
        }
    const int64_t *order = sb_sorted(w, nearest.re, n);
    for (int64_t at = 0; order && at < n; at++) {
        int64_t i = order[at], mate = i;
        for (int64_t k = 0; k < n && !done[i]; k++)
            mate = !done[k] && apart.re[k + i * n] < apart.re[mate + i * n] ? k : mate;
        if (done[i])
            continue;
        done[i] = done[mate] = true;
        const int64_t kept = discs[mate].radius < discs[i].radius ? mate : i,
                      moved = i + mate - kept;
        sb_eigenvalue z = {discs[moved].centre, discs[moved].radius, 0};
        sb_move(&z, i == mate ? (sb_complex){z.value.re, 0} : sb_conjugate(discs[kept].centre));
        discs[moved].centre = z.value, discs[moved].radius = discs[kept].radius = z.radius;
    }
}

/* Set to zero the real and imaginary parts that a small disc cannot tell from it. */
static void drop_noise(sb_disc *d, double size) {
    sb_eigenvalue z = {d->centre, d->radius, 0};
    if (z.radius < sqrt(SB_UNIT) * size)
        sb_move(&z, (sb_complex){fabs(z.value.re) <= z.radius ? 0 : z.value.re,
                                 fabs(z.value.im) <= z.radius ? 0 : z.value.im});
    d->centre = z.value, d->radius = z.radius;
}

sb_eigenvalue *sb_values_of(sb_work *w, sb_eigensystem e, bool is_real) {
    sb_eigenvalue *values = SB_TAKE(&w->pool, sb_eigenvalue, e.alpha.rows);
    for (int64_t j = 0; j < e.alpha.rows && sb_allocated(&w->run, &w->pool); j++) {
        const sb_complex top = sb_get(e.alpha, j);
        values[j] = (sb_eigenvalue){top, INFINITY, 0};
        if (e.beta.re)
            values[j] = sb_quotient(top, sb_get(e.beta, j)), values[j].radius = INFINITY;
        if (is_real && j && top.im < 0)
            values[j] = values[j - 1], values[j].value.im *= -1;
    }
    return sb_ok(&w->run) ? values : NULL;
}

/* LAPACK in block triangular order, which keeps the blocks apart. */
static sb_eigensystem solve_in_order(sb_work *w, const sb_eigenproblem *p, sb_scaling s) {
    const int64_t n = p->a.high.rows;
    const int64_t *rows = sb_block_order(w, s.row_blocks, n),
                  *columns = sb_block_order(w, s.column_blocks, n);
    const sb_array b = sb_is_pencil(p) ? sb_select(w, p->b.high, rows, n, columns, n) : p->b.high;
    sb_eigensystem found = sb_geev(w, sb_select(w, p->a.high, rows, n, columns, n), b, true, false);
    const sb_array x = sb_copy(w, found.right);
    for (int64_t at = 0; at < sb_count(x); at++)
        sb_set(found.right, columns[at % n] + at - at % n, sb_get(x, at));
    return found;
}

sb_spectrum sb_unrefined_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling s) {
    const sb_eigenproblem b = balanced(w, p, s);
    const sb_eigensystem e = solve_in_order(w, &b, s);
    const sb_spectrum found = {sb_values_of(w, e, !p->a.high.im && !p->b.high.im), e.right};
    for (int64_t i = 0; found.values && i < e.alpha.rows; i++)
        found.values[i].exponent += (int64_t)s.unit;
    return found;
}

/* For a problem that `s` has balanced, and in its units. */
static sb_array solve_balanced(sb_work *w, sb_eigenproblem p, sb_scaling s, sb_eigensystem start,
                               sb_eigenvalue *values) {
    const int64_t n = p.a.high.rows;
    const double largest = sb_max(sb_largest(p.a.high), sb_largest(p.b.high));
    const int64_t size = largest > 0 ? sb_exponent_of((sb_complex){largest, 0}) : 0;
    p = (sb_eigenproblem){scaled(w, p.a, NULL, NULL, (double)-size),
                          scaled(w, p.b, NULL, NULL, (double)-size)};
    if (start.right.re && isfinite(sb_largest(start.alpha))) {
        start.alpha = sb_scale(w, start.alpha, NULL, NULL, (double)-size);
        start.right = sb_unit_columns(w, start.right, s.row);
    } else {
        start = solve_in_order(w, &p, s);
    }
    const sb_enclosure c = sb_refine(w, &p, start);
    const sb_array x = sb_ok(&w->run) ? sb_refined_vectors(w, &c) : (sb_array){0};
    if (!p.a.high.im && !p.b.high.im)
        pair_conjugates(w, c.discs, n);
    for (int64_t i = 0; i < n && sb_ok(&w->run); i++) {
        drop_noise(&c.discs[i], sb_is_pencil(&p) ? sb_abs(c.discs[i].centre) : 1);
        values[i] = value_in(c.discs[i], sb_is_pencil(&p) ? 0 : size);
    }
    return x;
}

/* For an exact, balanced pencil. */
static sb_array solve_deflated(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                               sb_eigenvalue *values) {
    const sb_deflation d = sb_deflate(w, p);
    const int64_t n = p->a.high.rows, m = n - d.zeros - d.infinities;
    if (d.is_singular) {
        const sb_eigensystem e = solve_in_order(w, p, s);
        const sb_eigenvalue *found = sb_values_of(w, e, !p->a.high.im && !p->b.high.im);
        for (int64_t i = 0; found && i < n; i++)
            values[i] = found[i];
        return e.right;
    }
    if (m == n)
        return solve_balanced(w, *p, s, (sb_eigensystem){0}, values);
    sb_array x = {0};
    if (m > 0) {
        s = sb_find_scaling(w, &d.rest);
        x = solve_balanced(w, balanced(w, &d.rest, s), s, (sb_eigensystem){0}, values);
        x = sb_unit_columns(w, x, s.column);
    }
    bool is_proved = true;
    for (sb_eigenvalue *z = values; z < values + m && sb_ok(&w->run); z++) {
        z->exponent += (int64_t)s.unit;
        const double size = sb_ldexp(sb_abs(z->value), z->exponent),
                     radius = sb_ldexp(z->radius, z->exponent);
        if (SB_SLACK * (size + radius) > d.valid.high ||
            (d.valid.low > 0 && size / SB_SLACK - radius <= d.valid.low))
            z->radius = INFINITY, is_proved = false;
    }
    for (int64_t i = m; i < n; i++)
        values[i] = (sb_eigenvalue){{i < m + d.zeros ? 0 : INFINITY, 0},
                                    i >= m + d.zeros || d.valid.low == 0 ? 0
                                    : is_proved                          ? d.valid.low
                                                                         : INFINITY,
                                    0};
    return sb_ok(&w->run) ? sb_inflate(w, p, &d, values, x) : x;
}

/* A B that is singular but for the rounding of its entries has eigenvalues near 1 / u, far beyond
 * all others. Their vectors are null vectors of B to rounding in each row, in any units. */
static void round_to_infinity(sb_work *w, sb_array b, sb_spectrum s) {
    const int64_t n = s.x.rows;
    const sb_array sizes = sb_zeros(w, n, 1, false);
    for (int64_t j = 0; j < sizes.rows; j++)
        sizes.re[j] = isinf(s.values[j].value.re) ? 0 : sb_abs(sb_value_of(s.values[j]));
    if (!(sb_largest(sizes) > 0x1p26))
        return;
    const sb_array bx = sb_product(w, b, s.x),
                   size = sb_product(w, sb_magnitudes(w, b), sb_magnitudes(w, s.x));
    double least = INFINITY, others = 1;
    for (int64_t j = 0; j < size.columns; j++) {
        bool is_null = sizes.re[j] > 0;
        for (int64_t at = j * n; at < (j + 1) * n; at++)
            is_null &= sb_abs(sb_get(bx, at)) <= 0x1p-42 * size.re[at];
        least = is_null ? sb_min(least, sizes.re[j]) : least;
        others = is_null ? others : sb_max(others, sizes.re[j]);
    }
    for (int64_t j = 0; j < size.columns && least > 0x1p26 * others; j++)
        s.values[j] = sizes.re[j] >= least ? (sb_eigenvalue){{INFINITY, 0}, 0, 0} : s.values[j];
}

static void solve_blocks(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                         sb_eigenvalue *values) {
    const int64_t n = p->a.high.rows;
    int64_t *rows = SB_TAKE(&w->pool, int64_t, n), *columns = SB_TAKE(&w->pool, int64_t, n);
    const sb_pool mark = w->pool;
    for (int64_t k = 0; k < s.block_count && sb_allocated(&w->run, &w->pool); k++) {
        const int64_t m = sb_members(s.row_blocks, n, k, rows);
        sb_members(s.column_blocks, n, k, columns);
        sb_eigenproblem block = {.a.high = sb_select(w, p->a.high, rows, m, columns, m)};
        block.b.high = sb_is_pencil(p) ? sb_select(w, p->b.high, rows, m, columns, m) : p->b.high;
        const sb_scaling own = m > 1 ? sb_find_scaling(w, &block) : (sb_scaling){0};
        const sb_spectrum part = sb_find_spectrum(w, &block, own, (sb_eigensystem){0}, true);
        for (int64_t i = 0; part.values && i < m; i++)
            values[columns[i]] = part.values[i];
        sb_release_to(&w->pool, &mark);
    }
}

sb_spectrum sb_find_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                             sb_eigensystem start, bool whole) {
    const int64_t n = p->a.high.rows;
    sb_spectrum found = {SB_TAKE_ZEROED(&w->pool, sb_eigenvalue, n), {0}};
    if (!sb_allocated(&w->run, &w->pool))
        return (sb_spectrum){0};
    if (n == 1) {
        found.values[0] = sb_is_pencil(p) ? sb_quotient(sb_get(p->a.high, 0), sb_get(p->b.high, 0))
                                          : (sb_eigenvalue){sb_get(p->a.high, 0), 0, 0};
        found.x = sb_identity(w, 1);
    } else if (s.block_count > 1 && !whole) {
        solve_blocks(w, p, s, found.values);
    } else if (sb_is_pencil(p)) {
        const sb_eigenproblem b = balanced(w, p, s);
        found.x = solve_deflated(w, &b, s, found.values);
        round_to_infinity(w, b.b.high, found);
        for (int64_t i = 0; i < n; i++)
            found.values[i].exponent += (int64_t)s.unit;
    } else {
        found.x = solve_balanced(w, balanced(w, p, s), s, start, found.values);
    }
    return sb_ok(&w->run) ? found : (sb_spectrum){0};
}
