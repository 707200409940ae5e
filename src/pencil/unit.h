/* The unit of lambda: an estimate of the geometric mean of the finite, nonzero eigenvalues. */
#ifndef SB_UNIT_H
#define SB_UNIT_H

#include "polynomial.h"

/* Its log2, which is whole with a radix. */
double sb_choose_unit(sb_run *run, const sb_pencil *pencil);

#endif
