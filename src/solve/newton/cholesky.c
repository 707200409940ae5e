#include "cholesky.h"

#include "multigraph.h"

/* The factor's size is not known beforehand, so it grows by pages. No column straddles two. */
struct sb_cholesky_page {
    sb_cholesky_page *before, *after;
    int32_t columns;
    int64_t used, room;
    int32_t *row;
    double *share; /* of the pivot: minus the factor's entry */
};

/* Where the mean row is long, each long row is thinned before anything is eliminated. Its edges are
 * put in classes by their weight beside that of their lighter end, and a few from each class stand
 * for the rest. Light edges are thus represented, which matters where they alone join two clusters
 * or span a chain. A sparse graph's hubs stay whole: a sample of their edges represents them
 * poorly. */
enum { CLASSES = 8, OCTAVES_IN_A_CLASS = 4, KEPT_IN_A_CLASS = 4, LONG_ROW = 48 };

static double next_uniform(uint64_t *seed) {
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (double)(int64_t)(*seed >> 11) * 0x1p-53;
}

/* CLASSES for an edge too light to matter. */
static int class_of(double weight, double lighter_end) {
    if (weight <= lighter_end * 0x1p-60)
        return CLASSES;
    const int32_t octaves = sb_exponent_of_normal(lighter_end) - sb_exponent_of_normal(weight);
    const uint32_t rank = (uint32_t)octaves / OCTAVES_IN_A_CLASS;
    return rank < CLASSES ? (int)rank : CLASSES - 1;
}

/* `members` has room for the row in each class. */
static void sample_row(sb_edges out, int32_t i, const double *size, int32_t *members,
                       uint64_t *seed, sb_multigraph *kept) {
    int32_t *end[CLASSES];
    for (int64_t c = 0; c < CLASSES; c++)
        end[c] = members + c * out.count;
    for (int32_t k = 0; k < out.count; k++) {
        const int c = class_of(out.weight[k], sb_min(size[i], size[out.other[k]]));
        if (c < CLASSES)
            *end[c]++ = k;
    }
    for (int64_t c = CLASSES - 1; c >= 0; c--) {
        const int32_t *first = members + c * out.count;
        const double count = (double)(end[c] - first);
        /* An edge of the first class may be all that holds its lighter end. */
        const double stands_for = c == 0 ? 1 : sb_max(count / (double)KEPT_IN_A_CLASS, 1);
        for (double at = next_uniform(seed) * stands_for; at < count; at += stands_for) {
            const int32_t k = first[(int32_t)at];
            sb_multigraph_add(kept, i, out.other[k], out.weight[k] * stands_for);
        }
    }
}

/* An index is the lighter end of fewer than 2^OCTAVES_IN_A_CLASS edges of the first class. */
static int64_t most_edges(const sb_pattern *pattern) {
    const int64_t sampled = CLASSES * (KEPT_IN_A_CLASS + 1) + LONG_ROW + (1 << OCTAVES_IN_A_CLASS);
    const int64_t entries = sb_entry_count(pattern);
    return entries < sampled * pattern->n ? entries : sampled * pattern->n;
}

/* An edge well under the damping at both its ends changes the system too little to keep. */
static inline bool matters(double weight, const double *ground, int32_t i, int32_t j) {
    return 8 * weight > sb_min(ground[i], ground[j]);
}

static void copy_edges(sb_run *run, sb_pool *scratch, const sb_graph *graph, const double *size,
                       const double *ground, sb_multigraph *kept) {
    const int64_t n = graph->pattern.n;
    const bool thins = sb_entry_count(&graph->pattern) > LONG_ROW * n;
    int32_t *members = thins ? sb_take(scratch, n, CLASSES * sizeof *members) : NULL;
    uint64_t seed = 1;
    for (int32_t i = 0; i < n && sb_allocated(run, scratch); i++) {
        const sb_edges out = sb_edges_out(graph, i);
        const bool whole = !thins || out.count <= LONG_ROW;
        if (!whole)
            sample_row(out, i, size, members, &seed, kept);
        for (int32_t k = 0; k < out.count && whole; k++)
            if (matters(out.weight[k], ground, i, out.other[k]))
                sb_multigraph_add(kept, i, out.other[k], out.weight[k]);
        if (!sb_poll(run, 4 * (int64_t)out.count))
            return;
    }
}

static sb_cholesky_page *page_with_room(sb_cholesky *factor, int32_t count) {
    sb_cholesky_page *last = factor->last;
    if (last && last->used + count <= last->room)
        return last;
    int64_t room = (int64_t)factor->n + factor->entries / 8; /* a column is shorter than n */
    sb_cholesky_page *page = SB_TAKE(&factor->pool, sb_cholesky_page, 1);
    int32_t *row = SB_TAKE(&factor->pool, int32_t, room);
    double *share = SB_TAKE(&factor->pool, double, room);
    if (factor->pool.failed)
        return NULL;
    *page = (sb_cholesky_page){last, NULL, 0, 0, room, row, share};
    *(last ? &last->after : &factor->first) = page;
    return factor->last = page;
}

/* Join each neighbour to one heavier neighbour, chosen in proportion to its weight. `heavier[k]`
 * is the weight of the neighbours after k. */
static void join_neighbours(sb_multigraph *graph, const sb_neighbour *neighbour, int32_t count,
                            const double *heavier, double inverse_pivot, uint64_t *seed) {
    for (int32_t k = 0; k + 1 < count; k++) {
        double pick = next_uniform(seed) * heavier[k];
        int32_t other = k + 1;
        for (int32_t span = count - 1 - k; span > 1;) {
            int32_t half = span / 2;
            other += heavier[other + half - 1] > pick ? half : 0;
            span -= half;
        }
        sb_multigraph_redirect(graph, &neighbour[k], neighbour[other].index,
                               neighbour[k].weight * (heavier[k] * inverse_pivot));
    }
    if (count > 0)
        sb_multigraph_drop(graph, &neighbour[count - 1]);
}

static void eliminate_all(sb_run *run, sb_multigraph *graph, double *ground, double *heavier,
                          sb_cholesky *factor) {
    uint64_t seed = 2;
    for (int32_t turn = 0; turn < factor->n; turn++) {
        const sb_neighbour *neighbour;
        int32_t count, i = sb_multigraph_take(graph, &neighbour, &count);
        sb_cholesky_page *page = page_with_room(factor, count);
        if (!sb_allocated(run, &factor->pool) || !sb_poll(run, 16 * (int64_t)count))
            return;
        double sum = 0;
        for (int32_t k = count - 1; k >= 0; k--) {
            heavier[k] = sum;
            sum += neighbour[k].weight;
        }
        const double inverse_pivot = sum + ground[i] > 0 ? 1 / (sum + ground[i]) : 0;
        const double grounded = ground[i] * inverse_pivot;
        for (int32_t k = 0; k < count; k++) {
            page->row[page->used] = neighbour[k].index;
            page->share[page->used++] = neighbour[k].weight * inverse_pivot;
            ground[neighbour[k].index] += neighbour[k].weight * grounded;
        }
        page->columns++;
        factor->order[turn] = i;
        factor->length[turn] = count;
        factor->inverse_pivot[turn] = inverse_pivot;
        factor->entries += count;
        join_neighbours(graph, neighbour, count, heavier, inverse_pivot, &seed);
    }
}

bool sb_cholesky_factor(sb_run *run, const sb_graph *graph, const double *size, double damping,
                        sb_cholesky *factor) {
    const int32_t n = graph->pattern.n;
    *factor = (sb_cholesky){.n = n};
    factor->order = SB_TAKE(&factor->pool, int32_t, n);
    factor->length = SB_TAKE(&factor->pool, int32_t, n);
    factor->inverse_pivot = SB_TAKE(&factor->pool, double, n);

    sb_pool scratch = {0};
    double *ground = SB_TAKE(&scratch, double, n), *heavier = SB_TAKE(&scratch, double, n);
    sb_multigraph remaining = sb_multigraph_new(&scratch, n, most_edges(&graph->pattern));
    if (sb_allocated(run, &scratch) && sb_allocated(run, &factor->pool)) {
        for (int32_t i = 0; i < n; i++)
            ground[i] = damping * size[i];
        copy_edges(run, &scratch, graph, size, ground, &remaining);
        sb_multigraph_queue_all(&remaining);
        if (sb_ok(run))
            eliminate_all(run, &remaining, ground, heavier, factor);
    }
    sb_release(&scratch);
    return sb_ok(run);
}

void sb_cholesky_solve(sb_run *run, const sb_cholesky *factor, double *z) {
    int32_t turn = 0;
    for (const sb_cholesky_page *page = factor->first; page; page = page->after) {
        const int32_t *row = page->row;
        const double *share = page->share;
        for (int32_t end = turn + page->columns; turn < end; turn++) {
            const double value = z[factor->order[turn]];
            for (int32_t k = factor->length[turn]; k > 0; k--)
                z[*row++] += *share++ * value;
        }
        if (!sb_poll(run, page->used))
            return;
    }
    for (const sb_cholesky_page *page = factor->last; page; page = page->before) {
        const int32_t *row = page->row + page->used;
        const double *share = page->share + page->used;
        for (int32_t begin = turn - page->columns; turn > begin;) {
            turn--;
            double value = z[factor->order[turn]] * factor->inverse_pivot[turn];
            for (int32_t k = factor->length[turn]; k > 0; k--)
                value += *--share * z[*--row];
            z[factor->order[turn]] = value;
        }
        if (!sb_poll(run, page->used))
            return;
    }
}
