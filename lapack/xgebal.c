/* sgebal_, dgebal_, cgebal_ and zgebal_, to link or preload ahead of LAPACK.
 *
 * JOB is one character, so the length that Fortran appends is not read. */
#include "fortran.h"
#include "gebal/fortran_call.h"

#include <locale.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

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

SB_INLINE void gebal(const char *name, strictbal_type type, char job, integer n, void *a,
                     integer lda, integer *ilo, integer *ihi, void *scale, integer *info) {
    sb_fortran_call call = {type, job, n, lda, a, scale, eps_from_environment, 0, 0};
    const int fault = sb_fortran_gebal(&call);
    if (call.ilo > 0) {
        *ilo = (integer)call.ilo;
        *ihi = (integer)call.ihi;
    }
    *info = -fault;
    if (fault)
        sb_call_xerbla(name, fault);
}

EXPORT void SYMBOL(sgebal_)(const char *job, const integer *n, float *a, const integer *lda,
                            integer *ilo, integer *ihi, float *scale, integer *info) {
    gebal("SGEBAL", STRICTBAL_FLOAT32, *job, *n, a, *lda, ilo, ihi, scale, info);
}

EXPORT void SYMBOL(dgebal_)(const char *job, const integer *n, double *a, const integer *lda,
                            integer *ilo, integer *ihi, double *scale, integer *info) {
    gebal("DGEBAL", STRICTBAL_FLOAT64, *job, *n, a, *lda, ilo, ihi, scale, info);
}

EXPORT void SYMBOL(cgebal_)(const char *job, const integer *n, void *a, const integer *lda,
                            integer *ilo, integer *ihi, float *scale, integer *info) {
    gebal("CGEBAL", STRICTBAL_COMPLEX64, *job, *n, a, *lda, ilo, ihi, scale, info);
}

EXPORT void SYMBOL(zgebal_)(const char *job, const integer *n, void *a, const integer *lda,
                            integer *ilo, integer *ihi, double *scale, integer *info) {
    gebal("ZGEBAL", STRICTBAL_COMPLEX128, *job, *n, a, *lda, ilo, ihi, scale, info);
}
