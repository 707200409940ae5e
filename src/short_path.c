#include "short_path.h"

#include "solve/sweeps/anderson.h"

/* Beyond it the plain path costs no more, and an attempt that fails would be made twice. */
enum { MOST_ORDER = 64 };

bool sb_take_short_path(sb_job *j, double *x) {
    const strictbal_options *options = &j->run.options;
    const int32_t n = j->matrix->pattern.n;
    /* A budget or a callback would notice an attempt that fails. */
    if (n > MOST_ORDER || j->blocks.of || options->radix || options->max_condition > 0 ||
        options->max_steps >= 0 || options->callback)
        return false;
    if (sb_solve_small(&j->run, j->matrix, &j->blocks, x)) {
        const sb_range range = sb_range_of(x, n);
        for (int32_t i = 0; i < n; i++)
            x[i] -= (range.low + range.high) / 2;
        if (sb_matrix_is_roomy(j->matrix, x))
            return j->sums_in_range = true;
    }
    memset(x, 0, (size_t)n * sizeof *x);
    j->run.report.steps = 0;
    return false;
}
