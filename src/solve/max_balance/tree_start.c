#include "tree_start.h"

#include "base/heap.h"
#include "double_double.h"

#include <float.h>

typedef struct {
    sb_dd shift; /* while the vertex is in the heap: what its best pair so far would give it */
    double back; /* scratch: the length of its edge to the vertex at hand, else -INFINITY */
    bool in_tree;
} vertex;

typedef struct {
    sb_run *run;
    sb_edges *edges;
    vertex *vertex;
    sb_heap heap;
    int32_t *member; /* of the component at hand */
    int32_t count;
} tree;

static void note_entering_edges(tree *t, int32_t i, bool clear) {
    const sb_edges *edges = t->edges;
    for (int64_t at = edges->span[i].first; at < edges->span[i].end; at++)
        if (!sb_edge_leaves(edges, at))
            t->vertex[sb_edge_neighbour(edges, at)].back = clear ? -INFINITY : edges->length[at];
}

/* Prim's algorithm, on the sum of each pair of opposite edges, which no shift changes. An edge
 * without an opposite comes last, and keeps its length. */
static void grow(tree *t, int32_t root) {
    const sb_edges *edges = t->edges;
    t->count = 0;
    sb_heap_set(&t->heap, root, 0);
    while (t->heap.size > 0) {
        int32_t i = sb_heap_top(&t->heap);
        sb_span span = edges->span[i];
        if (!sb_poll(t->run, 4 * (span.end - span.first)))
            return;
        sb_heap_remove(&t->heap, i);
        t->vertex[i].in_tree = true;
        t->member[t->count++] = i;

        note_entering_edges(t, i, false);
        for (int64_t at = span.first; at < span.end; at++) {
            int32_t j = edges->other[at];
            if (!sb_edge_leaves(edges, at) || t->vertex[j].in_tree)
                continue;
            double back = t->vertex[j].back, pair = edges->length[at] + back;
            if (sb_heap_has(&t->heap, j) && pair <= sb_heap_key(&t->heap, j))
                continue;
            sb_heap_set(&t->heap, j, pair);
            sb_dd step = {0, 0};
            if (pair > -INFINITY)
                step = sb_dd_sum(back / 2, -edges->length[at] / 2);
            t->vertex[j].shift = sb_dd_add(t->vertex[i].shift, step);
        }
        note_entering_edges(t, i, true);
    }
}

/* What the tree's shifts add to the length of an entry in the list of i. */
static double change(const tree *t, int32_t i, int64_t at) {
    int32_t j = sb_edge_neighbour(t->edges, at);
    double rise = sb_dd_difference(t->vertex[j].shift, t->vertex[i].shift);
    return sb_edge_leaves(t->edges, at) ? rise : -rise;
}

typedef enum { WORSE, NO_WORSE, SYMMETRIC } verdict;

static verdict judge(tree *t) {
    const sb_edges *edges = t->edges;
    double before = -INFINITY, after = -INFINITY, asymmetry = 0, magnitude = 0;
    for (int32_t k = 0; k < t->count; k++) {
        int32_t i = t->member[k];
        sb_span span = edges->span[i];
        if (!sb_poll(t->run, 3 * (span.end - span.first)))
            return WORSE;
        note_entering_edges(t, i, false);
        for (int64_t at = span.first; at < span.end; at++) {
            if (!sb_edge_leaves(edges, at))
                continue;
            double length = edges->length[at], rise = change(t, i, at);
            double mismatch = fabs((length + rise) - (t->vertex[edges->other[at]].back - rise));
            before = length > before ? length : before;
            after = length + rise > after ? length + rise : after;
            asymmetry = mismatch > asymmetry ? mismatch : asymmetry;
            magnitude = fabs(length) > magnitude ? fabs(length) : magnitude;
        }
        note_entering_edges(t, i, true);
    }
    if (asymmetry <= 8 * DBL_EPSILON * magnitude)
        return SYMMETRIC;
    return after <= before ? NO_WORSE : WORSE;
}

static void adopt(tree *t, verdict outcome, double *shift) {
    for (int32_t k = 0; k < t->count; k++) {
        int32_t i = t->member[k];
        sb_span *span = &t->edges->span[i];
        shift[t->edges->index[i]] = t->vertex[i].shift.high;
        if (outcome == SYMMETRIC)
            span->end = span->first;
        for (int64_t at = span->first; at < span->end; at++)
            t->edges->length[at] += change(t, i, at);
        if (!sb_poll(t->run, span->end - span->first))
            return;
    }
}

void sb_max_balance_start(sb_run *run, sb_edges *edges, double *shift) {
    sb_pool pool = {0};
    tree t = {.run = run, .edges = edges};
    t.vertex = SB_TAKE(&pool, vertex, edges->n);
    t.member = SB_TAKE(&pool, int32_t, edges->n);
    t.heap = sb_heap_new(&pool, edges->n);
    if (sb_allocated(run, &pool) && sb_spend(run, edges->n)) {
        for (int32_t i = 0; i < edges->n && sb_poll(run, 1); i++)
            t.vertex[i] = (vertex){.back = -INFINITY};
        for (int32_t root = 0; root < edges->n && sb_ok(run); root++) {
            if (t.vertex[root].in_tree)
                continue;
            grow(&t, root);
            verdict outcome = judge(&t);
            if (outcome != WORSE)
                adopt(&t, outcome, shift);
        }
    }
    sb_release(&pool);
}
