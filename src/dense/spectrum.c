#include "spectrum.h"

#include "deflate.h"
#include "product.h"
#include "refine.h"

static sb_eigenvalue value_in(sb_disc d, int64_t exponent) {
    if (!d.reciprocal)
        return (sb_eigenvalue){d.centre, d.radius, exponent, false};
    const int64_t size = sb_exponent_of(d.centre);
    if (size < -2000)
        return (sb_eigenvalue){
            {d.radius < INFINITY ? 1 / d.radius : INFINITY, 0}, INFINITY, exponent, false};
    const sb_complex c = sb_shifted(d.centre, -size), value = sb_over((sb_complex){1, 0}, c);
    const double share = SB_SLACK * sb_ldexp(d.radius, -size) / sb_abs(c);
    const double radius = SB_SLACK * sb_abs(value) * (share / (1 - share) + 4 * SB_UNIT);
    return (sb_eigenvalue){value, share < 1 ? radius : INFINITY, exponent - size, false};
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
        sb_eigenvalue z = {discs[moved].centre, discs[moved].radius, 0, false};
        sb_move(&z, i == mate ? (sb_complex){z.value.re, 0} : sb_conjugate(discs[kept].centre));
        discs[moved].centre = z.value, discs[moved].radius = discs[kept].radius = z.radius;
    }
}

/* Set to zero the real and imaginary parts that a small disc cannot tell from it. */
static void drop_noise(sb_disc *d, double size) {
    sb_eigenvalue z = {d->centre, d->radius, 0, false};
    if (z.radius < sqrt(SB_UNIT) * size)
        sb_move(&z, (sb_complex){fabs(z.value.re) <= z.radius ? 0 : z.value.re,
                                 fabs(z.value.im) <= z.radius ? 0 : z.value.im});
    d->centre = z.value, d->radius = z.radius;
}

/* The radii that leave under half the digits. */
static int64_t count_wide(const sb_enclosure *c) {
    int64_t count = 0;
    for (const sb_disc *d = c->discs; d < c->discs + c->n; d++)
        count += !(d->radius <= sqrt(SB_UNIT) * sb_abs(d->centre));
    return count;
}

/* For a problem that `s` has balanced, and in its units. */
static sb_array solve_balanced(sb_work *w, sb_eigenproblem p, sb_scaling s, sb_eigensystem start,
                               bool with_vectors, sb_eigenvalue *values) {
    const int64_t n = p.a.high.rows;
    const double largest = sb_max(sb_largest(p.a.high), sb_largest(p.b.high));
    const int64_t size = largest > 0 ? sb_exponent_of((sb_complex){largest, 0}) : 0;
    p = sb_scaled(w, &p, NULL, NULL, (double)-size, 0);
    if (start.right.re && isfinite(sb_largest(start.alpha))) {
        start.alpha = sb_scale(w, start.alpha, NULL, NULL, (double)-size);
        start.right = sb_unit_columns(w, start.right, s.row);
    } else {
        start = sb_solve_in_order(w, &p, s);
    }
    sb_enclosure c = sb_refine(w, &p, start);
    if (sb_is_pencil(&p) && sb_ok(&w->run) && count_wide(&c)) {
        start = sb_solve_in_units(w, &p, start);
        const sb_enclosure other = start.right.re ? sb_refine(w, &p, start) : c;
        c = sb_ok(&w->run) && count_wide(&other) < count_wide(&c) ? other : c;
    }
    const sb_array x = with_vectors && sb_ok(&w->run) ? sb_refined_vectors(w, &c) : (sb_array){0};
    if (sb_is_real(&p))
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
        const sb_eigensystem e = sb_solve_in_order(w, p, s);
        const sb_eigenvalue *found = sb_values_of(w, p, e);
        for (int64_t i = 0; found && i < n; i++)
            values[i] = found[i], values[i].is_unproved = true;
        return e.right;
    }
    if (m == n)
        return solve_balanced(w, *p, s, (sb_eigensystem){0}, true, values);
    sb_array x = {0};
    if (m > 0) {
        s = sb_find_scaling(w, &d.rest);
        x = solve_balanced(w, sb_scaled(w, &d.rest, s.row, s.column, 0, s.unit), s,
                           (sb_eigensystem){0}, true, values);
        x = sb_unit_columns(w, x, s.column);
    }
    bool is_proved = true;
    for (sb_eigenvalue *z = values; z < values + m && sb_ok(&w->run); z++) {
        z->exponent += (int64_t)s.unit;
        const double size = sb_ldexp(sb_abs(z->value), z->exponent),
                     radius = sb_ldexp(z->radius, z->exponent);
        if (SB_SLACK * (size + radius) > d.valid.high ||
            (d.valid.low > 0 && size / SB_SLACK - radius <= d.valid.low))
            z->is_unproved = true, is_proved = false;
    }
    const sb_eigenvalue zero = {{0, 0}, d.valid.low, 0, !is_proved && d.valid.low > 0};
    for (int64_t i = m; i < n; i++)
        values[i] = i < m + d.zeros ? zero : (sb_eigenvalue){{INFINITY, 0}, 0, 0, false};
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
        s.values[j] =
            sizes.re[j] >= least ? (sb_eigenvalue){{INFINITY, 0}, 0, 0, false} : s.values[j];
}

static void solve_blocks(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                         sb_eigenvalue *values) {
    const int64_t n = p->a.high.rows;
    int64_t *rows = SB_TAKE(&w->pool, int64_t, n), *columns = SB_TAKE(&w->pool, int64_t, n);
    const sb_pool mark = w->pool;
    bool is_singular = false;
    for (int64_t k = 0; k < s.block_count && sb_allocated(&w->run, &w->pool); k++) {
        const int64_t m = sb_members(s.row_blocks, n, k, rows);
        sb_members(s.column_blocks, n, k, columns);
        sb_eigenproblem block = {.a.high = sb_select(w, p->a.high, rows, m, columns, m)};
        block.b.high = sb_is_pencil(p) ? sb_select(w, p->b.high, rows, m, columns, m) : p->b.high;
        const sb_scaling own = m > 1 ? sb_find_scaling(w, &block) : (sb_scaling){0};
        const sb_spectrum part = sb_find_spectrum(w, &block, own, (sb_eigensystem){0}, SB_VALUES);
        for (int64_t i = 0; part.values && i < m; i++)
            values[columns[i]] = part.values[i];
        /* A singular block leaves the whole determinant zero. */
        is_singular |= part.values && part.values->is_unproved && isinf(part.values->radius);
        sb_release_to(&w->pool, &mark);
    }
    for (int64_t i = 0; i < n; i++)
        values[i].is_unproved |= is_singular;
}

sb_spectrum sb_find_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                             sb_eigensystem start, sb_wanted wanted) {
    const int64_t n = p->a.high.rows;
    sb_spectrum found = {SB_TAKE_ZEROED(&w->pool, sb_eigenvalue, n), {0}};
    if (!sb_allocated(&w->run, &w->pool))
        return (sb_spectrum){0};
    if (n == 1) {
        found.values[0] = sb_is_pencil(p) ? sb_quotient(sb_get(p->a.high, 0), sb_get(p->b.high, 0))
                                          : (sb_eigenvalue){sb_get(p->a.high, 0), 0, 0, false};
        found.x = sb_identity(w, 1);
    } else if (s.block_count > 1 && wanted != SB_WHOLE) {
        solve_blocks(w, p, s, found.values);
    } else if (sb_is_pencil(p)) {
        const sb_eigenproblem b = sb_scaled(w, p, s.row, s.column, 0, s.unit);
        found.x = solve_deflated(w, &b, s, found.values);
        round_to_infinity(w, b.b.high, found);
        for (int64_t i = 0; i < n; i++)
            found.values[i].exponent += (int64_t)s.unit;
    } else {
        found.x = solve_balanced(w, sb_scaled(w, p, s.row, s.column, 0, 0), s, start,
                                 wanted != SB_VALUES, found.values);
    }
    return sb_ok(&w->run) ? found : (sb_spectrum){0};
}
