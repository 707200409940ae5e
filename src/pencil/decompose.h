/* The Dulmage-Mendelsohn blocks: the strongly connected components once a maximum matching is on
 * the diagonal. Only inside them can all rows and columns be given one norm. */
#ifndef SB_DECOMPOSE_H
#define SB_DECOMPOSE_H

#include "matching.h"
#include "matrix/components.h"
#include "moduli.h"

typedef struct {
    sb_moduli moduli; /* its pattern holds the entries inside the blocks */
    /* Perfect: each row left over is paired with a column left over, through an entry of 1 that
     * the pencil does not have, so that the solvers meet no empty line. */
    sb_matching matching;
    int32_t rank;     /* the size of a maximum matching of the pencil */
    bool *left_over;  /* for each row */
    sb_blocks blocks; /* by rows; a pair left over is a block */
    sb_pool pool;     /* the caller releases it */
} sb_decomposition;

enum { SB_ANY_RANK = -1 };

/* False also if the rank is not the one asked for. */
bool sb_decompose(sb_run *run, const sb_pencil *pencil, sb_selection selection, int32_t rank,
                  sb_decomposition *parts);

/* Its middle stage: the matching and the blocks of parts->moduli.pattern. */
bool sb_decompose_pattern(sb_run *run, const int32_t *likely, sb_decomposition *parts);

/* The pattern with the matching on its diagonal, in `room` for an index of each entry. */
sb_pattern sb_matched_pattern(sb_run *run, const sb_decomposition *parts, int32_t *room);

static inline int32_t sb_block_of_row(const sb_decomposition *parts, int32_t i) {
    return parts->blocks.of ? parts->blocks.of[i] : 0;
}

/* Write out the log-scales and the blocks. */
void sb_export_scales(sb_run *run, const sb_decomposition *parts, sb_pencil_scales *scales);

#endif
