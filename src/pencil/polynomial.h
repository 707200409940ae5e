/* A matrix polynomial, and the scales that balance it:
 *
 *     B_k[i,j] = A_k[i,j] * 2^(row[i] + column[j] + k * unit)
 *
 * Every choice is made on numbers that a change of units leaves alone. With a radix they are the
 * same to the bit, because what does change with the units is a multiple of SB_GRID, and so is
 * added without rounding. */
#ifndef SB_POLYNOMIAL_H
#define SB_POLYNOMIAL_H

#include "matrix/matrix.h"

typedef struct {
    int32_t n, count;
    sb_matrix *coefficient; /* checked, and of one type */
} sb_pencil;

static inline bool sb_is_all_dense(const sb_pencil *pencil) {
    int32_t k = 0;
    while (k < pencil->count && sb_is_dense(&pencil->coefficient[k].pattern))
        k++;
    return k == pencil->count;
}

/* The block of a row or a column that a maximum matching leaves out. */
enum { SB_UNMATCHED = -1 };

typedef struct {
    double *row, *column;
    double unit;
    int32_t *row_block, *column_block; /* of the Dulmage-Mendelsohn decomposition */
    int32_t block_count;
    int32_t *matched; /* the diagonal, or a maximum matching of the pencil once one is known */
} sb_pencil_scales;

#define SB_GRID 0x1p-20

/* Unlike round, this commutes with adding a whole number. */
static inline double sb_nearest_whole(double x) {
    return floor(x + 0.5);
}

static inline double sb_on_grid(double x) {
    return sb_nearest_whole(x / SB_GRID) * SB_GRID;
}

/* The log-scale of an equivariant whole part and an invariant rest. */
static inline double sb_log_scale(const sb_run *run, double whole, double rest) {
    return whole + (run->options.radix ? sb_on_grid(rest) : rest);
}

typedef struct {
    int32_t row, column;
} sb_position;

/* Where entry `index` of stored line `line` lies in the caller's matrix. */
static inline sb_position sb_position_of(const sb_matrix *matrix, int32_t line, int32_t index) {
    return matrix->transposed ? (sb_position){index, line} : (sb_position){line, index};
}

/* The exponents of the normal numbers of a type. */
static inline sb_range sb_normal_exponents(strictbal_type type) {
    return sb_is_single(type) ? (sb_range){-126, 127} : (sb_range){-1022, 1023};
}

#endif
