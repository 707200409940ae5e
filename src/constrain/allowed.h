/* The allowed log-scales. Each entry bounds x[j] - x[i]: from above so that it does not overflow or
 * outgrow its limit, and with a radix from below so that it keeps its last bit. */
#ifndef SB_ALLOWED_H
#define SB_ALLOWED_H

#include "problem.h"

typedef struct {
    bool ignores_links;
    double largest_link;   /* no link is larger */
    double share;          /* nor larger than both this and its size in A */
    double largest_inside; /* no other entry is larger */
} sb_limits;

#define SB_NO_LIMITS ((sb_limits){false, INFINITY, INFINITY, INFINITY})

/* Whether B is so far from both ends of its type that no entry needs a look. */
bool sb_surely_fits(const sb_problem *problem, const double *x);

typedef enum { SB_BY_BLOCKS, SB_BY_INDICES } sb_moves;
typedef enum { SB_NOT_FOUND, SB_FOUND, SB_WAS_ALLOWED } sb_projection;

/* Raise the caller's factors as little as makes x allowed. The search gives up when it leaves the
 * box, when the bounds contradict each other, or after a few dozen passes. Moves by blocks cost no
 * balance, and meet the upper bounds of the links even then. */
sb_projection sb_project(const sb_problem *problem, const sb_limits *limits, sb_moves moves,
                         double *x);

/* Bounds around each log-scale of an allowed x, within which they may all move at once. The two
 * ends of an entry share its slack, and take turns at an odd unit of it. */
void sb_bounds_around(const sb_problem *problem, const sb_limits *limits, const double *x, int turn,
                      sb_range *bounds);

#endif
