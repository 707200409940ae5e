/* Bertsekas's auction. A row takes its best column, whose shift it lowers until its second best is
 * better by a margin. When all rows have a column it starts again, with a narrower margin.
 *
 * A wide margin leaves the shifts uneven over long distances, which the later rounds are slow to
 * undo on a grid. So the first one is narrow, and widens only while its round does not end. */
#include "auction.h"

#define FIRST_MARGIN 2.0
#define NARROWING 8.0

static void begin_round(sb_auction *a, double margin) {
    a->margin = sb_max(margin, a->last_margin);
    a->next = 0;
    a->waiting_count = a->pattern->n;
    for (int32_t i = 0; i < a->pattern->n; i++) {
        a->waiting[i] = i;
        a->row_of[i] = SB_UNMATCHED;
    }
}

sb_auction sb_auction_new(sb_pool *pool, const sb_pattern *pattern, const double *log,
                          const double *column, double last_margin) {
    sb_auction a = {.pattern = pattern,
                    .log = log,
                    .column = SB_TAKE(pool, double, pattern->n),
                    .last_margin = last_margin,
                    .row_of = SB_TAKE(pool, int32_t, pattern->n),
                    .waiting = SB_TAKE(pool, int32_t, pattern->n)};
    if (!pool->failed) {
        memcpy(a.column, column, (size_t)pattern->n * sizeof *column);
        begin_round(&a, FIRST_MARGIN);
    }
    return a;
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
    const int32_t outbid = a->row_of[j];
    a->row_of[j] = i;
    return outbid;
}

static int32_t *place_in_queue(const sb_auction *a, int32_t ahead) {
    const int32_t to_end = a->pattern->n - a->next;
    return &a->waiting[ahead < to_end ? a->next + ahead : ahead - to_end];
}

/* Ask for the offset of a row that bids later, and for the entries of one that bids sooner. */
#if defined(__GNUC__) || defined(__clang__)
__attribute__((always_inline)) static inline void prefetch(const sb_auction *a) {
    const int32_t ahead = a->waiting_count > 24 ? 24 : a->waiting_count - 1;
    const sb_row row = sb_row_of(a->pattern, *place_in_queue(a, ahead / 2));
    __builtin_prefetch(&a->pattern->start[*place_in_queue(a, ahead)]);
    __builtin_prefetch(row.column);
    __builtin_prefetch(&row.column[row.count - 1]);
    __builtin_prefetch(&a->log[row.first]);
    __builtin_prefetch(&a->log[row.first + row.count - 1]);
}
#else
#define prefetch(a) ((void)0)
#endif

/* Rows bid in turn, so that one's wait for memory overlaps with the next one's. */
bool sb_auction_run(sb_run *run, sb_auction *a, int64_t work) {
    while (a->waiting_count > 0 || a->margin > a->last_margin) {
        if (a->waiting_count == 0) {
            begin_round(a, a->margin / NARROWING);
            a->rounds++;
        }
        const int32_t i = a->waiting[a->next], count = sb_row_of(a->pattern, i).count;
        work -= count;
        if (work < 0 || !sb_poll(run, count)) {
            a->margin *= a->rounds == 0 && a->margin < 0x1p10 ? 2 : 1;
            return false;
        }
        prefetch(a);
        const int32_t outbid = *place_in_queue(a, a->waiting_count) = bid(a, i);
        a->next = a->next + 1 < a->pattern->n ? a->next + 1 : 0;
        a->waiting_count -= outbid == SB_UNMATCHED;
    }
    return true;
}
