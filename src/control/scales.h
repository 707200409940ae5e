/* Log-scales that do not depend on the units in which a matrix is given.
 *
 * The matrix is held as magnitudes of wide range, so that nothing overflows; a zero has the
 * mantissa 0. Once the run has failed, no function here needs a test before it. */
#ifndef SB_SCALES_H
#define SB_SCALES_H

#include "matrix/matrix.h"

/* Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n^2 eps. */
#define SB_TIGHT_EPS 1e-8

typedef struct {
    sb_run *run;
    sb_pool *pool;
    int64_t n;          /* 0 if there was no room */
    sb_wide *sizes;     /* row-major */
    double *x;          /* changed by sb_scales_move only */
    sb_wide *up, *down; /* 2^x and 2^-x, with the gains */
    double gain[2];     /* the logs of further factors on the last column and the last row */
    int64_t *blocks;    /* the strongly connected components, in triangular order */
    double *scratch;    /* n * n */
} sb_scales;

/* The zero matrix, with x = 0. */
sb_scales sb_scales_new(sb_run *run, sb_pool *pool, int64_t n);

void sb_scales_move(sb_scales *m, int64_t i, double x);

static inline sb_wide sb_size_of(sb_entry a) {
    return sb_is_zero(a) ? (sb_wide){0, 0} : sb_modulus(a);
}

static inline sb_wide sb_scaled_size(const sb_scales *m, int64_t i, int64_t j) {
    return sb_wide_times(m->sizes[i * m->n + j], sb_wide_times(m->down[i], m->up[j]));
}

/* The same, but zero between two blocks. */
static inline sb_wide sb_inside_size(const sb_scales *m, int64_t i, int64_t j) {
    return m->blocks[i] == m->blocks[j] ? sb_scaled_size(m, i, j) : (sb_wide){0, 0};
}

/* Add an entry, which may be zero, to a 2-norm. */
static inline void sb_norm_add_size(sb_norm *norm, sb_wide size) {
    if (size.mantissa != 0)
        sb_norm_add(norm, size, 2);
}

/* The logs of an index's norms, off the diagonal and inside its block. */
typedef struct {
    double row, column;
} sb_line_norms;

sb_line_norms sb_line_norms_of(const sb_scales *m, int64_t i);

void sb_scales_find_blocks(sb_scales *m);

/* Move x to balance the leading `order` rows and columns, and find their blocks. Returns the level:
 * the log of the least root-mean-square row norm that scaling can approach, or 0 if that is 0. */
double sb_scales_balance(sb_scales *m, int64_t order, double eps);

/* Choose each block's free factor, from that of the last index outward, so that its entries to or
 * from the blocks placed before it get the norm 2^level. */
void sb_scales_place(sb_scales *m, double level);

/* Replace a Hamiltonian matrix's x by the mean of x and its mirror image, which is as good. */
void sb_scales_make_symplectic(sb_scales *m);

#endif
