/* Bertsekas's auction. A row takes its best column, whose shift it lowers until its second best is
 * better by a margin. When all rows have a column it starts again, with a narrower margin. */
#include "auction.h"

#define FIRST_MARGIN 0x1p4
#define NARROWING 8

sb_auction sb_auction_new(sb_pool *pool, const sb_pattern *pattern, const double *log) {
    const int32_t n = pattern->n;
    return (sb_auction){.pattern = pattern,
                        .log = log,
                        .column = SB_TAKE(pool, double, n),
                        .matching = {SB_TAKE(pool, int32_t, n), SB_TAKE(pool, int32_t, n)},
                        .waiting = SB_TAKE(pool, int32_t, n)};
}

static void begin_round(sb_auction *a, double margin) {
    a->margin = margin;
    a->waiting_count = a->pattern->n;
    sb_unmatch_all(a->matching, a->pattern->n);
    for (int32_t i = 0; i < a->pattern->n; i++)
        a->waiting[i] = i;
}

void sb_auction_begin(sb_auction *a, const double *column) {
    memcpy(a->column, column, (size_t)a->pattern->n * sizeof *column);
    begin_round(a, FIRST_MARGIN);
}

/* Returns the row that is outbid, if any. */
static int32_t bid(sb_auction *a, int32_t i) {
    const sb_row row = sb_row_of(a->pattern, i);
    double best = -INFINITY, second = -INFINITY;
    int32_t j = 0;
    for (int32_t e = 0; e < row.count; e++) {
        const double value = a->log[row.first + e] + a->column[row.column[e]];
        second = sb_max(second, sb_min(value, best));
        j = value > best ? row.column[e] : j;
        best = sb_max(best, value);
    }
    a->column[j] -= a->margin + (row.count > 1 ? best - second : 0);
    const int32_t outbid = a->matching.row_of[j];
    sb_match(a->matching, i, j);
    return outbid;
}

bool sb_auction_run(sb_run *run, sb_auction *a, int64_t work) {
    while (a->waiting_count > 0 || a->margin > SB_GRID) {
        if (a->waiting_count == 0)
            begin_round(a, a->margin / NARROWING);
        int32_t *last = &a->waiting[a->waiting_count - 1];
        const int32_t count = sb_row_of(a->pattern, *last).count;
        work -= count;
        if (work < 0 || !sb_poll(run, count))
            return false;
        *last = bid(a, *last);
        a->waiting_count -= *last == SB_UNMATCHED;
    }
    return true;
}
