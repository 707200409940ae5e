/* A full set of right vectors for given eigenvalues, measured, and open to better ones. */
#ifndef SB_CANDIDATE_H
#define SB_CANDIDATE_H

#include "residual.h"

/* The backward error that leaves half the digits. */
#define SB_HALF_DIGITS 0x1p-26

/* In the order of `values`, a conjugate pair is two neighbours with the upper one first. */
typedef struct {
    int64_t n;
    const sb_eigenproblem *problem;
    const sb_eigenvalue *values;
    const double *scale; /* that balances the columns */
    const int64_t *sets; /* labels that the values of one repeated eigenvalue share */
    sb_gauge gauge;
    double tolerance; /* of a backward error */
    bool has_complex_vectors, repeats;
    int64_t *list; /* room for n indices */
} sb_target;

typedef struct {
    sb_array x, errors;
    sb_array balanced; /* the same vectors in balanced units, where less underflows */
    bool *in_basis;    /* of an eigenspace, so that only an independent vector may take its place */
    int64_t faults;    /* 1 for each vector that fails, and n for each set without a basis */
} sb_candidate;

static inline bool sb_is_lower(const sb_target *t, int64_t j) {
    return sb_is_real(t->problem) && t->values[j].value.im < 0;
}

/* For a real problem: real vectors for real values, and conjugate ones for a pair. */
sb_array sb_conforming(sb_work *w, const sb_target *t, sb_array x);

/* For unit vectors that conform. */
sb_candidate sb_measure_vectors(sb_work *w, const sb_target *t, sb_array x);

/* Put those whose errors pass the limit into t->list, but for lower conjugates, and count them. */
int64_t sb_list_failing(const sb_target *t, const sb_candidate *c, double limit);

/* Take those of the vectors for t->list that fit better. */
void sb_offer(sb_work *w, const sb_target *t, const sb_candidate *c, sb_array x);

#endif
