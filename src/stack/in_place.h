/* A stack is overwritten only once no member can fail. A first pass finds each member's factors,
 * with B in scratch memory, and a second applies them, with no allocation. Where that would not
 * give the same bits, as when LAPACK's steps round an entry, the first pass keeps B aside. */
#ifndef SB_IN_PLACE_H
#define SB_IN_PLACE_H

#include "stack.h"

typedef struct sb_kept sb_kept;

/* One thread's scratch. */
typedef struct {
    void *a, *b;    /* a member and its B, without padding */
    double *factor; /* one for each real number in a row */
    sb_kept *kept;
} sb_scratch;

/* The caller tests the pool. */
sb_scratch sb_scratch_new(sb_pool *pool, const strictbal_matrix *first);

/* Copy a member into scratch->a, and describe the copy. */
strictbal_matrix sb_copy_member(const sb_stack_call *call, const sb_scratch *scratch,
                                int64_t member);

/* After the member's call, from scratch->a into scratch->b: keep B aside if need be. */
void sb_keep_if_needed(sb_run *run, sb_pool *pool, const sb_stack_call *call, sb_scratch *scratch,
                       int64_t member);

/* The second pass, for one member; and after all of them, for those kept aside. */
void sb_overwrite_member(const sb_stack_call *call, const sb_scratch *scratch, int64_t member);
void sb_overwrite_kept(const sb_stack_call *call, const sb_scratch *scratch);

#endif
