#include "heap.h"

/* Four children fill one cache line, and halve the depth. */
enum { ARITY = 4 };

static int64_t rank_of(double key) {
    int64_t bits;
    memcpy(&bits, &key, sizeof bits);
    return bits < 0 ? -(bits & INT64_MAX) : bits;
}

/* Integer ranks let this compile without a branch, which would be mispredicted half the time. */
static bool above(const sb_heap_node *a, const sb_heap_node *b) {
    return a->rank + (a->item < b->item) > b->rank;
}

static void put(sb_heap *heap, int64_t at, sb_heap_node node) {
    heap->node[at] = node;
    heap->position[node.item] = (int32_t)at;
}

static void sift_up(sb_heap *heap, int64_t at, sb_heap_node node) {
    while (at > 0 && above(&node, &heap->node[(at - 1) / ARITY])) {
        put(heap, at, heap->node[(at - 1) / ARITY]);
        at = (at - 1) / ARITY;
    }
    put(heap, at, node);
}

static int64_t best_of(const sb_heap_node *child, int64_t count) {
    if (count >= ARITY) {
        const int64_t left = above(child + 1, child), right = 2 + above(child + 3, child + 2);
        return left + (-(int64_t)above(child + right, child + left) & (right - left));
    }
    const int64_t left = count > 1 && above(child + 1, child);
    return count > 2 && above(child + 2, child + left) ? 2 : left;
}

static void sift_down(sb_heap *heap, int64_t at, sb_heap_node node) {
    for (int64_t first, size = heap->size; (first = ARITY * at + 1) < size;) {
        const int64_t best = first + best_of(heap->node + first, size - first);
        if (!above(&heap->node[best], &node))
            break;
        put(heap, at, heap->node[best]);
        at = best;
    }
    put(heap, at, node);
}

static void replace(sb_heap *heap, int64_t at, sb_heap_node node) {
    if (above(&node, &heap->node[at]))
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
    const sb_heap_node node = {rank_of(key), item};
    if (sb_heap_has(heap, item))
        replace(heap, heap->position[item], node);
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
