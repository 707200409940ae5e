#include "dense_sums.h"

#include <string.h>

/* Each part has column sums of its own, added up in a fixed order afterwards. */
static int32_t part_count(int32_t n) {
    int32_t parts = 1;
    while (parts < 64 && n / parts >= 512 && n >= 768)
        parts *= 2;
    return parts;
}

/* The column sums of each part but the first. */
double *sb_dense_sums_scratch(sb_pool *pool, int32_t n) {
    return part_count(n) > 1 ? SB_TAKE(pool, double, sb_padded(n) * (part_count(n) - 1)) : NULL;
}

static double *columns_of(const sb_dense_sums *sums, int32_t part) {
    return part == 0 ? sums->column : sums->scratch + (part - 1) * sb_padded(sums->view.n);
}

static void sum_part(void *context, int32_t part, int32_t begin, int32_t end) {
    const sb_dense_sums *sums = context;
    const sb_kernels *kernels = sb_kernels_in_use();
    double *column = columns_of(sums, part);
    memset(column, 0, (size_t)sums->view.n * sizeof *column);
    /* As many rows at a time as stay in the first-level cache. */
    const int32_t cached = SB_STRIP * (1 + 256 / (sums->view.n + 1));
    const int32_t most = sums->produce ? cached : end - begin;
    for (int32_t i = begin, rows; i < end; i += rows) {
        rows = end - i < most ? end - i : most;
        if (sums->produce)
            sums->produce(sums->context, part, i, i + rows);
        kernels->sum_rows_inside(&sums->view, sums->label, i, i + rows, sums->u, sums->v, sums->row,
                                 column);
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
