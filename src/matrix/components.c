/* Most matrices have one component that holds nearly every index. A few passes in storage order
 * find it much sooner than a depth-first search, whose every step waits for memory. Tarjan's
 * search does the rest, and all of it where the passes do not settle. */
#include "components.h"

#include "scan.h"

enum { REACHED = 1, EXPANDED = 2, REACHES = 4, GIANT = REACHED | REACHES };
enum { MOST_PASSES = 24, MOST_PEELED = 128, UNSEEN = -1 };

static bool is_edge(const sb_matrix *matrix, int64_t at) {
    return !sb_is_zero(sb_entry_at(matrix, at));
}

/* Passes alternate in direction, so that a chain settles in two whichever way it runs. */
static int32_t visited(int32_t n, int pass, int32_t turn) {
    return pass % 2 ? n - 1 - turn : turn;
}

/* What the passes know of each index. */
typedef struct {
    const sb_matrix *matrix;
    bool all_edges; /* the matrix is sparse and stores no zero, so its values need no look */
    uint8_t *mark;
    int32_t reached;  /* how many the pivot reaches */
    int32_t giant;    /* how many of those are known to reach it */
    int32_t unmarked; /* in an array, every index before this one is marked */
} marking;

static bool stores_only_edges(sb_run *run, const sb_matrix *matrix) {
    const sb_kernels *kernels = sb_kernels_in_use();
    const int64_t count = sb_entry_count(&matrix->pattern);
    const int parts = sb_parts(matrix->type), step = 64 / parts;
    int64_t at = 0;
    for (; at + step <= count && sb_poll(run, step / 8); at += step) {
        const uint64_t bits =
            kernels->nonzero_bits(sb_is_single(matrix->type), sb_address(matrix, at), 64);
        if (~(parts == 1 ? bits : bits | bits >> 1 | UINT64_MAX / 3 * 2))
            return false;
    }
    while (at < count && sb_ok(run) && is_edge(matrix, at))
        at++;
    return at == count;
}

/* The first turn of a pass, from `turn` on, whose index is reached and lacks the mark `done`; or n.
 * Late passes find few, so the marks are read eight at a time. */
static inline int32_t next_turn(const uint8_t *mark, int32_t n, int pass, int32_t turn,
                                unsigned done) {
    for (; turn < n; turn++) {
        if ((mark[visited(n, pass, turn)] & (REACHED | done)) == REACHED)
            break;
        for (uint64_t eight; n - turn > 8; turn += 8) {
            memcpy(&eight, mark + (pass % 2 ? n - 9 - turn : turn + 1), 8);
            if (eight & ~(eight / done) & UINT64_MAX / 255 * REACHED)
                break;
        }
    }
    return turn;
}

/* The marks that any of a row's columns has, and that all have. */
typedef struct {
    unsigned any, all;
} marks;

static inline marks marks_in(const uint8_t *mark, sb_row row) {
    marks seen = {0, UINT8_MAX};
    for (int32_t k = 0; k < row.count; k++)
        seen = (marks){seen.any | mark[row.column[k]], seen.all & mark[row.column[k]]};
    return seen;
}

/* Mark the neighbours of i as reached, and return the marks that some of them had. */
static inline unsigned expand(marking *m, sb_row row) {
    uint8_t *mark = m->mark;
    marks seen = {0, 0};
    int32_t found = 0;
    if (m->all_edges) {
        seen = marks_in(mark, row);
        for (int32_t k = 0; k < row.count && !(seen.all & REACHED); k++) {
            const unsigned own = mark[row.column[k]];
            mark[row.column[k]] = (uint8_t)(own | REACHED);
            found += !own;
        }
    } else {
        const sb_matrix matrix = *m->matrix;
        while (sb_is_dense(&matrix.pattern) && m->unmarked < row.count && mark[m->unmarked])
            m->unmarked++;
        sb_scan scan = sb_scan_from(&matrix, row, m->unmarked);
        for (int32_t k; (k = sb_scan_next(&scan)) < row.count;) {
            found += !mark[row.column[k]];
            mark[row.column[k]] |= REACHED;
        }
    }
    m->reached += found;
    return seen.any;
}

/* Mark what the pivot reaches. False if the passes do not settle. */
static bool mark_reached(sb_run *run, marking *m, int32_t pivot) {
    const sb_pattern pattern = m->matrix->pattern;
    uint8_t *mark = m->mark;
    const int32_t n = pattern.n;
    int32_t expanded = 0;
    mark[pivot] = GIANT;
    m->reached = m->giant = 1;
    for (int pass = 0; pass < MOST_PASSES && sb_poll(run, n / 8); pass++) {
        for (int32_t turn = 0; (turn = next_turn(mark, n, pass, turn, EXPANDED)) < n; turn++) {
            const int32_t i = visited(n, pass, turn);
            const sb_row row = sb_row_of(&pattern, i);
            const unsigned reaches = expand(m, row) & REACHES;
            m->giant += reaches && i != pivot;
            mark[i] |= (uint8_t)(EXPANDED | reaches);
            if (m->reached == n || m->reached == ++expanded)
                return true;
            if (!sb_poll(run, row.count))
                return false;
        }
    }
    return false;
}

/* Whether the REACHES mark of some neighbour is `wanted`. */
static inline bool has_neighbour(const marking *m, sb_row row, unsigned wanted) {
    enum { SHORT_ROW = 16 }; /* cheaper to read in full than to leave by a mispredicted branch */
    if (m->all_edges && row.count <= SHORT_ROW) {
        const marks seen = marks_in(m->mark, row);
        return (wanted ? seen.any : ~seen.all) & REACHES;
    }
    sb_scan scan = sb_scan_from(m->matrix, row, 0);
    for (int32_t k; (k = sb_scan_next(&scan)) < row.count;)
        if ((m->mark[row.column[k]] & REACHES) == wanted)
            return true;
    return false;
}

/* Of those, mark what reaches the pivot. False if the passes do not settle. */
static bool mark_giant(sb_run *run, marking *m) {
    const sb_pattern pattern = m->matrix->pattern;
    const int32_t n = pattern.n;
    uint8_t *mark = m->mark;
    for (int pass = 0; pass < MOST_PASSES && sb_poll(run, n / 8); pass++) {
        const int32_t before = m->giant;
        for (int32_t turn = 0; (turn = next_turn(mark, n, pass, turn, REACHES)) < n; turn++) {
            const int32_t i = visited(n, pass, turn);
            const sb_row row = sb_row_of(&pattern, i);
            const bool reaches = has_neighbour(m, row, REACHES);
            mark[i] |= (uint8_t)(reaches * REACHES);
            m->giant += reaches;
            if (!sb_poll(run, row.count))
                return false;
        }
        if (m->giant == before || m->giant == m->reached)
            return true;
    }
    return false;
}

/* A matrix that is block triangular already has to keep its order. So the indices after the giant's
 * last one count as reached from it, unless they lead back. */
static void mark_trailing(sb_run *run, marking *m) {
    const int32_t n = m->matrix->pattern.n, away = m->matrix->transposed;
    int32_t count = 0;
    while (!(m->mark[visited(n, !away, count)] & REACHES))
        count++;
    for (int32_t turn = 0; turn < count; turn++) {
        const sb_row row = sb_row_of(&m->matrix->pattern, visited(n, !away, turn));
        sb_scan scan = sb_scan_from(m->matrix, row, 0);
        for (int32_t k; (k = sb_scan_next(&scan)) < row.count;)
            if (visited(n, !away, row.column[k]) >= count)
                return;
        if (!sb_poll(run, row.count))
            return;
    }
    for (int32_t turn = 0; turn < count; turn++)
        m->mark[visited(n, !away, turn)] |= REACHED;
}

static void note_members(sb_run *run, sb_pool *pool, const marking *m, bool settled,
                         sb_blocks *blocks) {
    const sb_pattern *pattern = &m->matrix->pattern;
    const int32_t n = pattern->n;
    const bool notes_rows = settled && !sb_is_dense(pattern), leads_out = m->giant < m->reached;
    const uint8_t *mark = m->mark;
    uint64_t *giant = blocks->giant = SB_TAKE_ZEROED(pool, uint64_t, n / 64 + 1);
    uint8_t *is_inner = blocks->is_inner = notes_rows ? SB_TAKE(pool, uint8_t, n) : NULL;
    if (!sb_allocated(run, pool))
        return;
    for (int64_t first = 0; first < n; first += 64) {
        uint64_t bits = 0;
        for (int64_t i = first + 64 < n ? first + 63 : n - 1; i >= first; i--)
            bits = 2 * bits + mark[i] / REACHES;
        giant[first / 64] = bits;
    }
    for (int32_t i = 0; i < n && notes_rows; i++)
        is_inner[i] = mark[i] / REACHES;
    for (int32_t i = 0; i < n && notes_rows && leads_out; i++) {
        const sb_row row = sb_row_of(pattern, i);
        is_inner[i] = is_inner[i] && !has_neighbour(m, row, 0);
        if (!sb_poll(run, row.count))
            return;
    }
}

static int32_t choose_pivot(const sb_pattern *pattern) {
    int32_t pivot = 0;
    for (int32_t i = 1; i < pattern->n && i < 64 && !sb_is_dense(pattern); i++)
        if (sb_row_of(pattern, i).count > sb_row_of(pattern, pivot).count)
            pivot = i;
    return pivot;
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

/* A small array without cycles: number its indices by removing those whose rows are empty. Returns
 * whether all went. A row has a bit for each real number, in two words. */
static bool peel(const sb_matrix *matrix, int32_t *block) {
    const int32_t n = matrix->pattern.n, parts = sb_parts(matrix->type), width = n * parts;
    const sb_kernels *kernels = sb_kernels_in_use();
    const bool single = sb_is_single(matrix->type);
    const uint64_t element = parts == 1 ? 1 : 3;
    uint64_t row[MOST_PEELED][2], left[2] = {UINT64_MAX, UINT64_MAX};
    uint8_t lists[2][MOST_PEELED]; /* of the indices left, reversed by each pass */
    for (int32_t i = 0; i < n; i++) {
        const int64_t first = i * matrix->pattern.ld;
        row[i][0] =
            kernels->nonzero_bits(single, sb_address(matrix, first), width < 64 ? width : 64);
        row[i][1] =
            width <= 64
                ? 0
                : kernels->nonzero_bits(single, sb_address(matrix, first + 64 / parts), width - 64);
        row[i][i * parts / 64] &= ~(element << i * parts % 64);
        lists[0][visited(n, matrix->transposed, i)] = (uint8_t)i;
    }
    int32_t gone = 0;
    for (int32_t pass = 0, before = -1; before < gone && gone < n; pass = !pass) {
        before = gone;
        for (int32_t k = n - gone - 1, kept = 0; k >= 0; k--) {
            const int32_t i = lists[pass][k];
            if ((row[i][0] & left[0]) | (row[i][1] & left[1])) {
                lists[!pass][kept++] = (uint8_t)i;
            } else {
                const uint64_t bits = element << i * parts % 64;
                left[0] &= i * parts < 64 ? ~bits : UINT64_MAX;
                left[1] &= i * parts < 64 ? UINT64_MAX : ~bits;
                block[i] = visited(n, !matrix->transposed, gone++);
            }
        }
    }
    return gone == n;
}

/* Whether each index of an array is found to be a component, without a search. */
static bool part_every_index(sb_run *run, sb_pool *pool, const sb_matrix *matrix,
                             sb_blocks *blocks) {
    const int32_t n = matrix->pattern.n;
    if (!matrix->is_triangular &&
        (!sb_is_dense(&matrix->pattern) || n > MOST_PEELED / sb_parts(matrix->type) ||
         (is_edge(matrix, 1) && is_edge(matrix, matrix->pattern.ld))))
        return false;
    int32_t *of = SB_TAKE(pool, int32_t, n);
    uint64_t *giant = SB_TAKE_ZEROED(pool, uint64_t, n / 64 + 1);
    if (!sb_allocated(run, pool) || !(matrix->is_triangular || peel(matrix, of)))
        return false;
    for (int32_t i = 0; i < n && matrix->is_triangular; i++)
        of[i] = i;
    *blocks = (sb_blocks){.count = n, .of = of, .giant = giant};
    return true;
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
    SB_POOL_WITH_ROOM(scratch, 2048);
    marking m = {.matrix = matrix,
                 .all_edges = !sb_is_dense(&matrix->pattern) && stores_only_edges(run, matrix),
                 .mark = SB_TAKE_ZEROED(&scratch, uint8_t, n)};
    const bool settled = sb_allocated(run, &scratch) &&
                         mark_reached(run, &m, choose_pivot(&matrix->pattern)) &&
                         mark_giant(run, &m);
    if (m.giant < n && sb_ok(run)) {
        search s = {.matrix = matrix,
                    .block = SB_TAKE(pool, int32_t, n),
                    .low = SB_TAKE(&scratch, int32_t, n),
                    .open = SB_TAKE(&scratch, int32_t, n),
                    .path = SB_TAKE(&scratch, frame, n)};
        note_members(run, pool, &m, settled, blocks);
        const bool skips_giant = settled && m.giant > n / 8;
        if (skips_giant && sb_ok(run))
            mark_trailing(run, &m);
        if (sb_allocated(run, &scratch))
            number_blocks(run, &s, m.mark, skips_giant);
        blocks->count = s.block_count;
        blocks->of = s.block_count > 1 ? s.block : NULL;
    }
    sb_release(&scratch);
}

bool sb_find_blocks(sb_run *run, sb_pool *pool, const sb_matrix *matrix, sb_blocks *blocks) {
    const int32_t n = matrix->pattern.n;
    *blocks = (sb_blocks){.count = n > 0};
    if (is_star(matrix))
        return sb_ok(run);
    if (!part_every_index(run, pool, matrix, blocks))
        search_blocks(run, pool, matrix, blocks);
    if (blocks->of && sb_is_dense(&matrix->pattern))
        label_blocks(run, pool, blocks, n);
    return sb_ok(run);
}

sb_range *sb_block_ranges(sb_run *run, sb_pool *pool, const sb_blocks *blocks, int32_t n,
                          const double *x) {
    sb_range *ranges = SB_TAKE(pool, sb_range, blocks->count);
    if (!sb_allocated(run, pool))
        return NULL;
    for (int32_t b = 0; b < blocks->count; b++)
        ranges[b] = (sb_range){INFINITY, -INFINITY};
    /* A stretch of indices in one block keeps its range in registers. */
    for (int32_t i = 0, from = 0; i < n && sb_poll(run, i - from);) {
        const int32_t b = blocks->of ? blocks->of[i] : 0;
        sb_range range = ranges[b];
        for (from = i; i < n && (!blocks->of || blocks->of[i] == b); i++)
            range = (sb_range){sb_min(range.low, x[i]), sb_max(range.high, x[i])};
        ranges[b] = range;
    }
    return sb_ok(run) ? ranges : NULL;
}
