/* The public entry points: check, components, solve, apply, certify. */
#include "apply.h"
#include "certify.h"
#include "constrain/constrain.h"
#include "matrix/compress.h"

typedef struct {
    sb_run run;
    sb_pool pool;
    sb_matrix given;
    sb_matrix sparse;
    sb_matrix *matrix; /* the one to work on: `given`, or its sparse copy */
    sb_blocks blocks;
    bool is_ordinary; /* one pass of the kernels can measure B */
} job;

static bool open_job(job *j, const strictbal_matrix *a) {
    if (!sb_matrix_open(&j->run, &j->pool, a, &j->given))
        return false;
    j->matrix = sb_compress(&j->run, &j->pool, &j->given, &j->sparse) ? &j->sparse : &j->given;
    if (!sb_ok(&j->run) || !sb_find_blocks(&j->run, &j->pool, j->matrix, &j->blocks))
        return false;
    j->run.report.block_count = j->blocks.count;
    return true;
}

static strictbal_status close_job(job *j, strictbal_report *report) {
    sb_release(&j->pool);
    return sb_run_end(&j->run, report);
}

/* Write B into `out` and measure it there. */
static void apply_and_certify(job *j, const sb_matrix *a, const double *x, void *out) {
    sb_scaling scaling;
    if (!sb_scaling_new(&j->run, &j->pool, a, x, out, &scaling) ||
        (out == j->given.values && !sb_commit(&j->run)))
        return;
    sb_matrix b = *a;
    b.values = out;
    j->run.report.imbalance =
        sb_measure(&j->run, &b, &j->blocks, STRICTBAL_STRICT_IMBALANCE, sb_apply_rows, &scaling);
}

static void copy_rows(sb_run *run, const sb_matrix *from, const sb_pattern *layout, char *to) {
    const size_t size = sb_type_size(from->type);
    if (!sb_is_dense(layout))
        memcpy(to, from->values, (size_t)sb_entry_count(layout) * size);
    for (int32_t i = 0; sb_is_dense(layout) && i < layout->n && sb_poll(run, layout->n); i++)
        memcpy(to + (size_t)(i * layout->ld) * size, sb_address(from, i * from->pattern.ld),
               (size_t)layout->n * size);
}

/* Writing over the input cannot be interrupted, so it has to be brief. Unless one quick pass does
 * everything, B is made and measured elsewhere first. */
static void deliver_through_copy(job *j, const double *x, void *b) {
    const sb_pattern *pattern = &j->matrix->pattern;
    sb_matrix packed = j->given;
    char *copy = sb_take(&j->pool, sb_entry_count(pattern), sb_type_size(packed.type));
    if (!sb_allocated(&j->run, &j->pool))
        return;
    if (pattern->ld > pattern->n && sb_is_dense(pattern)) { /* the copy has no padding */
        packed.pattern.ld = pattern->n;
        packed.values = copy;
        copy_rows(&j->run, &j->given, &packed.pattern, copy);
    }
    apply_and_certify(j, &packed, x, copy);
    packed.values = copy;
    if (sb_commit(&j->run))
        copy_rows(&j->run, &packed, pattern, b);
}

static void deliver(job *j, const double *x, void *b) {
    const bool in_place = b == j->given.values;
    if (j->matrix == &j->sparse) {
        apply_and_certify(j, j->matrix, x, (void *)j->sparse.values);
        if (!in_place || sb_commit(&j->run))
            sb_expand(&j->run, &j->sparse, &j->given, b);
    } else if (in_place && !(j->is_ordinary && sb_is_roomy(j->matrix, x))) {
        deliver_through_copy(j, x, b);
    } else {
        apply_and_certify(j, j->matrix, x, b);
    }
}

static void judge(sb_run *run) {
    const double bound = run->options.radix ? 1 + 2 * run->options.eps : run->options.eps;
    if (run->report.imbalance <= bound)
        run->report.outcome = STRICTBAL_CONVERGED;
    else if (run->report.outcome == STRICTBAL_UNMEASURED)
        run->report.outcome = STRICTBAL_OUT_OF_DIGITS;
}

static void balance(job *j, void *b, double *log2_scale, int64_t *blocks) {
    const int32_t n = j->given.pattern.n;
    double *x = log2_scale ? log2_scale : SB_TAKE(&j->pool, double, n);
    if (!sb_allocated(&j->run, &j->pool))
        return;
    memset(x, 0, (size_t)n * sizeof *x);
    if (!sb_choose_scales(&j->run, j->matrix, &j->blocks, x, &j->is_ordinary))
        return;
    if (b)
        deliver(j, x, b);
    if (b && sb_ok(&j->run))
        judge(&j->run);
    /* Adding to zero, or subtracting from it, leaves no negative zero. */
    for (int32_t i = 0; i < n; i++)
        x[i] = j->given.transposed ? 0 - x[i] : 0 + x[i];
    for (int32_t i = 0; i < n && blocks; i++)
        blocks[i] = j->blocks.of ? j->blocks.of[i] : 0;
}

strictbal_status strictbal_balance(const strictbal_matrix *a, void *b, double *log2_scale,
                                   int64_t *blocks, const strictbal_options *options,
                                   strictbal_report *report) {
    job j = {.run = sb_run_begin(options, report)};
    if (!open_job(&j, a))
        return close_job(&j, report);
    if (a->n > 0) {
        balance(&j, b, log2_scale, blocks);
    } else {
        j.run.report.imbalance = 0;
        judge(&j.run);
    }
    return close_job(&j, report);
}

strictbal_status strictbal_imbalance(const strictbal_matrix *a, strictbal_kind kind,
                                     const strictbal_options *options, strictbal_report *report) {
    job j = {.run = sb_run_begin(options, report)};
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
