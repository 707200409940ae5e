/* The streaming sweep over a dense array: Osborne's order in one pass along the rows, which are
 * only read. The current weight of entry (i, j) is u[i] * w[i,j] * v[j], with u = 1 / v. */
#ifndef SB_DENSE_SWEEP_H
#define SB_DENSE_SWEEP_H

#include "base/run.h"
#include "kernels/kernels.h"

/* Index i has these row and column sums, without the diagonal. Return its new v[i]; multiplying
 * v[i] by t divides the row sum by t and multiplies the column sum by t. The sums are not finite
 * if a weight is not, on the diagonal too. */
typedef double (*sb_step)(void *context, int32_t i, double row, double column, double v);

typedef struct {
    sb_view view;
    double *u, *v;  /* n each; the caller fills them */
    double *column; /* n; between sweeps, the sum of u[i] * w[i,j] over i > j */
    double *room;   /* for the weights of one strip, from a cache line boundary */
} sb_dense_sweep;

/* The length of `room`. */
int64_t sb_dense_sweep_room(int32_t n);

/* Fill `column`: before the first sweep, and after any other change to u. */
void sb_dense_sweep_prime(sb_run *run, const sb_dense_sweep *sweep);

/* Call `step` for i = 0 .. n - 1, each time with the sums that the steps before have left. */
void sb_dense_sweep_run(sb_run *run, const sb_dense_sweep *sweep, sb_step step, void *context);

#endif
