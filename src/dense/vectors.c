#include "vectors.h"

#include "eigenspace.h"
#include "inverse_iteration.h"
#include "product.h"
#include "solve.h"

enum { PASSES = 3 }; /* of inverse iteration, each from the sizes that the last one found */

typedef struct {
    int64_t n;
    const sb_eigenproblem *problem;
    const sb_eigenvalue *values;
    const int64_t *sets; /* of repeated values */
    sb_gauge gauge;
    bool is_real, has_complex_vectors;
    double tolerance;
    bool repeats;
} target;

typedef struct {
    sb_array x, errors, balanced;
    bool *in_basis; /* of an eigenspace, so that it may not be replaced by any other vector */
    int64_t faults; /* 1 for each vector that fails, and n for each set without a basis */
} candidate;

int64_t *sb_match_values(sb_work *w, const sb_eigenproblem *p, double unit,
                         const sb_eigenvalue *these, const sb_eigenvalue *those) {
    const int64_t n = p->a.high.rows;
    const sb_array top = sb_zeros(w, n, 2, true), bottom = sb_zeros(w, n, 2, true),
                   apart = sb_zeros(w, n, n, false);
    for (int64_t i = 0; i < 2 * apart.rows; i++) {
        const sb_eigenvalue given = i < n ? these[i] : those[i - n];
        const sb_complex z = sb_shifted(given.value, given.exponent - (int64_t)unit), one = {1, 0};
        const bool is_large = sb_is_pencil(p) && sb_abs(z) > 1;
        sb_set(top, i, is_large ? one : z);
        sb_set(bottom, i,
               !is_large          ? one
               : isinf(sb_abs(z)) ? (sb_complex){0, 0}
                                  : sb_over(one, z));
    }
    for (int64_t j = 0; j < apart.columns; j++)
        for (int64_t i = 0; i < n; i++)
            apart.re[i + j * n] = sb_abs(sb_minus(sb_times(sb_get(top, i), sb_get(bottom, n + j)),
                                                  sb_times(sb_get(bottom, i), sb_get(top, n + j))));
    return sb_matching(w, apart);
}

static bool is_lower(const target *t, int64_t j) {
    return t->is_real && t->values[j].value.im < 0;
}

/* Real vectors for real values, and conjugate ones for a pair. A double real eigenvalue may have
 * been solved as a pair: the sum of the two parts keeps its vectors apart. */
static sb_array conforming(sb_work *w, const target *t, sb_array x, const double *scale) {
    const sb_array y = sb_zeros(w, t->n, t->n, t->has_complex_vectors);
    for (int64_t j = 0; j < y.columns; j++)
        for (int64_t at = j * t->n; at < (j + 1) * t->n; at++) {
            const sb_complex z =
                is_lower(t, j) ? sb_conjugate(sb_get(x, at - t->n)) : sb_get(x, at);
            sb_set(y, at,
                   t->is_real && t->values[j].value.im == 0 ? (sb_complex){z.re + z.im, 0} : z);
        }
    return scale ? sb_unit_columns(w, y, scale) : y;
}

/* A basis for one set of values. If it holds its own conjugates, the basis is found in real
 * numbers. */
static sb_array basis_for(sb_work *w, const target *t, sb_array x, const double *scale,
                          const int64_t *members, int64_t m) {
    const int64_t n = t->n, first = members[0];
    x = sb_select(w, x, NULL, n, members, m);
    if (!t->is_real || (t->values[first].value.im > 0 && t->sets[first + 1] != t->sets[first]))
        return sb_orthonormal_basis(w, x, scale);
    const sb_array real = sb_add(w, (sb_array){n, m, x.re, NULL}, x.im ? 1 : 0,
                                 (sb_array){n, m, x.im ? x.im : x.re, NULL});
    const sb_array basis = sb_orthonormal_basis(w, real, scale);
    x = sb_zeros(w, n, m, t->has_complex_vectors);
    sb_assign(x, basis);
    for (int64_t j = 1; j < x.columns; j++)
        for (int64_t at = j * n; at < (j + 1) * n && is_lower(t, members[j]); at++)
            sb_set(x, at - n, (sb_complex){basis.re[at - n], basis.re[at]}),
                sb_set(x, at, sb_conjugate(sb_get(x, at - n)));
    return x.im ? sb_unit_columns(w, x, NULL) : x;
}

static int64_t list_failing(const target *t, const candidate *c, double limit, int64_t *list) {
    int64_t count = 0;
    for (int64_t j = 0; j < c->errors.rows; j++)
        if (c->errors.re[j] > limit && !is_lower(t, j) && !isnan(t->values[j].value.re))
            list[count++] = j;
    return count;
}

/* Take those of the new vectors for the listed values that fit better. */
static void offer(sb_work *w, const target *t, const candidate *c, const int64_t *list,
                  sb_array x) {
    const sb_array errors = sb_backward_errors(w, &t->gauge, t->values, list, x, NULL);
    for (int64_t k = 0; k < x.columns && sb_ok(&w->run); k++)
        if (errors.re[k] < c->errors.re[list[k]] &&
            (!c->in_basis[list[k]] || sb_abs(sb_overlap(x, k, c->x, list[k])) > 1 - 0x1p-20)) {
            sb_assign(sb_columns(c->x, list[k], 1), sb_columns(x, k, 1));
            c->errors.re[list[k]] = errors.re[k];
        }
}

/* An entry that should be zero fails the test however small it is, so try it as zero. */
static void drop_noise(sb_work *w, const target *t, const candidate *c, const double *scale,
                       int64_t *list) {
    const sb_pool mark = w->pool;
    for (int64_t bits = 92; bits > 40; bits /= 2) { /* left by a refined vector, or a plain one */
        const sb_array x = sb_select(w, c->x, NULL, t->n, list, list_failing(t, c, 0x1p-26, list));
        for (int64_t j = 0; j < x.columns; j++) {
            const double top = sb_balanced_size(x, j, scale);
            for (int64_t i = 0; i < t->n; i++)
                if ((double)(sb_exponent_of(sb_get(x, i + j * t->n)) + bits) - scale[i] < top)
                    sb_set(x, i + j * t->n, (sb_complex){0, 0});
        }
        offer(w, t, c, list, sb_unit_columns(w, x, NULL));
    }
    sb_release_to(&w->pool, &mark);
}

static candidate measured(sb_work *w, const target *t, sb_array x, const double *scale,
                          int64_t *list) {
    const candidate c = {.x = x,
                         .errors = sb_backward_errors(w, &t->gauge, t->values, NULL, x, NULL),
                         .in_basis = SB_TAKE_ZEROED(&w->pool, bool, t->n)};
    if (sb_allocated(&w->run, &w->pool) && list_failing(t, &c, 0x1p-26, list))
        drop_noise(w, t, &c, scale, list);
    return c;
}

/* The basis after two steps of inverse iteration. The shift is so near that they take away what
 * lies outside the eigenspace, and so far that rounding does not turn the basis inside it. */
static sb_array polished(sb_work *w, const target *t, sb_array x, const int64_t *members,
                         int64_t m) {
    const sb_eigenproblem *p = t->problem;
    const sb_complex value = sb_value_of(t->values[members[0]]);
    double gap = INFINITY;
    for (int64_t k = 0; k < t->n; k++)
        if (t->sets[k] != t->sets[members[0]])
            gap = sb_min(sb_abs(sb_minus(sb_value_of(t->values[k]), value)), gap);
    const sb_array b = sb_is_pencil(p) ? p->b.high : sb_identity(w, t->n),
                   shifted = sb_zeros(w, t->n, t->n, t->has_complex_vectors);
    for (int64_t at = 0; at < sb_count(shifted); at++)
        sb_set(
            shifted, at,
            sb_minus(sb_get(p->a.high, at),
                     sb_times((sb_complex){value.re +
                                               0x1p-36 * (gap < INFINITY ? gap : sb_abs(value) + 1),
                                           value.im},
                              sb_get(b, at))));
    const sb_array y = sb_copy(w, x);
    x = sb_select(w, x, NULL, t->n, members, m);
    for (int64_t at = 0; at < sb_count(x); at++) /* what parallel vectors leave */
        sb_set(x, at, isnan(x.re[at]) ? (sb_complex){sb_noise(at), 0} : sb_get(x, at));
    for (int step = 0; step < 2; step++)
        x = sb_unit_columns(w, sb_solve_linear(w, shifted, sb_product(w, b, x)), NULL);
    sb_place_columns(y, members, x);
    return basis_for(w, t, y, sb_zeros(w, t->n, 1, false).re, members, m);
}

static double largest_error(const candidate *c, const int64_t *members, int64_t m) {
    double error = 0;
    for (int64_t k = 0; k < m; k++)
        error = sb_max(error, c->errors.re[members[k]]);
    return error;
}

/* x has the columns of `given` in balanced units. Each set of repeated values gets an orthonormal
 * basis, unless that does not fit, as where the eigenspace is too small. */
static candidate new_candidate(sb_work *w, const target *t, sb_array given, sb_array x,
                               const double *scale, int64_t *list) {
    const int64_t n = t->n;
    candidate c = measured(w, t, given, scale, list), bases = {0};
    double budget = 4096; /* in indices: each set that is polished takes a whole elimination */
    for (int round = 0; round < 2 && t->repeats; round++) {
        const sb_array trial = sb_copy(w, round ? bases.x : c.x);
        bool is_new = false;
        for (int64_t i = 0; i < n && sb_ok(&w->run); i++) {
            const int64_t m = t->sets[i] == i ? sb_members(t->sets, n, i, list) : 0;
            const double error = round ? largest_error(&bases, list, m) : 2;
            if (m < 2 || is_lower(t, list[0]) || error <= 0x1p-26 ||
                (round && (budget -= (double)n) < 0))
                continue;
            const sb_pool mark = w->pool;
            sb_place_columns(trial, list,
                             round ? polished(w, t, bases.x, list, m)
                                   : basis_for(w, t, x, scale, list, m));
            sb_release_to(&w->pool, &mark);
            is_new = true;
        }
        bases = is_new ? measured(w, t, conforming(w, t, trial, NULL), scale, list) : bases;
    }
    /* Wrong small entries can be mended, and do not show that vectors are lacking. */
    candidate large = bases;
    if (sb_largest(bases.errors) > 0x1p-26)
        large.errors = sb_backward_errors(w, &t->gauge, t->values, NULL, bases.x, scale);
    for (int64_t i = 0; i < bases.errors.rows && sb_ok(&w->run); i++) {
        const int64_t m = t->sets[i] == i ? sb_members(t->sets, n, i, list) : 0;
        const bool fits = largest_error(&bases, list, m) <= 0x1p-26 ||
                          largest_error(&large, list, m) <= t->tolerance;
        c.faults += m > 1 && !fits ? n : 0;
        for (int64_t k = 0; k < m && m > 1 && fits; k++) {
            sb_assign(sb_columns(c.x, list[k], 1), sb_columns(bases.x, list[k], 1));
            c.errors.re[list[k]] = bases.errors.re[list[k]], c.in_basis[list[k]] = true;
        }
    }
    c.balanced = x, c.faults += sb_ok(&w->run) ? list_failing(t, &c, t->tolerance, list) : 0;
    return c;
}

/* The eliminations that only mend single rows stay within a multiple of n^3. */
static void iterate(sb_work *w, const target *t, const candidate *c, sb_scaling s, int64_t *list) {
    const int64_t n = t->n;
    const sb_banded band = sb_find_band(w, t->problem, s);
    const sb_array sizes = sb_zeros(w, n, n, false);
    double budget = 0x1p22 + 8 * (double)n * (double)n * (double)n;
    for (int64_t at = 0; at < sb_count(sizes); at++) {
        const int64_t size = sb_exponent_of(sb_get(c->balanced, at));
        sizes.re[at] = s.column[at % n] + (double)(size < -2000 ? -60 : size);
    }
    for (int pass = 0; pass <= PASSES && sb_ok(&w->run); pass++) {
        const sb_pool mark = w->pool;
        int64_t count = list_failing(t, c, pass < PASSES ? t->tolerance : 1, list);
        if (pass < PASSES && (double)count * band.cost > budget)
            count = list_failing(t, c, 0x1p-26, list),
            count = (int64_t)sb_min((double)count, budget / band.cost);
        budget = sb_max(budget - (double)count * band.cost, 0);
        const sb_array x = sb_zeros(w, n, count, t->has_complex_vectors);
        for (int64_t k = 0; k < x.columns; k++)
            sb_inverse_iteration(w, &band, t->values[list[k]],
                                 pass < PASSES ? sizes.re + list[k] * n : NULL,
                                 sb_columns(x, k, 1));
        if (count)
            offer(w, t, c, list, x);
        sb_release_to(&w->pool, &mark);
    }
}

static sb_vectors finished(sb_work *w, const target *t, const candidate *c, int64_t *list) {
    sb_vectors found = {conforming(w, t, c->x, NULL), 0};
    for (int64_t k = sb_ok(&w->run) ? list_failing(t, c, 0, list) : 0; k-- > 0;)
        found.error = sb_max(found.error, c->errors.re[list[k]]);
    return found;
}

sb_vectors sb_find_vectors(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                           const sb_eigenvalue *values, sb_array lapacks, sb_spectrum own) {
    const int64_t n = p->a.high.rows;
    target t = {n,
                p,
                values,
                sb_repeated(w, values, n, sb_is_pencil(p), 0),
                sb_new_gauge(w, p),
                !p->a.high.im && !p->b.high.im,
                false,
                (256 + (double)n / 2) * SB_UNIT,
                false};
    int64_t *list = SB_TAKE(&w->pool, int64_t, n);
    if (!sb_allocated(&w->run, &w->pool))
        return (sb_vectors){0};
    for (int64_t j = 0; j < n; j++)
        t.has_complex_vectors |= !t.is_real || values[j].value.im != 0, t.repeats |= t.sets[j] != j;

    /* Values that differ by little more than LAPACK's rounding need vectors that are refined. */
    const int64_t *near = sb_repeated(w, values, n, sb_is_pencil(p), 0x1p-36);
    bool are_close = false;
    for (int64_t j = 0; near && j < n; j++)
        are_close |= t.sets[near[j]] != t.sets[j];

    /* From the cheapest source to the dearest, until one has every vector right. */
    candidate all[3] = {0}, *best = NULL;
    for (candidate *c = all; c < all + 3 && sb_ok(&w->run); c++) {
        if (c == all ? !lapacks.re || (own.x.re && !sb_is_pencil(p)) : c == all + 1 && own.x.re)
            continue;
        sb_array x = c == all && t.repeats ? sb_unit_columns(w, lapacks, sb_negated(w, s.column, n))
                                           : lapacks;
        if (c > all) {
            const sb_spectrum from = c == all + 1 ? sb_unrefined_spectrum(w, p, s)
                                     : own.x.re
                                         ? own
                                         : sb_find_spectrum(w, p, s, (sb_eigensystem){0}, true);
            const int64_t *order =
                from.values ? sb_match_values(w, p, s.unit, values, from.values) : NULL;
            x = sb_unit_columns(w, sb_select(w, from.x, NULL, n, order, n), NULL);
        }
        *c = new_candidate(w, &t,
                           conforming(w, &t, c == all ? lapacks : x, c == all ? NULL : s.column), x,
                           s.column, list);
        c->faults += c < all + 2 && are_close;
        if (c->faults == 0)
            return finished(w, &t, c, list);
        best = !best || best == all || c->faults <= best->faults ? c : best;
    }
    if (sb_ok(&w->run))
        iterate(w, &t, best, s, list);
    for (const candidate *c = all; c < all + 3 && sb_ok(&w->run); c++)
        if (c != best && c->x.re)
            offer(w, &t, best, list,
                  sb_select(w, c->x, NULL, n, list, list_failing(&t, best, t.tolerance, list)));
    return sb_ok(&w->run) ? finished(w, &t, best, list) : (sb_vectors){0};
}
