/* The public entry points for stacks: the checks, the cut into parts, and the plain path. */
#include "base/parallel.h"
#include "gebal/gebal.h"
#include "in_place.h"
#include "lanes.h"

/* A member costs about as much as this many entries, beyond its own. */
enum { MEMBER_COST = 32, ENTRIES_IN_A_PART = 1 << 16, MOST_PARTS = 1 << 20 };

typedef struct {
    sb_pool pool;
    sb_lanes lanes;
    sb_scratch scratch;
    int64_t failed_member;
    bool stopped; /* by the callback */
} worker;

typedef enum { ONLY_PASS, IN_PLACE_FIRST, IN_PLACE_SECOND } pass;

typedef struct {
    const sb_stack_call *call;
    pass now;
    int64_t part_length;
    worker *workers;
} progress;

/* The call for a single matrix. */
static strictbal_status call_on(const sb_stack_call *call, int64_t member,
                                const strictbal_matrix *a, void *b,
                                const strictbal_options *options, strictbal_report *report) {
    const strictbal_stack *stack = &call->stack;
    const int64_t at = member * a->n;
    if (call->work == SB_BALANCE)
        return strictbal_balance(a, b, stack->log2_scale ? stack->log2_scale + at : NULL,
                                 stack->blocks ? stack->blocks + at : NULL, options, report);
    if (call->work == SB_MEASURE)
        return strictbal_imbalance(a, call->kind, options, report);
    strictbal_transform transform = {a->n, 0, 0, a->n > 0 ? stack->pivscale + at : NULL};
    const strictbal_status status =
        sb_gebal_call(call->work == SB_GEBAL ? SB_LAPACK_RULE : SB_STRICT_RULE, call->job, a, b,
                      &transform, options, report);
    stack->lo[member] = transform.lo;
    stack->hi[member] = transform.hi;
    return status;
}

static void take_plain_path(sb_run *run, const progress *p, worker *own, int64_t member) {
    const sb_stack_call *call = p->call;
    strictbal_options options = run->options;
    if (options.initial)
        options.initial += member * call->stack.initial_stride;
    if (options.groups)
        options.groups += member * call->stack.groups_stride;
    if (own->stopped) {
        options.callback = NULL;
        options.max_steps = 0;
    }
    const bool aside = p->now == IN_PLACE_FIRST;
    const strictbal_matrix a =
        aside ? sb_copy_member(call, &own->scratch, member) : sb_member(call, member);
    strictbal_report report = strictbal_empty_report();
    const strictbal_status status = call_on(
        call, member, &a, aside ? own->scratch.b : sb_member_out(call, member), &options, &report);
    if (status != STRICTBAL_OK) {
        own->failed_member = member;
        sb_fail_as(run, status, &report);
        return;
    }
    if (own->stopped && report.outcome == STRICTBAL_OUT_OF_STEPS)
        report.outcome = STRICTBAL_STOPPED;
    own->stopped |= report.outcome == STRICTBAL_STOPPED;
    sb_record(call, member, &report);
    if (aside)
        sb_keep_if_needed(run, &own->pool, call, &own->scratch, member);
}

/* The lanes need no memory, so the second pass in place runs them again, to the same end. */
static void run_part(void *context, sb_run *run, int32_t number, int32_t part) {
    const progress *p = context;
    const sb_stack_call *call = p->call;
    worker *own = &p->workers[number];
    const int64_t begin = part * p->part_length, left = call->stack.count - begin;
    const int64_t end = begin + (left < p->part_length ? left : p->part_length);
    const int64_t cost = call->first.n * call->first.n + MEMBER_COST;
    const int width = sb_kernels_in_use()->lanes;
    const bool writes = call->b && p->now != IN_PLACE_FIRST;
    for (int64_t first = begin; first < end && sb_poll(run, cost); first += width) {
        const int count = end - first < width ? (int)(end - first) : width;
        const unsigned done =
            call->in_lanes ? sb_run_lanes(call, &own->lanes, first, count, writes) : 0;
        for (int k = 0; k < count; k++) {
            if (done >> k & 1)
                continue;
            if (p->now == IN_PLACE_SECOND)
                sb_overwrite_member(call, &own->scratch, first + k);
            else if (sb_poll(run, 16 * cost))
                take_plain_path(run, p, own, first + k);
        }
    }
}

static int64_t part_length(const sb_stack_call *call) {
    const int64_t by_cost = ENTRIES_IN_A_PART / (call->first.n * call->first.n + MEMBER_COST);
    const int64_t by_count = call->stack.count / MOST_PARTS;
    const int64_t length = (by_cost > by_count ? by_cost : by_count) + 1;
    return call->in_lanes ? sb_padded(length) : length;
}

/* Returns the member at fault, or -1. Threads beyond the number of parts work inside the members.
 */
static int64_t run_members(sb_run *run, sb_pool *pool, const sb_stack_call *call, bool in_place) {
    progress p = {call, in_place ? IN_PLACE_FIRST : ONLY_PASS, part_length(call), NULL};
    const int32_t parts = (int32_t)((call->stack.count - 1) / p.part_length + 1);
    const int32_t count = run->options.callback
                              ? 1
                              : sb_lesser(sb_lesser(run->options.workers, parts), SB_MOST_THREADS);
    run->options.workers /= count;
    p.workers = SB_TAKE_ZEROED(pool, worker, count);
    for (int32_t k = 0; k < count && p.workers; k++) {
        p.workers[k].failed_member = -1;
        if (call->in_lanes)
            p.workers[k].lanes = sb_lanes_new(pool, call, &run->options);
        if (in_place)
            p.workers[k].scratch = sb_scratch_new(pool, &call->first);
    }
    if (!sb_allocated(run, pool))
        return -1;
    const int64_t failed =
        p.workers[sb_for_long_parts(run, count, parts, run_part, &p)].failed_member;
    if (in_place && sb_commit(run)) {
        p.now = IN_PLACE_SECOND;
        sb_for_long_parts(run, count, parts, run_part, &p);
    }
    for (int32_t k = 0; k < count; k++) {
        if (sb_ok(run))
            sb_overwrite_kept(call, &p.workers[k].scratch);
        sb_release(&p.workers[k].pool);
    }
    return run->status == STRICTBAL_INTERRUPTED ? -1 : failed;
}

/* Of a stack whose first member is sound. Members follow each other, or their lines take turns. */
static const char *fault_in_layout(const strictbal_matrix *a, const strictbal_stack *stack) {
    const int64_t n = a->n, extent = n > 0 ? (n - 1) * a->ld + n : 0, last = stack->count - 1;
    const int64_t most = (int64_t)(PTRDIFF_MAX / sb_type_size(a->type));
    const int64_t most_values = PTRDIFF_MAX / 8 / stack->count;
    if (stack->stride < 0 || stack->initial_stride < 0 || stack->groups_stride < 0)
        return "a stack's strides must not be negative";
    if (stack->stride > (most - extent) / (last > 0 ? last : 1) || n > most_values ||
        stack->initial_stride > most_values || stack->groups_stride > most_values)
        return "the stack is larger than the address space";
    if (last > 0 && stack->stride < extent &&
        (stack->stride < n || a->ld < last * stack->stride + n))
        return "the members of a stack must not overlap";
    return NULL;
}

static bool needs_two_passes(const strictbal_matrix *a, const void *b,
                             const strictbal_stack *stack) {
    return a->n > 0 && b == a->values && !stack->expendable;
}

static bool check(sb_run *run, sb_pool *pool, const strictbal_matrix *a,
                  const strictbal_stack *stack, const sb_stack_call *call) {
    if (!stack || stack->count < 0)
        return sb_refuse(run, "the stack needs a count of 0 or more");
    if (a && a->index_bits)
        return sb_refuse(run, "the members of a stack must be dense");
    const bool is_gebal = call->work == SB_GEBAL || call->work == SB_GEBAL_STRICT;
    if (is_gebal && !sb_is_one_of(call->job, "NPSB"))
        return sb_refuse(run, "job must be N, P, S or B");
    if (stack->count == 0 || !sb_matrix_open(run, pool, a, &(sb_matrix){0}))
        return false;
    if (is_gebal && (!stack->lo || !stack->hi || (a->n > 0 && (!stack->pivscale || !call->b))))
        return sb_refuse(run, "b, pivscale, lo and hi must not be NULL");
    if (call->work == SB_BALANCE && needs_two_passes(a, call->b, stack) && !stack->log2_scale)
        return sb_refuse(run, "a stack that is balanced in place needs log2_scale");
    const char *fault = fault_in_layout(a, stack);
    return !fault || sb_refuse(run, fault);
}

static strictbal_status run_call(sb_stack_call call, const strictbal_matrix *a,
                                 strictbal_stack *stack, const strictbal_options *options,
                                 strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 8192);
    sb_run run = sb_run_begin(options, report);
    int64_t member = -1;
    if (check(&run, &pool, a, stack, &call)) {
        call.first = *a;
        call.stack = *stack;
        /* Each call fills only its own results. */
        if (call.work != SB_BALANCE) {
            call.stack.log2_scale = NULL;
            call.stack.blocks = call.stack.steps = call.stack.phases = NULL;
            if (call.work == SB_MEASURE)
                call.stack.outcome = NULL;
            else
                call.stack.imbalance = NULL;
        }
        sb_choose_lanes(&call, &run.options);
        member = run_members(&run, &pool, &call, needs_two_passes(a, call.b, stack));
    }
    if (stack)
        stack->member = member;
    sb_release(&pool);
    return sb_run_end(&run, report);
}

strictbal_status strictbal_balance_stack(const strictbal_matrix *a, void *b, strictbal_stack *stack,
                                         const strictbal_options *options,
                                         strictbal_report *report) {
    return run_call((sb_stack_call){.work = SB_BALANCE, .b = b}, a, stack, options, report);
}

strictbal_status strictbal_imbalance_stack(const strictbal_matrix *a, strictbal_kind kind,
                                           strictbal_stack *stack, const strictbal_options *options,
                                           strictbal_report *report) {
    return run_call((sb_stack_call){.work = SB_MEASURE, .kind = kind}, a, stack, options, report);
}

strictbal_status strictbal_gebal_stack(char job, int strict, const strictbal_matrix *a, void *b,
                                       strictbal_stack *stack, const strictbal_options *options,
                                       strictbal_report *report) {
    const sb_stack_call call = {.work = strict ? SB_GEBAL_STRICT : SB_GEBAL, .job = job, .b = b};
    return run_call(call, a, stack, options, report);
}
