#include "rounded.h"

#include "product.h"
#include "solve.h"

#define LARGE 0x1p16
#define UNDETERMINED 0x1p-6 /* a relative move that rounding may have brought about */
#define DETERMINED 0x1p-18  /* between the two, as for Hilbert's matrix, the rank is not clear */

bool sb_is_monomial(sb_array b) {
    for (int64_t i = 0, n = b.rows; i < n; i++) {
        int64_t in_row = 0, in_column = 0;
        for (int64_t k = 0; k < n; k++) {
            in_row += sb_abs(sb_get(b, i + k * n)) > 0;
            in_column += sb_abs(sb_get(b, k + i * n)) > 0;
        }
        if (in_row > 1 || in_column > 1)
            return false;
    }
    return true;
}

/* The derivative of a defective eigenvalue has no bound, though the eigenvalue hardly moves. */
static bool is_defective(sb_array t, sb_array x, int64_t j) {
    for (int64_t k = 0; k < t.rows; k++)
        if (k != j &&
            sb_abs(sb_minus(sb_get(t, k), sb_get(t, j))) < UNDETERMINED * sb_abs(sb_get(t, j)) &&
            sb_abs(sb_overlap(x, k, x, j)) > 1 - 0x1p-20)
            return true;
    return false;
}

void sb_round_to_infinity(sb_work *w, const sb_eigenproblem *p, const sb_deflation *d, sb_array x,
                          sb_eigenvalue *values) {
    const int64_t n = x.rows;
    const sb_array t = sb_zeros(w, n, 1, true); /* the reciprocals */
    double least = INFINITY;
    for (int64_t j = 0; j < t.rows; j++) {
        sb_set(t, j, sb_over((sb_complex){1, 0}, sb_value_of(values[j])));
        least = sb_min(sb_abs(sb_get(t, j)), least);
    }
    if (!(least < 1 / LARGE) || p->has_sure_rank)
        return;
    x = sb_unit_columns(w, x, NULL);
    const sb_array z = sb_zeros(w, n, n, true), moves = sb_product(w, sb_slope_of(w, p, d, 1), x);
    const sb_array others = sb_product(w, sb_slope_of(w, p, d, 0), x);
    const sb_array ax = sb_product(w, d->rest.a.high, x), bx = sb_product(w, d->rest.b.high, x);
    for (int64_t j = 0; j < bx.columns; j++) { /* as R and Z in enclose.h */
        sb_assign(sb_columns(z, j, 1), sb_columns(sb_abs(sb_get(t, j)) < 1 ? ax : bx, j, 1));
        sb_subtract(moves, j * n, sb_abs(sb_get(t, j)) < 1 ? sb_get(t, j) : (sb_complex){0, 0},
                    others, j * n, n);
    }
    const sb_array slopes = sb_solve_linear(w, z, moves), shares = sb_zeros(w, n, 1, false);
    for (int64_t j = 0; j < shares.rows; j++) {
        const double size = sb_abs(sb_get(t, j));
        if (size < 1 / LARGE && !is_defective(t, x, j))
            shares.re[j] = SB_UNIT * sb_abs(sb_get(slopes, j + j * n)) / size;
        if (shares.re[j] > DETERMINED && shares.re[j] < UNDETERMINED)
            return;
    }
    for (int64_t j = 0; j < shares.rows; j++)
        for (int64_t k = 0; k < n && shares.re[j] >= UNDETERMINED; k++) /* with its conjugate */
            if (t.re[k] == t.re[j] && fabs(t.im[k]) == fabs(t.im[j]))
                values[k] = (sb_eigenvalue){{INFINITY, 0}, 0, 0, SB_COUNTED};
}
