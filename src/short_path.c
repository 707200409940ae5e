#include "short_path.h"

#include "base/whole_steps.h"
#include "solve/small.h"

#include <float.h>

/* Beyond it the plain path costs no more, and an attempt that fails would be made twice. */
enum { MOST_ORDER = 64 };

/* Rounding x can leave an index's norms 4 apart. Whole steps, in Osborne's order, bring them within
 * 2 + eps. Returns whether they have, and leave every entry exact. */
static bool round_to_powers_of_two(sb_job *j, const sb_view *view, double *x) {
    const int32_t n = view->n;
    const double p = j->run.options.p, aim = sb_power(2 + j->run.options.eps, p);
    double u[MOST_ORDER], v[MOST_ORDER], row[MOST_ORDER], column[MOST_ORDER];
    sb_round_scales(x, n, 1, 0.5, x);
    for (int32_t i = 0; i < n; i++) {
        v[i] = sb_ldexp(1, (int64_t)(p * x[i]));
        u[i] = 1 / v[i];
    }
    for (int32_t i = 0, quiet = 0; quiet < n; i = i + 1 < n ? i + 1 : 0) {
        if (quiet++ == 0) {
            memset(column, 0, (size_t)n * sizeof *column);
            sb_kernels_in_use()->sum_rows(view, 0, n, u, v, row, column);
        }
        const double ratio = row[i] * u[i] / (column[i] * v[i]);
        if (ratio <= aim && ratio * aim >= 1)
            continue;
        if (!isnormal(ratio) || !sb_poll(&j->run, n * n) || !sb_spend(&j->run, 1))
            return false;
        x[i] += round(log2(ratio) / (2 * p));
        v[i] = sb_ldexp(1, (int64_t)(p * x[i]));
        u[i] = 1 / v[i];
        quiet = 0;
    }
    return sb_ldexp(j->matrix->extent.smallest,
                    -(int64_t)(sb_range_of(x, n).high - sb_range_of(x, n).low)) >=
           (sb_is_single(j->matrix->type) ? FLT_MIN : DBL_MIN);
}

bool sb_take_short_path(sb_job *j, double *x) {
    const strictbal_options *options = &j->run.options;
    const int32_t n = j->matrix->pattern.n;
    sb_view view;
    /* A budget or a callback would notice an attempt that fails. */
    if (n > MOST_ORDER || j->blocks.of || options->max_condition > 0 || options->max_steps >= 0 ||
        options->callback)
        return false;
    if (options->radix &&
        !(sb_matrix_view(j->matrix, options->p, &view) && sb_matrix_check(&j->run, j->matrix)))
        return false;
    if (sb_solve_small(&j->run, options, j->matrix, &j->blocks, x)) {
        const sb_range range = sb_range_of(x, n);
        for (int32_t i = 0; i < n; i++)
            x[i] -= (range.low + range.high) / 2;
        if ((!options->radix || round_to_powers_of_two(j, &view, x)) &&
            sb_matrix_is_roomy(j->matrix, x))
            return j->sums_in_range = true;
    }
    memset(x, 0, (size_t)n * sizeof *x);
    j->run.report.steps = 0;
    return false;
}
