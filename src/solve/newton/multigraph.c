#include "multigraph.h"

#include "kernels/targets.h"

#include <stdlib.h>

#define NO_HALF UINT32_MAX
enum { NOBODY = -1, SHORT_LIST = 48, CACHED_EDGES = 1 << 16 };

sb_multigraph sb_multigraph_new(sb_pool *pool, int32_t n, int64_t edges) {
    sb_multigraph graph = {.n = n,
                           .lists = edges > CACHED_EDGES && edges > 2 * (int64_t)n ? SB_LISTS : 1};
    pool->failed |= edges >= INT32_MAX; /* halves are numbered in 32 bits */
    graph.vertex = SB_TAKE(pool, sb_vertex, n);
    graph.link = SB_TAKE(pool, sb_link, edges);
    graph.gathered = SB_TAKE(pool, sb_neighbour, n);
    for (int32_t i = 0; i < n && !pool->failed; i++) {
        graph.vertex[i] = (sb_vertex){.slot = NOBODY};
        for (int list = 0; list < SB_LISTS; list++)
            graph.vertex[i].head[list] = NO_HALF;
    }
    for (int degree = 0; degree < SB_BUCKETS; degree++)
        graph.bucket[degree] = NOBODY;
    return graph;
}

/* The list of i for its edges to j. */
static uint32_t *head_of(sb_multigraph *graph, int32_t i, int32_t j) {
    return &graph->vertex[i].head[(uint32_t)j * 2654435761u >> 24 & (graph->lists - 1)];
}

static void attach(sb_multigraph *graph, int32_t i, uint32_t half) {
    uint32_t *head = head_of(graph, i, graph->link[half / 2].to[half % 2]);
    graph->link[half / 2].next[half % 2] = *head;
    *head = half;
    graph->vertex[i].degree++;
}

/* Most edges have an opposite, added shortly before. */
static sb_link *recent_edge(sb_multigraph *graph, int32_t i, int32_t j) {
    uint32_t half = *head_of(graph, i, j);
    for (int tries = 0; tries < 4 && half != NO_HALF; tries++) {
        sb_link *link = &graph->link[half / 2];
        if (link->to[half % 2] == j)
            return link;
        half = link->next[half % 2];
    }
    return NULL;
}

void sb_multigraph_add(sb_multigraph *graph, int32_t i, int32_t j, double weight) {
    sb_link *opposite = j < i ? recent_edge(graph, i, j) : NULL;
    if (opposite) {
        opposite->weight += weight;
        return;
    }
    uint32_t e = graph->link_count++;
    graph->link[e] = (sb_link){weight, {j, i}, {NO_HALF, NO_HALF}};
    attach(graph, i, 2 * e);
    attach(graph, j, 2 * e + 1);
}

static int32_t bucket_for(const sb_vertex *vertex) {
    return vertex->degree < SB_BUCKETS ? vertex->degree : SB_BUCKETS - 1;
}

static void enqueue(sb_multigraph *graph, int32_t i) {
    sb_vertex *vertex = &graph->vertex[i];
    vertex->bucket = bucket_for(vertex);
    vertex->before = NOBODY;
    vertex->after = graph->bucket[vertex->bucket];
    if (vertex->after != NOBODY)
        graph->vertex[vertex->after].before = i;
    graph->bucket[vertex->bucket] = i;
    if (vertex->bucket < graph->lowest)
        graph->lowest = vertex->bucket;
}

static void dequeue(sb_multigraph *graph, int32_t i) {
    const sb_vertex *vertex = &graph->vertex[i];
    if (vertex->before != NOBODY)
        graph->vertex[vertex->before].after = vertex->after;
    else
        graph->bucket[vertex->bucket] = vertex->after;
    if (vertex->after != NOBODY)
        graph->vertex[vertex->after].before = vertex->before;
}

void sb_multigraph_queue_all(sb_multigraph *graph) {
    for (int32_t i = graph->n - 1; i >= 0; i--)
        enqueue(graph, i);
}

static int by_weight(const void *left, const void *right) {
    const sb_neighbour *a = left, *b = right;
    if (a->weight != b->weight)
        return a->weight < b->weight ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

static void sort_by_weight(sb_neighbour *list, int32_t count) {
    if (count > SHORT_LIST) {
        qsort(list, (size_t)count, sizeof *list, by_weight);
        return;
    }
    for (int32_t k = 1; k < count; k++) {
        sb_neighbour moving = list[k];
        int32_t at = k;
        for (; at > 0 && list[at - 1].weight > moving.weight; at--)
            list[at] = list[at - 1];
        list[at] = moving;
    }
}

/* Whether there is such a half. If so, its link is soon in the cache. */
static inline bool ask_for(const sb_multigraph *graph, uint32_t half) {
    SB_PREFETCH(&graph->link[half == NO_HALF ? 0 : half / 2]);
    return half != NO_HALF;
}

/* The lists take turns, in a queue of the halves whose links have been asked for. */
static int32_t gather(sb_multigraph *graph, int32_t i) {
    uint32_t queue[SB_LISTS], front = 0, back = 0;
    int32_t count = 0;
    for (uint32_t list = 0; list < graph->lists; list++) {
        queue[back] = graph->vertex[i].head[list];
        back += ask_for(graph, queue[back]);
    }
    while (front < back) {
        const uint32_t half = queue[front++ % SB_LISTS];
        sb_link *link = &graph->link[half / 2];
        queue[back % SB_LISTS] = link->next[half % 2];
        back += ask_for(graph, link->next[half % 2]);
        if (link->weight > 0) {
            sb_vertex *other = &graph->vertex[link->to[half % 2]];
            if (other->slot == NOBODY) {
                other->slot = count;
                graph->gathered[count++] = (sb_neighbour){link->weight, link->to[half % 2], half};
            } else {
                graph->gathered[other->slot].weight += link->weight;
                link->weight = 0;
                other->degree--;
            }
        }
    }
    return count;
}

int32_t sb_multigraph_take(sb_multigraph *graph, const sb_neighbour **neighbours, int32_t *count) {
    for (int32_t k = 0; k < graph->gathered_count; k++) {
        const int32_t j = graph->gathered[k].index;
        graph->vertex[j].slot = NOBODY;
        if (bucket_for(&graph->vertex[j]) != graph->vertex[j].bucket) {
            dequeue(graph, j);
            enqueue(graph, j);
        }
    }
    while (graph->bucket[graph->lowest] == NOBODY)
        graph->lowest++;
    const int32_t i = graph->bucket[graph->lowest];
    dequeue(graph, i);
    *count = graph->gathered_count = gather(graph, i);
    sort_by_weight(graph->gathered, *count);
    *neighbours = graph->gathered;
    return i;
}

void sb_multigraph_redirect(sb_multigraph *graph, const sb_neighbour *neighbour, int32_t other,
                            double weight) {
    if (!(weight > 0)) {
        sb_multigraph_drop(graph, neighbour);
        return;
    }
    sb_link *link = &graph->link[neighbour->half / 2];
    link->weight = weight;
    link->to[1 - neighbour->half % 2] = other;
    attach(graph, other, neighbour->half);
}

void sb_multigraph_drop(sb_multigraph *graph, const sb_neighbour *neighbour) {
    graph->link[neighbour->half / 2].weight = 0;
    graph->vertex[neighbour->index].degree--;
}
