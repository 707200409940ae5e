#include "heap.h"

/* Four children fill one cache line, and halve the depth. */
enum { ARITY = 4 };

static bool above(sb_heap_node a, sb_heap_node b) {
    return a.key > b.key || (a.key == b.key && a.item < b.item);
}

static void put(sb_heap *heap, int64_t at, sb_heap_node node) {
    heap->node[at] = node;
    heap->position[node.item] = (int32_t)at;
}

static void sift_up(sb_heap *heap, int64_t at, sb_heap_node node) {
    while (at > 0 && above(node, heap->node[(at - 1) / ARITY])) {
        put(heap, at, heap->node[(at - 1) / ARITY]);
        at = (at - 1) / ARITY;
    }
    put(heap, at, node);
}

static void sift_down(sb_heap *heap, int64_t at, sb_heap_node node) {
    for (int64_t first; (first = ARITY * at + 1) < heap->size;) {
        int64_t best = first;
        for (int64_t child = first + 1; child < first + ARITY && child < heap->size; child++)
            if (above(heap->node[child], heap->node[best]))
                best = child;
        if (!above(heap->node[best], node))
            break;
        put(heap, at, heap->node[best]);
        at = best;
    }
    put(heap, at, node);
}

static void replace(sb_heap *heap, int64_t at, sb_heap_node node) {
    if (heap->deferred)
        put(heap, at, node);
    else if (above(node, heap->node[at]))
        sift_up(heap, at, node);
    else
        sift_down(heap, at, node);
}

sb_heap sb_heap_new(sb_pool *pool, int32_t n) {
    sb_heap heap = {0};
    sb_heap_node *nodes = SB_TAKE(pool, sb_heap_node, (int64_t)n + ARITY);
    heap.position = SB_TAKE(pool, int32_t, n);
    if (pool->failed)
        return heap;
    heap.node = nodes + ARITY - 1; /* puts each family of children on a line boundary */
    for (int32_t item = 0; item < n; item++)
        heap.position[item] = -1;
    return heap;
}

void sb_heap_set(sb_heap *heap, int32_t item, double key) {
    sb_heap_node node = {key, item};
    if (sb_heap_has(heap, item))
        replace(heap, heap->position[item], node);
    else if (heap->deferred)
        put(heap, heap->size++, node);
    else
        sift_up(heap, heap->size++, node);
}

void sb_heap_remove(sb_heap *heap, int32_t item) {
    int32_t at = heap->position[item];
    if (at < 0)
        return;
    heap->position[item] = -1;
    if (at < --heap->size)
        replace(heap, at, heap->node[heap->size]);
}

void sb_heap_defer(sb_heap *heap) {
    heap->deferred = true;
}

void sb_heap_rebuild(sb_heap *heap) {
    heap->deferred = false;
    for (int64_t at = ((int64_t)heap->size + ARITY - 2) / ARITY - 1; at >= 0; at--)
        sift_down(heap, at, heap->node[at]);
}
