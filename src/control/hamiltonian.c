/* Balance H = [A, G; Q, -A^H] by a symplectic similarity, diag(D, D^-1). */
#include "control.h"

static int64_t mirror_of(const sb_scales *m, int64_t i) {
    return i < m->n / 2 ? i + m->n / 2 : i - m->n / 2;
}

static double log_of(sb_wide size) {
    return size.mantissa != 0 ? sb_wide_log2(size) : -INFINITY;
}

/* The log of what an entry differs by from the one that its mirror image asks for. */
static double defect_of(const sb_scales *m, const sb_operand *h, int64_t i, int64_t j) {
    const sb_entry own = sb_operand_at(h, i, j);
    const sb_entry image = sb_operand_at(h, mirror_of(m, j), mirror_of(m, i));
    const double sign = (i < m->n / 2) == (j < m->n / 2) ? 1 : -1;
    const sb_entry defect = {own.real + sign * image.real, own.imaginary - sign * image.imaginary};
    return isfinite(defect.real + defect.imaginary) ? log_of(sb_size_of(defect)) : INFINITY;
}

/* In the balanced units, since others can hide a mismatch. Between blocks there are none, so an
 * entry is held against the largest of its quarter. A Q that is all rounding, as C^H C - S R^-1 S^H
 * can be, is balanced to the square root of that. So the tolerance is the cube root. */
static void check_structure(const sb_scales *m, const sb_operand *h) {
    const int64_t n = m->n;
    double inside = -INFINITY, quarters[2][2] = {{-INFINITY, -INFINITY}, {-INFINITY, -INFINITY}};
    for (int64_t i = 0; i < n && sb_poll(m->run, n); i++)
        for (int64_t j = 0; j < n; j++) {
            double *quarter = &quarters[i < n / 2][j < n / 2];
            *quarter = sb_max(log_of(m->sizes[i * n + j]), *quarter);
            inside = sb_max(log_of(sb_inside_size(m, i, j)), inside);
        }
    const double tolerance = (sb_is_single(h->type) ? 23 : 52) / 3.0;
    for (int64_t i = 0; i < n && sb_poll(m->run, 8 * n); i++)
        for (int64_t j = 0; j < n; j++) {
            const double size = m->blocks[i] == m->blocks[j] ? inside - (m->x[j] - m->x[i])
                                                             : quarters[i < n / 2][j < n / 2];
            if (defect_of(m, h, i, j) > size - tolerance)
                sb_fail(m->run, STRICTBAL_BAD_ARGUMENT, i, j);
        }
}

/* Whether doubling factor i, and halving its mirror image, lowers the norm inside the blocks. The
 * squares of row i and its mirror image lose 3/4, but the one that they share loses 15/16. Those of
 * column i gain 3 and 15 times what they are. */
static bool doubling_gains(const sb_scales *m, int64_t i) {
    const sb_line_norms own = sb_line_norms_of(m, i);
    if (own.row == -INFINITY)
        return false;
    const double row_share = exp2(2 * (log_of(sb_inside_size(m, i, mirror_of(m, i))) - own.row));
    const double column_share =
        exp2(2 * (log_of(sb_inside_size(m, mirror_of(m, i), i)) - own.column));
    const double loss = 1.5 * (1 - row_share) + 15.0 / 16 * row_share;
    const double gain = 6 * (1 - column_share) + 15 * column_share;
    return loss * exp2(2 * (own.row - own.column)) > 1.001 * gain;
}

/* Round, which leaves ratios up to 4, and then double or halve factors while the norm falls. */
static void make_whole(sb_scales *m) {
    for (int64_t i = 0; i < m->n; i++)
        sb_scales_move(m, i, rint(m->x[i]));
    for (bool moved = true; moved;) {
        moved = false;
        for (int64_t k = 0; k < m->n && sb_poll(m->run, 16 * m->n); k++) {
            const int64_t i = k / 2 + k % 2 * m->n / 2;
            if (doubling_gains(m, i)) {
                sb_scales_move(m, i, m->x[i] + 1);
                sb_scales_move(m, mirror_of(m, i), -m->x[i]);
                moved = true;
            }
        }
    }
}

strictbal_status sb_balance_hamiltonian(const sb_operand *h, double *log2_scale,
                                        const strictbal_options *options,
                                        strictbal_report *report) {
    sb_run run = sb_run_begin(options, report);
    sb_pool pool = {0};
    sb_scales m = sb_scales_new(&run, &pool, h->rows);
    for (int64_t i = 0; i < m.n && sb_poll(&run, 16 * m.n); i++)
        for (int64_t j = 0; j < m.n; j++) {
            const sb_wide own = sb_checked_size(&run, sb_operand_at(h, i, j));
            const sb_wide image =
                sb_checked_size(&run, sb_operand_at(h, mirror_of(&m, j), mirror_of(&m, i)));
            m.sizes[i * m.n + j] = log_of(own) > log_of(image) ? own : image;
        }
    sb_scales_balance(&m, m.n, sb_min(run.options.eps / 4, SB_TIGHT_EPS));
    sb_scales_make_symplectic(&m);
    check_structure(&m, h);
    if (run.options.radix)
        make_whole(&m);
    for (int64_t i = 0; i < m.n; i++)
        log2_scale[i] = m.x[i];
    if (!sb_rescale(&run, &pool, h, NULL, NULL, log2_scale))
        run.report.outcome = STRICTBAL_OUT_OF_RANGE;
    sb_release(&pool);
    return sb_run_end(&run, report);
}
