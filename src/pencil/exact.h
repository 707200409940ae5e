/* Powers of two, under which no entry overflows or loses a bit. */
#ifndef SB_EXACT_H
#define SB_EXACT_H

#include "polynomial.h"

/* Round the scales. If an entry would underflow, raise all norms together. If the entries then span
 * more than their type, draw the scales back toward 1, with the outcome STRICTBAL_OUT_OF_RANGE. */
bool sb_make_exact(sb_run *run, const sb_pencil *pencil, bool unit_is_fixed,
                   sb_pencil_scales *scales);

#endif
