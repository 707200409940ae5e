#if defined(__linux__) && !defined(_DEFAULT_SOURCE)
#define _DEFAULT_SOURCE /* madvise */
#endif

#include "pool.h"

#include <stdlib.h>
#include <string.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

/* The slack that aligning leaves on both sides of an array, or a neighbour in the spare room, would
 * hide an overrun from the sanitizer. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define FORBID(begin, end) ASAN_POISON_MEMORY_REGION(begin, (size_t)((end) - (begin)))
#define USES_SPARE false
#else
#define FORBID(begin, end) ((void)0)
#define USES_SPARE true
#endif

enum { CACHE_LINE = 64, PAGE = 4096, LARGE_ALLOCATION = 1 << 15, HUGE_ALLOCATION = 4 << 20 };

/* Faulting a large array in by small pages costs more than a pass over it. */
static void prefer_huge_pages(char *block, size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
    if (bytes >= HUGE_ALLOCATION) {
        size_t skip = PAGE - (uintptr_t)block % PAGE;
        (void)madvise(block + skip, bytes - skip, MADV_HUGEPAGE);
    }
#else
    (void)block;
    (void)bytes;
#endif
}

typedef struct header {
    struct header *before;
    size_t bytes;
} header;

/* malloc would hand a large block back to the system, and its pages would have to fault again. */
static header *reused(sb_pool *pool, size_t bytes) {
    header *block = pool->kept, *after = NULL;
    while (block && block->bytes != bytes) {
        after = block;
        block = block->before;
    }
    if (after && block)
        after->before = block->before;
    else if (block)
        pool->kept = block->before;
    return block;
}

static void free_list(void **list) {
    for (header *block; (block = *list); free(block))
        *list = block->before;
}

static inline void *take(sb_pool *pool, int64_t count, size_t size, bool zeroed) {
    const size_t overhead = sizeof(header) + CACHE_LINE;
    if (pool->failed || count < 0 || (uint64_t)count > (PTRDIFF_MAX - overhead) / size) {
        pool->failed = true;
        return NULL;
    }
    size_t bytes = (size_t)count * size + overhead;
    if (USES_SPARE && bytes <= pool->spare_bytes) {
        char *room = pool->spare;
        pool->spare += bytes / CACHE_LINE * CACHE_LINE;
        pool->spare_bytes -= bytes / CACHE_LINE * CACHE_LINE;
        return zeroed ? memset(room, 0, bytes - overhead) : room;
    }
    /* calloc leaves a huge array's pages to be cleared as they are used, in loops that poll. */
    char *block = bytes >= LARGE_ALLOCATION ? (char *)reused(pool, bytes) : NULL;
    const bool lazy = !block && zeroed && bytes >= HUGE_ALLOCATION;
    block = block ? block : lazy ? calloc(1, bytes) : malloc(bytes);
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    prefer_huge_pages(block, bytes);
    *(header *)block = (header){pool->last, bytes};
    pool->last = block;
    char *room = block + overhead - (uintptr_t)(block + overhead) % CACHE_LINE;
    FORBID(block + sizeof(header), room);
    FORBID(room + (bytes - overhead), block + bytes);
    return zeroed && !lazy ? memset(room, 0, bytes - overhead) : room;
}

void *sb_take(sb_pool *pool, int64_t count, size_t size) {
    return take(pool, count, size, false);
}

void *sb_take_zeroed(sb_pool *pool, int64_t count, size_t size) {
    return take(pool, count, size, true);
}

void sb_release_to(sb_pool *pool, const sb_pool *mark) {
    while (pool->last != mark->last) {
        header *block = pool->last;
        pool->last = block->before;
        if (USES_SPARE && block->bytes >= LARGE_ALLOCATION && block->bytes < HUGE_ALLOCATION) {
            block->before = pool->kept;
            pool->kept = block;
        } else
            free(block);
    }
    pool->spare = mark->spare;
    pool->spare_bytes = mark->spare_bytes;
}

void sb_release(sb_pool *pool) {
    free_list(&pool->last);
    free_list(&pool->kept);
    pool->failed = false;
}
