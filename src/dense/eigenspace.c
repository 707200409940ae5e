#include "eigenspace.h"

#include "product.h"
#include "solve.h"

int64_t *sb_repeated(sb_work *w, const sb_eigenvalue *values, int64_t n, bool is_pencil,
                     double share) {
    int64_t *labels = SB_TAKE(&w->pool, int64_t, n);
    const sb_array z = sb_zeros(w, n, 1, true), reach = sb_zeros(w, n, 1, false);
    double largest = 0;
    for (int64_t i = 0; i < reach.rows; i++) {
        sb_set(z, i, sb_value_of(values[i]));
        largest = sb_abs(sb_get(z, i)) < INFINITY ? sb_max(largest, sb_abs(sb_get(z, i))) : largest;
    }
    const double rounding = 4 * (double)n * SB_UNIT;
    for (int64_t i = 0; i < reach.rows; i++) {
        const double size = sb_abs(sb_get(z, i)),
                     radius = sb_ldexp(values[i].radius, values[i].exponent);
        reach.re[i] =
            rounding * size + sb_min(radius, rounding * (is_pencil ? 64 * size : largest));
        reach.re[i] += share * largest;
        labels[i] = i;
        for (int64_t k = 0; k < i; k++) {
            const double apart = sb_abs(sb_minus(sb_get(z, i), sb_get(z, k)));
            if (isinf(size) ? isinf(values[i].value.re) && isinf(values[k].value.re)
                            : apart < INFINITY && apart <= reach.re[i] + reach.re[k])
                sb_join(labels, n, k, i);
        }
    }
    return sb_ok(&w->run) ? labels : NULL;
}

/* Gram and Schmidt by halves, from the last column. Unlike a reflection it adds no noise to small
 * entries. */
static void orthonormalise(sb_work *w, sb_array x) {
    const sb_pool mark = w->pool;
    if (x.columns == 1) {
        x.re[0] = sb_largest(x) > 0x1p-46 ? x.re[0] : NAN; /* only rounding was left of it */
        sb_assign(x, sb_unit_columns(w, x, NULL));
    } else if (x.columns > 1) {
        const sb_array first = sb_columns(x, 0, x.columns / 2),
                       rest = sb_columns(x, first.columns, x.columns - first.columns);
        orthonormalise(w, rest);
        const sb_array parts = sb_product(w, sb_transpose(w, rest, true), first);
        sb_assign(first, sb_add(w, first, -1, sb_product(w, rest, parts)));
        orthonormalise(w, first);
    }
    sb_release_to(&w->pool, &mark);
}

/* Combine the columns so that each is zero in the rows that `scale` makes heaviest in those before
 * it. Otherwise these rows would make all the columns alike. It also parts vectors that live in
 * different places. */
static void reduce_to_echelon(sb_work *w, sb_array x, const double *scale) {
    const int64_t n = x.rows;
    const sb_array keys = sb_zeros(w, n, 1, false), spare = sb_zeros(w, n, 1, x.im);
    for (int64_t i = 0; i < spare.rows; i++) {
        for (int64_t j = 0; j < x.columns; j++)
            keys.re[i] = sb_max(keys.re[i], sb_abs(sb_get(x, i + j * n)));
        keys.re[i] = -(log2(keys.re[i]) + scale[i]);
    }
    const int64_t *order = sb_sorted(w, keys.re, n);
    for (int64_t k = 0, done = 0;
         order && k < n && done < x.columns && sb_poll(&w->run, sb_count(x)); k++) {
        const int64_t i = order[k];
        int64_t pivot = done;
        for (int64_t j = done; j < x.columns; j++)
            pivot = sb_abs(sb_get(x, i + j * n)) > sb_abs(sb_get(x, i + pivot * n)) ? j : pivot;
        sb_assign(spare, sb_columns(x, pivot, 1));
        if (!(sb_abs(sb_get(spare, i)) > 0x1p-20 * exp2(-keys.re[i] - scale[i])))
            continue;
        sb_assign(sb_columns(x, pivot, 1), sb_columns(x, done, 1));
        sb_assign(sb_columns(x, done++, 1), spare);
        for (int64_t j = done; j < x.columns; j++) {
            sb_subtract(x, j * n, sb_over(sb_get(x, i + j * n), sb_get(spare, i)), spare, 0, n);
            sb_set(x, i + j * n, (sb_complex){0, 0});
        }
    }
}

/* It holds NaN if the columns are dependent. */
static sb_array orthonormal_basis(sb_work *w, sb_array x, const double *scale) {
    x = sb_copy(w, x);
    orthonormalise(w, x);
    reduce_to_echelon(w, x, scale);
    orthonormalise(w, x);
    x = sb_unit_columns(w, x, scale);
    orthonormalise(w, x);
    orthonormalise(w, x); /* to make up for the cancellation */
    return x;
}

/* For the values of t->list. If the set holds its own conjugates, the work is in real numbers. */
static sb_array basis_for(sb_work *w, const sb_target *t, sb_array x, const double *scale) {
    const int64_t n = t->n, m = x.columns, first = t->list[0];
    if (!sb_is_real(t->problem) ||
        (t->values[first].value.im > 0 && t->sets[first + 1] != t->sets[first]))
        return orthonormal_basis(w, x, scale);
    const sb_array re = {n, m, x.re, NULL}, im = {n, m, x.im, NULL};
    const sb_array basis = orthonormal_basis(w, x.im ? sb_add(w, re, 1, im) : re, scale);
    x = sb_zeros(w, n, m, t->has_complex_vectors);
    sb_assign(x, basis);
    for (int64_t j = 1; j < x.columns; j++)
        for (int64_t at = j * n; at < (j + 1) * n && sb_is_lower(t, t->list[j]); at++) {
            x.im[at - n] = basis.re[at];
            x.im[at] = -basis.re[at];
            x.re[at] = basis.re[at - n];
        }
    return x.im ? sb_unit_columns(w, x, NULL) : x;
}

/* Two steps of inverse iteration. The shift is so near that they take away what lies outside the
 * eigenspace, and so far that rounding does not turn the basis inside it. */
static sb_array polished(sb_work *w, const sb_target *t, sb_array x) {
    const sb_eigenproblem *p = t->problem;
    sb_complex shift = sb_value_of(t->values[t->list[0]]);
    double gap = INFINITY;
    for (int64_t k = 0; k < t->n; k++)
        if (t->sets[k] != t->sets[t->list[0]])
            gap = sb_min(sb_abs(sb_minus(sb_value_of(t->values[k]), shift)), gap);
    shift.re += 0x1p-36 * (gap < INFINITY ? gap : sb_abs(shift) + 1);
    const sb_array b = sb_is_pencil(p) ? p->b.high : sb_identity(w, t->n);
    const sb_array m = sb_zeros(w, t->n, t->n, t->has_complex_vectors);
    for (int64_t at = 0; at < sb_count(m); at++)
        sb_set(m, at, sb_minus(sb_get(p->a.high, at), sb_times(shift, sb_get(b, at))));
    for (int step = 0; step < 2; step++) {
        for (int64_t at = 0; at < sb_count(x); at++) /* what parallel vectors have left */
            sb_set(x, at, isnan(x.re[at]) ? (sb_complex){sb_noise(at + step), 0} : sb_get(x, at));
        x = sb_unit_columns(w, sb_solve_linear(w, m, sb_product(w, b, x)), NULL);
        x = basis_for(w, t, x, sb_zeros(w, t->n, 1, false).re);
    }
    return x;
}

/* Put the set that has this label into t->list, and count it. 0 unless it needs a basis. */
static int64_t list_set(const sb_target *t, int64_t label) {
    const int64_t m = t->sets[label] == label ? sb_members(t->sets, t->n, label, t->list) : 0;
    return m > 1 && !sb_is_lower(t, t->list[0]) ? m : 0;
}

static bool fits(const sb_target *t, int64_t m, sb_array errors, double limit) {
    while (m > 0 && errors.re[t->list[m - 1]] <= limit)
        m--;
    return m == 0;
}

void sb_find_bases(sb_work *w, const sb_target *t, sb_candidate *c) {
    const int64_t n = t->n;
    sb_candidate bases = {.x = c->x};
    int64_t budget = 4096 / n + 1; /* of sets to polish, each of which takes a whole elimination */
    for (int polishes = 0; polishes < 2; polishes++) {
        const sb_array trial = sb_copy(w, bases.x);
        const sb_pool mark = w->pool;
        bool is_new = false;
        for (int64_t i = 0; i < n && sb_ok(&w->run); i++) {
            const int64_t m = list_set(t, i);
            if (!m || (polishes && (fits(t, m, bases.errors, SB_HALF_DIGITS) ||
                                    isinf(t->values[i].value.re) || budget-- <= 0)))
                continue;
            const sb_array x = sb_select(w, polishes ? bases.x : c->balanced, NULL, n, t->list, m);
            sb_place_columns(trial, t->list,
                             polishes ? polished(w, t, x) : basis_for(w, t, x, t->scale));
            sb_release_to(&w->pool, &mark);
            is_new = true;
        }
        bases = is_new ? sb_measure_vectors(w, t, sb_conforming(w, t, trial)) : bases;
    }
    /* Wrong small entries can be mended, and do not show that vectors are lacking. */
    const sb_array large =
        sb_largest(bases.errors) > SB_HALF_DIGITS
            ? sb_backward_errors(w, &t->gauge, t->values, NULL, bases.x, t->scale)
            : bases.errors;
    const sb_array balanced = sb_unit_columns(w, bases.x, sb_negated(w, t->scale, n));
    for (int64_t i = 0; i < n && sb_ok(&w->run); i++) {
        const int64_t m = list_set(t, i);
        const bool is_basis =
            fits(t, m, bases.errors, SB_HALF_DIGITS) || fits(t, m, large, t->tolerance);
        c->faults += is_basis ? 0 : n;
        for (const int64_t *j = t->list; j < t->list + m && is_basis; j++) {
            sb_assign(sb_columns(c->x, *j, 1), sb_columns(bases.x, *j, 1));
            sb_assign(sb_columns(c->balanced, *j, 1), sb_columns(balanced, *j, 1));
            c->errors.re[*j] = bases.errors.re[*j];
            c->in_basis[*j] = true;
        }
    }
}

void sb_mix_bases(sb_work *w, const sb_target *t, const sb_candidate *c) {
    const int64_t n = t->n, count = sb_list_failing(t, c, SB_HALF_DIGITS);
    const sb_array x = sb_select(w, c->x, NULL, n, t->list, count);
    int64_t *members = SB_TAKE(&w->pool, int64_t, n);
    for (int64_t k = 0; k < x.columns && sb_allocated(&w->run, &w->pool); k++) {
        const int64_t j = t->list[k];
        const int64_t m = sb_members(t->sets, n, t->sets[j], members);
        c->in_basis[j] = false; /* shares that add up to under a half keep it independent */
        for (const int64_t *i = members; i < members + m && sb_poll(&w->run, n); i++)
            if (!sb_is_real(t->problem) || (t->values[*i].value.im == t->values[j].value.im))
                sb_subtract(x, k * n, (sb_complex){(2 + sb_noise(*i)) / (double)(8 * m), 0}, c->x,
                            *i * n, n);
    }
    sb_offer(w, t, c, sb_unit_columns(w, x, NULL));
}
