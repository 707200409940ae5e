/* A dense array that is mostly zeros, such as a banded one, is worked on as a sparse copy. */
#ifndef SB_COMPRESS_H
#define SB_COMPRESS_H

#include "matrix.h"

/* Make the copy, whose values the caller may overwrite. False if the matrix is sparse already, is
 * too small or too full to gain by it, or the run fails. */
bool sb_compress(sb_run *run, sb_pool *pool, const sb_matrix *dense, sb_matrix *sparse);

/* Write the copy's values into `out`, which is laid out as `dense` is and may be its values. */
void sb_expand(sb_run *run, const sb_matrix *sparse, const sb_matrix *dense, void *out);

#endif
