/* Log-scales as whole numbers, so that the factors are powers of two. */
#ifndef SB_WHOLE_STEPS_H
#define SB_WHOLE_STEPS_H

#include <math.h>
#include <stdint.h>

/* whole = share * x + shift, rounded down; `whole` may be x. Unlike round(), this commutes with
 * adding a whole number. It changes no difference by as much as 1, and with a shift in [0, 1) it
 * keeps any whole bound on a log-scale or on a difference. A shift of 0.5 gives the nearest. */
static inline void sb_round_scales(const double *x, int32_t n, double share, double shift,
                                   double *whole) {
    for (int32_t i = 0; i < n; i++)
        whole[i] = floor(share * x[i] + shift);
}

#endif
