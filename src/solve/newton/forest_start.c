#include "forest_start.h"

#include "base/heap.h"

typedef struct {
    sb_columns columns;
    sb_heap frontier; /* by the heaviest pair that joins an index to the tree */
    double *facing;   /* for the index at hand, the weight of the edge from each other index */
    int32_t *joined;  /* the indices, in the order in which they joined a tree */
    bool *in_forest;
    int32_t count;
    double *y;
} forest;

/* Offer i's neighbours a place in the tree, each at the shift that evens its pair. */
static void offer_neighbours(forest *f, int32_t i) {
    const sb_edges out = sb_edges_out(f->columns.graph, i), in = sb_edges_in(&f->columns, i);
    for (int32_t k = 0; k < in.count; k++)
        if (!f->in_forest[in.other[k]])
            f->facing[in.other[k]] = in.weight[k * in.stride];
    for (int32_t k = 0; k < out.count; k++) {
        const int32_t j = out.other[k];
        const double pair = out.weight[k] + f->facing[j];
        const sb_heap *heap = &f->frontier;
        if (pair > (sb_heap_has(heap, j) ? sb_heap_key(heap, j) : -INFINITY)) {
            sb_heap_set(&f->frontier, j, pair);
            f->y[j] = f->y[i] + (f->facing[j] - out.weight[k]) / 2;
        }
    }
    for (int32_t k = 0; k < in.count; k++)
        f->facing[in.other[k]] = -INFINITY;
}

/* Prim's algorithm. A tree is then centred, to stay where it was among the others. */
static void grow_tree(sb_run *run, forest *f, int32_t root) {
    const int32_t first = f->count;
    double sum = 0;
    f->y[root] = 0;
    sb_heap_set(&f->frontier, root, 0);
    while (f->frontier.size > 0) {
        int32_t i = sb_heap_top(&f->frontier);
        sb_heap_remove(&f->frontier, i);
        f->in_forest[i] = true;
        f->joined[f->count++] = i;
        sum += f->y[i];
        offer_neighbours(f, i);
        if (!sb_poll(run, 4 * (int64_t)sb_edges_out(f->columns.graph, i).count))
            return;
    }
    for (int32_t at = first; at < f->count; at++)
        f->y[f->joined[at]] -= sum / (f->count - first);
}

static bool lowers_total(sb_run *run, const sb_graph *graph, const double *y) {
    sb_log_sum before = SB_EMPTY_SUM, after = SB_EMPTY_SUM;
    for (int32_t i = 0; i < graph->pattern.n; i++) {
        sb_edges out = sb_edges_out(graph, i);
        for (int32_t k = 0; k < out.count; k++) {
            sb_log_sum_add(&before, out.weight[k]);
            sb_log_sum_add(&after, out.weight[k] + (y[out.other[k]] - y[i]));
        }
        if (!sb_poll(run, out.count))
            return false;
    }
    /* A heavy part that is balanced already hides the gain of the rest, so a tie counts. */
    return sb_log_sum_log2(after) <= sb_log_sum_log2(before) + 0x1p-44;
}

bool sb_forest_start(sb_run *run, const sb_graph *graph, double *y) {
    const int32_t n = graph->pattern.n;
    sb_pool pool = {0};
    forest f = {.frontier = sb_heap_new(&pool, n),
                .facing = SB_TAKE(&pool, double, n),
                .joined = SB_TAKE(&pool, int32_t, n),
                .in_forest = SB_TAKE_ZEROED(&pool, bool, n),
                .y = y};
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
    sb_release(&pool);
    return sb_ok(run) && trees < n && lowers_total(run, graph, y);
}
