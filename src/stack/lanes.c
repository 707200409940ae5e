#include "lanes.h"

#include "gebal/gebal.h"

#include <float.h>

/* Beyond it the lanes outgrow the cache, and one matrix fills the vectors by itself. */
enum { MOST_ORDER = 40 };

#define LEAST_EPS 0x1p-36 /* nearer to rounding, the tolerance needs the plain path's care */

void sb_choose_lanes(sb_stack_call *call, const strictbal_options *options) {
    const double unit = sb_is_single(call->first.type) && !options->radix ? FLT_EPSILON : 0;
    const bool plain_norm =
        (options->p == 1 || options->p == 2) && !options->diagonal && !options->groups;
    call->lane_eps = sb_min(options->eps - 2 * unit * (1 + options->eps) - 0x1p-40, 0x1p100);
    call->bound = options->radix ? 1 + 2 * options->eps : options->eps;
    call->powers_of_two = options->radix;
    if (call->first.n < 2 || call->first.n > MOST_ORDER || call->work == SB_GEBAL_STRICT)
        call->in_lanes = false;
    else if (call->work == SB_GEBAL)
        call->in_lanes = sb_is_one_of(call->job, "BS");
    else if (call->work == SB_MEASURE)
        call->in_lanes = plain_norm && call->kind == STRICTBAL_STRICT_IMBALANCE;
    else
        call->in_lanes = plain_norm && options->method == STRICTBAL_AUTO && !options->initial &&
                         options->max_steps < 0 && options->max_condition == 0 &&
                         !options->callback && call->lane_eps >= sb_max(LEAST_EPS, unit);
}

sb_lanes sb_lanes_new(sb_pool *pool, const sb_stack_call *call, const strictbal_options *options) {
    const size_t vector = (size_t)sb_kernels_in_use()->lanes * sizeof(double);
    const int64_t n = call->first.n, parts = sb_parts(call->first.type);
    return (sb_lanes){.n = (int32_t)n,
                      .parts = (int32_t)parts,
                      .single = sb_is_single(call->first.type),
                      .transposed = call->first.order == STRICTBAL_COLUMN_MAJOR,
                      .squares = call->work == SB_GEBAL || options->p == 2,
                      .entry = sb_take(pool, n * n * parts, vector),
                      .weight = sb_take(pool, n * (n + 1), vector),
                      .u = sb_take(pool, n, vector),
                      .v = sb_take(pool, n, vector),
                      .x = sb_take(pool, n, vector)};
}

/* A member without padding moves as one line. */
typedef struct {
    int64_t count;
    int64_t length; /* in real numbers */
    int64_t step;   /* in bytes */
} lines;

static lines lines_of(const strictbal_matrix *a) {
    const int64_t count = a->ld == a->n ? 1 : a->n, parts = sb_parts(a->type);
    return (lines){count, (count == 1 ? a->n : 1) * a->n * parts,
                   a->ld * (int64_t)sb_type_size(a->type)};
}

/* Spare lanes repeat the first member. */
static void load(const sb_stack_call *call, const sb_lanes *lanes, int64_t first, int count) {
    const sb_kernels *kernels = sb_kernels_in_use();
    const lines of = lines_of(&call->first);
    const char *from = sb_member(call, first).values;
    const size_t stride = sb_member_offset(call, 1);
    for (int64_t i = 0; i < of.count; i++) {
        const void *line[SB_MOST_LANES];
        for (int k = 0; k < kernels->lanes; k++)
            line[k] = from + i * of.step + (k < count ? (size_t)k * stride : 0);
        kernels->load_lanes(lanes->single, line, of.length,
                            (double *)lanes->entry + i * of.length * kernels->lanes);
    }
}

/* The weights are no longer needed, and take what the other lanes store. */
static void store(const sb_lanes *lanes, bool single, const double *vectors, lines of, char *to,
                  size_t stride, unsigned done) {
    const sb_kernels *kernels = sb_kernels_in_use();
    for (int64_t i = 0; i < of.count; i++) {
        void *line[SB_MOST_LANES];
        for (int k = 0; k < kernels->lanes; k++)
            line[k] = done >> k & 1 ? to + i * of.step + (size_t)k * stride : lanes->weight;
        kernels->store_lanes(single, vectors + i * of.length * kernels->lanes, of.length, line);
    }
}

static void record(const sb_stack_call *call, const sb_lanes *lanes, int64_t member, int lane) {
    const strictbal_stack *stack = &call->stack;
    strictbal_report report = strictbal_empty_report();
    if (call->work == SB_GEBAL) {
        stack->lo[member] = 0;
        stack->hi[member] = lanes->n - 1;
    } else if (call->work == SB_MEASURE || call->b) {
        report.imbalance = lanes->imbalance[lane];
        report.outcome = STRICTBAL_CONVERGED;
    }
    report.steps = (int64_t)lanes->sweeps[lane] * lanes->n;
    sb_record(call, member, &report);
}

unsigned sb_run_lanes(const sb_stack_call *call, sb_lanes *lanes, int64_t first, int count,
                      bool writes) {
    const sb_kernels *kernels = sb_kernels_in_use();
    const int64_t n = lanes->n;
    load(call, lanes, first, count);
    unsigned done = call->work == SB_GEBAL ? kernels->gebal_lanes(lanes)
                    : call->work == SB_MEASURE
                        ? kernels->measure_lanes(lanes)
                        : kernels->balance_lanes(lanes, call->lane_eps, call->powers_of_two);
    done &= (1u << count) - 1;
    for (int k = 0; k < count; k++) {
        if (call->work == SB_BALANCE && !(lanes->imbalance[k] <= call->bound))
            done &= ~(1u << k);
        if (done >> k & 1)
            record(call, lanes, first + k, k);
    }
    double *factors = call->work == SB_GEBAL ? call->stack.pivscale : call->stack.log2_scale;
    if (done && factors)
        store(lanes, false, lanes->x, (lines){1, n, 0}, (char *)(factors + first * n),
              (size_t)n * sizeof *factors, done);
    for (int k = 0; k < count && call->stack.blocks; k++)
        if (done >> k & 1)
            memset(call->stack.blocks + (first + k) * n, 0, (size_t)n * sizeof(int64_t));
    if (done && writes)
        store(lanes, lanes->single, lanes->entry, lines_of(&call->first),
              sb_member_out(call, first), sb_member_offset(call, 1), done);
    return done;
}
