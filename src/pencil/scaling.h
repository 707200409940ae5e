/* The scales of the rows and columns under a given unit, by the cheapest way that serves. */
#ifndef SB_PENCIL_SCALING_H
#define SB_PENCIL_SCALING_H

#include "moduli.h"

/* For the pencil itself, under scales->unit, with its couplings. */
void sb_scale_pencil(sb_run *run, const sb_pencil *pencil, double eps, sb_pencil_scales *scales);

/* For the size of a determinant: inside the blocks only, and false unless the selected entries have
 * a matching of that rank. */
bool sb_scale_determinant(sb_run *run, const sb_pencil *pencil, sb_selection selection,
                          int32_t rank, double eps, sb_pencil_scales *scales);

#endif
