/* The exact max-balancing of Schneider and Schneider. */
#ifndef SB_MAX_BALANCE_H
#define SB_MAX_BALANCE_H

#include "base/run.h"
#include "matrix/pattern.h"

/* Find `shift` (n values, zero on entry) under which the lengths
 *
 *     length[entry (i, j)] + shift[j] - shift[i]
 *
 * have the same maximum in both directions across every cut of each component.
 *
 * A length of -INFINITY is no edge. There are no loops, and every edge lies inside a strongly
 * connected component, of which there may be many. If the run stops early, `shift` is finite and
 * makes the largest length no larger. Returns false if it gave up, after over `most_steps` steps.
 */
bool sb_max_balance(sb_run *run, const sb_pattern *pattern, const double *length,
                    int64_t most_steps, double *shift);

#endif
