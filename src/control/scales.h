/* Log-scales that do not depend on the units in which a matrix is given.
 *
 * The matrix is held as the base-2 logarithms of its magnitudes, so that nothing overflows. Once
 * the run has failed every function here does nothing. */
#ifndef SB_SCALES_H
#define SB_SCALES_H

#include "matrix/matrix.h"

/* Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n^2 eps. */
#define SB_TIGHT_EPS 1e-8

typedef struct {
    sb_run *run;
    sb_pool *pool;
    int64_t n;    /* 0 if there was no room */
    double *logs; /* row-major; -INFINITY for a zero */
    double *x;
    int64_t *blocks; /* the strongly connected components, in triangular order */
    double *scratch; /* n * n */
} sb_logs;

/* The zero matrix, with x = 0. */
sb_logs sb_logs_new(sb_run *run, sb_pool *pool, int64_t n);

static inline double sb_scaled_log(const sb_logs *m, int64_t i, int64_t j) {
    return m->logs[i * m->n + j] + (m->x[j] - m->x[i]);
}

/* The same, but -INFINITY between two blocks. */
static inline double sb_inside_log(const sb_logs *m, int64_t i, int64_t j) {
    return m->blocks[i] == m->blocks[j] ? sb_scaled_log(m, i, j) : -INFINITY;
}

static inline double sb_log_modulus(sb_entry a) {
    if (a.imaginary == 0)
        return a.real == 0 ? -INFINITY : log2(fabs(a.real));
    return sb_wide_log2(sb_modulus(a));
}

/* Add an entry, given by its logarithm, to a 2-norm. */
static inline void sb_norm_add_log(sb_norm *norm, double log) {
    if (log > -INFINITY)
        sb_norm_add(norm, sb_wide_exp2(log), 2);
}

void sb_logs_find_blocks(sb_logs *m);

/* Move x to balance the leading `order` rows and columns, and find their blocks. Returns the level:
 * the log of the least root-mean-square row norm that scaling can approach, or 0 if that is 0. */
double sb_logs_balance(sb_logs *m, int64_t order, double eps);

/* Choose each block's free factor, from that of the last index outward, so that its entries to or
 * from the blocks placed before it get the norm 2^level. */
void sb_logs_place(sb_logs *m, double level);

/* Replace a Hamiltonian matrix's x by the mean of x and its mirror image, which is as good. */
void sb_logs_make_symplectic(sb_logs *m);

#endif
