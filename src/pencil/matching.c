/* Pothen and Fan's method: phases of disjoint depth-first searches for augmenting paths, which look
 * ahead for a free column and change direction from one phase to the next. */
#include "matching.h"

typedef struct {
    const sb_pattern *pattern;
    sb_matching matching;
    int32_t phase;
    int32_t *seen_in; /* the last phase to visit each column */
    int32_t *taken;   /* how many of each row's first entries are known to be in matched columns */
    int32_t *tried;   /* how many of each row's entries this phase has followed */
    int32_t *path;    /* of rows */
} search;

static int32_t free_column(search *s, int32_t i) {
    const sb_row row = sb_row_of(s->pattern, i);
    for (; s->taken[i] < row.count; s->taken[i]++)
        if (s->matching.row_of[row.column[s->taken[i]]] == SB_UNMATCHED)
            return row.column[s->taken[i]];
    return SB_UNMATCHED;
}

static int32_t unseen_column(search *s, int32_t i) {
    const sb_row row = sb_row_of(s->pattern, i);
    while (s->tried[i] < row.count) {
        const int32_t e = s->tried[i]++, j = row.column[s->phase % 2 ? e : row.count - 1 - e];
        if (s->seen_in[j] != s->phase)
            return j;
    }
    return SB_UNMATCHED;
}

static bool augment_from(sb_run *run, search *s, int32_t root) {
    s->path[0] = root;
    s->tried[root] = 0;
    for (int32_t depth = 0; depth >= 0;) {
        const int32_t i = s->path[depth];
        if (!sb_poll(run, s->tried[i] ? 1 : sb_row_of(s->pattern, i).count))
            return false;
        int32_t j = free_column(s, i);
        if (j != SB_UNMATCHED) {
            s->seen_in[j] = s->phase;
            for (; depth >= 0; depth--) {
                const int32_t released = s->matching.column_of[s->path[depth]];
                sb_match(s->matching, s->path[depth], j);
                j = released;
            }
            return true;
        }
        j = unseen_column(s, i);
        if (j == SB_UNMATCHED) {
            depth--;
        } else {
            s->seen_in[j] = s->phase;
            s->path[++depth] = s->matching.row_of[j];
            s->tried[s->path[depth]] = 0;
        }
    }
    return false;
}

static int32_t match_likely(sb_run *run, const sb_pattern *pattern, const int32_t *likely,
                            sb_matching matching) {
    int32_t size = 0;
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            if (pattern->column[at] == (likely ? likely[i] : i) &&
                matching.column_of[i] == SB_UNMATCHED) {
                sb_match(matching, i, pattern->column[at]);
                size++;
            }
    return size;
}

int32_t sb_match_most(sb_run *run, const sb_pattern *pattern, const int32_t *likely,
                      sb_matching matching) {
    const int32_t n = pattern->n;
    sb_unmatch_all(matching, n);
    int32_t size = match_likely(run, pattern, likely, matching);
    if (size == n)
        return n;
    sb_pool pool = {0};
    search s = {.pattern = pattern,
                .matching = matching,
                .seen_in = SB_TAKE_ZEROED(&pool, int32_t, n),
                .taken = SB_TAKE_ZEROED(&pool, int32_t, n),
                .tried = SB_TAKE(&pool, int32_t, n),
                .path = SB_TAKE(&pool, int32_t, n)};
    for (int32_t before = -1; before < size && size < n && sb_allocated(run, &pool);) {
        before = size;
        s.phase++;
        for (int32_t i = 0; i < n && sb_poll(run, 0); i++)
            if (matching.column_of[i] == SB_UNMATCHED)
                size += augment_from(run, &s, i);
    }
    sb_release(&pool);
    return size;
}
