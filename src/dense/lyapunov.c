#include "lyapunov.h"

#include "kernels/targets.h"

/* The relative error that rounding the entries of X accounts for. */
#define SETTLED (4 * SB_UNIT)

/* ---- One solve ---- */

static bool is_hermitian(sb_work *w, sb_array a) {
    return sb_largest(sb_add(w, a, -1, sb_adjoint(w, a))) == 0;
}

/* y[first ...] += factor * x[first ...], for complex columns. */
SB_INLINE void add_multiple(sb_array y, sb_complex factor, sb_array x, int64_t first) {
    double *restrict re = y.re, *restrict im = y.im;
    for (int64_t i = first; i < y.rows; i++) {
        re[i] += factor.re * x.re[i] - factor.im * x.im[i];
        im[i] += factor.re * x.im[i] + factor.im * x.re[i];
    }
}

/* The equation's eigenvalue for two of F's. */
static sb_complex pivot_of(sb_array t, int64_t i, int64_t j, bool discrete) {
    const sb_complex left = sb_conjugate(sb_get(t, i + i * t.rows));
    const sb_complex right = sb_get(t, j + j * t.rows);
    const sb_complex pivot =
        discrete ? sb_minus(sb_times(left, right), (sb_complex){1, 0}) : sb_plus(left, right);
    return isfinite(pivot.re + pivot.im) ? pivot : (sb_complex){NAN, NAN};
}

/* Overwrite C with X, for a triangular F = T. With v = X[:, :j] T[:j, j], column j has
 * T^H x + t_jj x + v + c = 0, or T^H (t_jj x + v) - x + c = 0. */
SB_INLINE void substitute(sb_work *w, sb_array t, sb_array x, bool discrete, bool hermitian) {
    const sb_array lower = sb_adjoint(w, t), v = sb_zeros(w, t.rows, 1, true);
    for (int64_t j = 0, n = v.rows; j < n && sb_poll(&w->run, n * n); j++) {
        const sb_array column = sb_columns(x, j, 1);
        const int64_t known = hermitian ? j : 0;
        memset(v.re, 0, 2 * (size_t)n * sizeof *v.re);
        for (int64_t k = 0; k < j; k++)
            add_multiple(v, sb_get(t, k + j * n), sb_columns(x, k, 1), discrete ? 0 : known);
        for (int64_t i = 0; i < n; i++) {
            const sb_complex part = sb_get(v, i), own = sb_get(lower, i + i * n);
            sb_complex entry = sb_plus(sb_get(column, i), discrete ? sb_times(own, part) : part);
            if (i < known)
                entry = sb_conjugate(sb_get(x, j + i * n));
            else if (entry.re != 0 || entry.im != 0) /* 0 / 0 is 0 */
                entry = sb_over((sb_complex){-entry.re, -entry.im}, pivot_of(t, i, j, discrete));
            sb_set(column, i, entry);
            entry = discrete ? sb_plus(sb_times(sb_get(t, j + j * n), entry), part) : entry;
            add_multiple(column, entry, sb_columns(lower, i, 1), i < known ? known : i + 1);
        }
    }
}

#if defined(SB_X86) && defined(__GNUC__)
SB_TARGET("avx2")
static void substitute_avx2(sb_work *w, sb_array t, sb_array x, bool discrete, bool hermitian) {
    substitute(w, t, x, discrete, hermitian);
}
#else
#define substitute_avx2 substitute
#endif

sb_array sb_lyapunov(sb_work *w, sb_schur f, sb_array c, bool discrete) {
    sb_array x = sb_zeros(w, c.rows, c.rows, f.a.im || c.im);
    const sb_pool mark = w->pool;
    const bool hermitian = is_hermitian(w, c);
    const sb_array y = sb_to_schur_basis(w, f, c);
    if (sb_kernels_in_use() == &sb_portable_kernels)
        substitute(w, f.t, y, discrete, hermitian);
    else
        substitute_avx2(w, f.t, y, discrete, hermitian);
    sb_assign(x, sb_from_schur_basis(w, f, y, x.im));
    sb_assign(x, hermitian ? sb_hermitian_part(w, x) : x);
    const sb_array reached = sb_reached(w, hermitian ? c : sb_diagonal_roots(w, c), f.a);
    for (int64_t j = 0, n = reached.rows; j < n; j++)
        for (int64_t i = 0; i < n; i++)
            if (reached.re[i] == 0 || reached.re[j] == 0)
                sb_set(x, i + j * n, (sb_complex){0, 0});
    sb_release_to(&w->pool, &mark);
    return x;
}

/* ---- The corrected solution ---- */

static sb_array residual_of(sb_work *w, sb_array f, sb_array c, sb_array x, bool discrete) {
    const sb_twofold right = sb_twofold_product(w, x, f), back = sb_exactly(sb_adjoint(w, f));
    const sb_twofold sum =
        sb_add_twofold(w, sb_exactly(c), discrete ? -1 : 1, discrete ? sb_exactly(x) : right);
    const sb_array residual =
        sb_plus_product(w, sum, 1, back, discrete ? right : sb_exactly(x)).high;
    return is_hermitian(w, c) ? sb_hermitian_part(w, residual) : residual;
}

/* Estimates of what is left: beside the largest entry, and beside each entry's own roots. */
typedef struct {
    double in_norm, by_entry;
} errors;

/* Correct x, which may be zero, for as long as each correction is under half of the one before. */
static errors refine(sb_work *w, sb_schur f, sb_array c, sb_array x, bool discrete) {
    errors left = {INFINITY, INFINITY};
    for (double last = NAN, last_by_entry = NAN; left.by_entry > SETTLED && sb_ok(&w->run);) {
        const sb_pool mark = w->pool;
        const sb_array residual = sb_largest(x) == 0 ? c : residual_of(w, f.a, c, x, discrete);
        const sb_array correction = sb_lyapunov(w, f, residual, discrete);
        const double size = sb_largest(correction), rate = size / last;
        if (!(rate >= 0.5))
            sb_assign(x, sb_add(w, x, 1, correction));
        const double by_entry = sb_relative_size(correction, sb_positive_roots(w, x));
        /* The next correction would shrink as this one did, give or take a wide margin. */
        const double share = sb_min(0x1p10 * sb_max(by_entry / last_by_entry, rate), 1);
        left.in_norm = size == 0 ? 0 : size / sb_largest(x);
        left.by_entry = share * (last_by_entry = by_entry);
        sb_release_to(&w->pool, &mark);
        if (rate >= 0.5 || !isfinite(last = size))
            break;
    }
    return left;
}

/* Whether an eigenvalue of the equation is zero to working precision. A small one may be exact, as
 * in a stiff triangular model, so it is put to the test of a right-hand side with no structure. */
static bool is_singular(sb_work *w, sb_schur f, bool discrete) {
    const int64_t n = sb_ok(&w->run) ? f.t.rows : 0;
    double least = INFINITY;
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i <= j; i++)
            least = sb_min(sb_abs(pivot_of(f.t, i, j, discrete)), least);
    if (least > 0x1p-40 * sb_largest(f.t))
        return false;
    const sb_array c = sb_zeros(w, n, n, false);
    for (int64_t k = 0; k < sb_count(c); k++)
        c.re[k] = sin((double)((k % n + 1) * (k / n + 1)));
    return !(refine(w, f, c, sb_zeros(w, n, n, f.a.im), discrete).in_norm < 0.25);
}

/* The units that balance F, with the roots of C's diagonal as an output. Sets the log of F's size
 * in them, to which those roots are brought as well. */
static sb_array balancing_units(sb_work *w, sb_array f, sb_array c, bool discrete, double *level) {
    sb_array units = sb_zeros(w, f.rows, 1, false);
    const sb_pool mark = w->pool;
    const sb_array roots = sb_diagonal_roots(w, c);
    sb_scales m = sb_scales_new(&w->run, &w->pool, f.rows + 1);
    const int64_t n = m.n - 1;
    for (int64_t j = 0; j < n && sb_poll(&w->run, 8 * n); j++) {
        for (int64_t i = 0; i < n; i++)
            m.sizes[i * m.n + j] = sb_size_at(f, i + j * n);
        m.sizes[n * m.n + j] = sb_size_at(roots, j);
    }
    *level = round(sb_scales_balance(&m, f.rows, SB_EQUATION_EPS));
    *level = discrete ? sb_max(*level, 0) : *level; /* the equation holds an identity beside F */
    if (sb_ok(&w->run))
        m.blocks[n] = n; /* no entry leads to the output, so it is a block, and is placed first */
    sb_scales_place(&m, *level);
    for (int64_t i = 0; i < n; i++)
        units.re[i] = round(m.x[i]) - *level;
    sb_release_to(&w->pool, &mark);
    return units;
}

/* Solve again in the units that give x a unit diagonal, which shows entries that the rounding of
 * the largest hid. Returns their error, and leaves x alone unless that is under `error`. */
static double refine_in_own_units(sb_work *w, sb_array f, sb_array c, sb_array x, bool discrete,
                                  double error) {
    const sb_pool mark = w->pool;
    const sb_array up = sb_units_of_roots(w, sb_positive_roots(w, x)),
                   down = sb_multiple(w, -1, up);
    const sb_array y = sb_scale(w, x, up.re, up.re, 0);
    const errors left = refine(w, sb_schur_of(w, sb_scale(w, f, down.re, up.re, 0)),
                               sb_scale(w, c, up.re, up.re, 0), y, discrete);
    const bool gains = left.in_norm < sb_min(error, 1) / 16;
    if (gains)
        sb_assign(x, sb_scale(w, y, down.re, down.re, 0));
    sb_release_to(&w->pool, &mark);
    return gains ? left.by_entry : INFINITY;
}

static void solve(sb_work *w, sb_equation_call *call) {
    const int64_t n = call->n;
    const bool discrete = call->discrete;
    /* Read by columns, the arguments are the F and the C of the equation for X's transpose. */
    sb_array f = sb_unpack(w, call->a, n, n, call->is_complex);
    sb_array c = sb_multiple(w, discrete ? 1 : -1, sb_unpack(w, call->q, n, n, call->is_complex));
    double level;
    const sb_array up = balancing_units(w, f, c, discrete, &level), down = sb_multiple(w, -1, up);
    const double rate = discrete ? 0 : level;
    f = sb_scale(w, f, down.re, up.re, -rate);
    c = sb_scale(w, c, up.re, up.re, 0);

    const sb_schur form = sb_schur_of(w, f);
    if (is_singular(w, form, discrete))
        sb_fail_because(&w->run, STRICTBAL_UNSOLVED,
                        discrete ? "the equation is singular: to working precision, an eigenvalue "
                                   "of a times the conjugate of one is 1"
                                 : "the equation is singular: to working precision, an eigenvalue "
                                   "of a plus the conjugate of one is 0");
    const sb_array x = sb_zeros(w, n, n, call->is_complex);
    const errors left = refine(w, form, c, x, discrete);
    call->error = left.in_norm;
    for (double error = left.by_entry; error > 16 * SETTLED && error < INFINITY;) {
        error = refine_in_own_units(w, f, c, x, discrete, error);
        call->error = sb_min(error, call->error);
    }
    sb_store_solution(w, call, x, down, -rate);
}

strictbal_status sb_solve_lyapunov(sb_equation_call *call, const sb_schur_lapack *lapack,
                                   const strictbal_options *options, strictbal_report *report) {
    return sb_run_equation(solve, call, &lapack->common, options, report);
}
