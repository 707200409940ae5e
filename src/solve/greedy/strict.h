/* StrictBalance: Algorithm 1 of Ostrovsky, Rabani and Yousefi, "Strictly Balancing Matrices in
 * Polynomial Time Using Osborne's Iteration". */
#ifndef SB_STRICT_H
#define SB_STRICT_H

#include "greedy.h"

typedef enum { SB_STEPPED, SB_FROZEN, SB_REACTIVATED } sb_strict_event;

/* The paper ends a phase at a gradient of eps^2 / 64 n^4, which is below rounding error from about
 * n = 10. That rule holds if the heap's own tolerance is 0. Otherwise a phase ends when no index is
 * left in the heap that it would freeze. */
typedef struct {
    double tolerance; /* on the log2 ratio of every index's norms */
    int64_t patience; /* steps after which to give up */
    void (*trace)(void *context, sb_strict_event event, int32_t index); /* may be NULL */
    void *context;
} sb_strict_plan;

/* Run the algorithm from every index active. It also ends if linear weights run out of range. */
void sb_strict_balance(sb_run *run, sb_greedy *greedy, const sb_strict_plan *plan);

#endif
