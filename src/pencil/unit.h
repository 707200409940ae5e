/* The unit of lambda: an estimate of the geometric mean of the finite, nonzero eigenvalues. */
#ifndef SB_UNIT_H
#define SB_UNIT_H

#include "polynomial.h"

/* Set scales->unit, which is 0 on entry, to its log2: a whole number with a radix. The other scales
 * are overwritten. */
void sb_choose_unit(sb_run *run, const sb_pencil *pencil, sb_pencil_scales *scales);

#endif
