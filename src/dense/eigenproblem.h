/* What the stages of the eigenvalue solver share. docs/accuracy.md has the method and the proof. */
#ifndef SB_EIGENPROBLEM_H
#define SB_EIGENPROBLEM_H

#include "array.h"

/* More than all that underflow can take from one sum of products. */
#define SB_TINY 0x1p-980

/* More than the relative error of any short chain of sums and products of positive numbers. */
#define SB_SLACK (1 + 0x1p-16)

/* A matrix's cluster of this many eigenvalues, such as the zeros that a low rank brings, is not
 * resolved beyond what the rounding of the entries would do to it. That would take a solve of its
 * own. */
enum { SB_LARGE_CLUSTER = 16 };

/* The matrices within `doubt` of high + low, entry by entry. An exact one has `high` alone. */
typedef struct {
    sb_array high, low, doubt;
} sb_ball;

/* A x = lambda B x. An empty B is the identity. */
typedef struct {
    sb_ball a, b;
    bool has_sure_rank; /* B, or the whole of which it is a block, has it whatever the rounding */
    bool needs_proof;   /* the radii go to the caller */
} sb_eigenproblem;

static inline bool sb_is_pencil(const sb_eigenproblem *p) {
    return p->b.high.re;
}

static inline bool sb_is_real(const sb_eigenproblem *p) {
    return !p->a.high.im && !p->b.high.im;
}

enum {
    SB_UNPROVED = 1, /* the radius is only an estimate */
    SB_COUNTED = 2,  /* a zero or an infinity that belongs there, whatever the radius */
    SB_KEPT = 4      /* the radius depends on `needs_proof`, so the value must not depend on it */
};

/* Within radius * 2^exponent of value * 2^exponent. At infinity `value.re` is INFINITY. */
typedef struct {
    sb_complex value;
    double radius;
    int64_t exponent;
    int standing;
} sb_eigenvalue;

static inline sb_complex sb_value_of(sb_eigenvalue z) {
    return sb_shifted(z.value, z.exponent);
}

/* Move a value, and widen its disc to match. */
static inline void sb_move(sb_eigenvalue *z, sb_complex to) {
    const double distance = sb_abs(sb_minus(to, z->value));
    z->radius = distance == 0 ? z->radius : sb_min(SB_SLACK * (z->radius + distance), INFINITY);
    z->value = to;
}

/* a / b, whatever their sizes. It is NaN if both are zero. */
sb_eigenvalue sb_quotient(sb_complex a, sb_complex b);

/* The least e with both parts of z under 2^e; far below any other if z is zero or not finite. */
static inline int64_t sb_exponent_of(sb_complex z) {
    const double size = sb_max(fabs(z.re), fabs(z.im));
    return size > 0 && size < INFINITY ? sb_wide_of(size).exponent + 1 : -(INT64_C(1) << 40);
}

/* In (-1, 1): a fixed sequence that has no structure in common with a matrix. */
static inline double sb_noise(int64_t at) {
    uint64_t bits = ((uint64_t)at + 1) * UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 31) * UINT64_C(0xd1342543de82ef95);
    return (double)((bits ^ bits >> 29) >> 11) * 0x1p-52 - 1;
}

/* The columns of x, with row i times 2^scale[i], which may be far out of range. Each gets unit
 * length and, as in LAPACK, a real largest entry. `scale` may be NULL. */
sb_array sb_unit_columns(sb_work *w, sb_array x, const double *scale);

/* The options of a balancing by powers of two, on this run's behalf. */
static inline strictbal_options sb_exact_balancing(const sb_work *w, double eps) {
    strictbal_options options = strictbal_default_options();
    options.eps = eps;
    options.radix = 2;
    options.interrupted = w->run.options.interrupted;
    options.context = w->run.options.context;
    return options;
}

/* The whole log-scales that balance `a` within eps. `blocks` may be NULL. */
double *sb_balancing(sb_work *w, sb_array a, double eps, int64_t *blocks);

double *sb_negated(sb_work *w, const double *x, int64_t n);

/* a[i, j] * 2^(scale[j] - scale[i]). */
sb_array sb_similar(sb_work *w, sb_array a, const double *scale);

/* 0 .. n - 1 by rising key, with ties in their order. */
int64_t *sb_sorted(sb_work *w, const double *keys, int64_t n);

/* The same by block. */
int64_t *sb_block_order(sb_work *w, const int64_t *blocks, int64_t n);

/* For each of `these` a near one of `those`, none twice. A pencil's values are compared on the
 * sphere of radius 2^unit. */
int64_t *sb_match_values(sb_work *w, const sb_eigenproblem *p, double unit,
                         const sb_eigenvalue *these, const sb_eigenvalue *those);

/* Give the members of j's set the label of i's. */
static inline void sb_join(int64_t *labels, int64_t n, int64_t i, int64_t j) {
    const int64_t kept = labels[i], lost = labels[j];
    for (int64_t k = 0; k < n && kept != lost; k++)
        labels[k] = labels[k] == lost ? kept : labels[k];
}

/* List the indices that have this label, and count them. */
static inline int64_t sb_members(const int64_t *labels, int64_t n, int64_t label, int64_t *list) {
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++)
        if (labels[i] == label)
            list[count++] = i;
    return count;
}

/* The inner product of two columns. */
static inline sb_complex sb_overlap(sb_array x, int64_t i, sb_array y, int64_t j) {
    sb_complex sum = {0, 0};
    for (int64_t k = 0; k < x.rows; k++)
        sum = sb_plus(sum,
                      sb_times(sb_conjugate(sb_get(x, k + i * x.rows)), sb_get(y, k + j * x.rows)));
    return sum;
}

/* Give each column unit length, for entries far from the ends of the range. */
static inline void sb_normalise(sb_array x) {
    for (int64_t j = 0; j < x.columns; j++) {
        const sb_complex length = {sqrt(sb_overlap(x, j, x, j).re), 0};
        for (int64_t at = j * x.rows; at < (j + 1) * x.rows; at++)
            sb_set(x, at, sb_over(sb_get(x, at), length));
    }
}

/* to[:, list[j]] = from[:, j]. */
static inline void sb_place_columns(sb_array to, const int64_t *list, sb_array from) {
    for (int64_t j = 0; j < from.columns; j++)
        sb_assign(sb_columns(to, list[j], 1), sb_columns(from, j, 1));
}

#endif
