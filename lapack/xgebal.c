/* sgebal_, dgebal_, cgebal_ and zgebal_, to link or preload ahead of LAPACK.
 *
 * JOB is one character, so the length that Fortran appends is not read. */
#include "fortran.h"
#include "gebal/gebal.h"

#include <fenv.h>
#include <locale.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

/* The core lets squares overflow and mends that afterwards. It therefore runs with the caller's
 * traps off, and leaves the caller's flags as they were. On x86-64 it uses SSE alone, and saving
 * the x87's state too would take longer than balancing a small matrix. */
#ifdef __x86_64__
#include <xmmintrin.h>
typedef unsigned float_state;

static void hold_exceptions(float_state *saved) {
    *saved = _mm_getcsr();
    if (~*saved & _MM_MASK_MASK)
        _mm_setcsr(*saved | _MM_MASK_MASK);
}

static void restore_exceptions(const float_state *saved) {
    _mm_setcsr(*saved);
}
#else
typedef fenv_t float_state;
#define hold_exceptions feholdexcept
#define restore_exceptions fesetenv
#endif

/* With a decimal point in any locale. NaN unless the whole text is a number. */
static double parse_number(const char *text) {
    char local[64], *end;
    const char *point = strchr(text, '.');
    if (strlen(text) > sizeof local / 2)
        return NAN;
    if (point) {
        snprintf(local, sizeof local, "%.*s%s%s", (int)(point - text), text,
                 localeconv()->decimal_point, point + 1);
        text = local;
    }
    double number = strtod(text, &end);
    return *end == '\0' ? number : NAN;
}

/* STRICTBAL_EPS, or 0 for LAPACK's rule. INFO has no way to report a bad value, and a misspelt one
 * must not pass for strict balancing, so it is reported on stderr, once. */
static double eps_from_environment(void) {
    static atomic_flag reported = ATOMIC_FLAG_INIT;
    const char *text = getenv("STRICTBAL_EPS");
    if (!text || !*text)
        return 0;
    double eps = parse_number(text);
    if (eps > 0 && isfinite(eps))
        return eps;
    if (!atomic_flag_test_and_set(&reported))
        fprintf(stderr, "strictbal: ignoring STRICTBAL_EPS=%s, which is not a positive number\n",
                text);
    return 0;
}

static strictbal_status balance(char job, const strictbal_matrix *a, void *b,
                                strictbal_transform *transform) {
    const double eps = sb_is_one_of(job, "SB") ? eps_from_environment() : 0;
    if (eps > 0) {
        strictbal_options options = strictbal_default_options();
        options.eps = eps;
        if (strictbal_gebal_strict(job, a, b, transform, &options, NULL) == STRICTBAL_OK)
            return STRICTBAL_OK;
    }
    /* LAPACK's rule takes NaN and Inf, and needs only O(n) memory. */
    return sb_gebal_call(SB_UNCHECKED, job, a, b, transform, NULL, NULL);
}

typedef struct {
    const char *name;
    strictbal_type type;
    char job;
    integer n, lda;
    void *a, *scale;
    integer *ilo, *ihi;
} call;

static void set_scale(const call *c, integer i, double value) {
    if (sb_is_single(c->type))
        ((float *)c->scale)[i] = (float)value;
    else
        ((double *)c->scale)[i] = value;
}

static strictbal_matrix matrix_of(const call *c) {
    return strictbal_dense(c->type, STRICTBAL_COLUMN_MAJOR, c->n, c->a, c->lda);
}

/* On a small triangle, reading the environment would take longer than LAPACK's whole call. */
SB_INLINE bool fill_if_triangular(const call *c) {
    const strictbal_matrix a = matrix_of(c);
    if (c->n == 0 || !sb_is_one_of(c->job, "BP") || !sb_is_upper_triangular(NULL, c->type, &a))
        return false;
    for (integer i = 0; i < c->n; i++)
        set_scale(c, i, (double)(i + 1));
    *c->ilo = *c->ihi = 1;
    return true;
}

/* The drivers ignore INFO, so whatever happens the outputs describe what was done to A. If that is
 * nothing, for want of memory, they are still those of a valid similarity. */
static strictbal_status fill_outputs(const call *c) {
    sb_pool pool = {0};
    double few[SB_SHORT_PATH_ORDER];
    const strictbal_matrix a = matrix_of(c);
    strictbal_transform transform = {c->n, 0, c->n - 1, NULL};
    strictbal_status status = STRICTBAL_OK;
    if (c->n > 0 && !sb_is_one_of(c->job, "N")) {
        transform.pivscale = c->n <= SB_SHORT_PATH_ORDER ? few : SB_TAKE(&pool, double, c->n);
        status = pool.failed ? STRICTBAL_NO_MEMORY : balance(c->job, &a, c->a, &transform);
    }
    const bool filled =
        transform.pivscale && (status == STRICTBAL_OK || status == STRICTBAL_NOT_FINITE);
    for (integer i = 0; i < c->n; i++)
        set_scale(c, i, filled ? transform.pivscale[i] : 1);
    *c->ilo = (integer)transform.lo + 1;
    *c->ihi = (integer)transform.hi + 1;
    sb_release(&pool);
    return status;
}

/* The number of the argument that is at fault, or 0. */
SB_INLINE integer perform(const call *c) {
    if (!sb_is_one_of(c->job, "NPSB"))
        return 1;
    if (c->n < 0)
        return 2;
    if (c->lda < c->n || c->lda < 1)
        return 4;
    if (fill_if_triangular(c))
        return 0;
    float_state caller;
    hold_exceptions(&caller);
    const strictbal_status status = fill_outputs(c);
    restore_exceptions(&caller);
    return status == STRICTBAL_OK || status == STRICTBAL_NO_MEMORY ? 0 : 3;
}

SB_INLINE void gebal(call c, integer *info) {
    const integer fault = perform(&c);
    *info = -fault;
    if (fault)
        sb_call_xerbla(c.name, fault);
}

EXPORT void SYMBOL(sgebal_)(const char *job, const integer *n, float *a, const integer *lda,
                            integer *ilo, integer *ihi, float *scale, integer *info) {
    gebal((call){"SGEBAL", STRICTBAL_FLOAT32, *job, *n, *lda, a, scale, ilo, ihi}, info);
}

EXPORT void SYMBOL(dgebal_)(const char *job, const integer *n, double *a, const integer *lda,
                            integer *ilo, integer *ihi, double *scale, integer *info) {
    gebal((call){"DGEBAL", STRICTBAL_FLOAT64, *job, *n, *lda, a, scale, ilo, ihi}, info);
}

EXPORT void SYMBOL(cgebal_)(const char *job, const integer *n, void *a, const integer *lda,
                            integer *ilo, integer *ihi, float *scale, integer *info) {
    gebal((call){"CGEBAL", STRICTBAL_COMPLEX64, *job, *n, *lda, a, scale, ilo, ihi}, info);
}

EXPORT void SYMBOL(zgebal_)(const char *job, const integer *n, void *a, const integer *lda,
                            integer *ilo, integer *ihi, double *scale, integer *info) {
    gebal((call){"ZGEBAL", STRICTBAL_COMPLEX128, *job, *n, *lda, a, scale, ilo, ihi}, info);
}
