/* An indexed max-heap over the items 0 .. n - 1. Among equal keys the lowest item is on top. */
#ifndef SB_HEAP_H
#define SB_HEAP_H

#include "pool.h"

typedef struct {
    double key;
    int32_t item;
} sb_heap_node;

typedef struct {
    int32_t size;
    sb_heap_node *node; /* node[0] is the top */
    int32_t *position;  /* of each item in `node`, or -1 */
    bool deferred;
} sb_heap;

/* An empty heap. The caller tests the pool. */
sb_heap sb_heap_new(sb_pool *pool, int32_t n);

/* Insert the item or change its key, which is never NaN. O(log n). */
void sb_heap_set(sb_heap *heap, int32_t item, double key);

/* Take the item out, if it is in. O(log n). */
void sb_heap_remove(sb_heap *heap, int32_t item);

/* Between these two calls an update is O(1) and the top means nothing; the second is O(size). */
void sb_heap_defer(sb_heap *heap);
void sb_heap_rebuild(sb_heap *heap);

static inline bool sb_heap_has(const sb_heap *heap, int32_t item) {
    return heap->position[item] >= 0;
}

static inline int32_t sb_heap_top(const sb_heap *heap) {
    return heap->node[0].item;
}

#endif
