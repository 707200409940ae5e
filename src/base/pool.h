/* Scratch memory. A function takes what it needs from a pool, tests `failed` once, and releases
 * the pool on its one way out. All of the core's allocation goes through here. */
#ifndef SB_POOL_H
#define SB_POOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    void *last; /* the newest allocation, which links to the one before */
    bool failed;
    char *spare; /* room on the owner's stack, which is used first */
    size_t spare_bytes;
    void *kept; /* large allocations that were released to a mark, for the next of their size */
} sb_pool;

/* An empty pool with that much spare room, which lives to the end of the enclosing block. On a
 * small matrix, malloc takes as long as a pass does. */
#define SB_POOL_WITH_ROOM(name, bytes)                                                             \
    _Alignas(64) char name##_room[bytes];                                                          \
    sb_pool name = {NULL, false, name##_room, bytes, NULL}

/* Room for count * size bytes on a cache line boundary; NULL, with `failed` set, if there is none
 * or the product overflows. */
void *sb_take(sb_pool *pool, int64_t count, size_t size);
void *sb_take_zeroed(sb_pool *pool, int64_t count, size_t size);

/* Free everything taken. The pool is then empty and can be used again. */
void sb_release(sb_pool *pool);

/* Give back what was taken since `mark` was copied from the pool. */
void sb_release_to(sb_pool *pool, const sb_pool *mark);

/* The length at which vectors of n doubles, cut from one array, each start a cache line. */
static inline int64_t sb_padded(int64_t n) {
    return (n + 7) / 8 * 8;
}

#define SB_TAKE(pool, type, count) ((type *)sb_take(pool, count, sizeof(type)))
#define SB_TAKE_ZEROED(pool, type, count) ((type *)sb_take_zeroed(pool, count, sizeof(type)))

#endif
