/* An undirected weighted graph that shrinks by its indices of least degree. Parallel edges are
 * allowed, and merge when one of their ends is taken. */
#ifndef SB_MULTIGRAPH_H
#define SB_MULTIGRAPH_H

#include "base/pool.h"

/* Following a list waits for one cache miss after another, so in a large graph an index has
 * several. */
enum { SB_LISTS = 4 };

/* Edge e has the halves 2 e and 2 e + 1, each in a list of one end. */
typedef struct {
    double weight; /* 0 once the edge is gone */
    int32_t to[2];
    uint32_t next[2];
} sb_link;

typedef struct {
    uint32_t head[SB_LISTS]; /* the first half in each of its lists */
    int32_t degree;          /* parallel edges counted */
    int32_t bucket;          /* the degree under which it is queued */
    int32_t before, after;   /* in that bucket */
    int32_t slot;            /* its place among the neighbours being gathered, or -1 */
} sb_vertex;

typedef struct {
    double weight;
    int32_t index;
    uint32_t half; /* the half of the edge that was in the taken index's list */
} sb_neighbour;

enum { SB_BUCKETS = 256 };

typedef struct {
    int32_t n;
    uint32_t lists; /* in use at each index */
    sb_vertex *vertex;
    sb_link *link;
    uint32_t link_count;
    sb_neighbour *gathered;
    int32_t gathered_count;
    int32_t lowest; /* no bucket below it is in use */
    int32_t bucket[SB_BUCKETS];
} sb_multigraph;

/* With room for `edges`. The caller tests the pool. */
sb_multigraph sb_multigraph_new(sb_pool *pool, int32_t n, int64_t edges);

void sb_multigraph_add(sb_multigraph *graph, int32_t i, int32_t j, double weight);

/* Call once, after the last edge is added. */
void sb_multigraph_queue_all(sb_multigraph *graph);

/* Remove an index of least degree and return it, with its distinct neighbours from the lightest to
 * the heaviest. Before the next call, redirect or drop the edge to each. */
int32_t sb_multigraph_take(sb_multigraph *graph, const sb_neighbour **neighbours, int32_t *count);

/* Turn the edge from the taken index to `neighbour` into one from `other` to it. */
void sb_multigraph_redirect(sb_multigraph *graph, const sb_neighbour *neighbour, int32_t other,
                            double weight);

void sb_multigraph_drop(sb_multigraph *graph, const sb_neighbour *neighbour);

#endif
