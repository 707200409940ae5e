#include "sieve.h"

/* In log2: with factors inside this, a product that underflows is under any row's factor. */
#define MOST_FACTOR 450.0

sb_sieve sb_sieve_new(sb_pool *pool, const sb_matrix *matrix, const sb_blocks *blocks, double p) {
    sb_sieve sieve = {.matrix = matrix, .blocks = blocks, .p = p};
    if (sb_blocks_view(blocks, matrix, p, &sieve.view))
        sieve.factor = SB_TAKE(pool, double, matrix->pattern.n);
    return sieve;
}

/* 1 / 2^(p limit), and a little more than rounding can take from it. */
static double inverse_weight(const sb_sieve *sieve, double limit) {
    return exp2(sb_min(-sieve->p * limit, 1000)) * (1 + 0x1p-30);
}

void sb_sieve_start(sb_sieve *sieve, const double *x, double cap, double share) {
    sieve->is_on = sieve->factor && sb_matrix_is_tame(sieve->matrix, sieve->p, x);
    sieve->excess =
        (sb_excess){inverse_weight(sieve, cap), inverse_weight(sieve, sb_min(share, cap))};
    for (int32_t i = 0; i < sieve->matrix->pattern.n && sieve->is_on; i++)
        sb_sieve_update(sieve, i, x[i]);
}

void sb_sieve_update(sb_sieve *sieve, int32_t i, double x) {
    sieve->is_on = sieve->is_on && fabs(sieve->p * x) <= MOST_FACTOR;
    if (sieve->is_on)
        sieve->factor[i] = exp2(sieve->p * x);
}
