/* Balance H = [A, G; Q, -A^H] by a symplectic similarity, diag(D, D^-1). */
#include "control.h"

static int64_t mirror_of(const sb_logs *m, int64_t i) {
    return i < m->n / 2 ? i + m->n / 2 : i - m->n / 2;
}

/* The log of what an entry differs by from the one that its mirror image asks for. */
static double defect_of(const sb_logs *m, const sb_operand *h, int64_t i, int64_t j) {
    const sb_entry own = sb_operand_at(m->run, h, i, j);
    const sb_entry image = sb_operand_at(m->run, h, mirror_of(m, j), mirror_of(m, i));
    const double sign = (i < m->n / 2) == (j < m->n / 2) ? 1 : -1;
    const sb_entry defect = {own.real + sign * image.real, own.imaginary - sign * image.imaginary};
    return isfinite(defect.real + defect.imaginary) ? sb_log_modulus(defect) : INFINITY;
}

/* In the balanced units, since others can hide a mismatch. Between blocks there are none, so an
 * entry is held against the largest of its quarter. A Q that is all rounding, as C^H C - S R^-1 S^H
 * can be, is balanced to the square root of that. So the tolerance is the cube root. */
static void check_structure(const sb_logs *m, const sb_operand *h) {
    const int64_t n = m->n;
    double inside = -INFINITY, quarters[2][2] = {{-INFINITY, -INFINITY}, {-INFINITY, -INFINITY}};
    for (int64_t i = 0; i < n && sb_poll(m->run, n); i++)
        for (int64_t j = 0; j < n; j++) {
            double *quarter = &quarters[i < n / 2][j < n / 2];
            *quarter = sb_max(m->logs[i * n + j], *quarter);
            inside = sb_max(sb_inside_log(m, i, j), inside);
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
static bool doubling_gains(const sb_logs *m, int64_t i) {
    sb_norm loss = {0}, gain = {0};
    for (int64_t j = 0; j < m->n; j++) {
        const bool is_shared = j == mirror_of(m, i);
        if (j != i) {
            sb_norm_add_log(&loss, sb_inside_log(m, i, j) + log2(is_shared ? 15 / 16.0 : 1.5) / 2);
            sb_norm_add_log(&gain, sb_inside_log(m, j, i) + log2(is_shared ? 15 : 6) / 2);
        }
    }
    return sb_norm_log2(loss, 2) > sb_norm_log2(gain, 2) + 0x1p-10;
}

/* Round, which leaves ratios up to 4, and then double or halve factors while the norm falls. */
static void make_whole(sb_logs *m) {
    for (int64_t i = 0; i < m->n; i++)
        m->x[i] = rint(m->x[i]);
    for (bool moved = true; moved;) {
        moved = false;
        for (int64_t k = 0; k < m->n && sb_poll(m->run, 16 * m->n); k++) {
            const int64_t i = k / 2 + k % 2 * m->n / 2;
            if (doubling_gains(m, i))
                m->x[i]++, m->x[mirror_of(m, i)]--, moved = true;
        }
    }
}

strictbal_status sb_balance_hamiltonian(const sb_operand *h, double *log2_scale,
                                        const strictbal_options *options,
                                        strictbal_report *report) {
    sb_run run = sb_run_begin(options, report);
    sb_pool pool = {0};
    sb_logs m = sb_logs_new(&run, &pool, h->rows);
    for (int64_t i = 0; i < m.n && sb_poll(&run, 16 * m.n); i++)
        for (int64_t j = 0; j < m.n; j++)
            m.logs[i * m.n + j] =
                sb_max(sb_log_modulus(sb_operand_at(&run, h, i, j)),
                       sb_log_modulus(sb_operand_at(&run, h, mirror_of(&m, j), mirror_of(&m, i))));
    sb_logs_balance(&m, m.n, sb_min(run.options.eps / 4, SB_TIGHT_EPS));
    sb_logs_make_symplectic(&m);
    check_structure(&m, h);
    if (run.options.radix)
        make_whole(&m);
    if (!sb_rescale(&m, h, NULL, NULL, log2_scale))
        run.report.outcome = STRICTBAL_OUT_OF_RANGE;
    sb_release(&pool);
    return sb_run_end(&run, report);
}
