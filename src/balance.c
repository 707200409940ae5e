/* The public entry points. A call surveys, solves, constrains, applies and certifies. */
#include "balance.h"

#include "certify.h"
#include "matrix/compress.h"
#include "scales.h"

/* Check the description, compress what is mostly zeros, and find the groups and the components. */
static bool survey(sb_job *j, const strictbal_matrix *a) {
    sb_run *run = &j->run;
    if (!sb_matrix_open(run, &j->pool, a, &j->given))
        return false;
    j->matrix = sb_compress(run, &j->pool, &j->given, &j->sparse) ? &j->sparse : &j->given;
    if (a->n > 32) /* a smaller triangle is found sooner with the components */
        sb_matrix_test_triangle(run, j->matrix);
    if (run->options.groups)
        sb_find_groups(run, &j->pool, j->matrix, &j->groups, &j->blocks);
    if (!j->groups.of && sb_ok(run))
        sb_find_blocks(run, &j->pool, j->matrix, &j->blocks);
    run->report.block_count = j->blocks.count;
    return sb_ok(run);
}

/* Copy log-scales between the caller's orientation and that of the rows. Adding to zero, or
 * subtracting from it, leaves no negative zero. */
static void orient(const sb_job *j, const double *from, double *to) {
    for (int32_t i = 0; i < j->given.pattern.n; i++)
        to[i] = j->given.transposed ? 0 - from[i] : 0 + from[i];
}

static bool start(sb_job *j, double *x) {
    const int32_t n = j->given.pattern.n;
    if (!j->run.options.initial)
        memset(x, 0, (size_t)n * sizeof *x);
    else if (sb_check_initial(&j->run, j->run.options.initial, n) && SB_TOUCH(&j->run, x, n))
        orient(j, j->run.options.initial, x);
    return sb_ok(&j->run);
}

static void list_blocks(const sb_job *j, int64_t *blocks) {
    for (int32_t i = 0; i < j->given.pattern.n && blocks; i++)
        blocks[i] = j->blocks.of ? j->blocks.of[i] : 0;
}

strictbal_status strictbal_balance(const strictbal_matrix *a, void *b, double *log2_scale,
                                   int64_t *blocks, const strictbal_options *options,
                                   strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 4096);
    sb_job j = {.run = sb_run_begin(options, report), .pool = pool};
    const int32_t n = survey(&j, a) ? j.given.pattern.n : 0;
    if (sb_ok(&j.run) && a->index_bits && !sb_is_single(a->type) && b != a->values)
        j.given.room = b; /* its pages have to be brought in anyway */
    /* The start may be log2_scale itself, and has to outlive a failure. */
    double *x = log2_scale && !j.run.options.initial ? log2_scale : SB_TAKE(&j.pool, double, n);
    if (sb_allocated(&j.run, &j.pool) && n == 0) {
        j.run.report.imbalance = 0;
        j.run.report.outcome = STRICTBAL_CONVERGED;
    } else if (sb_ok(&j.run) && start(&j, x) && sb_find_scales(&j, x) &&
               (!b || sb_apply_and_certify(&j, x, b))) {
        if (log2_scale)
            orient(&j, x, log2_scale);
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
        j.run.report.imbalance =
            sb_measure(&j.run, j.matrix, &j.blocks, &j.groups, kind, NULL, NULL);
    sb_release(&j.pool);
    return sb_run_end(&j.run, report);
}
