#include "line_search.h"

#define MOST_GROWTH 4.0 /* of an edge beside its lighter end */

/* A step is lengthened while this much of its slope is left, its gain is no rounding error, and
 * the total is measurably flatter than a parabola. On a parabola a longer step only overshoots. */
#define STILL_STEEP 0.25
#define SIGNIFICANT 0x1p-82
#define FLATTER 0.97
#define LENGTHENING 1.7

typedef struct {
    sb_run *run;
    const sb_graph *graph;
    const double *z;
    sb_range range; /* of z */
} line;

/* The longest multiple of z under which no edge far outgrows the lighter of its ends. */
static double safe_length(const line *l, const double *size, double longest) {
    const double *z = l->z;
    double length = longest;
    for (int32_t i = 0; i < l->graph->pattern.n; i++) {
        const sb_edges out = sb_edges_out(l->graph, i);
        const int32_t count = length * (l->range.high - z[i]) > MOST_GROWTH ? out.count : 0;
        for (int32_t k = 0; k < count; k++) {
            const double rise = z[out.other[k]] - z[i], weight = out.weight[k];
            if (!(length * rise > MOST_GROWTH && weight > 0))
                continue;
            const double end = sb_max(sb_min(size[i], size[out.other[k]]), SB_LEAST_SUM);
            const int32_t octaves = sb_exponent_of_normal(end) - sb_exponent_of_normal(weight) - 1;
            if (length * rise > MOST_GROWTH + SB_LN2 * octaves)
                length = sb_min(length, (MOST_GROWTH + log(end / weight)) / rise);
        }
        if (!sb_poll(l->run, count))
            break;
    }
    return length;
}

/* The weights lie end to end, so the kernel takes them in batches whatever the rows' lengths. */
static sb_trial try_length(const line *l, double length) {
    enum { BATCH = 512 };
    const sb_kernels *kernels = sb_kernels_in_use();
    const double *z = l->z, *weight = l->graph->weight;
    const double steepest = length * (l->range.high - l->range.low);
    double rise[BATCH];
    int32_t filled = 0;
    sb_trial t = {0};
    for (int32_t i = 0; i < l->graph->pattern.n; i++) {
        const sb_row row = sb_row_of(&l->graph->pattern, i);
        for (int32_t k = 0; k < row.count;) {
            const int32_t end = row.count - k < BATCH - filled ? row.count : k + BATCH - filled;
            for (const double here = z[i]; k < end; k++)
                rise[filled++] = length * (z[row.column[k]] - here);
            if (filled == BATCH) {
                kernels->try_rises(weight, rise, BATCH, steepest, &t);
                weight += BATCH;
                filled = 0;
            }
        }
        if (!sb_poll(l->run, row.count))
            return t;
    }
    kernels->try_rises(weight, rise, filled, steepest, &t);
    return t;
}

static bool is_still_falling(const sb_trial *t, double length) {
    return t->change < -SIGNIFICANT * t->total &&
           t->slope < STILL_STEEP * t->first_slope / length &&
           t->slope - t->first_slope < FLATTER * t->curvature;
}

/* Far from the solution a heavy edge falls by only a factor of e in a full step, so a step that is
 * still descending at its end is lengthened. */
double sb_search_line(sb_run *run, const sb_graph *graph, const double *size, const double *z,
                      double most) {
    const line l = {run, graph, z, sb_range_of(z, graph->pattern.n)};
    const double longest = safe_length(&l, size, most);
    double length = sb_min(longest, 1);
    sb_trial t = try_length(&l, length);
    const double noise = t.total * 0x1p-52;
    for (int halvings = 0; !(t.change <= noise && isfinite(t.first_slope)); halvings++) {
        if (halvings == 8)
            return 0;
        t = try_length(&l, length /= 2);
    }
    while (length >= 1 && length < longest && is_still_falling(&t, length)) {
        const double longer = sb_min(LENGTHENING * length, longest);
        const sb_trial next = try_length(&l, longer);
        if (!(next.change < t.change))
            break;
        t = next;
        length = longer;
    }
    return length;
}
