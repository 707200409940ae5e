/* The caller's matrix, checked, and read by rows. A column-major matrix is read as its transpose,
 * which the negated log-scales balance. */
#ifndef SB_MATRIX_H
#define SB_MATRIX_H

#include "base/run.h"
#include "base/wide.h"
#include "kernels/kernels.h"
#include "pattern.h"

typedef struct {
    sb_pattern pattern;
    strictbal_type type;
    bool transposed;
    const void *values;
    bool checked; /* every value is known to be finite */
    /* Once checked: bounds on the real and imaginary parts. They cover the diagonal only if it was
     * sb_matrix_check that found them. */
    sb_extent extent;
    bool is_triangular; /* known to be an array with only zeros below the caller's diagonal */
    /* NULL, or a double for each entry that is free until B is written, for the solve's weights. */
    double *room;
} sb_matrix;

/* Check the description and the sparse structure, but not yet the values. */
bool sb_matrix_open(sb_run *run, sb_pool *pool, const strictbal_matrix *a, sb_matrix *matrix);

/* Check that the values are finite, unless that is known. */
bool sb_matrix_check(sb_run *run, sb_matrix *matrix);

/* Set `is_triangular` if it is so. That takes a pass, which then checks the values too. */
void sb_matrix_test_triangle(sb_run *run, sb_matrix *matrix);

/* A finite total of all weights |a|^p, for p = 1 or 2, stands in for that check. */
static inline void sb_matrix_note_total(sb_matrix *matrix, double p, double total) {
    if (!matrix->checked)
        matrix->extent = (sb_extent){0, p == 2 ? sqrt(total) : total};
    matrix->checked = true;
}

/* Whether p is 1 or 2, and every weight |a|^p of a checked matrix is within 2^-900 and 2^900, with
 * or without any two factors 2^(p x). Plain arithmetic can then weigh and add the entries. */
bool sb_matrix_is_tame(const sb_matrix *matrix, double p, const double *x);

/* Whether every entry of a checked matrix is so far from overflow, and the factors 2^x so near 1,
 * that plain arithmetic can apply them. */
bool sb_matrix_is_roomy(const sb_matrix *matrix, const double *x);

/* Whether the kernels can read |a|^p straight from the matrix, and if so how. */
bool sb_matrix_view(const sb_matrix *matrix, double p, sb_view *view);

static inline bool sb_is_single(strictbal_type type) {
    return type == STRICTBAL_FLOAT32 || type == STRICTBAL_COMPLEX64;
}

/* Real numbers in an element. */
static inline int sb_parts(strictbal_type type) {
    return type == STRICTBAL_COMPLEX64 || type == STRICTBAL_COMPLEX128 ? 2 : 1;
}

static inline size_t sb_type_size(strictbal_type type) {
    return sb_element_size((sb_weight_kind)type);
}

static inline const void *sb_address(const sb_matrix *matrix, int64_t at) {
    return (const char *)matrix->values + (size_t)at * sb_type_size(matrix->type);
}

typedef struct {
    double real, imaginary;
} sb_entry;

static inline sb_entry sb_entry_at(const sb_matrix *matrix, int64_t at) {
    const float *f = (const float *)matrix->values;
    const double *d = (const double *)matrix->values;
    if (matrix->type == STRICTBAL_FLOAT64)
        return (sb_entry){d[at], 0};
    if (matrix->type == STRICTBAL_FLOAT32)
        return (sb_entry){f[at], 0};
    if (matrix->type == STRICTBAL_COMPLEX128)
        return (sb_entry){d[2 * at], d[2 * at + 1]};
    return (sb_entry){f[2 * at], f[2 * at + 1]};
}

static inline bool sb_is_zero(sb_entry a) {
    return a.real == 0 && a.imaginary == 0;
}

static inline void sb_copy_element(strictbal_type type, void *to, const void *from) {
    if (type == STRICTBAL_FLOAT32)
        memcpy(to, from, 4);
    else if (type == STRICTBAL_COMPLEX128)
        memcpy(to, from, 16);
    else
        memcpy(to, from, 8);
}

/* The modulus of a finite entry that is not zero. */
static inline sb_wide sb_modulus(sb_entry a) {
    if (a.imaginary == 0)
        return sb_wide_of(fabs(a.real));
    int64_t exponent = sb_wide_of(sb_max(fabs(a.real), fabs(a.imaginary))).exponent;
    double real = sb_ldexp(a.real, -exponent), imaginary = sb_ldexp(a.imaginary, -exponent);
    return (sb_wide){sqrt(real * real + imaginary * imaginary), exponent};
}

/* |a|^p for p = 1 or 2, in plain arithmetic: it may overflow or underflow. */
static inline double sb_plain_weight(sb_entry a, double p) {
    if (p == 2)
        return a.real * a.real + a.imaginary * a.imaginary;
    return a.imaginary == 0 ? fabs(a.real) : sb_wide_value(sb_modulus(a));
}

#endif
