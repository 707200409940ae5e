/* The doubling algorithm is the structure-preserving one of Chu, Fan, Lin and Wang (2004), and in
 * continuous time of Chu, Fan and Lin (2005). */
#include "riccati.h"

#include "solve.h"

/* After so many, the horizon is beyond any time constant that a double tells from infinity. */
enum { MOST_DOUBLINGS = 60 };

sb_array sb_without_e(sb_work *w, const sb_riccati *p, sb_array a) {
    return p->e.re ? sb_solve_linear(w, p->e, a) : a;
}

sb_array sb_solution_of_cost(sb_work *w, const sb_riccati *p, sb_array y) {
    if (!p->e.re)
        return y;
    const sb_array e = sb_adjoint(w, p->e);
    return sb_hermitian_part(w, sb_solve_linear(w, e, sb_adjoint(w, sb_solve_linear(w, e, y))));
}

/* The equation X = A^H X (I + G X)^-1 A + H, or A^H X + X A - X G X + H = 0. */
typedef struct {
    sb_array a, g, h;
} standard_form;

static sb_array product_of_three(sb_work *w, sb_array a, sb_array b, sb_array c) {
    return sb_product(w, a, sb_product(w, b, c));
}

static standard_form standard_form_of(sb_work *w, const sb_riccati *p) {
    const sb_array b = sb_without_e(w, p, p->b),
                   gain = sb_solve_linear(w, p->r, sb_adjoint(w, p->s));
    return (standard_form){sb_add(w, sb_without_e(w, p, p->a), -1, sb_product(w, b, gain)),
                           sb_product(w, b, sb_solve_linear(w, p->r, sb_adjoint(w, b))),
                           sb_add(w, p->q, -1, sb_product(w, p->s, gain))};
}

/* The discrete equation with the same solution. In balanced units the fastest rates are near 1; the
 * shift is no round number, so that it is no eigenvalue of A. */
static standard_form cayley_transform(sb_work *w, standard_form f) {
    const double shift = SB_LN2;
    const sb_array one = sb_identity(w, f.a.rows), shifted = sb_add(w, f.a, -shift, one);
    const sb_array k = sb_solve_linear(w, shifted, one), gk = sb_product(w, f.g, sb_adjoint(w, k));
    const sb_array v = sb_solve_linear(w, sb_add(w, shifted, 1, sb_product(w, gk, f.h)),
                                       sb_multiple(w, 2 * shift, one));
    return (standard_form){sb_add(w, v, 1, one), sb_product(w, v, gk),
                           product_of_three(w, sb_adjoint(w, v), f.h, k)};
}

/* H is the least cost over a horizon, which this doubles in place. Returns H's relative change. */
static double double_horizon(sb_work *w, standard_form f) {
    const sb_pool mark = w->pool;
    const int64_t n = f.a.rows;
    sb_array both = sb_zeros(w, n, 2 * n, f.a.im);
    sb_set_block(both, 0, 0, 1, f.a);
    sb_set_block(both, 0, n, 1, f.g);
    both = sb_solve_linear(w, sb_add(w, sb_identity(w, n), 1, sb_product(w, f.g, f.h)), both);
    const sb_array back = sb_adjoint(w, f.a), ahead = sb_product(w, f.a, both);
    const sb_array change = product_of_three(w, back, f.h, sb_columns(both, 0, n));
    sb_assign(f.h, sb_hermitian_part(w, sb_add(w, f.h, 1, change)));
    sb_assign(
        f.g, sb_hermitian_part(w, sb_add(w, f.g, 1, sb_product(w, sb_columns(ahead, n, n), back))));
    sb_assign(f.a, sb_columns(ahead, 0, n));
    const double size = sb_relative_size(change, sb_positive_roots(w, f.h));
    sb_release_to(&w->pool, &mark);
    return size;
}

/* If no cost depends on an unstable mode, the result is a solution that does not stabilise it. */
sb_array sb_start_by_doubling(sb_work *w, const sb_riccati *p) {
    standard_form f = standard_form_of(w, p);
    f = p->discrete ? f : cayley_transform(w, f);
    for (int step = 0; step < MOST_DOUBLINGS; step++) {
        const double change = double_horizon(w, f);
        if (change <= SB_UNIT || isinf(change))
            break;
    }
    return sb_solution_of_cost(w, p, f.h);
}

/* The conditions for an optimum are a pencil in the input u, the state x and the costate X E x. */
sb_array sb_start_by_qz(sb_work *w, const sb_riccati *p) {
    const int64_t n = p->b.rows, m = p->b.columns;
    const sb_array e = p->e.re ? p->e : sb_identity(w, n);
    const sb_array pencil = sb_zeros(w, m + 2 * n, m + 4 * n, p->a.im);
    const int64_t costate = m + n, next_state = m + 2 * n, next_costate = m + 3 * n;
    const int64_t adjoint = p->discrete ? next_costate : costate;
    const double sign = p->discrete ? -1 : 1;
    sb_set_block(pencil, 0, 0, 1, p->r);
    sb_set_block(pencil, 0, m, 1, sb_adjoint(w, p->s));
    sb_set_block(pencil, 0, adjoint, sign, sb_adjoint(w, p->b));
    sb_set_block(pencil, m, 0, 1, p->b);
    sb_set_block(pencil, m, m, 1, p->a);
    sb_set_block(pencil, m, next_state, 1, e);
    sb_set_block(pencil, costate, 0, -1, p->s);
    sb_set_block(pencil, costate, m, -1, p->q);
    sb_set_block(pencil, costate, adjoint, -sign, sb_adjoint(w, p->a));
    sb_set_block(pencil, costate, p->discrete ? costate : next_costate, 1, sb_adjoint(w, e));
    int64_t count; /* n, unless poles lie on the boundary */
    const sb_array basis = sb_stable_subspace(w, pencil, m, p->discrete, &count);
    const sb_array z = sb_adjoint(w, sb_columns(basis, 0, n));
    const sb_array states = sb_product(w, sb_columns(z, 0, n), sb_adjoint(w, e));
    return sb_hermitian_part(w, sb_solve_linear(w, states, sb_columns(z, n, n)));
}
