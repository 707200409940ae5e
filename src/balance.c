/* The public entry points, and their stages in order. */
#include "certify.h"
#include "constrain/constrain.h"
#include "constrain/free_minimum.h"
#include "deliver.h"
#include "matrix/compress.h"
#include "short_path.h"

/* Check, compress, and find the components. */
static bool open_job(sb_job *j, const strictbal_matrix *a) {
    if (!sb_matrix_open(&j->run, &j->pool, a, &j->given))
        return false;
    j->matrix = sb_compress(&j->run, &j->pool, &j->given, &j->sparse) ? &j->sparse : &j->given;
    if (!sb_ok(&j->run) || !sb_find_blocks(&j->run, &j->pool, j->matrix, &j->blocks))
        return false;
    j->run.report.block_count = j->blocks.count;
    return true;
}

/* Solve and constrain; then apply and certify. */
static void balance(sb_job *j, void *b, double *log2_scale, int64_t *blocks) {
    const int32_t n = j->given.pattern.n;
    double *x = log2_scale ? log2_scale : SB_TAKE(&j->pool, double, n);
    if (!sb_allocated(&j->run, &j->pool))
        return;
    memset(x, 0, (size_t)n * sizeof *x);
    if (!sb_take_short_path(j, x) &&
        !(sb_solve_blocks(&j->run, j->matrix, &j->blocks, x, &j->is_ordinary) &&
          sb_constrain(&j->run, j->matrix, &j->blocks, x, &j->is_ordinary)))
        return;
    if (b)
        sb_deliver(j, x, b);
    /* Adding to zero, or subtracting from it, leaves no negative zero. */
    for (int32_t i = 0; i < n; i++)
        x[i] = j->given.transposed ? 0 - x[i] : 0 + x[i];
    for (int32_t i = 0; i < n && blocks; i++)
        blocks[i] = j->blocks.of ? j->blocks.of[i] : 0;
}

static strictbal_status close_job(sb_job *j, strictbal_report *report) {
    sb_release(&j->pool);
    return sb_run_end(&j->run, report);
}

strictbal_status strictbal_balance(const strictbal_matrix *a, void *b, double *log2_scale,
                                   int64_t *blocks, const strictbal_options *options,
                                   strictbal_report *report) {
    sb_job j = {.run = sb_run_begin(options, report)};
    if (open_job(&j, a) && a->n > 0) {
        balance(&j, b, log2_scale, blocks);
    } else if (sb_ok(&j.run)) {
        j.run.report.imbalance = 0;
        j.run.report.outcome = STRICTBAL_CONVERGED;
    }
    return close_job(&j, report);
}

strictbal_status strictbal_imbalance(const strictbal_matrix *a, strictbal_kind kind,
                                     const strictbal_options *options, strictbal_report *report) {
    sb_job j = {.run = sb_run_begin(options, report)};
    if (!report)
        sb_refuse(&j.run, "the report, which holds the result, is NULL");
    if ((unsigned)kind > STRICTBAL_WEAK_IMBALANCE)
        sb_refuse(&j.run, "kind is not a strictbal_kind");
    if (kind == STRICTBAL_WEAK_IMBALANCE && isinf(j.run.options.p))
        sb_refuse(&j.run, "the weak imbalance needs a finite p");
    if (open_job(&j, a) && sb_matrix_check(&j.run, j.matrix))
        j.run.report.imbalance = sb_measure(&j.run, j.matrix, &j.blocks, kind, NULL, NULL);
    return close_job(&j, report);
}
