#include "spectrum.h"

#include "deflate.h"
#include "refine.h"
#include "rounded.h"

enum { MOST_TO_COUNT = 128 }; /* the order up to which an exact elimination is worth its time */

static sb_eigenvalue value_in(sb_disc d, int64_t exponent) {
    if (!d.reciprocal)
        return (sb_eigenvalue){d.centre, d.radius, exponent, 0};
    const int64_t size = sb_exponent_of(d.centre);
    if (size < -2000)
        return (sb_eigenvalue){
            {d.radius < INFINITY ? 1 / d.radius : INFINITY, 0}, INFINITY, exponent, 0};
    const sb_complex c = sb_shifted(d.centre, -size), value = sb_over((sb_complex){1, 0}, c);
    const double share = SB_SLACK * sb_ldexp(d.radius, -size) / sb_abs(c);
    const double radius = SB_SLACK * sb_abs(value) * (share / (1 - share) + 4 * SB_UNIT);
    return (sb_eigenvalue){value, share < 1 ? radius : INFINITY, exponent - size, 0};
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
        sb_eigenvalue z = {discs[moved].centre, discs[moved].radius, 0, 0};
        sb_move(&z, i == mate ? (sb_complex){z.value.re, 0} : sb_conjugate(discs[kept].centre));
        discs[moved].centre = z.value;
        discs[moved].radius = discs[kept].radius = z.radius;
    }
}

/* Set to zero the real and imaginary parts that a small disc cannot tell from it. */
static void drop_noise(sb_disc *d, double size) {
    sb_eigenvalue z = {d->centre, d->radius, 0, 0};
    if (z.radius < sqrt(SB_UNIT) * size)
        sb_move(&z, (sb_complex){fabs(z.value.re) <= z.radius ? 0 : z.value.re,
                                 fabs(z.value.im) <= z.radius ? 0 : z.value.im});
    d->centre = z.value;
    d->radius = z.radius;
}

/* The radii that leave under half the digits. */
static int64_t count_wide(const sb_enclosure *c) {
    int64_t count = 0;
    for (const sb_disc *d = c->discs; d < c->discs + c->n; d++)
        count += !(d->radius <= sqrt(SB_UNIT) * sb_abs(d->centre));
    return count;
}

/* Discs cannot tell a matrix's multiple zero from noise, but the deflation of (A, I) can count it.
 */
static int64_t count_zeros(sb_work *w, const sb_eigenproblem *p, const sb_enclosure *c) {
    int64_t possible = 0;
    for (const sb_disc *d = c->discs; d < c->discs + c->n; d++)
        possible += sb_abs(d->centre) <= d->radius;
    if (possible < 2 || c->n > MOST_TO_COUNT)
        return 0;
    const sb_pool mark = w->pool;
    const sb_eigenproblem pencil = {.a = p->a, .b.high = sb_identity(w, c->n)};
    const int64_t zeros = sb_ok(&w->run) ? sb_deflate(w, &pencil).zeros : 0;
    sb_release_to(&w->pool, &mark);
    return zeros;
}

/* Move that many of the smallest centres to zero. */
static void place_zeros(sb_work *w, const sb_enclosure *c, int64_t zeros, sb_eigenvalue *values) {
    const sb_array sizes = sb_zeros(w, zeros ? c->n : 0, 1, false);
    for (int64_t i = 0; i < sizes.rows; i++)
        sizes.re[i] = sb_abs(c->discs[i].centre);
    const int64_t *order = sb_sorted(w, sizes.re, sizes.rows);
    for (int64_t k = 0; order && k < zeros; k++) {
        sb_disc *d = &c->discs[order[k]];
        d->radius = SB_SLACK * (d->radius + sizes.re[order[k]]);
        d->centre = (sb_complex){0, 0};
        values[order[k]].standing = SB_COUNTED;
    }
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
    if (!sb_is_pencil(&p) && sb_ok(&w->run))
        place_zeros(w, &c, count_zeros(w, &p, &c), values);
    if (sb_is_real(&p))
        pair_conjugates(w, c.discs, n);
    for (int64_t i = 0; i < n && sb_ok(&w->run); i++) {
        drop_noise(&c.discs[i], sb_is_pencil(&p) ? sb_abs(c.discs[i].centre) : 1);
        const int standing = sb_abs(c.discs[i].centre) == 0 ? values[i].standing : 0;
        values[i] = value_in(c.discs[i], sb_is_pencil(&p) ? 0 : size);
        values[i].standing = standing;
    }
    return x;
}

/* Where the deflation's bounds prove nothing, the discs of the pencil itself may. */
static void prove_directly(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                           sb_eigenvalue *values) {
    const sb_enclosure c = sb_refine(w, p, sb_solve_in_order(w, p, s));
    sb_eigenvalue *proved = SB_TAKE(&w->pool, sb_eigenvalue, c.n);
    for (int64_t i = 0; i < c.n && sb_allocated(&w->run, &w->pool); i++)
        proved[i] = value_in(c.discs[i], 0);
    int64_t gain = 0; /* the radii must all come from one proof */
    for (int64_t i = 0; i < c.n && sb_ok(&w->run); i++)
        gain += (proved[i].radius < INFINITY) -
                (values[i].radius < INFINITY && !(values[i].standing & (SB_UNPROVED | SB_COUNTED)));
    const int64_t *order = gain > 0 ? sb_match_values(w, p, 0, values, proved) : NULL;
    for (int64_t i = 0; order && i < c.n; i++) {
        sb_eigenvalue z = proved[order[i]];
        sb_move(&z, sb_shifted(values[i].value, values[i].exponent - z.exponent));
        values[i].radius = sb_ldexp(z.radius, z.exponent - values[i].exponent) + SB_TINY;
        values[i].standing &= ~SB_UNPROVED;
    }
}

/* For an exact, balanced pencil. */
static sb_array solve_deflated(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                               sb_eigenvalue *values) {
    const sb_deflation d = sb_deflate(w, p);
    const int64_t n = p->a.high.rows, m = n - d.zeros - d.infinities;
    if (d.is_singular) {
        const sb_eigensystem e = sb_solve_in_order(w, p, s);
        const sb_eigenvalue *found = sb_values_of(w, p, e);
        for (int64_t i = 0; found && i < n; i++) {
            values[i] = found[i];
            values[i].standing = SB_UNPROVED;
        }
        return e.right;
    }
    sb_array x = {0};
    double unit = 0;
    if (m == n) {
        x = solve_balanced(w, *p, s, (sb_eigensystem){0}, true, values);
    } else if (m > 0) {
        const sb_scaling own = sb_find_scaling(w, &d.rest);
        unit = own.unit;
        x = solve_balanced(w, sb_scaled(w, &d.rest, own.row, own.column, 0, own.unit), own,
                           (sb_eigensystem){0}, true, values);
        x = sb_unit_columns(w, x, own.column);
    }
    bool is_proved = true;
    for (sb_eigenvalue *z = values; z < values + m && sb_ok(&w->run); z++) {
        z->exponent += (int64_t)unit;
        const double size = sb_ldexp(sb_abs(z->value), z->exponent),
                     radius = sb_ldexp(z->radius, z->exponent);
        if (SB_SLACK * (size + radius) > d.valid.high ||
            (d.valid.low > 0 && size / SB_SLACK - radius <= d.valid.low)) {
            z->standing = SB_UNPROVED;
            is_proved = false;
        }
    }
    const sb_eigenvalue zero = {
        {0, 0}, d.valid.low, 0, SB_COUNTED | (!is_proved && d.valid.low > 0 ? SB_UNPROVED : 0)};
    for (int64_t i = m; i < n; i++)
        values[i] = i < m + d.zeros ? zero : (sb_eigenvalue){{INFINITY, 0}, 0, 0, SB_COUNTED};
    const sb_array full = m < n && sb_ok(&w->run) ? sb_inflate(w, p, &d, values, x) : x;
    sb_round_to_infinity(w, p, &d, x, values);
    for (int64_t i = 0; i < m && !is_proved; i++)
        values[i].standing |= SB_KEPT;
    if (!is_proved && p->needs_proof && sb_ok(&w->run))
        prove_directly(w, p, s, values);
    return full;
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
        sb_eigenproblem block = *p;
        block.a.high = sb_select(w, p->a.high, rows, m, columns, m);
        block.b.high = sb_is_pencil(p) ? sb_select(w, p->b.high, rows, m, columns, m) : p->b.high;
        const sb_scaling own = m > 1 ? sb_find_scaling(w, &block) : (sb_scaling){0};
        const sb_spectrum part = sb_find_spectrum(w, &block, own, (sb_eigensystem){0}, SB_VALUES);
        for (int64_t i = 0; part.values && i < m; i++)
            values[columns[i]] = part.values[i];
        /* A singular block leaves the whole determinant zero. */
        is_singular |=
            part.values && part.values->standing == SB_UNPROVED && isinf(part.values->radius);
        sb_release_to(&w->pool, &mark);
    }
    for (int64_t i = 0; i < n; i++)
        values[i].standing |= is_singular ? SB_UNPROVED : 0;
}

sb_spectrum sb_find_spectrum(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                             sb_eigensystem start, sb_wanted wanted) {
    const int64_t n = p->a.high.rows;
    sb_spectrum found = {SB_TAKE_ZEROED(&w->pool, sb_eigenvalue, n), {0}};
    if (!sb_allocated(&w->run, &w->pool))
        return (sb_spectrum){0};
    if (n == 1) {
        found.values[0] = sb_is_pencil(p) ? sb_quotient(sb_get(p->a.high, 0), sb_get(p->b.high, 0))
                                          : (sb_eigenvalue){sb_get(p->a.high, 0), 0, 0, 0};
        found.x = sb_identity(w, 1);
    } else if (s.block_count > 1 && wanted != SB_WHOLE) {
        solve_blocks(w, p, s, found.values);
    } else if (sb_is_pencil(p)) {
        const sb_eigenproblem b = sb_scaled(w, p, s.row, s.column, 0, s.unit);
        found.x = solve_deflated(w, &b, s, found.values);
        for (int64_t i = 0; i < n; i++)
            found.values[i].exponent += (int64_t)s.unit;
    } else {
        found.x = solve_balanced(w, sb_scaled(w, p, s.row, s.column, 0, 0), s, start,
                                 wanted != SB_VALUES, found.values);
    }
    return sb_ok(&w->run) ? found : (sb_spectrum){0};
}
