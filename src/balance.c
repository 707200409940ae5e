/* The public entry points. A call surveys, solves, constrains, applies and certifies. */
#include "certify.h"
#include "constrain/constrain.h"
#include "deliver.h"
#include "matrix/compress.h"
#include "short_path.h"
#include "solve_blocks.h"

/* Check the description, compress what is mostly zeros, and find the components. */
static bool survey(sb_job *j, const strictbal_matrix *a) {
    if (!sb_matrix_open(&j->run, &j->pool, a, &j->given))
        return false;
    j->matrix = sb_compress(&j->run, &j->pool, &j->given, &j->sparse) ? &j->sparse : &j->given;
    sb_matrix_test_triangle(&j->run, j->matrix);
    if (!sb_ok(&j->run) || !sb_find_blocks(&j->run, &j->pool, j->matrix, &j->blocks))
        return false;
    j->run.report.block_count = j->blocks.count;
    return true;
}

/* The stages after the survey, from log-scales x that are all zero. */
static bool balance(sb_job *j, double *x, void *b) {
    if (!sb_take_short_path(j, x)) {
        if (!sb_solve_blocks(&j->run, j->matrix, &j->blocks, x, &j->sums_in_range))
            return false;
        if (!sb_constrain(&j->run, j->matrix, &j->blocks, x, &j->sums_in_range))
            return false;
    }
    return !b || sb_apply_and_certify(j, x, b);
}

strictbal_status strictbal_balance(const strictbal_matrix *a, void *b, double *log2_scale,
                                   int64_t *blocks, const strictbal_options *options,
                                   strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 2048);
    sb_job j = {.run = sb_run_begin(options, report), .pool = pool};
    const int32_t n = survey(&j, a) ? j.given.pattern.n : 0;
    double *x = log2_scale ? log2_scale : SB_TAKE(&j.pool, double, n);
    if (sb_allocated(&j.run, &j.pool) && n == 0) {
        j.run.report.imbalance = 0;
        j.run.report.outcome = STRICTBAL_CONVERGED;
    } else if (sb_ok(&j.run) && balance(&j, memset(x, 0, (size_t)n * sizeof *x), b)) {
        /* Adding to zero, or subtracting from it, leaves no negative zero. */
        for (int32_t i = 0; i < n; i++)
            x[i] = j.given.transposed ? 0 - x[i] : 0 + x[i];
        for (int32_t i = 0; i < n && blocks; i++)
            blocks[i] = j.blocks.of ? j.blocks.of[i] : 0;
    }
    sb_release(&j.pool);
    return sb_run_end(&j.run, report);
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
    if (survey(&j, a) && sb_matrix_check(&j.run, j.matrix))
        j.run.report.imbalance = sb_measure(&j.run, j.matrix, &j.blocks, kind, NULL, NULL);
    sb_release(&j.pool);
    return sb_run_end(&j.run, report);
}
