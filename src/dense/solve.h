/* Linear systems, by Gaussian elimination with partial pivoting. */
#ifndef SB_SOLVE_H
#define SB_SOLVE_H

#include "array.h"

/* The inverse of `a` times b. It is not finite if a pivot is zero. */
sb_array sb_solve_linear(sb_work *w, sb_array a, sb_array b);

/* A square matrix with entry (i, j) at i + j * step, which is zero unless -upper <= i - j <= lower.
 * The elimination fills `lower` more diagonals above those. */
typedef struct {
    sb_array entries;
    int64_t n, step, lower, upper;
} sb_band;

/* Overwrite b with the solution, and `a` with its factor. Both are real, or both complex. A pivot
 * that is zero is replaced by `least`. Where the
 * solution is huge or infinite, the result is false and b gets only its direction. */
bool sb_eliminate(sb_work *w, sb_band a, sb_array b, double least);

#endif
