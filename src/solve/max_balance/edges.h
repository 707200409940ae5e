/* Each vertex's edges, both those that leave it and those that enter it, in one list.
 *
 * Vertices are the indices in breadth-first order. Neighbours then lie close in memory, and ties,
 * which go to the lowest vertex, are taken along the graph and not at random all over it. */
#ifndef SB_EDGES_H
#define SB_EDGES_H

#include "base/run.h"
#include "matrix/pattern.h"

typedef struct {
    int64_t first, end;
} sb_span;

typedef struct {
    int32_t n;
    int32_t *index;  /* of each vertex in the matrix */
    int32_t *vertex; /* of each index */
    sb_span *span;   /* of each vertex's list in the two arrays below */
    int32_t *other;  /* j for an edge to j, and ~j for an edge from j */
    double *length;
} sb_edges;

/* The edges of finite length. The caller tests the run. */
sb_edges sb_edges_new(sb_run *run, sb_pool *pool, const sb_pattern *pattern, const double *length);

static inline bool sb_edge_leaves(const sb_edges *edges, int64_t at) {
    return edges->other[at] >= 0;
}

static inline int32_t sb_edge_neighbour(const sb_edges *edges, int64_t at) {
    return sb_edge_leaves(edges, at) ? edges->other[at] : ~edges->other[at];
}

/* Take an entry out of the vertex's list. The list's last entry takes its place. */
static inline void sb_edge_drop(sb_edges *edges, int32_t vertex, int64_t at) {
    int64_t last = --edges->span[vertex].end;
    edges->other[at] = edges->other[last];
    edges->length[at] = edges->length[last];
}

#endif
