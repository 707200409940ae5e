/* The coefficients merged into one sparse matrix of log2 moduli, in units of its own. */
#ifndef SB_MODULI_H
#define SB_MODULI_H

#include "polynomial.h"

/* What to merge. Zeroed, it is the p-norm over all coefficients. */
typedef struct {
    double unit;
    int32_t reach; /* if not 0, for arrays: only the entries so near the diagonal */
    /* If 1 or -1: the largest of sign * k over the coefficients k that have the entry. */
    int sign;
    /* If not NULL: only coefficient row_degree[i] + column_degree[j], and none where that is NaN.
     */
    const double *row_degree, *column_degree;
    const int32_t *likely; /* a permutation to start the matching from, or NULL */
} sb_selection;

/* A row's or a column's log-scale is base + shift. The base is whole and is part of `log`. */
typedef struct {
    double *base, *shift;
} sb_side;

/* An entry in no block. */
typedef struct {
    int32_t row, column;
    double log;
} sb_coupling;

typedef struct {
    sb_pattern pattern;
    double *log;
    sb_side row, column;
    sb_coupling *coupling; /* sb_decompose moves them out of the pattern */
    int64_t coupling_count;
} sb_moduli;

/* The shifts are a start that the pattern and the ratios around its cycles alone decide. */
bool sb_merge(sb_run *run, sb_pool *pool, const sb_pencil *pencil, sb_selection selection,
              sb_moduli *moduli);

/* Move the whole part of each shift into its base, to keep the digits of the rest. */
void sb_rebase(sb_run *run, sb_moduli *moduli);

/* Of the entry at `at`, which is in row i. */
static inline double sb_scaled_log(const sb_moduli *moduli, int32_t i, int64_t at) {
    return moduli->log[at] +
           (moduli->row.shift[i] + moduli->column.shift[moduli->pattern.column[at]]);
}

#endif
