/* An indexed max-heap over the items 0 .. n - 1. Among equal keys the lowest item is on top. */
#ifndef SB_HEAP_H
#define SB_HEAP_H

#include "pool.h"

#include <string.h>

typedef struct {
    int64_t rank; /* the key, as an integer of the same order */
    int32_t item;
} sb_heap_node;

typedef struct {
    int32_t size;
    sb_heap_node *node; /* node[0] is the top */
    int32_t *position;  /* of each item in `node`, or -1 */
} sb_heap;

/* An empty heap. The caller tests the pool. */
sb_heap sb_heap_new(sb_pool *pool, int32_t n);

/* Insert the item or change its key, which is never NaN. O(log n). */
void sb_heap_set(sb_heap *heap, int32_t item, double key);

/* Take the item out, if it is in. O(log n). */
void sb_heap_remove(sb_heap *heap, int32_t item);

static inline bool sb_heap_has(const sb_heap *heap, int32_t item) {
    return heap->position[item] >= 0;
}

static inline int32_t sb_heap_top(const sb_heap *heap) {
    return heap->node[0].item;
}

/* Of an item that is in. */
static inline double sb_heap_key(const sb_heap *heap, int32_t item) {
    const int64_t rank = heap->node[heap->position[item]].rank, bits = rank < 0 ? -rank : rank;
    double size;
    memcpy(&size, &bits, sizeof size);
    return rank < 0 ? -size : size;
}

#endif
