/* The queue holds clusters, not edges. For every edge, the key of one of its ends is at least the
 * edge's level. Keys may be too high, which is found out when they reach the top. The end of
 * smaller volume gets the duty, so that a large cluster is read only when it moves itself. */
#include "clusters.h"

typedef struct {
    int32_t leader;
    sb_dd base; /* the leader's, plus the vertex's offset */
} place;

/* Union-find with path halving. */
static inline place locate(sb_cluster *cluster, int32_t vertex) {
    place at = {vertex, cluster[vertex].base};
    while (cluster[at.leader].parent != at.leader) {
        sb_cluster *child = &cluster[at.leader];
        const sb_cluster *parent = &cluster[child->parent];
        if (parent->parent != child->parent) {
            at.base = sb_dd_add(at.base, parent->base);
            child->base = sb_dd_add(child->base, parent->base);
            child->parent = parent->parent;
        }
        at = (place){child->parent, sb_dd_add(at.base, cluster[child->parent].base)};
    }
    return at;
}

/* -INFINITY for an edge that shortens at least as fast as the level falls. */
static inline double tight_level(const sb_cluster *cluster, place tail, place head, double length) {
    double rate = 1 + cluster[tail.leader].height - cluster[head.leader].height;
    double gap = (head.base.high - tail.base.high + length) + (head.base.low - tail.base.low);
    return rate > 0 ? gap / rate : -INFINITY;
}

static void requeue(sb_clusters *graph, int32_t leader) {
    if (graph->cluster[leader].due > -INFINITY)
        sb_heap_set(&graph->queue, leader, graph->cluster[leader].due);
    else
        sb_heap_remove(&graph->queue, leader);
}

static bool charge(sb_clusters *graph, sb_span span) {
    graph->work += span.end - span.first;
    return sb_poll(graph->run, 4 * (span.end - span.first));
}

/* Raise keys to cover the vertex's edges, and drop those inside its cluster. The caller requeues
 * that cluster. */
static void watch_edges(sb_clusters *graph, int32_t vertex) {
    sb_edges *edges = graph->edges;
    sb_cluster *cluster = graph->cluster;
    place here = locate(cluster, vertex);
    for (int64_t at = edges->span[vertex].end - 1; at >= edges->span[vertex].first; at--) {
        int32_t neighbour = sb_edge_neighbour(edges, at);
        place there = locate(cluster, neighbour);
        if (there.leader == here.leader) {
            sb_edge_drop(edges, vertex, at);
            continue;
        }
        bool leaves = sb_edge_leaves(edges, at);
        double length = edges->length[at];
        double level = tight_level(cluster, leaves ? here : there, leaves ? there : here, length);
        bool theirs = cluster[there.leader].volume < cluster[here.leader].volume;
        int32_t watcher = theirs ? there.leader : here.leader;
        if (level > cluster[watcher].due) {
            cluster[watcher].due = level;
            graph->watched[watcher] = leaves ? (sb_edge){vertex, neighbour, length}
                                             : (sb_edge){neighbour, vertex, length};
            if (theirs)
                requeue(graph, watcher);
        }
    }
}

/* Watch the edges of a list of members, and append those that have any left to the leader's. */
static void enlist(sb_clusters *graph, int32_t leader, int32_t first) {
    sb_cluster *own = &graph->cluster[leader];
    for (int32_t member = first, next; member >= 0; member = next) {
        const sb_span *span = &graph->edges->span[member];
        if (!charge(graph, *span))
            return;
        next = graph->next_member[member];
        watch_edges(graph, member);
        if (span->end == span->first)
            continue;
        if (own->first_member < 0)
            own->first_member = member;
        else
            graph->next_member[own->last_member] = member;
        own->last_member = member;
        graph->next_member[member] = -1;
    }
    requeue(graph, leader);
}

void sb_clusters_review(sb_clusters *graph, int32_t leader) {
    sb_cluster *own = &graph->cluster[leader];
    int32_t first = own->first_member;
    own->first_member = -1;
    own->due = -INFINITY;
    enlist(graph, leader, first);
}

sb_clusters sb_clusters_new(sb_run *run, sb_pool *pool, sb_edges *edges) {
    sb_clusters graph = {.run = run, .edges = edges};
    graph.cluster = SB_TAKE(pool, sb_cluster, edges->n);
    graph.next_member = SB_TAKE(pool, int32_t, edges->n);
    graph.watched = SB_TAKE(pool, sb_edge, edges->n);
    graph.queue = sb_heap_new(pool, edges->n);
    if (!sb_allocated(run, pool))
        return graph;
    for (int32_t i = 0; i < edges->n && sb_poll(run, 1); i++) {
        int64_t volume = edges->span[i].end - edges->span[i].first;
        graph.cluster[i] =
            (sb_cluster){.parent = i, .volume = volume, .due = -INFINITY, .first_member = i};
        graph.next_member[i] = -1;
    }
    for (int32_t i = 0; i < edges->n && sb_ok(run); i++)
        sb_clusters_review(&graph, i);
    return graph;
}

bool sb_clusters_next(sb_clusters *graph, sb_event *event) {
    sb_cluster *cluster = graph->cluster;
    while (sb_poll(graph->run, 16) && graph->queue.size > 0) {
        int32_t watcher = sb_heap_top(&graph->queue);
        sb_edge edge = graph->watched[watcher];
        place tail = locate(cluster, edge.tail), head = locate(cluster, edge.head);
        double level = tight_level(cluster, tail, head, edge.length);
        if (tail.leader == head.leader || level < cluster[watcher].due) {
            sb_clusters_review(graph, watcher);
            continue;
        }
        const sb_cluster *from = &cluster[tail.leader], *to = &cluster[head.leader];
        sb_dd rise = sb_dd_subtract(head.base, tail.base);
        *event = (sb_event){.cluster = {tail.leader, head.leader},
                            .gap = sb_dd_add(rise, (sb_dd){edge.length, 0}),
                            .rate = 1 + from->height - to->height,
                            .level = level};
        return true;
    }
    return false;
}

static int64_t count_edges_between(sb_clusters *graph, int32_t small, int32_t large) {
    const sb_edges *edges = graph->edges;
    int64_t count = 0;
    int32_t member = graph->cluster[small].first_member;
    for (; member >= 0 && charge(graph, edges->span[member]); member = graph->next_member[member])
        for (int64_t at = edges->span[member].first; at < edges->span[member].end; at++)
            count += locate(graph->cluster, sb_edge_neighbour(edges, at)).leader == large;
    return count;
}

void sb_clusters_absorb(sb_clusters *graph, int32_t keeper, int32_t absorbed, sb_dd level) {
    sb_cluster *large = &graph->cluster[keeper], *small = &graph->cluster[absorbed];
    large->volume += small->volume - 2 * count_edges_between(graph, absorbed, keeper);
    sb_dd climb = sb_dd_times(level, small->height - large->height);
    small->base = sb_dd_add(sb_dd_subtract(small->base, large->base), climb);
    small->parent = keeper;
    sb_heap_remove(&graph->queue, absorbed);
    enlist(graph, keeper, small->first_member);
}

void sb_clusters_halt(sb_clusters *graph, int32_t leader, sb_dd level) {
    enum { FEW = 128 };
    sb_cluster *own = &graph->cluster[leader];
    if (own->height == 0 || own->volume > FEW || own->volume == 0)
        return;
    own->base = sb_dd_add(own->base, sb_dd_times(level, own->height));
    own->height = 0;
    sb_clusters_review(graph, leader);
}

double sb_clusters_shift(sb_clusters *graph, int32_t vertex, double level) {
    place at = locate(graph->cluster, vertex);
    const sb_cluster *leader = &graph->cluster[at.leader];
    if (leader->volume == 0) /* a whole component: a common shift would only cost digits */
        return sb_dd_subtract(at.base, leader->base).high;
    sb_dd climb = sb_dd_times((sb_dd){level, 0}, leader->height);
    return sb_dd_add(at.base, climb).high;
}
