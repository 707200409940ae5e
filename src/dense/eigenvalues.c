#include "eigenvalues.h"

#include "choose.h"
#include "results.h"
#include "rounded.h"

/* LAPACK's answer in the units given. */
static sb_eigensystem solve_as_given(sb_work *w, const sb_eigenproblem *p, const sb_eigen_task *t) {
    const int64_t n = p->a.high.rows;
    if (t->in_any_order)
        return (sb_eigensystem){0};
    if (sb_is_pencil(p)) {
        const sb_eigensystem e = sb_geev(w, p->a.high, p->b.high, t->right, t->left);
        sb_normalise(e.right);
        sb_normalise(e.left);
        return e;
    }
    if (!t->known_values)
        return sb_geev(w, p->a.high, p->b.high, true, false);
    const sb_array x =
        sb_transpose(w, sb_unpack(w, t->known_vectors, n, n, t->known_are_complex), false);
    return (sb_eigensystem){.alpha = sb_unpack(w, t->known_values, n, 1, t->known_are_complex),
                            .right = p->a.high.im ? x : sb_real_if_possible(x)};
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
                         const sb_eigen_task *t, sb_solution *s) {
    if (t->right && sb_ok(&w->run))
        s->right = sb_find_vectors(w, p, scaling, s->values, s->lapacks.right, own);
    if (t->left && sb_ok(&w->run)) {
        sb_eigenproblem transposed = *p;
        transposed.a.high = sb_transpose(w, p->a.high, false);
        transposed.b.high = sb_is_pencil(p) ? sb_transpose(w, p->b.high, false) : p->b.high;
        scaling = sb_find_scaling(w, &transposed);
        s->left =
            sb_find_vectors(w, &transposed, scaling, s->values, s->lapacks.left, (sb_spectrum){0});
    }
}

static sb_solution solve(sb_work *w, const sb_eigenproblem *p, sb_eigen_task *t) {
    const int64_t n = p->a.high.rows;
    const sb_scaling scaling = sb_find_scaling(w, p);
    sb_solution s = {.lapacks = solve_as_given(w, p, t)};
    const bool is_ordinary =
        !sb_is_pencil(p) && sb_is_ordinary(w, scaling, s.lapacks, sb_is_real(p));
    s.values = sb_values_of(w, p, s.lapacks);
    sb_spectrum own = {0};
    if (!is_ordinary || t->radii) {
        own = sb_find_spectrum(w, p, scaling, s.lapacks,
                               t->right ? SB_VECTORS_IF_IRREDUCIBLE : SB_VALUES);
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
    for (int64_t j = 0; j < n && !sb_is_pencil(p) && sb_ok(&w->run); j++) {
        s.values[j].radius = own.values ? s.values[j].radius : 0;
        if (isnan(s.values[j].value.re))
            sb_fail_because(&w->run, STRICTBAL_UNSOLVED, "the eigenvalues did not converge");
        if (isinf(s.values[j].value.re) || isinf(s.values[j].value.im))
            sb_fail_because(&w->run, STRICTBAL_OVERFLOW, "an eigenvalue is too large for float64");
    }
    find_vectors(w, p, scaling, own, t, &s);
    return s;
}

/* Past 1, an error is 1 more than the residual's length in units of 32 n u |A| at most. */
static bool lacks_a_vector(const sb_solution *s, double rounding) {
    return sb_max(s->left.error, s->right.error) > 4 + rounding;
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
    sb_eigenproblem p = {.a.high = sb_load(w, a),
                         .b.high = b ? sb_load(w, b) : (sb_array){0},
                         .needs_proof = task->radii};
    p.has_sure_rank = sb_is_monomial(p.b.high);
    const int64_t n = p.a.high.rows;
    if (b && p.b.high.rows != n)
        sb_refuse(&w->run, "the two matrices must have one order");
    if (n && !task->values)
        sb_refuse(&w->run, "values is NULL");
    sb_solution s = n && sb_ok(&w->run) ? solve(w, &p, task) : (sb_solution){0};
    /* A subnormal eigenvalue is rounded by more than that bound, and no vector makes up for it. */
    const double rounding = 0x1p-1022 / sb_largest(p.a.high);
    if (!b && sb_ok(&w->run) && lacks_a_vector(&s, rounding)) {
        /* Some value is no eigenvalue of any matrix near A in norm. */
        s.lapacks = solve_unbalanced(w, p.a.high);
        s.values = sb_values_of(w, &p, s.lapacks);
        find_vectors(w, &p, sb_find_scaling(w, &p), (sb_spectrum){0}, task, &s);
        if (lacks_a_vector(&s, rounding))
            sb_fail_because(&w->run, STRICTBAL_UNSOLVED,
                            "no eigenvectors with small residuals were found");
    }
    if (n && sb_ok(&w->run))
        sb_store_results(&p, &s, task);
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
