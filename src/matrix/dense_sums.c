#include "dense_sums.h"

#include <string.h>

/* Each part has column sums of its own, added up in a fixed order afterwards. */
static int32_t part_count(int32_t n) {
    int32_t parts = 1;
    while (parts < 64 && n / parts >= 512 && n >= 768)
        parts *= 2;
    return parts;
}

/* The column sums of each part but the first; then, if labelled, a strip of weights for each. */
double *sb_dense_sums_scratch(sb_pool *pool, int32_t n, bool labelled) {
    const int32_t arrays = part_count(n) - 1 + (labelled ? part_count(n) * SB_STRIP : 0);
    return arrays > 0 ? SB_TAKE(pool, double, sb_padded(n) * arrays) : NULL;
}

static double *columns_of(const sb_dense_sums *sums, int32_t part) {
    return part == 0 ? sums->column : sums->scratch + (part - 1) * sb_padded(sums->view.n);
}

/* Up to SB_STRIP rows. */
static void sum_labelled_strip(const sb_dense_sums *sums, int32_t part, int32_t first,
                               int32_t rows) {
    const sb_kernels *kernels = sb_kernels_in_use();
    const int32_t n = sums->view.n;
    double *weights = sums->scratch + (part_count(n) - 1 + part * SB_STRIP) * sb_padded(n);
    sb_strip strip = {.weights = weights, .stride = sb_padded(n)};
    for (int32_t k = 0; k < SB_STRIP; k++)
        strip.next[k] = weights + k * sb_padded(n);
    memset(weights + rows * sb_padded(n), 0,
           (size_t)((SB_STRIP - rows) * sb_padded(n)) * sizeof *weights);
    for (int32_t k = 0, i = first; k < rows; k++, i++) {
        const sb_labelled_row row = sb_labelled_row_of(&sums->view, sums->label, i, sums->v);
        kernels->weigh_inside(&row, 1, weights + k * sb_padded(n));
        weights[k * sb_padded(n) + i] = 0;
        strip.factor[k] = sums->u[i];
    }
    kernels->sweep_strip(SB_ABS_FLOAT64, &strip, n, sums->v, columns_of(sums, part));
    memcpy(sums->row + first, strip.dot, (size_t)rows * sizeof *strip.dot);
}

static void sum_part(void *context, int32_t part, int32_t begin, int32_t end) {
    const sb_dense_sums *sums = context;
    const sb_kernels *kernels = sb_kernels_in_use();
    double *column = columns_of(sums, part);
    memset(column, 0, (size_t)sums->view.n * sizeof *column);
    /* As many rows at a time as stay in the first-level cache. */
    const int32_t cached = SB_STRIP * (1 + 256 / (sums->view.n + 1));
    const int32_t most = sums->label ? SB_STRIP : sums->produce ? cached : end - begin;
    for (int32_t i = begin, rows; i < end; i += rows) {
        rows = end - i < most ? end - i : most;
        if (sums->produce)
            sums->produce(sums->context, part, i, i + rows);
        if (sums->label)
            sum_labelled_strip(sums, part, i, rows);
        else
            kernels->sum_rows(&sums->view, i, i + rows, sums->u, sums->v, sums->row, column);
    }
}

void sb_dense_sums_run(sb_run *run, sb_dense_sums *sums) {
    const int32_t n = sums->view.n, parts = part_count(n);
    sb_for_parts(run, (sb_workload){n, (int64_t)n * n}, parts, sum_part, sums);
    for (int32_t part = 1; part < parts && sb_ok(run); part++) {
        const double *partial = columns_of(sums, part);
        for (int32_t j = 0; j < n; j++)
            sums->column[j] += partial[j];
    }
}
