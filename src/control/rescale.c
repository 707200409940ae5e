#include "rescale.h"

#include <float.h>

static inline double times(double a, sb_wide factor) {
    return a == 0 ? a : copysign(sb_wide_value(sb_wide_times(sb_wide_of(fabs(a)), factor)), a);
}

/* Store a * factor as real number `at`. False if scaling it back misses by over `allowed`. */
static inline bool store(const sb_operand *m, int64_t at, double a, sb_wide factor,
                         double allowed) {
    const bool single = sb_is_single(m->type);
    const bool is_plain = fabs(a) > 0x1p-900 && fabs(a) < 0x1p900;
    double b = is_plain ? sb_ldexp(a * factor.mantissa, factor.exponent) : times(a, factor);
    if (!(fabs(b) <= (single ? FLT_MAX : DBL_MAX)))
        return false;
    if (single)
        b = ((float *)m->out)[at] = (float)b;
    else
        ((double *)m->out)[at] = b;
    return fabs(b) > (single ? FLT_MIN : DBL_MIN) || a == 0 ||
           fabs(times(b, sb_wide_over((sb_wide){1, 0}, factor)) - a) <= allowed;
}

/* A NULL list of factors is ones. Returns whether every entry is kept. */
static bool scale(sb_run *run, const sb_operand *operand, const sb_wide *row,
                  const sb_wide *column) {
    const sb_operand own = *operand, *m = &own; /* which no store can change */
    const sb_wide one = {1, 0};
    const int64_t parts = sb_parts(m->type);
    const double unit = run->options.radix ? 0 : sb_is_single(m->type) ? FLT_EPSILON : DBL_EPSILON;
    bool kept = true;
    for (int64_t i = 0, at = 0; i < m->rows && kept && sb_poll(run, 4 * m->columns); i++)
        for (int64_t j = 0; j < m->columns; j++, at += parts) {
            const sb_wide factor =
                row && column && i == j
                    ? one
                    : sb_wide_times(row ? row[i] : one, column ? column[j] : one);
            const sb_entry a = sb_operand_at(m, i, j);
            const double allowed = 8 * unit * sb_max(fabs(a.real), fabs(a.imaginary));
            kept &= store(m, at, a.real, factor, allowed);
            kept &= parts == 1 || store(m, at + 1, a.imaginary, factor, allowed);
        }
    return kept;
}

bool sb_rescale(sb_run *run, sb_pool *pool, const sb_operand *a, const sb_operand *b,
                const sb_operand *c, double *x) {
    enum { HALVINGS = 10 };
    const int64_t n = a->rows;
    sb_wide *down = SB_TAKE(pool, sb_wide, n), *up = SB_TAKE(pool, sb_wide, n);
    double *whole = SB_TAKE(pool, double, n), safe = 0;
    /* Try all of x, then bisect for the share, and last write the largest that was safe. */
    for (int round = 0; round <= HALVINGS + 1 && safe < 1 && sb_allocated(run, pool); round++) {
        const double share = safe + (round <= HALVINGS ? sb_ldexp(1, -round) : 0);
        for (int64_t i = 0; i < n; i++) {
            whole[i] = round ? whole[i] : x[i];
            x[i] = 0 + (run->options.radix ? rint(share * whole[i]) : share * whole[i]);
            /* No quotient, so that mirror images in a Hamiltonian matrix get the same factor. */
            down[i] = sb_wide_exp2(-x[i]);
            up[i] = sb_wide_exp2(x[i]);
        }
        if (scale(run, a, down, up) &&
            (!b || (scale(run, b, down, NULL) && scale(run, c, NULL, up))))
            safe = share;
    }
    return safe == 1;
}
