#include "riccati.h"

#include "solve.h"

sb_riccati sb_riccati_in_units(sb_work *w, const sb_riccati *p, sb_units units) {
    const double *rows = units.rows.re, *states = units.states.re, *inputs = units.inputs.re;
    return (sb_riccati){.a = sb_scale(w, p->a, rows, states, -units.rate),
                        .b = sb_scale(w, p->b, rows, inputs, -units.rate),
                        .q = sb_scale(w, p->q, states, states, -units.rate),
                        .r = sb_scale(w, p->r, inputs, inputs, -units.rate),
                        .s = sb_scale(w, p->s, states, inputs, -units.rate),
                        .e = p->e.re ? sb_scale(w, p->e, rows, states, 0) : p->e,
                        .discrete = p->discrete};
}

/* The rows' units that go with the states': the largest entry in each row of E becomes 1. */
static sb_array units_of_rows(sb_work *w, sb_array e, sb_array states) {
    sb_array rows = sb_multiple(w, -1, states);
    for (int64_t i = 0, n = rows.rows; e.re && i < n; i++) {
        double largest = -0x1p20;
        for (int64_t j = 0; j < n; j++)
            if (sb_size_at(e, i + j * n).mantissa != 0)
                largest = sb_max(sb_wide_log2(sb_size_at(e, i + j * n)) + states.re[j], largest);
        rows.re[i] = -round(largest);
    }
    return rows;
}

sb_units sb_units_of_solution(sb_work *w, const sb_riccati *p, sb_array x) {
    const sb_array cost = p->e.re ? sb_product(w, sb_adjoint(w, p->e), sb_product(w, x, p->e)) : x;
    const sb_array states = sb_units_of_roots(w, sb_positive_roots(w, cost));
    return (sb_units){.rows = units_of_rows(w, p->e, states), .states = states};
}

/* The units of the rows and columns that balance a matrix. Refuses one that is singular in them. */
static sb_units equilibrate(sb_work *w, sb_array a, const char *refusal) {
    const sb_array sizes = sb_magnitudes(w, sb_multiple(w, a.im ? 0.5 : 1, a));
    const sb_units units = {.rows = sb_zeros(w, a.rows, 1, false),
                            .states = sb_zeros(w, a.rows, 1, false)};
    const strictbal_matrix m =
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_COLUMN_MAJOR, a.rows, sizes.re, a.rows);
    strictbal_equivalence scaling = {
        .log2_row = units.rows.re, .log2_column = units.states.re, .unit_is_fixed = 1};
    strictbal_options options = w->run.options;
    options.radix = 2;
    const strictbal_status status = sb_ok(&w->run)
                                        ? strictbal_balance_pencil(2, (strictbal_matrix[]){m, m},
                                                                   NULL, &scaling, &options, NULL)
                                        : w->run.status;
    if (status != STRICTBAL_OK)
        sb_fail(&w->run, status, -1, -1);
    const sb_array b = sb_scale(w, a, units.rows.re, units.states.re, 0);
    if (!(sb_largest(b) * sb_largest(sb_solve_linear(w, b, sb_identity(w, b.rows))) <
          1 / SB_UNIT / (double)a.rows))
        sb_refuse(&w->run, refusal);
    return units;
}

/* The log-scales that bring the largest entry of each row under 2. */
static sb_array row_exponents(sb_work *w, sb_array a) {
    sb_array exponents = sb_zeros(w, a.rows, 1, false);
    for (int64_t i = 0; i < exponents.rows; i++) {
        double largest = 0;
        for (int64_t j = 0; j < a.columns; j++)
            largest = sb_max(a.re[i + j * a.rows], largest);
        exponents.re[i] = largest > 0 ? -(double)sb_wide_of(largest).exponent : 0;
    }
    return exponents;
}

/* Set a quarter of h to a + x y^T, for magnitudes. The product need not be in range. */
static void set_quarter(sb_work *w, sb_scales *h, int64_t first, sb_array a, sb_array x,
                        sb_array y) {
    const sb_array left = row_exponents(w, x), right = row_exponents(w, y);
    const sb_array product = sb_product(w, sb_scale(w, x, left.re, NULL, 0),
                                        sb_adjoint(w, sb_scale(w, y, right.re, NULL, 0)));
    for (int64_t i = 0, n = product.rows; i < n && sb_poll(&w->run, 8 * n); i++)
        for (int64_t j = 0; j < n; j++) {
            sb_norm sum = {0};
            const sb_wide back = {1, -(int64_t)(left.re[i] + right.re[j])};
            sb_norm_add_size(&sum, sb_wide_times(sb_size_at(product, i + j * n), back));
            sb_norm_add_size(&sum, a.re ? sb_size_at(a, i + j * n) : (sb_wide){0, 0});
            h->sizes[first + i * h->n + j] =
                sb_wide_times(sum.largest, (sb_wide){sqrt(sum.sum), 0});
        }
}

/* In discrete time R may be singular, so an input is also weighed by the first cost it causes. */
static sb_array discrete_inputs(sb_work *w, sb_array b, sb_array q, sb_array r) {
    const sb_array cost = sb_product(w, sb_adjoint(w, b), sb_product(w, q, b));
    const sb_array inputs = sb_zeros(w, r.rows, 1, false);
    for (int64_t j = 0, m = inputs.rows; j < m; j++) {
        const double log = log2(sb_abs(sb_get(r, j + j * m)) + cost.re[j + j * m]);
        inputs.re[j] = isfinite(log) ? -round(log / 2) : 0;
    }
    return inputs;
}

static sb_array continuous_inputs(sb_work *w, sb_array r) {
    const sb_units units = equilibrate(w, r, "r is numerically singular");
    sb_array inputs = sb_add(w, units.rows, 1, units.states);
    for (int64_t j = 0; j < inputs.rows; j++)
        inputs.re[j] = round(inputs.re[j] / 2);
    return inputs;
}

sb_units sb_balancing_units(sb_work *w, const sb_riccati *given) {
    const int64_t n = given->a.rows;
    sb_units units = {.states = sb_zeros(w, n, 1, false)};
    if (given->e.re)
        units = equilibrate(w, given->e, "e is numerically singular");
    const sb_riccati p = sb_riccati_in_units(w, given, units);
    const sb_array a = sb_magnitudes(w, sb_without_e(w, &p, p.a)), q = sb_magnitudes(w, p.q);
    sb_array b = sb_magnitudes(w, sb_without_e(w, &p, p.b));
    units.inputs = p.discrete ? discrete_inputs(w, b, q, p.r) : continuous_inputs(w, p.r);

    /* With R near 1 the Hamiltonian is like [A + B S^T, B B^T; Q + S S^T, (A + B S^T)^T]. */
    const sb_pool mark = w->pool;
    b = sb_scale(w, b, NULL, units.inputs.re, 0);
    const sb_array s = sb_scale(w, sb_magnitudes(w, p.s), NULL, units.inputs.re, 0);
    sb_scales h = sb_scales_new(&w->run, &w->pool, 2 * n);
    set_quarter(w, &h, 0, a, b, s);
    set_quarter(w, &h, n, (sb_array){0}, b, b);
    set_quarter(w, &h, n * h.n, q, s, s);
    set_quarter(w, &h, n * h.n + n, sb_adjoint(w, a), s, b);
    double level = sb_scales_balance(&h, h.n, SB_EQUATION_EPS);
    level = p.discrete ? sb_max(level, 0) : level; /* the pencil holds an identity beside A */
    sb_scales_place(&h, level);
    sb_scales_make_symplectic(&h);
    for (int64_t i = 0; i < h.n / 2; i++)
        units.states.re[i] += round(h.x[i]);
    for (int64_t j = 0; j < units.inputs.rows; j++)
        units.inputs.re[j] += round(level / 2);
    sb_release_to(&w->pool, &mark);
    units.rows = units_of_rows(w, given->e, units.states);
    units.rate = p.discrete ? 0 : round(level);
    return units;
}
