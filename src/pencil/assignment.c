/* The assignment problem, by shortest augmenting paths. The shifts are the dual variables. All
 * numbers are on the grid, so no sum is rounded and a tight entry has a slack of exactly zero. */
#include "assignment.h"

#include "auction.h"
#include "base/heap.h"

/* The work of each method in its turn, in passes over the entries. A step of a path costs more. */
enum { PATHS = 1, BIDS = 32 };

/* An auction whose shifts are to be rounded to whole ones ends with a margin of 1 / RESIDUES. */
#define RESIDUES 256

typedef struct {
    const sb_pattern *pattern;
    double *log, *row, *column;
    sb_matching matching;
    sb_heap heap;     /* of the matched columns that are reached and not yet settled */
    double *distance; /* of each column; INFINITY if it is not reached */
    int32_t *from;    /* the row that it was reached from */
    int32_t *reached, reached_count;
    int32_t nearest_free;
    double shortest; /* its distance */
    int64_t turn;    /* of the next root */
    int64_t work;    /* how many more entries may be read */
} search;

static double slack(const search *s, int32_t i, int64_t at) {
    return -(s->log[at] + s->row[i] + s->column[s->pattern->column[at]]);
}

static void tighten_row(search *s, int32_t i) {
    double least = INFINITY;
    for (int64_t at = s->pattern->start[i]; at < s->pattern->start[i + 1]; at++)
        least = sb_min(least, slack(s, i, at));
    s->row[i] += least;
}

/* Give every column, and then every row, a tight entry. Match along those where that is free. */
static void start_greedily(sb_run *run, search *s) {
    const sb_pattern *pattern = s->pattern;
    for (int32_t j = 0; j < pattern->n; j++)
        s->column[j] = s->distance[j] = INFINITY;
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++) {
        s->row[i] = sb_on_grid(s->row[i]);
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            double *column = &s->column[pattern->column[at]];
            *column = sb_min(*column, -(s->log[at] + s->row[i]));
        }
    }
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++) {
        tighten_row(s, i);
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            if (slack(s, i, at) == 0 && s->matching.row_of[pattern->column[at]] == SB_UNMATCHED) {
                sb_match(s->matching, i, pattern->column[at]);
                break;
            }
    }
}

static void relax_row(search *s, int32_t i, double so_far) {
    s->work -= sb_row_of(s->pattern, i).count;
    for (int64_t at = s->pattern->start[i]; at < s->pattern->start[i + 1]; at++) {
        const int32_t j = s->pattern->column[at];
        const double distance = so_far + sb_max(slack(s, i, at), 0);
        if (distance >= s->shortest || distance >= s->distance[j])
            continue;
        if (isinf(s->distance[j]))
            s->reached[s->reached_count++] = j;
        s->distance[j] = distance;
        s->from[j] = i;
        if (s->matching.row_of[j] == SB_UNMATCHED) {
            s->nearest_free = j;
            s->shortest = distance;
        } else {
            sb_heap_set(&s->heap, j, -distance);
        }
    }
}

static void augment_from(sb_run *run, search *s, int32_t root) {
    s->shortest = INFINITY;
    s->reached_count = 0;
    relax_row(s, root, 0);
    while (s->heap.size > 0 && s->distance[sb_heap_top(&s->heap)] < s->shortest) {
        const int32_t j = sb_heap_top(&s->heap), i = s->matching.row_of[j];
        if (!sb_poll(run, 8 + sb_row_of(s->pattern, i).count))
            return;
        sb_heap_remove(&s->heap, j);
        relax_row(s, i, s->distance[j]);
    }

    s->row[root] += s->shortest;
    while (s->reached_count > 0) {
        const int32_t j = s->reached[--s->reached_count];
        const double gain = s->shortest - s->distance[j];
        if (gain > 0) {
            s->column[j] -= gain;
            s->row[s->matching.row_of[j]] += gain;
        }
        s->distance[j] = INFINITY;
        sb_heap_remove(&s->heap, j);
    }
    for (int32_t j = s->nearest_free; j != SB_UNMATCHED;) {
        const int32_t released = s->matching.column_of[s->from[j]];
        sb_match(s->matching, s->from[j], j);
        j = released;
    }
}

/* Go on until `work` more entries are read. Returns whether there is no more to do. The roots are
 * scattered by the golden ratio: in order, each would search all of a graded chain behind it. */
static bool augment(sb_run *run, search *s, int64_t work) {
    const int32_t n = s->pattern->n;
    const int64_t turns = INT64_C(2) << sb_wide_of(n).exponent;
    const int64_t stride = (int64_t)(0.6180339887498949 * (double)turns) | 1;
    s->work += work;
    for (; s->turn < turns && s->work > 0 && sb_poll(run, 1); s->turn++) {
        const int64_t root = s->turn * stride & (turns - 1);
        if (root < n && s->matching.column_of[root] == SB_UNMATCHED)
            augment_from(run, s, (int32_t)root);
    }
    return s->turn == turns || !sb_ok(run);
}

/* The shifts are multiples of the margin. Rounding them down from an offset undoes a pair only if
 * one lies a margin short of the next whole number, so take the offset at which the fewest do. */
static double best_offset(const double *shift, int32_t n) {
    int32_t count[RESIDUES] = {0}, rarest = 0;
    for (int32_t j = 0; j < n; j++)
        count[(int)((shift[j] - floor(shift[j])) * RESIDUES)]++;
    for (int32_t residue = 0; residue < RESIDUES; residue++)
        rarest = count[residue] < count[rarest] ? residue : rarest;
    return -(rarest + 1.0) / RESIDUES;
}

/* Take the auction's shifts of the columns, and those of its pairs that are tight enough. */
static void adopt(sb_run *run, search *s, const sb_auction *auction, double margin) {
    const sb_pattern *pattern = s->pattern;
    const double offset = margin == 0 ? best_offset(auction->column, pattern->n) : 0;
    sb_unmatch_all(s->matching, pattern->n);
    for (int32_t j = 0; j < pattern->n; j++)
        s->column[j] = margin == 0 ? floor(auction->column[j] + offset) : auction->column[j];
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++) {
        tighten_row(s, i);
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            if (auction->row_of[pattern->column[at]] == i && slack(s, i, at) <= margin)
                sb_match(s->matching, i, pattern->column[at]);
    }
    s->turn = 0;
}

/* The last paths each search most of a grid or a random pattern, and an auction is as slow along
 * a chain. So the two take turns, until either has finished. */
static void race_auction(sb_run *run, sb_pool *pool, search *s, double margin) {
    const int64_t entries = sb_entry_count(s->pattern);
    sb_auction auction =
        sb_auction_new(pool, s->pattern, s->log, s->column, margin > 0 ? margin : 1.0 / RESIDUES);
    if (!sb_allocated(run, pool))
        return;
    while (!sb_auction_run(run, &auction, BIDS * entries))
        if (augment(run, s, PATHS * entries))
            return;
    adopt(run, s, &auction, margin);
    while (!augment(run, s, entries))
        continue;
}

void sb_match_heaviest(sb_run *run, sb_moduli *moduli, sb_matching matching, double margin) {
    const sb_pattern *pattern = &moduli->pattern;
    const int32_t n = pattern->n;
    sb_pool pool = {0};
    search s = {.pattern = pattern,
                .log = SB_TAKE(&pool, double, pattern->start[n]),
                .row = moduli->row.shift,
                .column = moduli->column.shift,
                .matching = matching,
                .heap = sb_heap_new(&pool, n),
                .distance = SB_TAKE(&pool, double, n),
                .from = SB_TAKE(&pool, int32_t, n),
                .reached = SB_TAKE(&pool, int32_t, n)};
    if (sb_allocated(run, &pool)) {
        for (int64_t at = 0; at < pattern->start[n] && sb_poll(run, 1); at++)
            s.log[at] = sb_on_grid(moduli->log[at]);
        sb_unmatch_all(matching, n);
        start_greedily(run, &s);
        if (!augment(run, &s, PATHS * pattern->start[n]))
            race_auction(run, &pool, &s, margin);
    }
    sb_release(&pool);
}
