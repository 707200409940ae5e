/* Indices that share a factor. Balancing them is balancing the smaller matrix whose entry (g, h) is
 * the p-norm of the block between groups g and h. */
#ifndef SB_GROUPS_H
#define SB_GROUPS_H

#include "components.h"

typedef struct {
    int32_t count;
    int32_t *of; /* each index's group, numbered as they first appear; NULL if none has two */
    /* The blocks' norms in float64, times one power of two; sparse if the matrix is. */
    sb_matrix norms;
    sb_blocks blocks; /* of `norms` */
} sb_groups;

/* From options.groups. If some indices share a label, this also checks the matrix, and sets
 * `by_index` to the component of each index's group. */
bool sb_find_groups(sb_run *run, sb_pool *pool, sb_matrix *matrix, sb_groups *groups,
                    sb_blocks *by_index);

#endif
