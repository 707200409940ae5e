#include "scaling.h"

#include "couplings.h"
#include "dense.h"
#include "equalise.h"
#include "matrix/scan.h"

enum { FIRST_REACH = 42 };

/* The plain path. Only SB_ANY_RANK asks for the couplings. */
static bool equalise_selection(sb_run *run, const sb_pencil *pencil, sb_selection selection,
                               int32_t rank, double eps, sb_pencil_scales *scales) {
    sb_decomposition parts;
    const bool has_rank = sb_decompose(run, pencil, selection, rank, &parts);
    if (has_rank) {
        sb_equalise(run, &parts, eps);
        if (rank == SB_ANY_RANK)
            sb_scale_couplings(run, &parts, pencil->coefficient->type);
        sb_export_scales(run, &parts, scales);
    }
    sb_release(&parts.pool);
    return has_rank && sb_ok(run);
}

/* Whether the blocks and the scales of a band hold for all entries: each one outside it must lead
 * to a later block, or be so small that n of them leave a norm within 1 + eps / 4. */
static bool holds_outside(sb_run *run, const sb_pencil *pencil, int32_t reach, double eps,
                          const sb_pencil_scales *scales) {
    const double small = log2(eps / 4 / pencil->n / pencil->count) / run->options.p;
    bool holds = true;
    for (int32_t k = 0; k < pencil->count; k++) {
        const sb_matrix matrix = pencil->coefficient[k];
        /* A modulus is under 2^(exponent + 1.5). */
        const double limit = small - k * scales->unit - 1.5;
        for (int32_t line = 0; line < pencil->n && holds && sb_poll(run, pencil->n); line++) {
            const sb_row row = sb_row_of(&matrix.pattern, line);
            sb_scan scan = sb_scan_from(&matrix, row, 0);
            for (int32_t e; (e = sb_scan_next(&scan)) < row.count;) {
                const sb_position at = sb_position_of(&matrix, line, e);
                const int32_t onward = scales->column_block[at.column] - scales->row_block[at.row];
                if (onward > 0 || (e - line <= reach && line - e <= reach))
                    continue;
                const sb_wide size = sb_modulus(sb_entry_at(&matrix, row.first + e));
                holds &= onward == 0 &&
                         (double)size.exponent + scales->row[at.row] + scales->column[at.column] <=
                             limit;
            }
        }
    }
    return holds && sb_ok(run);
}

/* Once equalised, the entries of an array such as a Hessenberg one fall geometrically with their
 * distance from the diagonal. A band then decides the scales. */
static bool equalise_band(sb_run *run, const sb_pencil *pencil, bool one_block, double eps,
                          sb_pencil_scales *scales) {
    if (!sb_is_all_dense(pencil))
        return false;
    for (int32_t reach = FIRST_REACH; reach <= pencil->n / 5; reach *= 4) {
        const sb_selection band = {.unit = scales->unit, .reach = reach};
        if (!equalise_selection(run, pencil, band, pencil->n, eps, scales) ||
            (one_block && scales->block_count > 1))
            return false;
        if (holds_outside(run, pencil, reach, eps, scales))
            return true;
    }
    return false;
}

void sb_scale_pencil(sb_run *run, const sb_pencil *pencil, double eps, sb_pencil_scales *scales) {
    if (!sb_equalise_dense(run, pencil, eps, scales) &&
        !equalise_band(run, pencil, true, eps, scales))
        equalise_selection(run, pencil,
                           (sb_selection){.unit = scales->unit, .likely = scales->matched},
                           SB_ANY_RANK, eps, scales);
}

bool sb_scale_determinant(sb_run *run, const sb_pencil *pencil, sb_selection selection,
                          int32_t rank, double eps, sb_pencil_scales *scales) {
    const bool is_whole = !selection.row_degree && rank == pencil->n;
    return (is_whole && (sb_equalise_dense(run, pencil, eps, scales) ||
                         equalise_band(run, pencil, false, eps, scales))) ||
           equalise_selection(run, pencil, selection, rank, eps, scales);
}
