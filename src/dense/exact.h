/* Numbers for an elimination that must tell zero from small. */
#ifndef SB_EXACT_H
#define SB_EXACT_H

#include "eigenproblem.h"

/* Within `doubt` of high + low, by real and imaginary part, and congruent to `residue`. */
typedef struct {
    double high[2], low[2], doubt;
    uint32_t residue;
    sb_complex slope; /* its derivative along a random relative change of the given entries */
} sb_exact;

static inline sb_complex sb_exact_value(const sb_exact *x) {
    return (sb_complex){x->high[0], x->high[1]};
}

static inline double sb_exact_size(const sb_exact *x) {
    return fabs(x->high[0]) + fabs(x->high[1]);
}

/* It is proved only if `doubt` is zero too. */
static inline bool sb_exact_is_zero(const sb_exact *x) {
    return x->residue == 0 && sb_exact_size(x) == 0;
}

/* s -= f * x. */
void sb_exact_subtract(sb_exact *s, const sb_exact *f, const sb_exact *x);
sb_exact sb_exact_quotient(const sb_exact *top, const sb_exact *bottom);

/* Of each entry. */
uint32_t *sb_residues(sb_work *w, sb_array a);

/* Whether the rows of a column-major matrix of residues, which this overwrites, are dependent.
 * `involved` is nonzero for those that take part in a dependence. */
bool sb_has_dependent_rows(sb_work *w, uint32_t *residues, int64_t n, uint32_t *involved);

#endif
