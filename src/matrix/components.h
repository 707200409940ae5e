/* The strongly connected components of the graph that has an edge for each nonzero entry. */
#ifndef SB_COMPONENTS_H
#define SB_COMPONENTS_H

#include "matrix.h"

typedef struct {
    int32_t count;
    /* Each index's component; NULL if there is at most one. Every entry of the caller's matrix
     * has of[row] <= of[column], and a matrix that is block upper triangular keeps its order. */
    int32_t *of;
    /* A bit for each member of one large component, to spare most look-ups in `of` a cache miss. */
    uint64_t *giant;
    /* For a sparse matrix: set for most rows that hold no link. May be NULL. */
    uint8_t *is_inner;
    /* For a dense matrix of several components; otherwise NULL. */
    double *label; /* `of`, as the kernels read it */
    int32_t *size; /* of each component */
} sb_blocks;

bool sb_find_blocks(sb_run *run, sb_pool *pool, const sb_matrix *matrix, sb_blocks *blocks);

/* The range of the n values x in each block; NULL if the run fails. */
sb_range *sb_block_ranges(sb_run *run, sb_pool *pool, const sb_blocks *blocks, int32_t n,
                          const double *x);

static inline bool sb_same_block(const sb_blocks *blocks, int32_t i, int32_t j) {
    return !blocks->of ||
           (blocks->giant[(uint32_t)i / 64] >> (uint32_t)i % 64 &
            blocks->giant[(uint32_t)j / 64] >> (uint32_t)j % 64 & 1) ||
           blocks->of[i] == blocks->of[j];
}

static inline bool sb_may_hold_links(const sb_blocks *blocks, int32_t i) {
    return blocks->of && !(blocks->is_inner && blocks->is_inner[i]);
}

/* For sb_same_block on the entries of row i that are not zero: most rows then need no look-up. */
static inline sb_blocks sb_blocks_in_row(const sb_blocks *blocks, int32_t i) {
    return (sb_blocks){.of = sb_may_hold_links(blocks, i) ? blocks->of : NULL,
                       .giant = blocks->giant};
}

/* Whether the kernels can read the matrix's weights |a|^p component by component, and if so how. */
static inline bool sb_blocks_view(const sb_blocks *blocks, const sb_matrix *matrix, double p,
                                  sb_view *view) {
    return blocks->label && sb_matrix_view(matrix, p, view);
}

#endif
