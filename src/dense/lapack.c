#include "lapack.h"

/* Fortran passes everything by address, and then the length of each string. */
typedef const int *in;
typedef void gemm(const char *, const char *, in m, in n, in k, const double *alpha,
                  const double *a, in, const double *b, in, const double *beta, double *c, in,
                  size_t, size_t);
typedef void gesv(in n, in columns, double *a, in, int *pivots, double *b, in, int *info);
typedef double *out;
typedef void dgeev(const char *, const char *, in n, out a, in, out re, out im, out left, in,
                   out right, in, out work, in, int *info, size_t, size_t);
typedef void zgeev(const char *, const char *, in n, out a, in, out values, out left, in, out right,
                   in, out work, in, out real_work, int *info, size_t, size_t);
typedef void dggev(const char *, const char *, in n, out a, in, out b, in, out re, out im, out beta,
                   out left, in, out right, in, out work, in, int *info, size_t, size_t);
typedef void zggev(const char *, const char *, in n, out a, in, out b, in, out alpha, out beta,
                   out left, in, out right, in, out work, in, out real_work, int *info, size_t,
                   size_t);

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

/* A real routine stores the vectors p + iq and p - iq of a conjugate pair as the columns p and q.
 */
static sb_array vectors_of(sb_work *w, const double *v, int n, bool is_complex, const double *im,
                           double sign) {
    bool has_pairs = false;
    for (int j = 0; j < n && !is_complex; j++)
        has_pairs |= im[j] != 0;
    sb_array x = sb_zeros(w, n, n, is_complex || has_pairs);
    for (int64_t j = 0, pair; j < x.columns; j += 1 + pair) {
        pair = has_pairs && im[j] != 0 && j + 1 < n;
        for (int64_t at = j * n; at < (j + 1) * n; at++) {
            const double other = is_complex ? v[2 * at + 1] : pair ? v[at + n] : 0;
            sb_set(x, at, (sb_complex){v[at << is_complex], sign * other});
            if (pair)
                sb_set(x, at + n, sb_conjugate(sb_get(x, at)));
        }
    }
    return x;
}

sb_eigensystem sb_geev(sb_work *w, sb_array a, sb_array b, bool right, bool left) {
    const int n = (int)a.rows;
    const bool is_complex = a.im || b.im;
    const char *jl = left ? "V" : "N", *jr = right ? "V" : "N";
    double *p = sb_packed(w, a, is_complex), *q = sb_packed(w, b, is_complex);
    double *vl = SB_TAKE(&w->pool, double, left ? sb_count(a) << is_complex : 2);
    double *vr = SB_TAKE(&w->pool, double, right ? sb_count(a) << is_complex : 2);
    double *alpha = SB_TAKE_ZEROED(&w->pool, double, 12 * a.rows), size[2] = {1, 0};
    if (!sb_allocated(&w->run, &w->pool))
        return (sb_eigensystem){0};
    double *im = alpha + n, *beta = alpha + 2 * a.rows, *spare = alpha + 4 * a.rows;
    int info = !isfinite(sb_largest(a) + 0 * sb_largest(b));
    for (int pass = 0; pass < 2 && !info; pass++) { /* the first asks for the workspace's size */
        const int count = pass ? (int)size[0] : -1;
        double *work = pass ? SB_TAKE(&w->pool, double, 2 * (int64_t)count) : size;
        if (!sb_allocated(&w->run, &w->pool))
            return (sb_eigensystem){0};
        if (b.re && is_complex)
            ((zggev *)w->lapack->zggev)(jl, jr, &n, p, &n, q, &n, alpha, beta, vl, &n, vr, &n, work,
                                        &count, spare, &info, 1, 1);
        else if (b.re)
            ((dggev *)w->lapack->dggev)(jl, jr, &n, p, &n, q, &n, alpha, im, beta, vl, &n, vr, &n,
                                        work, &count, &info, 1, 1);
        else if (is_complex)
            ((zgeev *)w->lapack->zgeev)(jl, jr, &n, p, &n, alpha, vl, &n, vr, &n, work, &count,
                                        spare, &info, 1, 1);
        else
            ((dgeev *)w->lapack->dgeev)(jl, jr, &n, p, &n, alpha, im, vl, &n, vr, &n, work, &count,
                                        &info, 1, 1);
    }
    sb_poll_now(&w->run);
    if (info) {
        for (int64_t k = 0; k < 4 * a.rows; k++)
            alpha[k] = NAN;
        memset(vl, 0, left ? (size_t)(sb_count(a) << is_complex) * sizeof *vl : 0);
        memset(vr, 0, right ? (size_t)(sb_count(a) << is_complex) * sizeof *vr : 0);
    }
    sb_eigensystem s = {0};
    s.alpha = is_complex ? sb_unpack(w, alpha, n, 1, true) : (sb_array){n, 1, alpha, im};
    s.beta = b.re ? sb_unpack(w, beta, n, 1, is_complex) : s.beta;
    s.right = right ? vectors_of(w, vr, n, is_complex, im, 1) : s.right;
    s.left = left ? vectors_of(w, vl, n, is_complex, im, -1) : s.left;
    return s;
}
