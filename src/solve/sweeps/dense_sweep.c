#include "dense_sweep.h"

#include <string.h>

/* An odd number of cache lines, so that the rows of a strip do not compete for one set. */
static int64_t strip_stride(int32_t n) {
    return sb_padded(n) | 8;
}

int64_t sb_dense_sweep_room(int32_t n) {
    return SB_STRIP * strip_stride(n);
}

/* Step the strip's indices in turn. The kernel has summed all but the tile on the diagonal. */
static void step_tile(const sb_dense_sweep *sweep, int32_t first, int32_t height,
                      const sb_strip *strip, sb_step step, void *context) {
    double *u = sweep->u + first, *v = sweep->v + first, *column = sweep->column + first;
    for (int k = 0; k < height; k++) {
        const double *weight = strip->weights + k * strip->stride + first;
        double dot = strip->dot[k];
        for (int j = 0; j < height; j++)
            dot += j == k ? 0 : weight[j] * v[j];
        v[k] = step(context, first + k, u[k] * dot, v[k] * column[k], v[k]);
        u[k] = 1 / v[k];
        for (int j = k + 1; j < height; j++)
            column[j] += u[k] * weight[j];
    }
}

/* The columns of a tile. Each restarts after its own step, so only the rows below it count. */
typedef struct {
    int32_t first, height;
    double sum[SB_STRIP];
} restart;

/* Have the next kernel call spread this strip over the columns. */
static restart retire(const sb_dense_sweep *sweep, int32_t first, int32_t height, sb_strip *strip) {
    restart tile = {first, height, {0}};
    for (int k = 0; k < SB_STRIP; k++) {
        strip->factor[k] = k < height ? sweep->u[first + k] : 0;
        for (int j = 0; j < k && k < height; j++)
            tile.sum[j] += strip->factor[k] * strip->weights[k * strip->stride + first + j];
    }
    return tile;
}

/* Spread the retired strip, and take in the next, over the first `count` columns. */
static void exchange(const sb_dense_sweep *sweep, sb_strip *strip, int32_t count,
                     const restart *tile) {
    sb_kernels_in_use()->sweep_strip(sweep->view.kind, strip, count, sweep->v, sweep->column);
    for (int j = 0; j < tile->height; j++)
        sweep->column[tile->first + j] = tile->sum[j];
}

/* Without a step only the columns up to the diagonal matter. A short last strip repeats its first
 * row, with a factor of zero. */
static void pass(sb_run *run, const sb_dense_sweep *sweep, sb_step step, void *context) {
    const int32_t n = sweep->view.n;
    sb_strip strip = {.weights = sweep->room, .stride = strip_stride(n)};
    restart tile = {0};
    for (int32_t first = 0, height; first < n; first += height) {
        if (!sb_poll(run, n))
            return;
        height = n - first < SB_STRIP ? n - first : SB_STRIP;
        double kept[SB_STRIP];
        for (int k = 0; k < SB_STRIP; k++)
            strip.next[k] = sb_view_row(&sweep->view, k < height ? first + k : first);
        for (int k = 0; k < height; k++) {
            kept[k] = sweep->v[first + k];
            sweep->v[first + k] = 0;
        }
        exchange(sweep, &strip, step ? n : first + height, &tile);
        for (int k = 0; k < height; k++)
            sweep->v[first + k] = kept[k];
        if (step)
            step_tile(sweep, first, height, &strip, step, context);
        tile = retire(sweep, first, height, &strip);
    }
    exchange(sweep, &strip, tile.first, &tile);
}

void sb_dense_sweep_prime(sb_run *run, const sb_dense_sweep *sweep) {
    memset(sweep->room, 0, (size_t)sb_dense_sweep_room(sweep->view.n) * sizeof *sweep->room);
    memset(sweep->column, 0, (size_t)sweep->view.n * sizeof *sweep->column);
    pass(run, sweep, NULL, NULL);
}

void sb_dense_sweep_run(sb_run *run, const sb_dense_sweep *sweep, sb_step step, void *context) {
    pass(run, sweep, step, context);
}
