/* The perfect matching of the largest product. */
#ifndef SB_ASSIGNMENT_H
#define SB_ASSIGNMENT_H

#include "matching.h"
#include "moduli.h"

/* For moduli that have a perfect matching. The shifts then make its entries 1 and no other larger,
 * to within 2^margin, for a margin on the grid. A margin of 0 is for logarithms and shifts that are
 * whole, and the shifts then stay so. */
void sb_match_heaviest(sb_run *run, sb_moduli *moduli, sb_matching matching, double margin);

#endif
