#include "dense_small.h"

#include <float.h>

#define LEAST_EPS 0x1p-36 /* nearer to rounding, the tolerance needs the driver's care */
#define NEAR 100.0        /* the ratio of sums up to which a quadratic model is of use */
#define ROUNDING 0x1p-46  /* of the total */

/* Four steps cost about one sweep. So many must divide the gap by GAIN, or sweeps would do better.
 */
enum { PATIENCE = 8, GAIN = 3 };

/* The ratio of sums to aim at, or 0 if the options are not for this solver. */
static double aim_of(const strictbal_options *options, const sb_matrix *matrix) {
    const double unit = sb_is_single(matrix->type) && !options->radix ? FLT_EPSILON : 0;
    const double eps = options->eps - 2 * unit * (1 + options->eps) - 0x1p-40;
    if (options->method != STRICTBAL_AUTO || options->diagonal || eps < sb_max(LEAST_EPS, unit))
        return 0;
    return options->p == 2 ? (1 + eps) * (1 + eps) : 1 + eps;
}

/* log2 of the worst ratio, linear between the powers of two. */
static double gap_of(sb_small_sums sums) {
    const sb_wide ratio = sb_wide_of(sums.worst);
    return (double)ratio.exponent + (ratio.mantissa - 1);
}

/* What underflowed is below the rounding of these sums, and the padding below that of the total. */
static bool is_trusted(sb_small_sums sums) {
    return sums.lightest >= SB_IDLE_SUM && sums.total > 0x1p60 * SB_IDLE_SUM &&
           sums.total < 1 / SB_IDLE_SUM;
}

static bool is_no_worse(sb_small_sums sums, sb_small_sums before) {
    return is_trusted(sums) && sums.total <= before.total * (1 + ROUNDING);
}

/* Move every index, and take half of it back if that overshoots. Half of Jacobi's step settles a
 * pair exactly. False, with v as it was, if the total has risen even so. */
static bool step(const sb_kernels *kernels, sb_small *s, sb_small_sums *sums) {
    const sb_small_sums before = *sums;
    const bool is_near = before.worst <= NEAR && s->n > 2;
    (is_near ? kernels->secant_small : kernels->jacobi_small)(s);
    *sums = kernels->sum_small(s);
    if (is_no_worse(*sums, before) && (is_near || gap_of(*sums) < 0.75 * gap_of(before)))
        return true;
    for (int32_t i = 0; i < s->n; i++) {
        s->v[i] = sqrt(s->v[i] * s->old[i]);
        s->u[i] = 1 / s->v[i];
        s->step[i] /= 2;
    }
    *sums = kernels->sum_small(s);
    if (is_no_worse(*sums, before))
        return true;
    memcpy(s->v, s->old, (size_t)s->n * sizeof *s->v);
    return false;
}

static bool iterate(sb_run *run, sb_small *s, sb_small_sums sums, double aim) {
    const sb_kernels *kernels = sb_kernels_in_use();
    double best = gap_of(sums), to_beat = best / GAIN;
    for (int count = 1; sums.worst > aim; count++) {
        if (!sb_poll(run, s->n * s->n) || !sb_spend(run, s->n) || !step(kernels, s, &sums))
            return false;
        if (run->options.callback &&
            !sb_announce(run, STRICTBAL_CYCLIC, pow(sums.worst, 1 / run->options.p) - 1))
            break;
        best = sb_min(best, gap_of(sums));
        if (count % PATIENCE == 0 && best > to_beat)
            break;
        if (count % PATIENCE == 0)
            to_beat = best / GAIN;
    }
    return sums.worst <= aim;
}

bool sb_solve_small(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x) {
    const int32_t n = matrix->pattern.n;
    const double p = run->options.p, aim = aim_of(&run->options, matrix);
    sb_view view;
    if (n > SB_SMALL_ORDER || blocks->of || aim == 0 || !sb_matrix_view(matrix, p, &view))
        return false;
    for (int32_t i = 0; i < n; i++)
        if (x[i] != 0)
            return false;

    sb_pool pool = {0};
    sb_small s;
    double few[SB_FEW * SB_FEW];
    s.weights = n <= SB_FEW ? few : SB_TAKE(&pool, double, sb_padded(n) * sb_padded(n));
    bool is_balanced = false;
    if (sb_allocated(run, &pool)) {
        sb_kernels_in_use()->start_small(&view, &s);
        const sb_small_sums sums = sb_kernels_in_use()->sum_small(&s);
        /* Finite sums stand in for a pass to check the values. */
        if (is_trusted(sums) && !matrix->checked) {
            matrix->checked = true;
            matrix->extent = (sb_extent){0, p == 2 ? sqrt(sums.total) : sums.total};
        }
        is_balanced = is_trusted(sums) && iterate(run, &s, sums, aim);
        for (int32_t i = 0; i < n; i++)
            x[i] = log2(s.v[i]) * (p == 2 ? 0.5 : 1);
    }
    sb_release(&pool);
    return is_balanced && sb_ok(run);
}
