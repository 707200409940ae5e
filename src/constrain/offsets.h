/* Balancing leaves each component one free factor. These are raised from 1, in topological order,
 * just so far that no entry between components outgrows the largest inside them, and that the
 * off-diagonal norm of B is no larger than that of A. */
#ifndef SB_OFFSETS_H
#define SB_OFFSETS_H

#include "matrix/components.h"

bool sb_place_blocks(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, double *x);

#endif
