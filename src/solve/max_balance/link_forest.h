/* A forest of directed links over the items 0 .. n - 1, which can be walked in either direction.
 * The caller keeps it free of cycles, directed or not, so it never has n links. */
#ifndef SB_LINK_FOREST_H
#define SB_LINK_FOREST_H

#include "base/pool.h"

/* The two ends of a link. */
enum { SB_TAIL = 0, SB_HEAD = 1 };

typedef struct {
    int32_t item[2];              /* at each end */
    int32_t next[2], previous[2]; /* among the links with the same item at that end, or -1 */
} sb_link;

typedef struct {
    int32_t (*first)[2]; /* for each item and end, a link that has the item at that end, or -1 */
    sb_link *link;
    int32_t used; /* links ever handed out */
    int32_t free; /* a list of cut links, through next[0], or -1 */
} sb_forest;

/* A forest without links. The caller tests the pool. */
static inline sb_forest sb_forest_new(sb_pool *pool, int32_t n) {
    sb_forest forest = {.free = -1};
    forest.first = sb_take(pool, n, sizeof *forest.first);
    forest.link = SB_TAKE(pool, sb_link, n);
    for (int32_t item = 0; item < n && !pool->failed; item++)
        forest.first[item][SB_TAIL] = forest.first[item][SB_HEAD] = -1;
    return forest;
}

static inline void sb_forest_link(sb_forest *forest, int32_t tail, int32_t head) {
    int32_t id = forest->free;
    if (id < 0)
        id = forest->used++;
    else
        forest->free = forest->link[id].next[0];
    sb_link *link = &forest->link[id];
    *link = (sb_link){.item = {tail, head}, .previous = {-1, -1}};
    for (int end = 0; end < 2; end++) {
        int32_t *first = &forest->first[link->item[end]][end];
        if (*first >= 0)
            forest->link[*first].previous[end] = id;
        link->next[end] = *first;
        *first = id;
    }
}

static inline void sb_forest_cut(sb_forest *forest, int32_t id) {
    sb_link *link = &forest->link[id];
    for (int end = 0; end < 2; end++) {
        if (link->previous[end] >= 0)
            forest->link[link->previous[end]].next[end] = link->next[end];
        else
            forest->first[link->item[end]][end] = link->next[end];
        if (link->next[end] >= 0)
            forest->link[link->next[end]].previous[end] = link->previous[end];
    }
    link->next[0] = forest->free;
    forest->free = id;
}

static inline bool sb_forest_is_alone(const sb_forest *forest, int32_t item) {
    return forest->first[item][SB_TAIL] < 0 && forest->first[item][SB_HEAD] < 0;
}

static inline void sb_forest_isolate(sb_forest *forest, int32_t item) {
    for (int end = 0; end < 2; end++)
        while (forest->first[item][end] >= 0)
            sb_forest_cut(forest, forest->first[item][end]);
}

#endif
