#include "equations.h"

/* An entry under its square is too near to underflow to keep all its digits. */
#define LEAST_ROOT 0x1p-480

/* The arrays come from one block as far as it goes. Taken one by one from the system, and handed
 * back at every step, they would cost a fifth of the time in page faults. */
strictbal_status sb_run_equation(void (*solve)(sb_work *, sb_equation_call *),
                                 sb_equation_call *call, const strictbal_lapack *lapack,
                                 const strictbal_options *options, strictbal_report *report) {
    sb_work w = {sb_run_begin(options, report), {0}, lapack};
    const double order = (double)(call->n + call->m + 8);
    const int64_t bytes = (int64_t)sb_min(400 * order * order, 24 << 20);
    w.pool.spare = SB_TAKE(&w.pool, char, bytes);
    w.pool.spare_bytes = w.pool.spare ? (size_t)bytes : 0;
    solve(&w, call);
    sb_release(&w.pool);
    return sb_run_end(&w.run, report);
}

void sb_store_solution(sb_work *w, sb_equation_call *call, sb_array x, sb_array units,
                       double common) {
    x = sb_scale(w, x, units.re, units.re, common);
    const double size = sb_largest(x);
    if (!isfinite(size))
        sb_fail_because(&w->run, STRICTBAL_OVERFLOW,
                        isinf(size) ? "the solution overflows float64"
                                    : "a term of the equation overflows float64");
    sb_pack(x, call->x, call->is_complex);
}

sb_array sb_hermitian_part(sb_work *w, sb_array a) {
    sb_array part = sb_adjoint(w, a);
    for (int64_t k = 0; k < sb_count(part); k++)
        sb_set(part, k, sb_plus(sb_shifted(sb_get(part, k), -1), sb_shifted(sb_get(a, k), -1)));
    return part;
}

void sb_set_block(sb_array to, int64_t row, int64_t column, double factor, sb_array block) {
    for (int64_t j = 0; to.re && j < block.columns; j++)
        for (int64_t i = 0; i < block.rows; i++) {
            const sb_complex entry = sb_get(block, i + j * block.rows);
            sb_set(to, row + i + (column + j) * to.rows,
                   (sb_complex){factor * entry.re, factor * entry.im});
        }
}

sb_array sb_diagonal_roots(sb_work *w, sb_array x) {
    sb_array roots = sb_zeros(w, x.rows, 1, false);
    for (int64_t j = 0, n = roots.rows; j < n; j++) {
        const double own = sb_abs(sb_get(x, j + j * n)), root = sqrt(own);
        for (int64_t i = 0; i < n; i++) {
            const double size = sb_max(sb_abs(sb_get(x, i + j * n)), sb_abs(sb_get(x, j + i * n)));
            roots.re[i] = sb_max(size < own ? size / root : sqrt(size), roots.re[i]);
        }
    }
    return roots;
}

sb_array sb_positive_roots(sb_work *w, sb_array x) {
    sb_array roots = sb_diagonal_roots(w, x);
    double least = INFINITY;
    for (int64_t i = 0; i < roots.rows; i++)
        least = roots.re[i] > 0 ? sb_min(least, roots.re[i]) : least;
    for (int64_t i = 0; i < roots.rows; i++)
        roots.re[i] = isinf(least) ? 1 : sb_clamp(sb_max(roots.re[i], least), LEAST_ROOT, 0x1p512);
    return roots;
}

double sb_relative_size(sb_array change, sb_array roots) {
    double largest = 0;
    for (int64_t j = 0; j < change.columns && roots.re; j++)
        for (int64_t i = 0; i < change.rows; i++) {
            const double size =
                sb_abs(sb_get(change, i + j * change.rows)) / (roots.re[i] * roots.re[j]);
            largest = isnan(size) ? INFINITY : sb_max(size, largest);
        }
    return largest;
}

sb_array sb_units_of_roots(sb_work *w, sb_array roots) {
    sb_array units = sb_zeros(w, roots.rows, 1, false);
    for (int64_t i = 0; i < units.rows; i++)
        units.re[i] = -round(log2(roots.re[i]));
    return units;
}

sb_array sb_reached(sb_work *w, sb_array seeds, sb_array links) {
    int64_t *queue = SB_TAKE(&w->pool, int64_t, links.rows), count = 0;
    sb_array reached = sb_zeros(w, links.rows, 1, false);
    const int64_t n = reached.rows;
    for (int64_t i = 0; i < n; i++)
        for (int64_t j = 0; j < seeds.columns && reached.re[i] == 0; j++)
            if (sb_abs(sb_get(seeds, i + j * n)) != 0)
                reached.re[queue[count++] = i] = 1;
    for (int64_t next = 0; next < count && count < n; next++)
        for (int64_t j = 0; j < n; j++)
            if (reached.re[j] == 0 && sb_abs(sb_get(links, queue[next] + j * n)) != 0)
                reached.re[queue[count++] = j] = 1;
    return reached;
}

sb_twofold sb_plus_product(sb_work *w, sb_twofold c, double factor, sb_twofold a, sb_twofold b) {
    const bool is_complex = a.high.im || b.high.im || c.high.im;
    const sb_twofold sum = {.high = sb_zeros(w, a.high.rows, b.high.columns, is_complex),
                            .low = sb_zeros(w, a.high.rows, b.high.columns, is_complex)};
    sb_assign(sum.high, c.high);
    sb_assign(sum.low, c.low);
    const sb_pool mark = w->pool;
    sb_twofold *bare = a.low.re ? &b : &a;
    if (!a.low.re != !b.low.re)
        bare->low = sb_zeros(w, bare->high.rows, bare->high.columns, bare->high.im);
    sb_add_product(w, factor, a, b, sum);
    sb_release_to(&w->pool, &mark);
    return sum;
}
