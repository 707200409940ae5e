#include "eigenspace.h"

#include "product.h"

int64_t *sb_repeated(sb_work *w, const sb_eigenvalue *values, int64_t n, bool is_pencil,
                     double share) {
    int64_t *labels = SB_TAKE(&w->pool, int64_t, n);
    const sb_array z = sb_zeros(w, n, 1, true), reach = sb_zeros(w, n, 1, false);
    for (int64_t i = 0; i < reach.rows; i++)
        sb_set(z, i, sb_value_of(values[i]));
    const double rounding = 4 * (double)n * SB_UNIT, largest = sb_largest(z);
    for (int64_t i = 0; i < reach.rows; i++) {
        const double size = sb_abs(sb_get(z, i)),
                     radius = sb_ldexp(values[i].radius, values[i].exponent);
        reach.re[i] =
            rounding * size + sb_min(radius, rounding * (is_pencil ? 64 * size : largest));
        reach.re[i] += share * (is_pencil ? size : largest);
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
 * entries. A second pass makes up for the cancellation in the first. */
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
 * it. Otherwise these rows would make all the columns alike. */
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

sb_array sb_orthonormal_basis(sb_work *w, sb_array x, const double *scale) {
    x = sb_copy(w, x);
    orthonormalise(w, x), orthonormalise(w, x);
    const sb_range range = x.re ? sb_range_of(scale, (int32_t)x.rows) : (sb_range){0, 0};
    if (range.low == range.high)
        return x;
    reduce_to_echelon(w, x, scale);
    orthonormalise(w, x);
    x = sb_unit_columns(w, x, scale);
    orthonormalise(w, x), orthonormalise(w, x);
    return x;
}
