/* What the Lyapunov and the Riccati solver share. Their units are whole log-scales, in columns. */
#ifndef SB_EQUATIONS_H
#define SB_EQUATIONS_H

#include "control/scales.h"
#include "product.h"

/* The balance of an equation only has to bring the first solve within reach of its correction. */
#define SB_EQUATION_EPS 1e-4

/* The arguments of one equation: finite, row-major without gaps, and all real or all complex. A
 * Lyapunov equation has only a and q. */
typedef struct {
    int64_t n, m; /* states and inputs, both positive */
    bool is_complex, discrete;
    bool as_given;                       /* start from QZ, in the units given */
    const double *a, *b, *q, *r, *s, *e; /* s and e may be NULL */
    double *x;
    double error;    /* set to an estimate, relative to x's size in balanced units */
    bool *unreached; /* n flags: set for the states that a refusal speaks of */
} sb_equation_call;

strictbal_status sb_run_equation(void (*solve)(sb_work *, sb_equation_call *),
                                 sb_equation_call *call, const strictbal_lapack *lapack,
                                 const strictbal_options *options, strictbal_report *report);

/* Store x * 2^(units[i] + units[j] + common) by columns, or fail the run if that overflows. */
void sb_store_solution(sb_work *w, sb_equation_call *call, sb_array x, sb_array units,
                       double common);

static inline sb_array sb_adjoint(sb_work *w, sb_array a) {
    return sb_transpose(w, a, true);
}

static inline sb_array sb_multiple(sb_work *w, double factor, sb_array a) {
    return sb_add(w, sb_zeros(w, a.rows, a.columns, false), factor, a);
}

static inline sb_wide sb_size_at(sb_array a, int64_t at) {
    return sb_size_of((sb_entry){a.re[at], sb_get(a, at).im});
}

sb_array sb_hermitian_part(sb_work *w, sb_array a);

/* Write factor * block into `to`, from that row and column on. */
void sb_set_block(sb_array to, int64_t row, int64_t column, double factor, sb_array block);

/* Roots r with |x[i, j]| <= r[i] r[j]: those of the diagonal, if x is semidefinite. */
sb_array sb_diagonal_roots(sb_work *w, sb_array x);

/* The same, in which a zero row counts as the least of the others. */
sb_array sb_positive_roots(sb_work *w, sb_array x);

/* The largest |change[i, j]| / (r[i] r[j]), or INFINITY for a NaN. A norm in any other units can
 * hide the entries that are the largest in the caller's. */
double sb_relative_size(sb_array change, sb_array roots);

/* The log-scales that bring positive roots near to 1. */
sb_array sb_units_of_roots(sb_work *w, sb_array roots);

/* A column that is nonzero for each nonzero row of `seeds`, and for each j that a chain of nonzeros
 * links[i, k], ..., links[l, j] leads to from such an i. */
sb_array sb_reached(sb_work *w, sb_array seeds, sb_array links);

/* c + factor * a * b as sb_add_product has it, but any low part may be empty, and so may c. */
sb_twofold sb_plus_product(sb_work *w, sb_twofold c, double factor, sb_twofold a, sb_twofold b);

static inline sb_twofold sb_times_twofold(sb_work *w, sb_twofold a, sb_twofold b) {
    return sb_plus_product(w, (sb_twofold){0}, 1, a, b);
}

static inline sb_twofold sb_exactly(sb_array a) {
    return (sb_twofold){.high = a};
}

/* a + factor * b. The product skips the identity's zeros. */
static inline sb_twofold sb_add_twofold(sb_work *w, sb_twofold a, double factor, sb_twofold b) {
    return sb_plus_product(w, a, factor, sb_exactly(sb_identity(w, b.high.rows)), b);
}

static inline sb_twofold sb_adjoint_twofold(sb_work *w, sb_twofold a) {
    return (sb_twofold){.high = sb_adjoint(w, a.high),
                        .low = a.low.re ? sb_adjoint(w, a.low) : a.low};
}

#endif
