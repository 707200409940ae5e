/* Osborne's iteration on a band, with one more kind of step: all indices after i move together,
 * until as much weight crosses that cut one way as the other. Single steps carry a change along a
 * band by diffusion, and these carry it at once. */
#ifndef SB_CUT_SWEEPS_H
#define SB_CUT_SWEEPS_H

#include "graph/weights.h"

/* The diagonals to work on. */
typedef struct {
    int32_t above, below;
    bool is_part; /* one side has more diagonals, which the balance is expected to make light */
} sb_band;

/* The band of a matrix that is narrow on at least one side and well filled; otherwise all zero. */
sb_band sb_band_of(sb_run *run, const sb_matrix *matrix, double tolerance);

/* Set the n log-scales x to balance the band of the unscaled matrix, for as long as that goes
 * quickly. False, with x of no use, if the weights do not fit linear arithmetic. */
bool sb_cut_sweeps(sb_run *run, const sb_weights *weights, sb_band band, double tolerance,
                   double *x);

#endif
