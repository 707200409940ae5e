#include "pairs.h"

const int *sb_find_pairs(sb_work *w, const sb_disc *discs, sb_complex *t, sb_array x) {
    const int64_t n = x.rows;
    int *offsets = SB_TAKE_ZEROED(&w->pool, int, n);
    if (!sb_allocated(&w->run, &w->pool) || !x.im)
        return NULL;
    for (int64_t j = 0; j < n; j += 1 + offsets[j]) {
        /* A step of refinement leaves a real vector imaginary parts of second order. */
        if (sb_largest_imaginary(sb_columns(x, j, 1)) < 0x1p-80 &&
            fabs(t[j].im) <= 0x1p-80 * fabs(t[j].re))
            continue;
        if (j + 1 == n || discs[j].reciprocal != discs[j + 1].reciprocal ||
            !(sb_abs(sb_minus(t[j + 1], sb_conjugate(t[j]))) < 0x1p-20 * fabs(t[j].im)))
            return NULL;
        for (int64_t at = j * n; at < (j + 1) * n; at++)
            if (!(fabs(x.re[at + n] - x.re[at]) + fabs(x.im[at + n] + x.im[at]) < 4 * SB_UNIT))
                return NULL;
        offsets[j] = 1;
        offsets[j + 1] = -1;
    }
    for (int64_t j = 0; j < n; j++) {
        t[j] =
            offsets[j] < 0 ? sb_conjugate(t[j - 1]) : (sb_complex){t[j].re, offsets[j] * t[j].im};
        for (int64_t at = j * n; at < (j + 1) * n && offsets[j] <= 0; at++) {
            x.re[at] = x.re[at + offsets[j] * n];
            x.im[at] = offsets[j] ? -x.im[at - n] : 0;
        }
    }
    return offsets;
}

sb_array sb_pack_pairs(sb_work *w, const int *offsets, sb_array x) {
    const sb_array packed = sb_zeros(w, x.rows, x.columns, false);
    for (int64_t j = 0; j < packed.columns; j++)
        memcpy(packed.re + j * x.rows, offsets[j] < 0 ? x.im + (j - 1) * x.rows : x.re + j * x.rows,
               (size_t)x.rows * sizeof *x.re);
    return packed;
}

void sb_unpack_similar(const int *offsets, sb_array e, sb_array doubt) {
    const int64_t n = e.rows;
    for (int64_t j = 0; j < n; j += 1 + offsets[j]) {
        for (int64_t at = j * n; at < (j + 1) * n; at++) {
            e.im[at] = offsets[j] ? e.re[at + n] : 0;
            if (offsets[j] && doubt.re)
                doubt.re[at] += doubt.re[at + n];
        }
        for (int64_t i = 0, at = j * n; i < n; i++, at++) {
            if (offsets[i] > 0) { /* one rounding in each part */
                const sb_complex p = sb_shifted(sb_get(e, at), -1),
                                 iq = {-e.im[at + 1] / 2, e.re[at + 1] / 2};
                sb_set(e, at, sb_minus(p, iq));
                sb_set(e, at + 1, sb_plus(p, iq));
                if (doubt.re)
                    doubt.re[at] = doubt.re[at + 1] =
                        (doubt.re[at] + doubt.re[at + 1]) / 2 + SB_UNIT * (sb_abs(p) + sb_abs(iq));
            }
        }
        for (int64_t i = 0, at = (j + 1) * n; i < n && offsets[j]; i++, at++) {
            sb_set(e, at, sb_conjugate(sb_get(e, at - n + offsets[i])));
            if (doubt.re)
                doubt.re[at] = doubt.re[at - n];
        }
    }
}
