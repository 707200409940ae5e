#include "results.h"

static void put(double *out, int64_t at, sb_complex z) {
    out[2 * at] = z.re;
    out[2 * at + 1] = z.im;
}

static bool is_moderate(sb_complex z, int range) {
    const int64_t size = sb_exponent_of(z);
    return sb_abs(z) == 0 || (size < range - 60 && size > 60 - range);
}

/* With LAPACK's denominator where its value is the same to half the digits. Otherwise the two share
 * the exponent, and the smaller turns subnormal before the larger overflows. */
static void store_fraction(const sb_solution *s, int64_t j, int64_t n, const sb_eigen_task *t) {
    const sb_eigenvalue z = s->values[j];
    sb_complex top = sb_get(s->lapacks.alpha, j), bottom = sb_get(s->lapacks.beta, j);
    const sb_eigenvalue q = sb_quotient(top, bottom);
    const double apart = sb_abs(sb_minus(sb_shifted(q.value, q.exponent - z.exponent), z.value));
    const bool fits = is_moderate(top, t->range) && is_moderate(bottom, t->range);
    if (!isfinite(z.value.re)) {
        if (!fits || !isinf(z.value.re) || !isinf(q.value.re)) {
            top = (sb_complex){isinf(z.value.re) ? 1 : 0, 0};
            bottom = (sb_complex){0, 0};
        }
    } else if (!fits || !(apart <= sqrt(SB_UNIT) * sb_abs(z.value))) {
        const int64_t size = sb_abs(z.value) > 0 ? sb_exponent_of(z.value) + z.exponent : 0;
        const int64_t room = t->range - 1 - (size > 0 ? size : 0);
        const int64_t shift = -size / 2 < room ? -size / 2 : room;
        top = sb_shifted(z.value, z.exponent + shift);
        bottom = (sb_complex){sb_ldexp(1, shift), 0};
    } else if (apart > 0) {
        top = sb_shifted(sb_times(z.value, bottom), z.exponent);
    }
    put(t->fractions, j, top);
    put(t->fractions, n + j, bottom);
}

/* Each is turned to the phase of LAPACK's, if that is given and all but the same. */
static void store_vectors(sb_array x, sb_array lapacks, double sign, double *out) {
    for (int64_t j = 0, n = x.rows; j < n; j++) {
        sb_complex phase = lapacks.re ? sb_overlap(x, j, lapacks, j) : (sb_complex){0, 0};
        if (phase.im != 0 && sb_largest_imaginary(sb_columns(x, j, 1)) == 0)
            phase.im = 0;
        const sb_complex size = {sb_abs(phase), 0};
        phase = size.re > 0.99 ? sb_over(phase, size) : (sb_complex){1, 0};
        for (int64_t i = 0; i < n; i++) {
            const sb_complex z = sb_times(phase, sb_get(x, i + j * n));
            put(out, i * n + j, (sb_complex){z.re, 0 + sign * z.im});
        }
    }
}

static void store_matrix_values(const sb_solution *s, int64_t n, sb_eigen_task *t) {
    double size = 0, radius = 0;
    for (int64_t j = 0; j < n; j++) {
        const sb_eigenvalue z = s->values[j];
        size = sb_max(size, sb_abs(z.value));
        radius = sb_max(radius, z.standing == SB_COUNTED ? 0 : z.radius);
        put(t->values, j, z.value);
        if (t->radii)
            t->radii[j] = z.radius;
    }
    t->value_error = sb_max(t->value_error, radius > 0 ? radius / size : 0);
}

static void store_pencil_values(const sb_solution *s, int64_t n, sb_eigen_task *t) {
    int64_t nans = 0;
    for (int64_t j = 0; j < n; j++)
        nans += isnan(s->values[j].value.re) != 0;
    for (int64_t j = 0; j < n; j++) {
        const sb_eigenvalue z = s->values[j];
        const sb_complex value = sb_value_of(z);
        const double size = sb_abs(z.value);
        const bool is_infinite = isinf(value.re) || isinf(value.im);
        const bool is_lost =
            size > 0 && size < INFINITY && (is_infinite || sb_abs(value) == 0) && !t->fractions;
        put(t->values, j, is_infinite ? (sb_complex){INFINITY, 0} : value);
        /* NaNs alone say for themselves that there is no answer. A radius of u^2 in balanced units
         * is that of a zero which the rounding of the entries has moved, as of a free structure. */
        if (nans < n && !(z.standing & SB_COUNTED) &&
            !(z.radius > 0x1p-104 && z.radius < 0x1p-80 && !is_lost))
            t->value_error =
                sb_max(t->value_error, is_lost || isinf(z.radius) ? INFINITY : z.radius / size);
        if (t->fractions)
            store_fraction(s, j, n, t);
        /* Scaling back can underflow, and a fraction is rounded. */
        const double radius = z.radius + (t->fractions ? 4 * SB_UNIT * size : 0);
        if (t->radii)
            t->radii[j] = is_infinite || nans || z.standing & SB_UNPROVED ? INFINITY
                          : radius > 0 ? sb_ldexp(radius, z.exponent) + 0x1p-1072
                                       : 0;
    }
}

void sb_store_results(const sb_eigenproblem *p, const sb_solution *s, sb_eigen_task *t) {
    const int64_t n = p->a.high.rows;
    (sb_is_pencil(p) ? store_pencil_values : store_matrix_values)(s, n, t);
    for (int64_t j = 0; j < n; j++)
        t->is_complex |= s->values[j].value.im != 0;
    store_vectors(s->right.x, sb_is_pencil(p) ? s->lapacks.right : (sb_array){0}, 1, t->right);
    store_vectors(s->left.x, s->lapacks.left, -1, t->left);
    t->vector_error = sb_max(t->vector_error, sb_min(sb_max(s->left.error, s->right.error), 1));
}
