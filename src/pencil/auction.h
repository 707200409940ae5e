/* The heaviest perfect matching, to within a margin in each row, by a method that can be paused. */
#ifndef SB_AUCTION_H
#define SB_AUCTION_H

#include "matching.h"

typedef struct {
    const sb_pattern *pattern;
    const double *log;
    double *column; /* shifts */
    double margin, last_margin;
    int rounds; /* that have ended */
    int32_t *row_of;
    int32_t *waiting, next, waiting_count; /* a circular queue of the rows without a column */
} sb_auction;

/* From these shifts of the columns. The caller tests the pool. */
sb_auction sb_auction_new(sb_pool *pool, const sb_pattern *pattern, const double *log,
                          const double *column, double last_margin);

/* Read at most `work` more entries. Returns whether it has finished. */
bool sb_auction_run(sb_run *run, sb_auction *auction, int64_t work);

#endif
