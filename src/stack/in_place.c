#include "in_place.h"

#include "gebal/gebal.h"

struct sb_kept {
    sb_kept *next;
    int64_t member;
    char values[];
};

sb_scratch sb_scratch_new(sb_pool *pool, const strictbal_matrix *first) {
    const size_t size = sb_type_size(first->type);
    return (sb_scratch){sb_take(pool, first->n * first->n, size),
                        sb_take(pool, first->n * first->n, size),
                        SB_TAKE(pool, double, 2 * first->n), NULL};
}

static void copy_lines(const strictbal_matrix *a, char *to, int64_t ld) {
    const size_t size = sb_type_size(a->type);
    for (int64_t i = 0; i < a->n; i++)
        memcpy(to + (size_t)(i * ld) * size, (const char *)a->values + (size_t)(i * a->ld) * size,
               (size_t)a->n * size);
}

static strictbal_matrix packed(const sb_stack_call *call, const void *values) {
    const strictbal_matrix *first = &call->first;
    return strictbal_dense(first->type, first->order, first->n, values, first->n);
}

strictbal_matrix sb_copy_member(const sb_stack_call *call, const sb_scratch *scratch,
                                int64_t member) {
    const strictbal_matrix a = sb_member(call, member);
    copy_lines(&a, scratch->a, a.n);
    return packed(call, scratch->a);
}

static void swap_indices(const strictbal_matrix *a, char *values, int64_t i, int64_t j) {
    const int64_t size = (int64_t)sb_type_size(a->type), line = a->ld * size;
    for (int64_t k = 0; k < a->n && i != j; k++)
        sb_exchange(values + k * line + i * size, values + k * line + j * size, (size_t)size);
    if (i != j)
        sb_exchange(values + i * line, values + j * line, (size_t)(a->n * size));
}

/* Apply a member's recorded results to `values`, which are laid out as those of `a`. */
static void replay(const sb_stack_call *call, int64_t member, const strictbal_matrix *a,
                   char *values, double *factor) {
    const strictbal_stack *stack = &call->stack;
    const int64_t n = a->n, parts = sb_parts(a->type), size = (int64_t)sb_type_size(a->type);
    const bool by_rows = a->order == STRICTBAL_ROW_MAJOR, is_gebal = call->work != SB_BALANCE;
    const int64_t lo = is_gebal ? stack->lo[member] : 0, hi = is_gebal ? stack->hi[member] : n - 1;
    const double *x = (is_gebal ? stack->pivscale : stack->log2_scale) + member * n;
    for (int64_t i = n - 1; i > hi; i--)
        swap_indices(a, values, i, (int64_t)x[i] - 1);
    for (int64_t i = 0; i < lo; i++)
        swap_indices(a, values, i, (int64_t)x[i] - 1);
    for (int64_t i = 0; i < n; i++) {
        double shift = x[i];
        if (is_gebal)
            shift = lo <= i && i <= hi ? sb_exponent_of_normal(x[i]) : 0;
        factor[i * parts] = factor[i * parts + parts - 1] =
            sb_clamp(by_rows ? shift : -shift, -500, 500);
    }
    sb_kernels_in_use()->powers(factor, n * parts, factor);
    for (int64_t i = 0; i < n; i++) {
        char *line = values + i * a->ld * size, diagonal[16];
        sb_copy_element(a->type, diagonal, line + i * size);
        sb_kernels_in_use()->scale(sb_is_single(a->type), line, line, n * parts, factor,
                                   1 / factor[i * parts]);
        sb_copy_element(a->type, line + i * size, diagonal);
    }
}

void sb_keep_if_needed(sb_run *run, sb_pool *pool, const sb_stack_call *call, sb_scratch *scratch,
                       int64_t member) {
    const strictbal_matrix a = packed(call, scratch->a);
    const size_t bytes = (size_t)(a.n * a.n) * sb_type_size(a.type);
    replay(call, member, &a, scratch->a, scratch->factor);
    if (memcmp(scratch->a, scratch->b, bytes) == 0)
        return;
    sb_kept *kept = sb_take(pool, 1, sizeof *kept + bytes);
    if (!sb_allocated(run, pool))
        return;
    kept->next = scratch->kept;
    kept->member = member;
    memcpy(kept->values, scratch->b, bytes);
    scratch->kept = kept;
}

void sb_overwrite_member(const sb_stack_call *call, const sb_scratch *scratch, int64_t member) {
    replay(call, member, &call->first, sb_member_out(call, member), scratch->factor);
}

void sb_overwrite_kept(const sb_stack_call *call, const sb_scratch *scratch) {
    for (const sb_kept *kept = scratch->kept; kept; kept = kept->next) {
        const strictbal_matrix b = packed(call, kept->values);
        copy_lines(&b, sb_member_out(call, kept->member), call->first.ld);
    }
}
