#include "edges.h"

#include <math.h>

static void append(sb_edges *edges, int32_t vertex, int32_t other, double length) {
    int64_t at = edges->span[vertex].end++;
    if (edges->other) {
        edges->other[at] = other;
        edges->length[at] = length;
    }
}

static void number_vertices(sb_run *run, sb_edges *edges, const sb_pattern *pattern,
                            const double *length) {
    for (int32_t i = 0; i < edges->n; i++)
        edges->vertex[i] = -1;
    for (int32_t count = 0, root = 0, next = 0; count < edges->n; next++) {
        if (next == count) {
            while (edges->vertex[root] >= 0)
                root++;
            edges->index[count] = root;
            edges->vertex[root] = count++;
        }
        sb_row row = sb_row_of(pattern, edges->index[next]);
        for (int32_t k = 0; k < row.count; k++)
            if (length[row.first + k] > -INFINITY && edges->vertex[row.column[k]] < 0) {
                edges->index[count] = row.column[k];
                edges->vertex[row.column[k]] = count++;
            }
        if (!sb_poll(run, 4 * (int64_t)row.count))
            return;
    }
}

/* Without room for the entries yet, this only counts them in each span's end. */
static void distribute(sb_run *run, sb_edges *edges, const sb_pattern *pattern,
                       const double *length) {
    for (int32_t i = 0; i < edges->n; i++) {
        sb_row row = sb_row_of(pattern, i);
        if (!sb_poll(run, 4 * (int64_t)row.count))
            return;
        for (int32_t k = 0; k < row.count; k++)
            if (length[row.first + k] > -INFINITY) {
                int32_t tail = edges->vertex[i], head = edges->vertex[row.column[k]];
                append(edges, tail, head, length[row.first + k]);
                append(edges, head, ~tail, length[row.first + k]);
            }
    }
}

sb_edges sb_edges_new(sb_run *run, sb_pool *pool, const sb_pattern *pattern, const double *length) {
    sb_edges edges = {.n = pattern->n};
    edges.index = SB_TAKE(pool, int32_t, edges.n);
    edges.vertex = SB_TAKE(pool, int32_t, edges.n);
    edges.span = SB_TAKE_ZEROED(pool, sb_span, edges.n);
    if (!sb_allocated(run, pool) || !SB_TOUCH(run, edges.span, edges.n))
        return edges;
    number_vertices(run, &edges, pattern, length);
    distribute(run, &edges, pattern, length);

    int64_t size = 0;
    for (int32_t i = 0; i < edges.n && sb_poll(run, 1); i++) {
        int64_t count = edges.span[i].end;
        edges.span[i] = (sb_span){size, size};
        size += count;
    }
    edges.other = SB_TAKE(pool, int32_t, size);
    edges.length = SB_TAKE(pool, double, size);
    if (sb_allocated(run, pool) && SB_TOUCH(run, edges.other, size) &&
        SB_TOUCH(run, edges.length, size))
        distribute(run, &edges, pattern, length);
    return edges;
}
