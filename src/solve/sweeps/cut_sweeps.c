#include "cut_sweeps.h"

#include "kernels/targets.h"

/* Beyond a narrow side, weights fall by about half with each diagonal. */
enum { NARROW = 8, WIDEST = 72 };

#define LEAST 0x1p-500
#define MOST 0x1p500

/* A dense matrix is judged by a few rows. A wrong guess costs only time. */
sb_band sb_band_of(sb_run *run, const sb_matrix *matrix, double tolerance) {
    const sb_pattern *pattern = &matrix->pattern;
    const int32_t n = pattern->n;
    const bool dense = sb_is_dense(pattern);
    if (dense && !sb_is_zero(sb_entry_at(matrix, n - 1)) &&
        !sb_is_zero(sb_entry_at(matrix, (n - 1) * pattern->ld)))
        return (sb_band){0};
    const int32_t widest = (int32_t)sb_clamp(12 - 1.5 * log2(tolerance), 2 * NARROW, WIDEST);
    int32_t above = 0, below = 0;
    int64_t rows = 0, near = 0;
    for (int64_t i = 0; i < n && sb_min(above, below) <= widest; i += dense ? n / 8 + 1 : 1) {
        const sb_row row = sb_row_of(pattern, (int32_t)i);
        for (int32_t k = 0; k < row.count; k++)
            if (!sb_is_zero(sb_entry_at(matrix, row.first + k))) {
                const int32_t offset = row.column[k] - (int32_t)i;
                above = offset > above ? offset : above;
                below = -offset > below ? -offset : below;
                near += offset != 0 && offset <= widest && -offset <= widest;
            }
        rows++;
        if (!sb_poll(run, row.count))
            break;
    }
    const sb_band band = {above < widest ? above : widest, below < widest ? below : widest,
                          above > widest || below > widest};
    /* The band takes no more memory than the other solvers would. */
    const bool suits =
        above > 0 && below > 0 && sb_min(above, below) <= (band.is_part ? NARROW : widest) &&
        (band.above + band.below) * rows <= 3 * near + (band.is_part ? 0 : 12 * rows);
    return suits && sb_ok(run) ? band : (sb_band){0};
}

/* The edges that lead to later indices, or those that come from them. */
typedef struct {
    int32_t width;
    double *weight;  /* of the edge between i and i + 1 + m, at [i * width + m] */
    double *passing; /* by later end, for the edges that cross the cut at hand; n + width long */
} side;

typedef struct {
    sb_run *run;
    int32_t n;
    side up, down;
    double *factor; /* by which the last sweep multiplies the edges that go up across each cut */
} band_graph;

static bool load(band_graph *g, const sb_weights *weights) {
    const sb_matrix *matrix = weights->matrix;
    bool fits = true;
    for (int32_t i = 0; i < g->n && fits; i++) {
        const sb_row row = sb_row_of(&matrix->pattern, i);
        int32_t k = 0, end = row.count;
        if (sb_is_dense(&matrix->pattern)) {
            k = i > g->down.width ? i - g->down.width : 0;
            end = g->n - i > g->up.width ? i + g->up.width + 1 : g->n;
        }
        fits = sb_poll(g->run, end - k);
        for (; k < end; k++) {
            const int64_t j = row.column[k];
            const sb_entry a = sb_entry_at(matrix, row.first + k);
            if (j == i || j - i > g->up.width || i - j > g->down.width || sb_is_zero(a) ||
                !sb_same_block(weights->blocks, i, (int32_t)j))
                continue;
            const double weight = weights->power == 2
                                      ? sb_plain_weight(a, 2)
                                      : sb_power(sb_plain_weight(a, 1), weights->power);
            fits &= weight > LEAST && weight < MOST;
            if (j > i)
                g->up.weight[i * (int64_t)g->up.width + (j - i - 1)] = weight;
            else
                g->down.weight[j * g->down.width + (i - j - 1)] = weight;
        }
    }
    return fits;
}

SB_INLINE double join(double a, double b, bool maximum) {
    return maximum ? sb_max(a, b) : a + b;
}

SB_INLINE double norm_of(const double *weight, int32_t count, bool maximum) {
    double even = 0, odd = count % 2 ? weight[count - 1] : 0;
    for (int32_t m = 0; m + 1 < count; m += 2) {
        even = join(even, weight[m], maximum);
        odd = join(odd, weight[m + 1], maximum);
    }
    return join(even, odd, maximum);
}

/* Move on to the cut after i, once the edges over the last cut and i's own have these factors. */
SB_INLINE double advance(const side *s, int32_t i, double passed, double own, bool maximum) {
    double *restrict passing = s->passing + i + 1;
    const double *restrict weight = s->weight + (int64_t)i * s->width;
    passing[s->width - 1] = 0;
    for (int32_t m = 0; m < s->width; m++)
        passing[m] = join(passing[m] * passed, weight[m] * own, maximum);
    return norm_of(passing, s->width, maximum);
}

static inline double evening_factor(double leaving, double entering) {
    return leaving > 0 && entering > 0 ? sb_clamp(sqrt(leaving / entering), 0x1p-200, 0x1p200) : 1;
}

/* Step each index, and then the cut after it. Returns the worst ratio that an index had. */
SB_INLINE double sweep(const band_graph *g, bool maximum) {
    const side up = g->up, down = g->down;
    double worst = 1, cut = 1;
    memset(up.passing, 0, (size_t)up.width * sizeof *up.passing);
    memset(down.passing, 0, (size_t)down.width * sizeof *down.passing);
    for (int32_t i = 0; i < g->n && sb_poll(g->run, up.width + down.width); i++) {
        const double back = 1 / cut;
        const double row = norm_of(up.weight + (int64_t)i * up.width, up.width, maximum);
        const double column = norm_of(down.weight + (int64_t)i * down.width, down.width, maximum);
        const double step = evening_factor(join(row, down.passing[i] * back, maximum),
                                           join(column, up.passing[i] * cut, maximum));
        const double inverse = 1 / step;
        worst = sb_max(worst, sb_max(step, inverse));
        if (i > 0)
            g->factor[i - 1] *= step;
        cut = evening_factor(advance(&down, i, back, step, maximum),
                             advance(&up, i, cut, inverse, maximum));
        g->factor[i] = cut * inverse;
    }
    return worst * worst;
}

/* Multiply each edge by the factors of the cuts that it crosses, or by their inverses. */
static void rescale(const band_graph *g, const side *s, bool inverse) {
    for (int32_t m = 0; m < s->width; m++)
        s->passing[g->n + m] = 1;
    for (int32_t i = g->n - 1; i >= 0 && sb_poll(g->run, s->width); i--) {
        double *restrict product = s->passing + i;
        double *restrict weight = s->weight + (int64_t)i * s->width;
        const double factor = inverse ? 1 / g->factor[i] : g->factor[i];
        product[0] = 1;
        for (int32_t m = 0; m < s->width; m++) {
            product[m] = sb_clamp(product[m] * factor, LEAST, MOST);
            weight[m] = sb_clamp(weight[m] * product[m], sb_min(weight[m], LEAST), MOST);
        }
    }
}

/* Number the indices from the other end. */
static void reverse(band_graph *g) {
    const side sides[2] = {g->up, g->down};
    for (const side *s = sides; s < sides + 2; s++)
        for (int64_t i = 0; 2 * i < g->n && sb_poll(g->run, s->width); i++)
            for (int64_t m = 0; m < s->width && i < g->n - 2 - m - i; m++) {
                double *here = &s->weight[i * s->width + m];
                double *there = &s->weight[(g->n - 2 - m - i) * s->width + m];
                const double kept = *here;
                *here = *there;
                *there = kept;
            }
    g->up = sides[1];
    g->down = sides[0];
}

static side side_new(sb_pool *pool, int64_t n, int32_t width) {
    return (side){width, SB_TAKE_ZEROED(pool, double, n *width), SB_TAKE(pool, double, n + width)};
}

bool sb_cut_sweeps(sb_run *run, const sb_weights *weights, sb_band band, double tolerance,
                   double *x) {
    const int32_t n = weights->graph.pattern.n;
    sb_pool pool = {0};
    band_graph g = {run, n, side_new(&pool, n, band.above), side_new(&pool, n, band.below),
                    SB_TAKE(&pool, double, n)};
    const bool fits = sb_allocated(run, &pool) && load(&g, weights);
    for (int32_t i = 0; i < n; i++)
        x[i] = 1; /* the product of all factors of the cut after i */
    double best = INFINITY;
    const int patience = weights->graph.maximum ? 16 : 4;
    bool reversed = false;
    for (int idle = 0; fits && idle < patience && sb_spend(run, n); idle++) {
        const double worst = log2(weights->graph.maximum ? sweep(&g, true) : sweep(&g, false));
        for (int32_t i = 0; i + 1 < n && sb_ok(run); i++)
            x[i] =
                sb_clamp(reversed ? x[i] / g.factor[n - 2 - i] : x[i] * g.factor[i], LEAST, MOST);
        if (worst <= tolerance / 2 || !sb_ok(run))
            break;
        if (worst < best / 2) {
            best = worst;
            idle = 0;
        }
        rescale(&g, &g.up, false);
        rescale(&g, &g.down, true);
        if (weights->graph.maximum) {
            reverse(&g);
            reversed = !reversed;
        }
    }
    double here = 0;
    for (int32_t i = 0; i < n && sb_poll(run, 4); i++) {
        const double rise = log2(x[i]) / weights->power;
        x[i] = here;
        here += rise;
    }
    sb_release(&pool);
    return fits && sb_ok(run);
}
