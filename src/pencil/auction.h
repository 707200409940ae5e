/* The heaviest perfect matching, to within SB_GRID in each row, by a method that can be paused. */
#ifndef SB_AUCTION_H
#define SB_AUCTION_H

#include "matching.h"

typedef struct {
    const sb_pattern *pattern;
    const double *log;
    double *column; /* shifts */
    double margin;
    sb_matching matching;
    int32_t *waiting, waiting_count; /* the rows without a column */
} sb_auction;

/* The caller tests the pool. */
sb_auction sb_auction_new(sb_pool *pool, const sb_pattern *pattern, const double *log);

/* From these shifts of the columns. */
void sb_auction_begin(sb_auction *auction, const double *column);

/* Read at most `work` more entries. Returns whether it has finished. */
bool sb_auction_run(sb_run *run, sb_auction *auction, int64_t work);

#endif
