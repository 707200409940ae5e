/* Most matrices have one component that holds nearly every index. A few passes in storage order
 * find it much sooner than a depth-first search, whose every step waits for memory. Tarjan's
 * search does the rest, and all of it where the passes do not settle. */
#include "components.h"

#include "scan.h"

enum { REACHED = 1, EXPANDED = 2, REACHES = 4, GIANT = REACHED | REACHES };
enum { MOST_PASSES = 24, UNSEEN = -1 };

static bool is_edge(const sb_matrix *matrix, int64_t at) {
    return !sb_is_zero(sb_entry_at(matrix, at));
}

/* Passes alternate in direction, so that a chain settles in two whichever way it runs. */
static int32_t visited(int32_t n, int pass, int32_t turn) {
    return pass % 2 ? n - 1 - turn : turn;
}

/* Mark the neighbours of i, and return how many are new. In an array, none before *unmarked is. */
static int32_t expand(const sb_matrix *given, int32_t i, int32_t *unmarked, uint8_t *mark) {
    const sb_matrix matrix = *given;
    const sb_row row = sb_row_of(&matrix.pattern, i);
    while (sb_is_dense(&matrix.pattern) && *unmarked < row.count && mark[*unmarked])
        ++*unmarked;
    sb_scan scan = sb_scan_from(&matrix, row, *unmarked);
    int32_t found = 0;
    for (int32_t k; (k = sb_scan_next(&scan)) < row.count;) {
        const bool is_new = !mark[row.column[k]];
        mark[row.column[k]] |= is_new ? REACHED : 0;
        found += is_new;
    }
    return found;
}

/* Mark what the pivot reaches. False if the passes do not settle. */
static bool mark_reached(sb_run *run, const sb_matrix *matrix, int32_t pivot, uint8_t *mark) {
    const int32_t n = matrix->pattern.n;
    int32_t reached = 1, expanded = 0, unmarked = 0;
    mark[pivot] = REACHED;
    for (int pass = 0; pass < MOST_PASSES && sb_poll(run, n / 8); pass++) {
        for (int32_t turn = 0; turn < n; turn++) {
            int32_t i = visited(n, pass, turn);
            if (mark[i] != REACHED)
                continue;
            reached += expand(matrix, i, &unmarked, mark);
            mark[i] |= EXPANDED;
            if (reached == n || reached == ++expanded)
                return true;
            if (!sb_poll(run, sb_row_of(&matrix->pattern, i).count))
                return false;
        }
    }
    return false;
}

static bool has_edge_to_giant(const sb_matrix *matrix, int32_t i, const uint8_t *mark) {
    const sb_row row = sb_row_of(&matrix->pattern, i);
    sb_scan scan = sb_scan_from(matrix, row, 0);
    for (int32_t k; (k = sb_scan_next(&scan)) < row.count;)
        if (mark[row.column[k]] & REACHES)
            return true;
    return false;
}

/* Of those, mark what reaches the pivot. Returns how many, or 0 if the passes do not settle. */
static int32_t mark_giant(sb_run *run, const sb_matrix *matrix, int32_t pivot, uint8_t *mark) {
    const int32_t n = matrix->pattern.n;
    int32_t size = 1;
    mark[pivot] |= REACHES;
    for (int pass = 0; pass < MOST_PASSES && sb_poll(run, n / 8); pass++) {
        int32_t before = size;
        for (int32_t turn = 0; turn < n; turn++) {
            int32_t i = visited(n, pass, turn);
            if ((mark[i] & GIANT) != REACHED)
                continue;
            if (has_edge_to_giant(matrix, i, mark)) {
                mark[i] |= REACHES;
                size++;
            }
            if (!sb_poll(run, sb_row_of(&matrix->pattern, i).count))
                return 0;
        }
        if (size == before || size == n)
            return size;
    }
    return 0;
}

static int32_t choose_pivot(const sb_pattern *pattern) {
    int32_t pivot = 0;
    for (int32_t i = 1; i < pattern->n && i < 64 && !sb_is_dense(pattern); i++)
        if (sb_row_of(pattern, i).count > sb_row_of(pattern, pivot).count)
            pivot = i;
    return pivot;
}

static bool giant_is_contiguous(int32_t n, const uint8_t *mark) {
    int runs = 0;
    for (int32_t i = 0; i < n && runs < 2; i++)
        runs += mark[i] & REACHES && !(i > 0 && mark[i - 1] & REACHES);
    return runs < 2;
}

typedef struct {
    int32_t index, next, entered; /* `next` is the place in the row to go on from */
} frame;

typedef struct {
    const sb_matrix *matrix;
    int32_t *block; /* in the order of completion, sinks first */
    int32_t *low;   /* UNSEEN; the earliest open index in reach; INT32_MAX once in a block */
    int32_t *open;  /* seen and in no block yet; an index's time of entry is its place here */
    frame *path;
    int32_t open_count, block_count;
} search;

static frame enter(search *s, int32_t i) {
    s->low[i] = s->open_count;
    s->open[s->open_count] = i;
    return (frame){i, 0, s->open_count++};
}

/* Scan on to the next unseen neighbour and return it, or UNSEEN at the end of the row. */
static int32_t advance(search *s, frame *top) {
    const sb_matrix matrix = *s->matrix;
    const sb_row row = sb_row_of(&matrix.pattern, top->index);
    sb_scan scan = sb_scan_from(&matrix, row, top->next);
    int32_t low = s->low[top->index], unseen = UNSEEN, k;
    while ((k = sb_scan_next(&scan)) < row.count) {
        const int32_t other = s->low[row.column[k]];
        if (other == UNSEEN) {
            unseen = row.column[k]; /* k stays, to pick up its `low` on the way back */
            break;
        }
        low = other < low ? other : low;
    }
    top->next = k;
    s->low[top->index] = low;
    return unseen;
}

static void search_from(sb_run *run, search *s, int32_t root) {
    int32_t depth = 0;
    s->path[0] = enter(s, root);
    while (depth >= 0) {
        frame *top = &s->path[depth];
        int32_t from = top->next, unseen = advance(s, top);
        if (!sb_poll(run, top->next - from))
            return;
        if (unseen != UNSEEN) {
            s->path[++depth] = enter(s, unseen);
            continue;
        }
        if (s->low[top->index] == top->entered) {
            while (s->open_count > top->entered) {
                int32_t member = s->open[--s->open_count];
                s->block[member] = s->block_count;
                s->low[member] = INT32_MAX;
            }
            s->block_count++;
        }
        depth--;
    }
}

/* Search from the unseen indices that carry `wanted`, the likeliest sinks first. */
static void search_all(sb_run *run, search *s, const uint8_t *mark, uint8_t wanted) {
    const int32_t n = s->matrix->pattern.n;
    for (int32_t turn = 0; turn < n && sb_ok(run); turn++) {
        int32_t i = s->matrix->transposed ? turn : n - 1 - turn;
        if (s->low[i] == UNSEEN && (mark[i] & wanted) == wanted)
            search_from(run, s, i);
    }
}

static void number_blocks(sb_run *run, search *s, const uint8_t *mark, bool giant_known) {
    const int32_t n = s->matrix->pattern.n;
    for (int32_t i = 0; i < n; i++)
        s->low[i] = giant_known && mark[i] & REACHES ? INT32_MAX : UNSEEN;
    if (giant_known) {
        search_all(run, s, mark, REACHED);
        for (int32_t i = 0; i < n; i++)
            if (mark[i] & REACHES)
                s->block[i] = s->block_count;
        s->block_count++;
    }
    search_all(run, s, mark, 0);
    for (int32_t i = 0; i < n && sb_ok(run) && !s->matrix->transposed; i++)
        s->block[i] = s->block_count - 1 - s->block[i];
}

/* As in any full matrix: index 0 has an edge to and from every other. */
static bool is_star(const sb_matrix *matrix) {
    const sb_pattern *pattern = &matrix->pattern;
    int64_t j = 1;
    while (sb_is_dense(pattern) && j < pattern->n && is_edge(matrix, j) &&
           is_edge(matrix, j * pattern->ld))
        j++;
    return j >= pattern->n;
}

static void part_every_index(sb_run *run, sb_pool *pool, int32_t n, sb_blocks *blocks) {
    *blocks = (sb_blocks){.count = n,
                          .of = SB_TAKE(pool, int32_t, n),
                          .giant = SB_TAKE_ZEROED(pool, uint64_t, n / 64 + 1)};
    for (int32_t i = 0; i < n && sb_allocated(run, pool); i++)
        blocks->of[i] = i;
}

static void label_blocks(sb_run *run, sb_pool *pool, sb_blocks *blocks, int32_t n) {
    blocks->label = SB_TAKE(pool, double, n);
    blocks->size = SB_TAKE_ZEROED(pool, int32_t, blocks->count);
    for (int32_t i = 0; i < n && sb_allocated(run, pool); i++) {
        blocks->label[i] = blocks->of[i];
        blocks->size[blocks->of[i]]++;
    }
}

static void search_blocks(sb_run *run, sb_pool *pool, const sb_matrix *matrix, sb_blocks *blocks) {
    const int32_t n = matrix->pattern.n;
    sb_pool scratch = {0};
    uint8_t *mark = SB_TAKE_ZEROED(&scratch, uint8_t, n);
    int32_t pivot = choose_pivot(&matrix->pattern), giant = 0;
    if (sb_allocated(run, &scratch) && mark_reached(run, matrix, pivot, mark))
        giant = mark_giant(run, matrix, pivot, mark);
    if (giant < n && sb_ok(run)) {
        search s = {.matrix = matrix,
                    .block = SB_TAKE(pool, int32_t, n),
                    .low = SB_TAKE(&scratch, int32_t, n),
                    .open = SB_TAKE(&scratch, int32_t, n),
                    .path = SB_TAKE(&scratch, frame, n)};
        uint64_t *members = SB_TAKE_ZEROED(pool, uint64_t, n / 64 + 1);
        for (int32_t i = 0; i < n && members; i++)
            members[i / 64] |= (uint64_t)((mark[i] & REACHES) != 0) << i % 64;
        /* Only the full search keeps the order of a matrix that is block triangular already. */
        if (sb_allocated(run, pool) && sb_allocated(run, &scratch))
            number_blocks(run, &s, mark, giant > 0 && !giant_is_contiguous(n, mark));
        *blocks = (sb_blocks){
            .count = s.block_count, .of = s.block_count > 1 ? s.block : NULL, .giant = members};
    }
    sb_release(&scratch);
}

bool sb_find_blocks(sb_run *run, sb_pool *pool, const sb_matrix *matrix, sb_blocks *blocks) {
    const int32_t n = matrix->pattern.n;
    *blocks = (sb_blocks){.count = n > 0};
    if (is_star(matrix))
        return sb_ok(run);
    if (matrix->is_triangular)
        part_every_index(run, pool, n, blocks);
    else
        search_blocks(run, pool, matrix, blocks);
    if (blocks->of && sb_is_dense(&matrix->pattern))
        label_blocks(run, pool, blocks, n);
    return sb_ok(run);
}
