/* The solvers of sums that do more than sweep, with the starts and the fallbacks around them. */
#ifndef SB_MINIMISE_H
#define SB_MINIMISE_H

#include "iterate.h"

/* Newton's method, to the tolerance or as near to it as rounding allows. */
void sb_minimise(sb_iterate *it);

#endif
