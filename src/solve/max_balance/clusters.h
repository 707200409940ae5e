/* The contracted graph of max-balancing, and the queue of its edges by the level at which each
 * becomes tight.
 *
 * A cluster is a set of vertices whose shifts are fixed relative to each other, and is named by
 * one of them, its leader. At a given level, a vertex has the shift
 *
 *     its offset + its leader's base + its leader's height * level.
 *
 * So an edge between clusters is no longer than the level while gap <= rate * level, with
 * gap = length + (offset + base at its head) - (offset + base at its tail), and
 * rate = 1 + the height at its tail - the height at its head.
 */
#ifndef SB_CLUSTERS_H
#define SB_CLUSTERS_H

#include "base/heap.h"
#include "double_double.h"
#include "edges.h"

/* All that is read of the far end of an edge. */
typedef struct {
    sb_dd base;     /* for a vertex that is no leader, its offset from its parent instead */
    int32_t parent; /* on the way to the leader, which is its own parent */

    /* For leaders only. */
    int32_t first_member, last_member;
    double height;  /* an integer */
    int64_t volume; /* edges to and from other clusters */
    double due;     /* its key in the queue, or -INFINITY */
} sb_cluster;

typedef struct {
    int32_t tail, head;
    double length;
} sb_edge;

/* An edge between two clusters, and the level at which it becomes tight. */
typedef struct {
    int32_t cluster[2]; /* at the tail and at the head */
    sb_dd gap;
    double rate, level;
} sb_event;

typedef struct {
    sb_run *run;
    sb_edges *edges;
    sb_cluster *cluster;
    int32_t *next_member; /* or -1; a member whose edges are all inside may be left out */
    sb_edge *watched;     /* for each leader in the queue, the edge that set its key */
    sb_heap queue;
    int64_t work; /* edges read */
} sb_clusters;

/* Every vertex by itself, with shift zero. The caller tests the run. */
sb_clusters sb_clusters_new(sb_run *run, sb_pool *pool, sb_edges *edges);

/* The edge that becomes tight at the highest level. False if none is left or the run has failed. */
bool sb_clusters_next(sb_clusters *graph, sb_event *event);

/* Queue a cluster's edges again. Needed after any change of its base or height. */
void sb_clusters_review(sb_clusters *graph, int32_t leader);

/* Fix the shifts of one cluster relative to another's, as they are at `level`. */
void sb_clusters_absorb(sb_clusters *graph, int32_t keeper, int32_t absorbed, sb_dd level);

/* Have a cluster without links stay where it is at `level`, if it has few edges to read again. One
 * that kept its speed would push ever longer chains ahead of it. */
void sb_clusters_halt(sb_clusters *graph, int32_t leader, sb_dd level);

double sb_clusters_shift(sb_clusters *graph, int32_t vertex, double level);

#endif
