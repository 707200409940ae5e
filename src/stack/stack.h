/* A call on a stack. Its members go through the lane kernels a few at a time, and those that the
 * kernels decline go one by one through the call for a single matrix. */
#ifndef SB_STACK_H
#define SB_STACK_H

#include "matrix/matrix.h"

typedef enum { SB_BALANCE, SB_MEASURE, SB_GEBAL, SB_GEBAL_STRICT } sb_stack_work;

/* What the threads share, and only read. */
typedef struct {
    sb_stack_work work;
    char job;            /* for gebal */
    strictbal_kind kind; /* for a measurement */
    strictbal_matrix first;
    void *b;
    strictbal_stack stack;
    bool in_lanes, powers_of_two;
    double lane_eps, bound; /* what the lanes aim at, and what their certificates must meet */
} sb_stack_call;

static inline size_t sb_member_offset(const sb_stack_call *call, int64_t member) {
    return (size_t)(member * call->stack.stride) * sb_type_size(call->first.type);
}

static inline strictbal_matrix sb_member(const sb_stack_call *call, int64_t member) {
    strictbal_matrix a = call->first;
    if (a.n > 0)
        a.values = (const char *)a.values + sb_member_offset(call, member);
    return a;
}

/* A member's place in b, or NULL if there is none. */
static inline void *sb_member_out(const sb_stack_call *call, int64_t member) {
    return call->b && call->first.n > 0 ? (char *)call->b + sb_member_offset(call, member) : NULL;
}

/* Store those of a member's results that come in a report. */
static inline void sb_record(const sb_stack_call *call, int64_t member,
                             const strictbal_report *report) {
    const strictbal_stack *stack = &call->stack;
    if (stack->imbalance)
        stack->imbalance[member] = report->imbalance;
    if (stack->outcome)
        stack->outcome[member] = report->outcome;
    if (stack->steps)
        stack->steps[member] = report->steps;
    if (stack->phases)
        stack->phases[member] = report->phases;
}

#endif
