#include "schur.h"

#include "lapack.h"
#include "product.h"

typedef const int *in;
typedef const char *flag;
typedef int real_test(const double *re, const double *im, const double *beta);
typedef int complex_test(const double *alpha, const double *beta);
typedef void dgees(flag, flag, void *, in n, double *a, in, int *, double *re, double *im,
                   double *u, in, double *work, in, int *, int *info, size_t, size_t);
typedef void zgees(flag, flag, void *, in n, double *a, in, int *, double *values, double *u, in,
                   double *work, in, double *, int *, int *info, size_t, size_t);
typedef void dgges(flag, flag, flag, real_test *, in n, double *a, in, double *b, in, int *,
                   double *re, double *im, double *beta, double *, in, double *z, in, double *work,
                   in, int *, int *info, size_t, size_t, size_t);
typedef void zgges(flag, flag, flag, complex_test *, in n, double *a, in, double *b, in, int *,
                   double *alpha, double *beta, double *, in, double *z, in, double *work, in,
                   double *, int *, int *info, size_t, size_t, size_t);

/* The arrays of one call, in LAPACK's storage. */
typedef struct {
    int n, length, sorted, info, *flags;
    double *a, *b, *vectors, *alpha, *beta, *work, *real_work;
} workspace;

/* `info` is 0 if the routine may be called. `b` may be empty. */
static workspace workspace_for(sb_work *w, sb_array a, sb_array b) {
    const int64_t n = a.rows, length = 64 * (n + 1); /* room for LAPACK's blocked code */
    workspace s = {.n = (int)n, .length = (int)length};
    s.flags = SB_TAKE(&w->pool, int, n);
    s.vectors = SB_TAKE_ZEROED(&w->pool, double, 2 * n * n);
    s.alpha = SB_TAKE_ZEROED(&w->pool, double, 2 * n);
    s.beta = SB_TAKE(&w->pool, double, 2 * n);
    s.work = SB_TAKE(&w->pool, double, 2 * length);
    s.real_work = SB_TAKE(&w->pool, double, 8 * n);
    s.a = sb_packed(w, a, a.im);
    s.b = sb_packed(w, b, a.im);
    s.info = !s.b || !n || !isfinite(sb_largest(a)) || !isfinite(sb_largest(b));
    return s;
}

/* A matrix that the routine has left, or NaN. */
static sb_array result_of(sb_work *w, const workspace *s, const double *values, bool is_complex) {
    sb_poll_now(&w->run);
    sb_array a = sb_unpack(w, values, s->n, s->n, is_complex);
    for (int64_t k = 0; s->info && k < sb_count(a); k++)
        a.re[k] = NAN;
    return a;
}

/* A plane rotation: two lines x and y become c x + s y and conj(c) y - conj(s) x. */
typedef struct {
    sb_complex c, s;
} rotation;

static rotation rotation_along(sb_complex c, sb_complex s) {
    const sb_complex length = {hypot(sb_abs(c), sb_abs(s)), 0};
    return (rotation){sb_over(c, length), sb_over(s, length)};
}

static inline void rotate(sb_array a, rotation g, int64_t first, int64_t second, int64_t step,
                          int64_t count) {
    for (int64_t k = 0; k < count * step; k += step) {
        const sb_complex x = sb_get(a, first + k), y = sb_get(a, second + k);
        sb_set(a, first + k, sb_plus(sb_times(g.c, x), sb_times(g.s, y)));
        sb_set(a, second + k,
               sb_minus(sb_times(sb_conjugate(g.c), y), sb_times(sb_conjugate(g.s), x)));
    }
}

/* Replace y by g^H y g for each of the form's rotations g, or by g y g^H. */
static void turn(sb_schur form, sb_array y, bool back) {
    for (int64_t k = 0, n = y.rows; k + 1 < n; k++) {
        rotation g = {sb_get(form.rotations, k), sb_get(form.rotations, n + k)};
        if (g.s.re == 0)
            continue;
        g = back ? (rotation){sb_conjugate(g.c), {-g.s.re, 0}} : g;
        rotate(y, g, k * n, (k + 1) * n, 1, n);
        rotate(y, (rotation){sb_conjugate(g.c), g.s}, k, k + 1, n, n);
    }
}

/* Make each 2 by 2 block of a real Schur form triangular, by turning an eigenvector to the front.
 * LAPACK has made its diagonal entries equal. What is left below them is never read. */
static void split_pairs(sb_schur form, const double *re, const double *im) {
    const int64_t n = form.t.rows;
    for (int64_t k = 0, at = 0; k + 1 < n; k++, at += n + 1)
        if (im[k] > 0) {
            const rotation g = rotation_along((sb_complex){0, im[k]}, sb_get(form.t, at + 1));
            sb_set(form.rotations, k, g.c);
            sb_set(form.rotations, n + k, g.s);
        }
    turn(form, form.t, false);
    for (int64_t k = 0; k < n; k++)
        sb_set(form.t, k + k * n, (sb_complex){re[k], im[k]});
}

sb_array sb_to_schur_basis(sb_work *w, sb_schur form, sb_array c) {
    const sb_array y = sb_zeros(w, c.rows, c.rows, true);
    sb_assign(y, sb_product(w, sb_transpose(w, form.u, true), sb_product(w, c, form.u)));
    turn(form, y, false);
    return y;
}

sb_array sb_from_schur_basis(sb_work *w, sb_schur form, sb_array y, bool is_complex) {
    turn(form, y, true);
    y.im = is_complex ? y.im : NULL;
    return sb_product(w, form.u, sb_product(w, y, sb_transpose(w, form.u, true)));
}

sb_schur sb_schur_of(sb_work *w, sb_array a) {
    const sb_schur_lapack *lapack = (const sb_schur_lapack *)w->lapack;
    sb_schur form = {a, sb_zeros(w, a.rows, a.rows, true), sb_zeros(w, a.rows, a.rows, a.im),
                     sb_zeros(w, a.rows, 2, true)};
    const sb_pool mark = w->pool;
    workspace s = workspace_for(w, a, (sb_array){0});
    if (!s.info && a.im)
        ((zgees *)lapack->zgees)("V", "N", NULL, &s.n, s.a, &s.n, &s.sorted, s.alpha, s.vectors,
                                 &s.n, s.work, &s.length, s.real_work, s.flags, &s.info, 1, 1);
    else if (!s.info)
        ((dgees *)lapack->dgees)("V", "N", NULL, &s.n, s.a, &s.n, &s.sorted, s.alpha, s.beta,
                                 s.vectors, &s.n, s.work, &s.length, s.flags, &s.info, 1, 1);
    sb_assign(form.t, result_of(w, &s, s.a, a.im));
    sb_assign(form.u, result_of(w, &s, s.vectors, a.im));
    if (!s.info && !a.im && sb_ok(&w->run))
        split_pairs(form, s.alpha, s.beta);
    sb_release_to(&w->pool, &mark);
    return form;
}

/* LAPACK keeps beta real and nonnegative, but not while it reorders. */
static int real_is_left(const double *re, const double *im, const double *beta) {
    (void)im;
    return *re * *beta < 0;
}

static int real_is_inside(const double *re, const double *im, const double *beta) {
    return hypot(*re, *im) < fabs(*beta);
}

static int complex_is_left(const double *alpha, const double *beta) {
    return alpha[0] * beta[0] + alpha[1] * beta[1] < 0;
}

static int complex_is_inside(const double *alpha, const double *beta) {
    return hypot(alpha[0], alpha[1]) < hypot(beta[0], beta[1]);
}

/* The pencil's transpose, with k rotated into its first rows. The other rows are then a square
 * pencil with the same finite eigenvalues (Van Dooren, "A generalized eigenvalue approach for
 * solving Riccati equations", 1981). */
static sb_array deflated(sb_work *w, sb_array pencil, int64_t inputs) {
    sb_array t = sb_transpose(w, pencil, false);
    for (int64_t k = 0; k < inputs; k++)
        for (int64_t i = k + 1; i < t.columns && sb_poll(&w->run, t.rows); i++) {
            const sb_complex x = sb_get(t, k + k * t.rows), y = sb_get(t, k + i * t.rows);
            if (sb_abs(y) > 0)
                rotate(t, rotation_along(sb_conjugate(x), sb_conjugate(y)), k + k * t.rows,
                       k + i * t.rows, 1, t.rows - k);
        }
    return sb_transpose(w, sb_columns(t, inputs, t.columns - inputs), false);
}

sb_array sb_stable_subspace(sb_work *w, sb_array pencil, int64_t inputs, bool discrete,
                            int64_t *count) {
    const sb_schur_lapack *lapack = (const sb_schur_lapack *)w->lapack;
    const sb_array rest = deflated(w, pencil, inputs);
    const int64_t n = rest.rows;
    workspace s = workspace_for(w, sb_columns(rest, inputs, n), sb_columns(rest, inputs + n, n));
    if (!s.info && rest.im)
        ((zgges *)lapack->zgges)("N", "V", "S", discrete ? complex_is_inside : complex_is_left,
                                 &s.n, s.a, &s.n, s.b, &s.n, &s.sorted, s.alpha, s.beta, s.work,
                                 &s.n, s.vectors, &s.n, s.work, &s.length, s.real_work, s.flags,
                                 &s.info, 1, 1, 1);
    else if (!s.info)
        ((dgges *)lapack->dgges)("N", "V", "S", discrete ? real_is_inside : real_is_left, &s.n, s.a,
                                 &s.n, s.b, &s.n, &s.sorted, s.alpha, s.alpha + n, s.beta, s.work,
                                 &s.n, s.vectors, &s.n, s.work, &s.length, s.flags, &s.info, 1, 1,
                                 1);
    s.info = s.info > n + 1 ? 0 : s.info; /* an order that rounding has upset may still serve */
    *count = s.sorted;
    return result_of(w, &s, s.vectors, rest.im);
}
