/* The matrices that the dense solvers compute with: real or complex, in double precision.
 *
 * A function that returns an array takes it from the pool. Once the run has failed, every new array
 * is empty and every function here does nothing, so a formula needs no test between its steps. A
 * loop may index any array made before one whose size it runs over. */
#ifndef SB_ARRAY_H
#define SB_ARRAY_H

#include "matrix/matrix.h"

#define SB_UNIT 0x1p-52 /* u, the spacing of doubles at 1 */

typedef struct {
    sb_run run;
    sb_pool pool;
    const strictbal_lapack *lapack;
} sb_work;

typedef struct {
    double re, im;
} sb_complex;

static inline sb_complex sb_plus(sb_complex a, sb_complex b) {
    return (sb_complex){a.re + b.re, a.im + b.im};
}

static inline sb_complex sb_minus(sb_complex a, sb_complex b) {
    return (sb_complex){a.re - b.re, a.im - b.im};
}

static inline sb_complex sb_times(sb_complex a, sb_complex b) {
    return (sb_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline sb_complex sb_conjugate(sb_complex a) {
    return (sb_complex){a.re, -a.im};
}

static inline sb_complex sb_shifted(sb_complex a, int64_t exponent) {
    return (sb_complex){sb_ldexp(a.re, exponent), sb_ldexp(a.im, exponent)};
}

/* Smith's division. */
static inline sb_complex sb_over(sb_complex a, sb_complex b) {
    if (fabs(b.re) < fabs(b.im)) {
        a = (sb_complex){a.im, -a.re};
        b = (sb_complex){b.im, -b.re};
    }
    const double ratio = b.im / b.re, divisor = b.re + b.im * ratio;
    return (sb_complex){(a.re + a.im * ratio) / divisor, (a.im - a.re * ratio) / divisor};
}

/* The modulus, to 2u. */
static inline double sb_abs(sb_complex a) {
    const double square = a.re * a.re + a.im * a.im;
    if (square > 0x1p-900 && square < 0x1p900)
        return sqrt(square);
    return a.im == 0 ? fabs(a.re) : hypot(a.re, a.im);
}

/* At least the modulus, and cheaper. */
static inline double sb_magnitude(sb_complex a) {
    return fabs(a.re) + fabs(a.im);
}

/* Column-major without gaps, the real and the imaginary parts apart. `im` is NULL if it is real. */
typedef struct {
    int64_t rows, columns;
    double *re, *im;
} sb_array;

static inline int64_t sb_count(sb_array a) {
    return a.rows * a.columns;
}

/* The entry at `at`, which is row + column * rows. */
static inline sb_complex sb_get(sb_array a, int64_t at) {
    return (sb_complex){a.re[at], a.im ? a.im[at] : 0};
}

static inline void sb_set(sb_array a, int64_t at, sb_complex value) {
    a.re[at] = value.re;
    if (a.im)
        a.im[at] = value.im;
}

/* y[to ...] -= factor * x[from ...] */
static inline void sb_subtract(sb_array y, int64_t to, sb_complex factor, sb_array x, int64_t from,
                               int64_t count) {
    if (factor.re == 0 && factor.im == 0)
        return;
    for (int64_t i = 0; i < count && !y.im; i++)
        y.re[to + i] -= factor.re * x.re[from + i];
    for (int64_t i = 0; i < count && y.im; i++) {
        const sb_complex term = sb_times(factor, (sb_complex){x.re[from + i], x.im[from + i]});
        y.re[to + i] -= term.re;
        y.im[to + i] -= term.im;
    }
}

/* A view, not a copy. */
static inline sb_array sb_columns(sb_array a, int64_t first, int64_t count) {
    if (!a.re)
        return a;
    return (sb_array){a.rows, count, a.re + first * a.rows, a.im ? a.im + first * a.rows : NULL};
}

sb_array sb_zeros(sb_work *w, int64_t rows, int64_t columns, bool is_complex);
sb_array sb_identity(sb_work *w, int64_t n);

/* The caller's matrix, in any storage and type. A NaN or an Inf fails the run. */
sb_array sb_load(sb_work *w, const strictbal_matrix *a);

/* From and to LAPACK's storage, in which the parts of a complex number lie side by side. The
 * row-major storage of a matrix is that of its transpose. */
sb_array sb_unpack(sb_work *w, const double *values, int64_t rows, int64_t columns,
                   bool is_complex);
void sb_pack(sb_array a, double *values, bool is_complex);

/* Overwrite `to`, which has the shape of `from`. */
void sb_assign(sb_array to, sb_array from);

/* a + factor * b. */
sb_array sb_add(sb_work *w, sb_array a, double factor, sb_array b);
sb_array sb_transpose(sb_work *w, sb_array a, bool conjugate);

/* sb_magnitude of each entry. */
sb_array sb_magnitudes(sb_work *w, sb_array a);

/* The largest |re| or |im|; NaN if any is. */
double sb_largest(sb_array a);

/* The same of the imaginary parts alone; 0 for a real array. */
static inline double sb_largest_imaginary(sb_array a) {
    return a.im ? sb_largest((sb_array){a.rows, a.columns, a.im, NULL}) : 0;
}

/* A real view, if the imaginary parts are all zero. */
static inline sb_array sb_real_if_possible(sb_array a) {
    a.im = sb_largest_imaginary(a) == 0 ? NULL : a.im;
    return a;
}

/* a[i, j] * 2^(row[i] + column[j] + common). The exponents are whole; a NULL list is zeros. */
sb_array sb_scale(sb_work *w, sb_array a, const double *row, const double *column, double common);

/* a[row[i], column[j]]; a NULL list counts from 0. */
sb_array sb_select(sb_work *w, sb_array a, const int64_t *row, int64_t rows, const int64_t *column,
                   int64_t columns);

static inline sb_array sb_copy(sb_work *w, sb_array a) {
    return sb_select(w, a, NULL, a.rows, NULL, a.columns);
}

#endif
