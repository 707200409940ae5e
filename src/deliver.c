#include "deliver.h"

#include "apply.h"
#include "certify.h"
#include "constrain/norms.h"
#include "matrix/compress.h"

static void judge(sb_run *run, bool is_decoupled) {
    const double bound = run->options.radix ? 1 + 2 * run->options.eps : run->options.eps;
    if (run->report.imbalance <= bound && is_decoupled)
        run->report.outcome = STRICTBAL_CONVERGED;
    else if (run->report.outcome == STRICTBAL_UNMEASURED)
        run->report.outcome = is_decoupled ? STRICTBAL_OUT_OF_DIGITS : STRICTBAL_OUT_OF_RANGE;
}

/* Write B into `out` and measure it there. */
static void write_and_measure(sb_job *j, const sb_matrix *a, const double *x, void *out) {
    sb_scaling scaling;
    if (!sb_scaling_new(&j->run, &j->pool, a, x, out, &scaling) ||
        (out == j->given.values && !sb_commit(&j->run)))
        return;
    scaling.has_groups = j->groups.of;
    sb_matrix b = *a;
    b.values = out;
    j->run.report.imbalance = sb_measure(&j->run, &b, &j->blocks, &j->groups,
                                         STRICTBAL_STRICT_IMBALANCE, sb_apply_rows, &scaling);
    if (sb_ok(&j->run))
        judge(&j->run, sb_is_decoupled(&j->run, &b, &j->blocks));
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
static void deliver_through_copy(sb_job *j, const double *x, void *b) {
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
    write_and_measure(j, &packed, x, copy);
    packed.values = copy;
    if (sb_commit(&j->run))
        copy_rows(&j->run, &packed, pattern, b);
}

bool sb_apply_and_certify(sb_job *j, const double *x, void *b) {
    const bool in_place = b == j->given.values;
    if (j->matrix == &j->sparse) {
        write_and_measure(j, j->matrix, x, (void *)j->sparse.values);
        if (!in_place || sb_commit(&j->run))
            sb_expand(&j->run, &j->sparse, &j->given, b);
    } else if (in_place && !(j->sums_in_range && sb_matrix_is_roomy(j->matrix, x))) {
        deliver_through_copy(j, x, b);
    } else {
        write_and_measure(j, j->matrix, x, b);
    }
    return sb_ok(&j->run);
}
