#include "candidate.h"

/* A double real eigenvalue may have been solved as a pair: the sum of the two parts keeps its
 * vectors apart. */
sb_array sb_conforming(sb_work *w, const sb_target *t, sb_array x) {
    const sb_array y = sb_zeros(w, t->n, t->n, t->has_complex_vectors);
    for (int64_t j = 0; j < y.columns; j++) {
        const bool is_real = sb_is_real(t->problem) && t->values[j].value.im == 0;
        const bool is_lower = sb_is_lower(t, j);
        for (int64_t at = j * t->n; at < (j + 1) * t->n; at++) {
            const sb_complex z = is_lower ? sb_conjugate(sb_get(x, at - t->n)) : sb_get(x, at);
            sb_set(y, at, is_real ? (sb_complex){z.re + z.im, 0} : z);
        }
        if (is_real && sb_largest_imaginary(sb_columns(x, j, 1)) > 0)
            sb_normalise(sb_columns(y, j, 1));
    }
    return y;
}

int64_t sb_list_failing(const sb_target *t, const sb_candidate *c, double limit) {
    int64_t count = 0;
    for (int64_t j = 0; j < c->errors.rows; j++)
        if (c->errors.re[j] > limit && !sb_is_lower(t, j) && !isnan(t->values[j].value.re))
            t->list[count++] = j;
    return count;
}

/* Only a vector that is far off is worth the basis being orthogonal, and none its independence. */
static bool keeps_basis(const sb_target *t, const sb_candidate *c, int64_t j, sb_array x) {
    double overlaps = 0;
    for (int64_t i = 0; i < t->n; i++) {
        const bool is_lower = sb_is_lower(t, i);
        const sb_array other = i - is_lower == j ? x : sb_columns(c->x, i - is_lower, 1);
        sb_complex sum = {0, 0};
        for (int64_t k = 0; k < t->n && i != j && t->sets[i] == t->sets[j]; k++)
            sum = sb_plus(sum, sb_times(sb_get(x, k), is_lower ? sb_get(other, k)
                                                               : sb_conjugate(sb_get(other, k))));
        overlaps += sb_abs(sum);
    }
    return overlaps < (c->errors.re[j] > 16 * t->tolerance ? 0.9 : 0x1p-20);
}

void sb_offer(sb_work *w, const sb_target *t, const sb_candidate *c, sb_array x) {
    const sb_array errors =
        x.columns ? sb_backward_errors(w, &t->gauge, t->values, t->list, x, NULL) : x;
    for (int64_t k = 0; k < x.columns && sb_ok(&w->run); k++) {
        const int64_t j = t->list[k];
        if (errors.re[k] < c->errors.re[j] &&
            (!c->in_basis[j] || keeps_basis(t, c, j, sb_columns(x, k, 1)))) {
            sb_assign(sb_columns(c->x, j, 1), sb_columns(x, k, 1));
            c->errors.re[j] = errors.re[k];
        }
    }
}

/* An entry that should be zero fails the test however small it is. So in a vector that fails, those
 * as small as LAPACK's noise are tried as zeros. */
sb_candidate sb_measure_vectors(sb_work *w, const sb_target *t, sb_array x) {
    const int64_t n = t->n;
    const sb_candidate c = {.x = x,
                            .errors = sb_backward_errors(w, &t->gauge, t->values, NULL, x, NULL),
                            .in_basis = SB_TAKE_ZEROED(&w->pool, bool, n)};
    if (!sb_allocated(&w->run, &w->pool))
        return c;
    const sb_pool mark = w->pool;
    x = sb_select(w, c.x, NULL, n, t->list, sb_list_failing(t, &c, SB_HALF_DIGITS));
    for (int64_t j = 0; j < x.columns; j++) {
        const double noise = sb_balanced_size(x, j, t->scale) - 46;
        for (int64_t i = 0; i < n; i++)
            if ((double)sb_exponent_of(sb_get(x, i + j * n)) - t->scale[i] < noise)
                sb_set(x, i + j * n, (sb_complex){0, 0});
    }
    sb_offer(w, t, &c, sb_unit_columns(w, x, NULL));
    sb_release_to(&w->pool, &mark);
    return c;
}
