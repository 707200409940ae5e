#include "forest.h"

#include "base/heap.h"

#include <float.h>

typedef struct {
    sb_columns columns;
    sb_heap frontier; /* by the heaviest pair that joins an index to the tree */
    double *facing;   /* for the index at hand, the weight of the edge from each other index */
    int32_t *joined;  /* the indices, in the order in which they joined a tree */
    bool *in_forest;
    int32_t count;
    double *y, *lost; /* Kahan's summation keeps rounding error from growing along a path */
} forest;

static void set_facing(forest *f, int32_t i, bool clear) {
    const sb_edges in = sb_edges_in(&f->columns, i);
    for (int32_t k = 0; k < in.count; k++)
        f->facing[in.other[k]] = clear ? -INFINITY : in.weight[k * in.stride];
}

/* Offer i's neighbours a place in the tree, each at the shift that evens its pair. */
static void offer_neighbours(forest *f, int32_t i) {
    const sb_edges out = sb_edges_out(f->columns.graph, i);
    set_facing(f, i, false);
    for (int32_t k = 0; k < out.count; k++) {
        const int32_t j = out.other[k];
        const double pair = out.weight[k] + f->facing[j];
        if (pair == -INFINITY || f->in_forest[j] ||
            (sb_heap_has(&f->frontier, j) && pair <= sb_heap_key(&f->frontier, j)))
            continue;
        sb_heap_set(&f->frontier, j, pair);
        const double rise = (f->facing[j] - out.weight[k]) / 2 - f->lost[i];
        f->y[j] = f->y[i] + rise;
        f->lost[j] = f->y[j] - f->y[i] - rise;
    }
    set_facing(f, i, true);
}

/* Prim's algorithm. A tree is then centred, to stay where it was among the others. */
static void grow_tree(sb_run *run, forest *f, int32_t i) {
    const int32_t first = f->count;
    double sum = f->y[i] = f->lost[i] = 0;
    while (sb_poll(run, 4 * (int64_t)sb_edges_out(f->columns.graph, i).count)) {
        f->in_forest[i] = true;
        f->joined[f->count++] = i;
        sum += f->y[i];
        offer_neighbours(f, i);
        if (f->frontier.size == 0)
            break;
        sb_heap_remove(&f->frontier, i = sb_heap_top(&f->frontier));
    }
    for (int32_t at = first; at < f->count; at++)
        f->y[f->joined[at]] -= sum / (f->count - first);
}

/* What the shifts do to one block. */
typedef struct {
    sb_log_sum before, after; /* their levels are the largest weights */
    double asymmetry;         /* the most by which two facing weights differ */
    double magnitude;         /* of the numbers whose rounding is in that */
} effect;

static void compare_pairs(forest *f, int32_t i, effect *e) {
    const sb_edges out = sb_edges_out(f->columns.graph, i);
    set_facing(f, i, false);
    for (int32_t k = 0; k < out.count; k++)
        if (out.weight[k] > -INFINITY) {
            const double rise = f->y[out.other[k]] - f->y[i];
            e->asymmetry =
                sb_max(e->asymmetry, fabs(out.weight[k] - f->facing[out.other[k]] + 2 * rise));
            e->magnitude = sb_max(e->magnitude, fabs(out.weight[k]) + fabs(f->y[i]));
        }
    set_facing(f, i, true);
}

static void add_weights(const forest *f, int32_t i, effect *e) {
    const sb_edges out = sb_edges_out(f->columns.graph, i);
    for (int32_t k = 0; k < out.count; k++) {
        sb_log_sum_add(&e->before, out.weight[k]);
        sb_log_sum_add(&e->after, out.weight[k] + (f->y[out.other[k]] - f->y[i]));
    }
}

static bool is_symmetric(const effect *e) {
    return e->asymmetry < 1 && e->asymmetry <= 8 * DBL_EPSILON * e->magnitude;
}

/* A heavy part that is balanced already hides the gain of the rest, so a tie counts. */
static bool is_no_worse(const effect *e, bool maximum) {
    return is_symmetric(e) ||
           (maximum ? e->after.level <= e->before.level
                    : sb_log_sum_log2(e->after) <= sb_log_sum_log2(e->before) + 0x1p-44);
}

static int32_t block_of(const sb_blocks *blocks, int32_t i) {
    return blocks->of ? blocks->of[i] : 0;
}

static bool adopt(sb_run *run, forest *f, sb_graph *graph, const sb_blocks *blocks, effect *of) {
    const int32_t n = graph->pattern.n;
    bool moved = false;
    for (int32_t b = 0; b < blocks->count && sb_poll(run, 4); b++)
        of[b] = (effect){SB_EMPTY_SUM, SB_EMPTY_SUM, 0, 0};
    for (int32_t i = 0; i < n && sb_poll(run, 4 * (int64_t)sb_edges_out(graph, i).count); i++)
        if (of[block_of(blocks, i)].asymmetry < 1) /* or the verdict is clear */
            compare_pairs(f, i, &of[block_of(blocks, i)]);
    for (int32_t i = 0; i < n && sb_poll(run, 8 * (int64_t)sb_edges_out(graph, i).count); i++)
        if (!is_symmetric(&of[block_of(blocks, i)]))
            add_weights(f, i, &of[block_of(blocks, i)]);
    for (int32_t i = 0; i < n && sb_poll(run, 16 + sb_edges_out(graph, i).count); i++) {
        const effect *e = &of[block_of(blocks, i)];
        const sb_row row = sb_row_of(&graph->pattern, i);
        const bool kept = is_no_worse(e, graph->maximum);
        for (int32_t k = 0; k < row.count && kept; k++)
            graph->weight[row.first + k] +=
                is_symmetric(e) ? -INFINITY : f->y[row.column[k]] - f->y[i];
        f->y[i] = kept ? f->y[i] : 0;
        moved |= f->y[i] != 0;
    }
    return moved;
}

bool sb_forest_start(sb_run *run, sb_graph *graph, const sb_blocks *blocks, double *y) {
    const int32_t n = graph->pattern.n;
    sb_pool pool = {0};
    forest f = {.frontier = sb_heap_new(&pool, n),
                .facing = SB_TAKE(&pool, double, n),
                .joined = SB_TAKE(&pool, int32_t, n),
                .in_forest = SB_TAKE_ZEROED(&pool, bool, n),
                .y = y,
                .lost = SB_TAKE(&pool, double, n)};
    effect *effects = SB_TAKE(&pool, effect, blocks->count);
    int32_t trees = 0;
    if (sb_allocated(run, &pool) && sb_columns_of(run, &pool, graph, &f.columns)) {
        for (int32_t i = 0; i < n; i++)
            f.facing[i] = -INFINITY;
        for (int32_t root = 0; root < n && sb_ok(run); root++)
            if (!f.in_forest[root]) {
                grow_tree(run, &f, root);
                trees++;
            }
    }
    const bool moved = sb_ok(run) && trees < n && adopt(run, &f, graph, blocks, effects);
    sb_release(&pool);
    return moved && sb_ok(run);
}
