#include "array.h"

sb_array sb_zeros(sb_work *w, int64_t rows, int64_t columns, bool is_complex) {
    const int64_t count = rows * columns;
    if (!sb_poll(&w->run, count))
        return (sb_array){0};
    double *re = SB_TAKE_ZEROED(&w->pool, double, is_complex ? 2 * count : count);
    if (!sb_allocated(&w->run, &w->pool))
        return (sb_array){0};
    return (sb_array){rows, columns, re, is_complex ? re + count : NULL};
}

sb_array sb_identity(sb_work *w, int64_t n) {
    sb_array a = sb_zeros(w, n, n, false);
    for (int64_t i = 0; i < a.rows; i++)
        a.re[i + i * n] = 1;
    return a;
}

sb_array sb_load(sb_work *w, const strictbal_matrix *given) {
    sb_matrix m;
    if (!sb_matrix_open(&w->run, &w->pool, given, &m) || !sb_matrix_check(&w->run, &m))
        return (sb_array){0};
    sb_array a = sb_zeros(w, given->n, given->n, sb_parts(m.type) == 2);
    for (int32_t i = 0; i < a.rows; i++) {
        const sb_row row = sb_row_of(&m.pattern, i);
        for (int64_t k = 0; k < row.count; k++) {
            const sb_entry entry = sb_entry_at(&m, row.first + k);
            const int64_t j = row.column[k];
            sb_set(a, m.transposed ? j + i * a.rows : i + j * a.rows,
                   (sb_complex){entry.real, entry.imaginary});
        }
    }
    return a;
}

sb_array sb_unpack(sb_work *w, const double *values, int64_t rows, int64_t columns,
                   bool is_complex) {
    sb_array a = sb_zeros(w, rows, columns, is_complex);
    for (int64_t k = 0; k < sb_count(a); k++)
        sb_set(a, k, (sb_complex){values[k << is_complex], values[(k << is_complex) + is_complex]});
    return a;
}

void sb_pack(sb_array a, double *values, bool is_complex) {
    for (int64_t k = 0; k < sb_count(a); k++) {
        values[(k << is_complex) + is_complex] = sb_get(a, k).im;
        values[k << is_complex] = a.re[k];
    }
}

void sb_assign(sb_array to, sb_array from) {
    for (int64_t k = 0; to.re && k < sb_count(from); k++)
        sb_set(to, k, sb_get(from, k));
}

sb_array sb_add(sb_work *w, sb_array a, double factor, sb_array b) {
    sb_array sum = sb_zeros(w, a.rows, a.columns, a.im || b.im);
    for (int64_t k = 0; k < sb_count(sum); k++)
        sum.re[k] = a.re[k] + factor * b.re[k];
    for (int64_t k = 0; sum.im && k < sb_count(sum); k++)
        sum.im[k] = sb_get(a, k).im + factor * sb_get(b, k).im;
    return sum;
}

sb_array sb_transpose(sb_work *w, sb_array a, bool conjugate) {
    sb_array t = sb_zeros(w, a.columns, a.rows, a.im);
    for (int64_t j = 0; j < t.columns; j++)
        for (int64_t i = 0; i < t.rows; i++) {
            const sb_complex entry = sb_get(a, j + i * a.rows);
            sb_set(t, i + j * t.rows, conjugate ? sb_conjugate(entry) : entry);
        }
    return t;
}

sb_array sb_magnitudes(sb_work *w, sb_array a) {
    sb_array sizes = sb_zeros(w, a.rows, a.columns, false);
    for (int64_t k = 0; k < sb_count(sizes); k++)
        sizes.re[k] = sb_magnitude(sb_get(a, k));
    return sizes;
}

double sb_largest(sb_array a) {
    double largest = 0;
    bool is_nan = false;
    for (int64_t k = 0; k < sb_count(a); k++) {
        const sb_complex entry = sb_get(a, k);
        largest = sb_max(sb_max(fabs(entry.re), fabs(entry.im)), largest);
        is_nan |= isnan(entry.re) || isnan(entry.im);
    }
    return is_nan ? NAN : largest;
}

sb_array sb_scale(sb_work *w, sb_array a, const double *row, const double *column, double common) {
    sb_array b = sb_zeros(w, a.rows, a.columns, a.im);
    for (int64_t j = 0; j < b.columns; j++)
        for (int64_t i = 0; i < b.rows; i++) {
            const double exponent = (row ? row[i] : 0) + (column ? column[j] : 0) + common;
            sb_set(b, i + j * b.rows, sb_shifted(sb_get(a, i + j * b.rows), (int64_t)exponent));
        }
    return b;
}

sb_array sb_select(sb_work *w, sb_array a, const int64_t *row, int64_t rows, const int64_t *column,
                   int64_t columns) {
    sb_array b = sb_zeros(w, rows, columns, a.im);
    for (int64_t j = 0; j < b.columns; j++)
        for (int64_t i = 0; i < b.rows; i++)
            sb_set(b, i + j * rows,
                   sb_get(a, (row ? row[i] : i) + (column ? column[j] : j) * a.rows));
    return b;
}
