/* The stages of gebal: isolate eigenvalues, permute, find the powers of two, apply them. */
#ifndef SB_GEBAL_H
#define SB_GEBAL_H

#include "lines.h"

/* One call. Past the permutation, every index is a position in B. */
typedef struct {
    sb_run *run;
    sb_pool pool;
    strictbal_matrix a; /* once a dense matrix is permuted, its values are b */
    sb_lines rows, columns;
    const void *values; /* what those index: the values of `a`, or of a working copy */
    int32_t bias;       /* those are the entries over 2^bias, which keeps their squares in range */
    void *b;
    bool in_place;     /* b is the caller's input, and a failure must leave it as it was */
    sb_extent extent;  /* of the real numbers in the matrix */
    bool met_nan;      /* in an unchecked matrix, where it stops LAPACK */
    int32_t lo, hi;    /* the block to scale, both ends included */
    int32_t *partner;  /* outside the block: the position that this one was swapped with */
    int32_t *position; /* in B, of each index of A; NULL if nothing moves */
    int32_t *exponent; /* B[i,j] is scaled by 2^(exponent[j] - exponent[i]); 0 outside the block */
} sb_gebal;

/* Set rows, columns and values. The caller tests the run. */
static inline void sb_read_from(sb_gebal *g, const sb_matrix *matrix, const int32_t *position) {
    g->rows = sb_lines_of(g->run, &g->pool, matrix, position, true);
    g->columns = sb_lines_of(g->run, &g->pool, matrix, position, false);
    g->values = matrix->values;
}

/* Set lo, hi, partner and position. The matrix is only read. */
void sb_isolate(sb_gebal *g);

typedef struct {
    int32_t i, j;
    int32_t first, end; /* the part of lines i and j that is exchanged */
} sb_swap;

/* The swaps of a dense matrix, in terms of the lines in which it is stored. */
typedef struct {
    int32_t count;
    sb_swap *swap;
    int32_t *reach; /* for each line of A, how many of the swaps move entries within it */
} sb_swaps;

/* Write the permuted dense matrix to b. In place this is either done in full or not begun. */
sb_swaps sb_permute(sb_gebal *g);
void sb_unpermute(const sb_gebal *g, const sb_swaps *swaps);

/* Find LAPACK's exponents for a dense matrix that is only read. False if the run failed, or if the
 * matrix needs sb_scale_stepwise. */
bool sb_find_streaming(sb_gebal *g);

/* Find LAPACK's exponents and write b, rounding at each step as LAPACK does. */
void sb_scale_stepwise(sb_gebal *g);

/* Find the exponents of strict balancing. They leave every entry exact. */
void sb_find_strict(sb_gebal *g);

/* Write b from exponents that leave every entry exact. */
void sb_apply_exponents(sb_gebal *g);

typedef enum {
    SB_LAPACK_RULE,
    SB_STRICT_RULE,
    /* LAPACK's rule on a dense matrix in place, which may hold NaN and Inf. The status is
     * STRICTBAL_NOT_FINITE only where LAPACK gives up, and the outputs describe the work so far. */
    SB_UNCHECKED
} sb_gebal_mode;

strictbal_status sb_gebal_call(sb_gebal_mode mode, char job, const strictbal_matrix *a, void *b,
                               strictbal_transform *transform, const strictbal_options *options,
                               strictbal_report *report);

enum { SB_SHORT_PATH_ORDER = 32 };

/* The result of sb_gebal_call by LAPACK's rule, for a dense matrix of up to SB_SHORT_PATH_ORDER.
 * False, with nothing written, for any other, for any error, and where a step would round an entry.
 */
bool sb_gebal_small(sb_gebal_mode mode, char job, const strictbal_matrix *a, void *b,
                    strictbal_transform *transform);

/* Whether `letter` is one of up to four capitals, in either case and in any locale. */
SB_INLINE bool sb_is_one_of(char letter, const char *choices) {
    const int capital = letter & ~('a' - 'A');
    return capital == choices[0] ||
           (choices[1] &&
            (capital == choices[1] ||
             (choices[2] && (capital == choices[2] || (choices[3] && capital == choices[3])))));
}

static inline int32_t sb_block_order(const sb_gebal *g) {
    return g->hi - g->lo + 1;
}

static inline bool sb_in_block(const sb_gebal *g, int32_t i) {
    return g->lo <= i && i <= g->hi;
}

/* Job S has nothing to scale in a matrix of order 1, but does meet a NaN there. */
SB_INLINE bool sb_is_scaling(const sb_gebal *g, char job) {
    return sb_is_one_of(job, "S") || (sb_is_one_of(job, "B") && g->lo < g->hi);
}

/* Settle the two commonest dense patterns, in which nothing moves: a cycle through all indices
 * beside the diagonal, and an upper triangle. False for any other. */
SB_INLINE bool sb_isolate_at_a_glance(strictbal_type type, sb_gebal *g) {
    const int32_t n = (int32_t)g->a.n;
    int32_t i = 0;
    while (i < n && !sb_is_zero_at(type, g->a.values, i * g->a.ld + (i + 1 < n ? i + 1 : 0)))
        i++;
    if (i == n)
        return true;
    if (!sb_is_upper_triangular(g->run, type, &g->a))
        return false;
    for (i = 0; i < n; i++)
        g->partner[i] = i;
    g->hi = 0;
    return true;
}

/* The first value of a dense matrix's block. */
static inline const void *sb_block_corner(const sb_gebal *g) {
    return (const char *)g->a.values + (size_t)(g->lo * (g->a.ld + 1)) * sb_type_size(g->a.type);
}

/* Every normal number of the type lies in [2^-range, 2^(range + 2)). */
static inline int32_t sb_normal_range(strictbal_type type) {
    return sb_is_single(type) ? 126 : 1022;
}

/* For -1022 <= exponent <= 1023. */
static inline double sb_two_to(int32_t exponent) {
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

SB_INLINE void sb_encode(const sb_gebal *g, strictbal_transform *transform) {
    transform->lo = g->lo;
    transform->hi = g->hi;
    for (int32_t i = 0; i < g->a.n; i++)
        transform->pivscale[i] = sb_in_block(g, i) ? sb_two_to(g->exponent[i]) : g->partner[i] + 1;
}

/* Of two ranges that do not overlap. */
SB_INLINE void sb_exchange(char *x, char *y, size_t bytes) {
    char kept[64];
    for (; bytes > sizeof kept; x += sizeof kept, y += sizeof kept, bytes -= sizeof kept) {
        memcpy(kept, x, sizeof kept);
        memcpy(x, y, sizeof kept);
        memcpy(y, kept, sizeof kept);
    }
    memcpy(kept, x, bytes);
    memcpy(x, y, bytes);
    memcpy(y, kept, bytes);
}

static inline int32_t sb_lesser(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t sb_greater(int32_t a, int32_t b) {
    return a > b ? a : b;
}

#endif
