#include "eigenvalues.h"

#include "choose.h"
#include "vectors.h"

typedef struct {
    sb_eigenvalue *values;
    sb_eigensystem lapacks; /* in the order of `values` */
    sb_vectors left, right;
} solution;

static sb_array without_zero_parts(sb_array a) {
    a.im = a.im && sb_largest((sb_array){a.rows, a.columns, a.im, NULL}) == 0 ? NULL : a.im;
    return a;
}

static void normalise(sb_array x) {
    for (int64_t j = 0; j < x.columns; j++) {
        const sb_complex length = {sqrt(sb_overlap(x, j, x, j).re), 0};
        for (int64_t at = j * x.rows; at < (j + 1) * x.rows; at++)
            sb_set(x, at, sb_over(sb_get(x, at), length));
    }
}

/* LAPACK's answer in the units given. */
static sb_eigensystem solve_as_given(sb_work *w, const sb_eigenproblem *p, const sb_eigen_task *t) {
    const int64_t n = p->a.high.rows;
    if (t->in_any_order)
        return (sb_eigensystem){0};
    if (sb_is_pencil(p)) {
        const sb_eigensystem e = sb_geev(w, p->a.high, p->b.high, t->right, t->left);
        normalise(e.right), normalise(e.left);
        return e;
    }
    if (!t->known_values)
        return sb_geev(w, p->a.high, p->b.high, true, false);
    const sb_array x =
        sb_transpose(w, sb_unpack(w, t->known_vectors, n, n, t->known_are_complex), false);
    return (sb_eigensystem){.alpha = sb_unpack(w, t->known_values, n, 1, t->known_are_complex),
                            .right = p->a.high.im ? x : without_zero_parts(x)};
}

/* ?geev counts the diagonal in the norms that it balances, so it leaves alone a matrix whose
 * diagonal is large enough. Its values then have vectors with small residuals in norm. */
static sb_eigensystem solve_unbalanced(sb_work *w, sb_array a) {
    const double size = (double)sb_exponent_of((sb_complex){sb_largest(a), 0}),
                 shift = 1 + sqrt((double)a.rows);
    sb_eigensystem e =
        sb_geev(w, sb_add(w, sb_scale(w, a, NULL, NULL, -size), shift, sb_identity(w, a.rows)),
                (sb_array){0}, true, false);
    for (int64_t j = 0; j < e.alpha.rows; j++)
        e.alpha.re[j] -= shift;
    e.alpha = sb_scale(w, e.alpha, NULL, NULL, size);
    return e;
}

static void find_vectors(sb_work *w, const sb_eigenproblem *p, sb_scaling scaling, sb_spectrum own,
                         const sb_eigen_task *t, solution *s) {
    if (t->right && sb_ok(&w->run))
        s->right = sb_find_vectors(w, p, scaling, s->values, s->lapacks.right, own);
    if (t->left && sb_ok(&w->run)) {
        sb_eigenproblem transposed = {.a.high = sb_transpose(w, p->a.high, false)};
        transposed.b.high = sb_is_pencil(p) ? sb_transpose(w, p->b.high, false) : p->b.high;
        scaling = sb_find_scaling(w, &transposed);
        s->left =
            sb_find_vectors(w, &transposed, scaling, s->values, s->lapacks.left, (sb_spectrum){0});
    }
}

static solution solve(sb_work *w, const sb_eigenproblem *p, sb_eigen_task *t) {
    const int64_t n = p->a.high.rows;
    const bool is_real = !p->a.high.im && !p->b.high.im;
    const sb_scaling scaling = sb_find_scaling(w, p);
    solution s = {.lapacks = solve_as_given(w, p, t)};
    const bool is_ordinary = !sb_is_pencil(p) && sb_is_ordinary(w, scaling, s.lapacks, is_real);
    s.values = sb_values_of(w, s.lapacks, is_real);
    sb_spectrum own = {0};
    if (!is_ordinary || t->radii) {
        own = sb_find_spectrum(w, p, scaling, s.lapacks, false);
        int64_t *place = SB_TAKE(&w->pool, int64_t, n);
        if (!sb_allocated(&w->run, &w->pool))
            return s;
        s.values = sb_choose(w, p, scaling.unit, own.values,
                             t->in_any_order ? own.values : s.values, is_ordinary, place);
        sb_array *parts[] = {&s.lapacks.alpha, &s.lapacks.beta, &s.lapacks.right, &s.lapacks.left};
        for (int k = 0; k < 4; k++)
            if (parts[k]->re)
                *parts[k] = k < 2 ? sb_select(w, *parts[k], place, n, NULL, 1)
                                  : sb_select(w, *parts[k], NULL, n, place, n);
    }
    for (int64_t j = 0; j < n && sb_ok(&w->run); j++) {
        s.values[j].radius = is_ordinary && !t->radii ? 0 : s.values[j].radius;
        if (!sb_is_pencil(p) && !isfinite(sb_abs(sb_shifted(s.values[j].value, -1))))
            sb_fail_because(&w->run,
                            isnan(s.values[j].value.re) ? STRICTBAL_UNSOLVED : STRICTBAL_OVERFLOW,
                            isnan(s.values[j].value.re) ? "the eigenvalues did not converge"
                                                        : "an eigenvalue is too large for float64");
    }
    find_vectors(w, p, scaling, own, t, &s);
    return s;
}

/* In units of the bound on the residual's length, as sb_backward_errors has it. */
static bool lacks_a_vector(const solution *s, double rounding) {
    return sb_max(s->left.error, s->right.error) > 1 + 3 + rounding;
}

/* Numerator and denominator, with LAPACK's denominator where its value is the same to half the
 * digits. Otherwise the two share the exponent, and the smaller turns subnormal first. */
static void store_fraction(const solution *s, int64_t j, int64_t n, const sb_eigen_task *t) {
    const sb_eigenvalue z = s->values[j];
    const int64_t size =
        sb_abs(z.value) > 0 && !isinf(z.value.re) ? sb_exponent_of(z.value) + z.exponent : 0;
    const int64_t room = t->range - 1 - (size > 0 ? size : 0),
                  shift = -size / 2 < room ? -size / 2 : room;
    sb_complex top = sb_shifted(z.value, z.exponent + shift), bottom = {sb_ldexp(1, shift), 0};
    if (!isfinite(z.value.re))
        top = (sb_complex){isinf(z.value.re) ? 1 : 0, 0}, bottom.re = 0;
    const sb_complex alpha = sb_get(s->lapacks.alpha, j), beta = sb_get(s->lapacks.beta, j);
    const sb_eigenvalue q = sb_quotient(alpha, beta);
    const sb_complex theirs = sb_shifted(q.value, q.exponent - z.exponent);
    const double apart = sb_abs(sb_minus(theirs, z.value)), limit = sb_ldexp(1, t->range - 60);
    const bool fits = sb_abs(alpha) < limit && sb_abs(beta) < limit &&
                      (sb_abs(alpha) == 0 || sb_abs(alpha) > 1 / limit) &&
                      (sb_abs(beta) == 0 || sb_abs(beta) > 1 / limit);
    if (fits && (apart == 0 || (isinf(theirs.re) && isinf(z.value.re) && sb_abs(beta) == 0)))
        top = alpha, bottom = beta;
    else if (fits && apart < sqrt(SB_UNIT) * sb_abs(z.value))
        top = sb_shifted(sb_times(z.value, beta), z.exponent), bottom = beta;
    t->fractions[2 * j] = top.re, t->fractions[2 * j + 1] = top.im;
    t->fractions[2 * (n + j)] = bottom.re, t->fractions[2 * (n + j) + 1] = bottom.im;
}

/* Each vector of a pencil is turned to the phase of LAPACK's. */
static void store_vectors(sb_vectors v, sb_array lapacks, double sign, double *out) {
    for (int64_t j = 0, n = v.x.rows; j < n; j++) {
        sb_complex phase = lapacks.re ? sb_overlap(v.x, j, lapacks, j) : (sb_complex){0, 0};
        phase = sb_abs(phase) > 0.99 ? sb_over(phase, (sb_complex){sb_abs(phase), 0})
                                     : (sb_complex){1, 0};
        phase = v.x.im && sb_largest((sb_array){n, 1, v.x.im + j * n, NULL}) > 0
                    ? phase
                    : (sb_complex){phase.re < 0 ? -1 : 1, 0};
        for (int64_t i = 0; i < n; i++) {
            const sb_complex z = sb_times(phase, sb_get(v.x, i + j * n));
            out[2 * (i * n + j)] = z.re, out[2 * (i * n + j) + 1] = 0 + sign * z.im;
        }
    }
}

static void store(const sb_eigenproblem *p, const solution *s, sb_eigen_task *t) {
    const int64_t n = p->a.high.rows;
    double spectral_radius = 0;
    bool is_singular = false;
    for (int64_t j = 0; j < n; j++)
        spectral_radius = sb_max(sb_abs(s->values[j].value), spectral_radius),
        is_singular |= isnan(s->values[j].value.re);
    for (int64_t j = 0; j < n; j++) {
        const sb_eigenvalue z = s->values[j];
        const sb_complex value = sb_value_of(z);
        const double size = sb_is_pencil(p) ? sb_abs(z.value) : spectral_radius;
        const bool overflows = isinf(value.re) || isinf(value.im);
        t->values[2 * j] = overflows ? INFINITY : value.re,
                      t->values[2 * j + 1] = overflows ? 0 : value.im;
        t->is_complex |= z.value.im != 0;
        if (size > 0 && size < INFINITY && (overflows || sb_abs(value) == 0) && sb_is_pencil(p) &&
            !t->fractions)
            t->value_error = INFINITY;
        if (!isnan(size))
            t->value_error = sb_max(t->value_error, isinf(z.radius) ? INFINITY
                                                    : size > 0      ? z.radius / size
                                                                    : 0);
        if (t->fractions)
            store_fraction(s, j, n, t);
        if (t->radii && sb_is_pencil(p)) /* scaling back can underflow, and a fraction is rounded */
            t->radii[j] =
                overflows || is_singular ? INFINITY
                : z.radius == 0
                    ? 0
                    : sb_ldexp(z.radius + (t->fractions ? 4 * SB_UNIT * size : 0), z.exponent) +
                          0x1p-1072;
        else if (t->radii)
            t->radii[j] = z.radius;
    }
    const sb_array none = {0};
    store_vectors(s->right, sb_is_pencil(p) ? s->lapacks.right : none, 1, t->right);
    store_vectors(s->left, s->lapacks.left, -1, t->left);
    t->vector_error = sb_max(t->vector_error, sb_min(sb_max(s->left.error, s->right.error), 1));
}

static bool is_complete(const strictbal_lapack *l, bool is_pencil) {
    return l && l->size >= offsetof(strictbal_lapack, zggev) + sizeof l->zggev && l->dgemm &&
           l->dgesv && l->zgesv && l->dgeev && l->zgeev && (!is_pencil || (l->dggev && l->zggev));
}

strictbal_status sb_solve_eigenproblem(const strictbal_matrix *a, const strictbal_matrix *b,
                                       const strictbal_lapack *lapack, sb_eigen_task *task,
                                       const strictbal_options *options, strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 16384);
    sb_work work = {sb_run_begin(options, report), pool, lapack}, *w = &work;
    if (!is_complete(lapack, b))
        sb_refuse(&w->run, "the table of LAPACK's routines lacks its size or a routine");
    const sb_eigenproblem p = {.a.high = sb_load(w, a),
                               .b.high = b ? sb_load(w, b) : (sb_array){0}};
    const int64_t n = p.a.high.rows;
    if (b && p.b.high.rows != n)
        sb_refuse(&w->run, "the two matrices must have one order");
    if (n && !task->values)
        sb_refuse(&w->run, "values is NULL");
    solution s = n && sb_ok(&w->run) ? solve(w, &p, task) : (solution){0};
    /* A subnormal eigenvalue is rounded by more than that bound, and no vector makes up for it. */
    const double rounding = 0x1p-1022 / sb_largest(p.a.high);
    if (!b && sb_ok(&w->run) && lacks_a_vector(&s, rounding)) {
        /* Some value is no eigenvalue of any matrix near A in norm. */
        s.lapacks = solve_unbalanced(w, p.a.high),
        s.values = sb_values_of(w, s.lapacks, !p.a.high.im);
        find_vectors(w, &p, sb_find_scaling(w, &p), (sb_spectrum){0}, task, &s);
        if (lacks_a_vector(&s, rounding))
            sb_fail_because(&w->run, STRICTBAL_UNSOLVED,
                            "no eigenvectors with small residuals were found");
    }
    if (n && sb_ok(&w->run))
        store(&p, &s, task);
    sb_release(&w->pool);
    return sb_run_end(&w->run, report);
}

strictbal_status strictbal_eigenvalues(const strictbal_matrix *a, const strictbal_matrix *b,
                                       const strictbal_lapack *lapack, double *values,
                                       double *radii, const strictbal_options *options,
                                       strictbal_report *report) {
    sb_eigen_task task = {.in_any_order = b, .values = values, .radii = radii};
    return sb_solve_eigenproblem(a, b, lapack, &task, options, report);
}
