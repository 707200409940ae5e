#include "lapack.h"

/* Fortran passes everything by address, and then the length of each string. */
typedef const int *in;
typedef void gemm(const char *, const char *, in m, in n, in k, const double *alpha,
                  const double *a, in, const double *b, in, const double *beta, double *c, in,
                  size_t, size_t);
typedef void gesv(in n, in columns, double *a, in, int *pivots, double *b, in, int *info);

double *sb_packed(sb_work *w, sb_array a, bool is_complex) {
    double *values = SB_TAKE(&w->pool, double, sb_count(a) << is_complex);
    if (!sb_allocated(&w->run, &w->pool))
        return NULL;
    sb_pack(a, values, is_complex);
    return values;
}

void sb_gemm(sb_work *w, int64_t rows, int64_t columns, int64_t terms, double factor,
             const double *a, const double *b, double *c) {
    const int m = (int)rows, n = (int)columns, k = (int)terms;
    const double one = 1;
    ((gemm *)w->lapack->dgemm)("N", "N", &m, &n, &k, &factor, a, &m, b, &k, &one, c, &m, 1, 1);
    sb_poll_now(&w->run);
}

void sb_gesv(sb_work *w, sb_array a, sb_array b) {
    const int n = (int)b.rows, columns = (int)b.columns;
    int info = 0, *pivots = SB_TAKE(&w->pool, int, n);
    double *lu = sb_packed(w, a, b.im), *x = sb_packed(w, b, b.im);
    if (!x || !columns)
        return;
    ((gesv *)(b.im ? w->lapack->zgesv : w->lapack->dgesv))(&n, &columns, lu, &n, pivots, x, &n,
                                                           &info);
    for (int64_t k = 0; info && k < sb_count(b) << !!b.im; k++)
        x[k] = NAN;
    sb_poll_now(&w->run);
    sb_assign(b, sb_unpack(w, x, n, columns, b.im));
}
