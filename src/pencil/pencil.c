/* strictbal_balance_pencil: check, unit, scales, write, certify. */
#include "exact.h"
#include "result.h"
#include "scaling.h"
#include "unit.h"

#define FARTHEST_UNIT 0x1p16

static const char *fault_in(const sb_run *run, int64_t count, const strictbal_matrix *a,
                            const strictbal_equivalence *scaling) {
    if (count < 2 || count > INT32_MAX)
        return "the number of coefficients must be between 2 and 2^31 - 1";
    if (!a || !scaling)
        return "the coefficients or the scaling are NULL";
    if (scaling->unit_is_fixed && !(fabs(scaling->log2_unit) <= FARTHEST_UNIT))
        return "a fixed log2_unit must be between -65536 and 65536";
    if (scaling->unit_is_fixed && run->options.radix &&
        scaling->log2_unit != floor(scaling->log2_unit))
        return "with a radix, the unit must be a power of two";
    return NULL;
}

static bool is_apart(int32_t count, const strictbal_matrix *a, void *const *b, int32_t k) {
    for (int32_t other = 0; other < count; other++)
        if (b[k] == a[other].values || (other < k && b[k] == b[other]))
            return false;
    return b[k] != NULL;
}

static bool open_coefficient(sb_run *run, sb_pool *pool, int32_t count, const strictbal_matrix *a,
                             int32_t k, void *const *b, sb_matrix *matrix) {
    if (!sb_matrix_open(run, pool, &a[k], matrix))
        return false;
    if (a[k].n != a[0].n || a[k].type != a[0].type)
        return sb_refuse(run, "the coefficients must be of one order n and one type");
    if (b && sb_entry_count(&matrix->pattern) > 0 && !is_apart(count, a, b, k))
        return sb_refuse(run, "each b[k] must be an array of its own, apart from the input");
    return sb_poll(run, count) && sb_matrix_check(run, matrix);
}

static bool open_pencil(sb_run *run, sb_pool *pool, const strictbal_matrix *a, void *const *b,
                        strictbal_equivalence *scaling, sb_pencil *pencil) {
    pencil->coefficient = SB_TAKE(pool, sb_matrix, pencil->count);
    for (int32_t k = 0; k < pencil->count && sb_allocated(run, pool); k++)
        if (!open_coefficient(run, pool, pencil->count, a, k, b, &pencil->coefficient[k]) &&
            run->status >= STRICTBAL_BAD_ARGUMENT)
            scaling->coefficient = k;
    pencil->n = sb_ok(run) ? (int32_t)a->n : 0;
    return sb_ok(run);
}

/* Rows and columns share one free factor. A whole one leaves every product as it is. */
static void share_evenly(sb_pencil_scales *scales, int32_t n) {
    const sb_range row = sb_range_of(scales->row, n), column = sb_range_of(scales->column, n);
    const double excess = trunc((row.low + row.high - column.low - column.high) / 4);
    for (int32_t i = 0; i < n; i++) {
        scales->row[i] -= excess;
        scales->column[i] += excess;
    }
}

static void judge(sb_run *run, double imbalance) {
    const double eps = run->options.eps;
    run->report.imbalance = imbalance;
    if (imbalance <= (run->options.radix ? 3 + 4 * eps : eps))
        run->report.outcome = STRICTBAL_CONVERGED;
    else if (run->report.outcome == STRICTBAL_UNMEASURED)
        run->report.outcome = STRICTBAL_OUT_OF_DIGITS;
}

static void balance(sb_run *run, sb_pencil *pencil, bool unit_is_fixed, void *const *b,
                    sb_pencil_scales *scales) {
    for (int32_t i = 0; i < pencil->n; i++)
        scales->matched[i] = i;
    if (!unit_is_fixed)
        sb_choose_unit(run, pencil, scales);
    if (sb_ok(run))
        sb_scale_pencil(run, pencil, run->options.eps / 2,
                        scales); /* the other half is for rounding */
    if (!sb_ok(run))
        return;
    share_evenly(scales, pencil->n);
    if ((run->options.radix && !sb_make_exact(run, pencil, unit_is_fixed, scales)) || !b ||
        !sb_write_pencil(run, pencil, scales, b))
        return;
    for (int32_t k = 0; k < pencil->count; k++)
        pencil->coefficient[k].values = b[k];
    const double imbalance = sb_measure_pencil(run, pencil, scales);
    if (sb_ok(run))
        judge(run, imbalance);
}

/* Adding to zero leaves no negative zero. */
static void hand_over(const sb_pencil_scales *scales, int32_t n, strictbal_equivalence *scaling) {
    scaling->log2_unit = 0 + scales->unit;
    for (int32_t i = 0; i < n; i++) {
        if (scaling->log2_row)
            scaling->log2_row[i] = 0 + scales->row[i];
        if (scaling->log2_column)
            scaling->log2_column[i] = 0 + scales->column[i];
        if (scaling->row_blocks)
            scaling->row_blocks[i] = scales->row_block[i];
        if (scaling->column_blocks)
            scaling->column_blocks[i] = scales->column_block[i];
    }
}

/* The core runs under these options too, and must not see those that do not count. */
static strictbal_options options_that_count(const strictbal_options *given) {
    strictbal_options options = strictbal_default_options();
    options.eps = given->eps;
    options.p = given->p;
    options.radix = given->radix;
    options.interrupted = given->interrupted;
    options.context = given->context;
    return options;
}

strictbal_status strictbal_balance_pencil(int64_t count, const strictbal_matrix *a, void *const *b,
                                          strictbal_equivalence *scaling,
                                          const strictbal_options *options,
                                          strictbal_report *report) {
    sb_run run = sb_run_begin(options, report);
    run.options = options_that_count(&run.options);
    if (scaling)
        scaling->coefficient = -1;
    const char *fault = fault_in(&run, count, a, scaling);
    if (fault) {
        sb_refuse(&run, fault);
        return sb_run_end(&run, report);
    }

    SB_POOL_WITH_ROOM(pool, 2048);
    sb_pencil pencil = {.count = (int32_t)count};
    if (sb_ok(&run) && open_pencil(&run, &pool, a, b, scaling, &pencil)) {
        sb_pencil_scales scales = {.row = SB_TAKE(&pool, double, pencil.n),
                                   .column = SB_TAKE(&pool, double, pencil.n),
                                   .unit = scaling->unit_is_fixed ? scaling->log2_unit : 0,
                                   .row_block = SB_TAKE(&pool, int32_t, pencil.n),
                                   .column_block = SB_TAKE(&pool, int32_t, pencil.n),
                                   .matched = SB_TAKE(&pool, int32_t, pencil.n)};
        if (pencil.n == 0)
            judge(&run, 0);
        if (sb_allocated(&run, &pool) && pencil.n > 0)
            balance(&run, &pencil, scaling->unit_is_fixed, b, &scales);
        run.report.block_count = scales.block_count;
        if (sb_ok(&run))
            hand_over(&scales, pencil.n, scaling);
    }
    sb_release(&pool);
    return sb_run_end(&run, report);
}
