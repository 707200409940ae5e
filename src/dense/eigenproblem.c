#include "eigenproblem.h"

#include <stdlib.h>

#include "lapack.h"

sb_eigenvalue sb_quotient(sb_complex a, sb_complex b) {
    const int64_t top = sb_exponent_of(a), bottom = sb_exponent_of(b);
    if (isnan(a.re + b.re) || (top < -2000 && bottom < -2000))
        return (sb_eigenvalue){{NAN, 0}, INFINITY, 0, 0};
    if (top < -2000 || bottom < -2000)
        return (sb_eigenvalue){{top < -2000 ? 0 : INFINITY, 0}, 0, 0, SB_COUNTED};
    const sb_complex value = sb_over(sb_shifted(a, -top), sb_shifted(b, -bottom));
    return (sb_eigenvalue){value, (b.im == 0 ? 1 : 4) * SB_UNIT * sb_abs(value), top - bottom, 0};
}

sb_array sb_unit_columns(sb_work *w, sb_array x, const double *scale) {
    sb_array unit = sb_zeros(w, x.rows, x.columns, x.im);
    for (int64_t j = 0, n = x.rows; j < unit.columns; j++) {
        int64_t top = INT64_MIN, largest = j * n;
        for (int64_t i = 0; i < n; i++) {
            const int64_t size =
                sb_exponent_of(sb_get(x, i + j * n)) + (scale ? (int64_t)scale[i] : 0);
            top = size > top ? size : top;
        }
        double sum = 0, most = 0;
        for (int64_t i = 0, at = j * n; i < n; i++, at++) {
            const sb_complex z = sb_shifted(sb_get(x, at), (scale ? (int64_t)scale[i] : 0) - top);
            const double square = z.re * z.re + z.im * z.im;
            if (square > most) {
                most = square;
                largest = at;
            }
            sum += square;
            sb_set(unit, at, z);
        }
        const sb_complex pivot = sb_get(unit, largest);
        const sb_complex phase = pivot.im == 0
                                     ? (sb_complex){1, 0}
                                     : (sb_complex){pivot.re / sqrt(most), -pivot.im / sqrt(most)};
        const double length = sqrt(sum);
        for (int64_t at = j * n; at < (j + 1) * n; at++) {
            const sb_complex z = sb_times(sb_get(unit, at), phase);
            sb_set(unit, at, (sb_complex){z.re / length, at == largest ? 0 : z.im / length});
        }
    }
    return unit;
}

double *sb_balancing(sb_work *w, sb_array a, double eps, int64_t *blocks) {
    double *scale = SB_TAKE_ZEROED(&w->pool, double, a.rows);
    const double *values = a.im ? sb_packed(w, a, true) : a.re;
    if (!sb_allocated(&w->run, &w->pool))
        return NULL;
    const strictbal_matrix given = strictbal_dense(a.im ? STRICTBAL_COMPLEX128 : STRICTBAL_FLOAT64,
                                                   STRICTBAL_COLUMN_MAJOR, a.rows, values, a.rows);
    const strictbal_options options = sb_exact_balancing(w, eps);
    const strictbal_status status = strictbal_balance(&given, NULL, scale, blocks, &options, NULL);
    if (status != STRICTBAL_OK)
        sb_fail(&w->run, status, -1, -1);
    return scale;
}

double *sb_negated(sb_work *w, const double *x, int64_t n) {
    const sb_array negated = sb_zeros(w, n, 1, false);
    for (int64_t i = 0; i < negated.rows; i++)
        negated.re[i] = -x[i];
    return negated.re;
}

sb_array sb_similar(sb_work *w, sb_array a, const double *scale) {
    return sb_scale(w, a, sb_negated(w, scale, a.rows), scale, 0);
}

typedef struct {
    double key;
    int64_t index;
} keyed;

static int by_key(const void *left, const void *right) {
    const keyed *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->index > b->index ? 1 : -1;
}

int64_t *sb_sorted(sb_work *w, const double *keys, int64_t n) {
    int64_t *order = SB_TAKE(&w->pool, int64_t, n);
    keyed *list = SB_TAKE(&w->pool, keyed, n);
    if (!sb_allocated(&w->run, &w->pool))
        return NULL;
    for (int64_t i = 0; i < n; i++)
        list[i] = (keyed){sb_min(keys[i], INFINITY), i};
    qsort(list, (size_t)n, sizeof *list, by_key);
    for (int64_t i = 0; i < n; i++)
        order[i] = list[i].index;
    return order;
}

int64_t *sb_block_order(sb_work *w, const int64_t *blocks, int64_t n) {
    const sb_array keys = sb_zeros(w, n, 1, false);
    for (int64_t i = 0; i < keys.rows; i++)
        keys.re[i] = (double)blocks[i];
    return sb_sorted(w, keys.re, n);
}

/* For each row of a square array a column, none twice. The closest choose first. */
static int64_t *matching(sb_work *w, sb_array distances) {
    const int64_t n = distances.rows;
    int64_t *chosen = SB_TAKE(&w->pool, int64_t, n);
    bool *taken = SB_TAKE_ZEROED(&w->pool, bool, n);
    const sb_array nearest = sb_zeros(w, n, 1, false);
    for (int64_t j = 0; j < nearest.rows; j++)
        for (int64_t i = 0; i < n; i++)
            nearest.re[i] = sb_min(distances.re[i + j * n], j ? nearest.re[i] : INFINITY);
    const int64_t *order = sb_sorted(w, nearest.re, n);
    for (int64_t k = 0; order && k < n; k++) {
        int64_t i = order[k], best = -1;
        double least = INFINITY;
        for (int64_t j = 0; j < n; j++)
            if (!taken[j] && (best < 0 || distances.re[i + j * n] < least)) {
                best = j;
                least = sb_min(distances.re[i + j * n], INFINITY);
            }
        taken[chosen[i] = best] = true;
    }
    return order ? chosen : NULL;
}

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
    return matching(w, apart);
}
