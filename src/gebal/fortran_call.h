/* ?gebal with LAPACK's own arguments, for libstrictbal_lapack and for strictbal.capi. */
#ifndef SB_FORTRAN_CALL_H
#define SB_FORTRAN_CALL_H

#include "gebal.h"

#include <fenv.h>

/* The core lets squares overflow and mends that afterwards. It therefore runs with the caller's
 * traps off, and leaves the caller's flags as they were. On x86-64 it uses SSE alone, and saving
 * the x87's state too would take longer than balancing a small matrix. */
#ifdef __x86_64__
#include <xmmintrin.h>
typedef unsigned sb_float_state;

static inline void sb_hold_exceptions(sb_float_state *saved) {
    *saved = _mm_getcsr();
    if (~*saved & _MM_MASK_MASK)
        _mm_setcsr(*saved | _MM_MASK_MASK);
}

static inline void sb_restore_exceptions(const sb_float_state *saved) {
    _mm_setcsr(*saved);
}
#else
typedef fenv_t sb_float_state;
#define sb_hold_exceptions feholdexcept
#define sb_restore_exceptions fesetenv
#endif

typedef struct {
    strictbal_type type;
    char job;
    int64_t n, lda;
    void *a, *scale;
    double (*eps)(void); /* may be NULL; a positive answer asks for strict balancing */
    int64_t ilo, ihi;    /* set unless job, n or lda is at fault; ilo is then positive */
} sb_fortran_call;

static inline strictbal_status sb_fortran_balance(const sb_fortran_call *c,
                                                  const strictbal_matrix *a,
                                                  strictbal_transform *transform) {
    const double eps = c->eps && sb_is_one_of(c->job, "SB") ? c->eps() : 0;
    if (eps > 0) {
        strictbal_options options = strictbal_default_options();
        options.eps = eps;
        if (strictbal_gebal_strict(c->job, a, c->a, transform, &options, NULL) == STRICTBAL_OK)
            return STRICTBAL_OK;
    }
    /* LAPACK's rule takes NaN and Inf, and needs only O(n) memory. */
    return sb_gebal_call(SB_UNCHECKED, c->job, a, c->a, transform, NULL, NULL);
}

static inline void sb_set_scale(const sb_fortran_call *c, int64_t i, double value) {
    if (sb_is_single(c->type))
        ((float *)c->scale)[i] = (float)value;
    else
        ((double *)c->scale)[i] = value;
}

static inline strictbal_matrix sb_fortran_matrix(const sb_fortran_call *c) {
    return strictbal_dense(c->type, STRICTBAL_COLUMN_MAJOR, c->n, c->a, c->lda);
}

/* On a small triangle, asking for eps would take longer than LAPACK's whole call. */
SB_INLINE bool sb_fill_if_triangular(sb_fortran_call *c) {
    const strictbal_matrix a = sb_fortran_matrix(c);
    if (c->n == 0 || !sb_is_one_of(c->job, "BP") || !sb_is_upper_triangular(NULL, c->type, &a))
        return false;
    for (int64_t i = 0; i < c->n; i++)
        sb_set_scale(c, i, (double)(i + 1));
    c->ilo = c->ihi = 1;
    return true;
}

/* The drivers ignore INFO, so whatever happens the outputs describe what was done to A. If that is
 * nothing, for want of memory, they are still those of a valid similarity. */
static inline strictbal_status sb_fill_outputs(sb_fortran_call *c) {
    sb_pool pool = {0};
    double few[SB_SHORT_PATH_ORDER];
    const strictbal_matrix a = sb_fortran_matrix(c);
    strictbal_transform transform = {c->n, 0, c->n - 1, NULL};
    strictbal_status status = STRICTBAL_OK;
    if (c->n > 0 && !sb_is_one_of(c->job, "N")) {
        transform.pivscale = c->n <= SB_SHORT_PATH_ORDER ? few : SB_TAKE(&pool, double, c->n);
        status = pool.failed ? STRICTBAL_NO_MEMORY : sb_fortran_balance(c, &a, &transform);
    }
    const bool filled =
        transform.pivscale && (status == STRICTBAL_OK || status == STRICTBAL_NOT_FINITE);
    for (int64_t i = 0; i < c->n; i++)
        sb_set_scale(c, i, filled ? transform.pivscale[i] : 1);
    c->ilo = transform.lo + 1;
    c->ihi = transform.hi + 1;
    sb_release(&pool);
    return status;
}

/* The number of the argument that is at fault, or 0. */
SB_INLINE int sb_fortran_gebal(sb_fortran_call *c) {
    if (!sb_is_one_of(c->job, "NPSB"))
        return 1;
    if (c->n < 0)
        return 2;
    if (c->lda < c->n || c->lda < 1)
        return 4;
    if (sb_fill_if_triangular(c))
        return 0;
    sb_float_state caller;
    sb_hold_exceptions(&caller);
    const strictbal_status status = sb_fill_outputs(c);
    sb_restore_exceptions(&caller);
    return status == STRICTBAL_OK || status == STRICTBAL_NO_MEMORY ? 0 : 3;
}

#endif
