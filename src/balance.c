/* The public entry points. A call surveys, solves, constrains, applies and certifies. */
#include "balance.h"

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
    if (j->run.options.initial || !sb_take_short_path(j, x)) {
        if (!sb_solve_blocks(&j->run, j->matrix, &j->blocks, x, &j->sums_in_range))
            return false;
        if (!sb_constrain(&j->run, j->matrix, &j->blocks, x, &j->sums_in_range))
            return false;
    }
    return !b || sb_apply_and_certify(j, x, b);
}

/* The caller's start in the stages' orientation, or zeros. */
static bool start(sb_job *j, double *x) {
    const double *initial = j->run.options.initial;
    for (int32_t i = 0; i < j->given.pattern.n; i++) {
        x[i] = !initial ? 0 : j->given.transposed ? -initial[i] : initial[i];
        if (!isfinite(x[i]))
            return sb_refuse(&j->run, "initial holds a NaN or an infinity");
    }
    return true;
}

static void list_blocks(const sb_job *j, int64_t *blocks) {
    for (int32_t i = 0; i < j->given.pattern.n && blocks; i++)
        blocks[i] = j->blocks.of ? j->blocks.of[i] : 0;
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
    } else if (sb_ok(&j.run) && start(&j, x) && balance(&j, x, b)) {
        /* Adding to zero, or subtracting from it, leaves no negative zero. */
        for (int32_t i = 0; i < n; i++)
            x[i] = j.given.transposed ? 0 - x[i] : 0 + x[i];
        list_blocks(&j, blocks);
    }
    sb_release(&j.pool);
    return sb_run_end(&j.run, report);
}

strictbal_status sb_components(const strictbal_matrix *a, int64_t *blocks,
                               const strictbal_options *options, strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 2048);
    sb_job j = {.run = sb_run_begin(options, report), .pool = pool};
    if (survey(&j, a) && sb_matrix_check(&j.run, j.matrix))
        list_blocks(&j, blocks);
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
