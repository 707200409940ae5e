#include "exact.h"

#include "base/whole_steps.h"

enum { FRACTIONS = 16 };

/* Narrow the rises to those that keep a real number exact under 2^(shift + rise). A subnormal
 * number may rise or stay. */
static void narrow(sb_range *rises, sb_range normal, double x, double shift) {
    if (x == 0)
        return;
    const double exponent = (double)sb_wide_of(fabs(x)).exponent;
    rises->low = sb_max(rises->low, sb_min(normal.low - exponent, 0) - shift);
    rises->high = sb_min(rises->high, normal.high - exponent - shift);
}

/* From the extremes alone, which settles all ordinary input without a pass. */
static bool is_plainly_exact(const sb_pencil *pencil, const sb_pencil_scales *scales) {
    const sb_range normal = sb_normal_exponents(pencil->coefficient->type);
    const sb_range row = sb_range_of(scales->row, pencil->n);
    const sb_range column = sb_range_of(scales->column, pencil->n);
    sb_range rises = {-INFINITY, INFINITY};
    for (int32_t k = 0; k < pencil->count; k++) {
        const sb_extent extent = pencil->coefficient[k].extent;
        if (extent.largest > 0) {
            narrow(&rises, normal, extent.smallest, row.low + column.low + k * scales->unit);
            narrow(&rises, normal, extent.largest, row.high + column.high + k * scales->unit);
        }
    }
    return rises.low <= 0 && rises.high >= 0;
}

/* What may be added to the log-scales of all rows. */
static sb_range exact_rises(sb_run *run, const sb_pencil *pencil, const sb_pencil_scales *scales) {
    const sb_range normal = sb_normal_exponents(pencil->coefficient->type);
    sb_range rises = {-INFINITY, INFINITY};
    for (int32_t k = 0; k < pencil->count; k++) {
        const sb_matrix matrix = pencil->coefficient[k];
        for (int32_t line = 0; line < pencil->n; line++) {
            const sb_row row = sb_row_of(&matrix.pattern, line);
            if (!sb_poll(run, row.count))
                return rises;
            for (int32_t e = 0; e < row.count; e++) {
                const sb_entry a = sb_entry_at(&matrix, row.first + e);
                const sb_position at = sb_position_of(&matrix, line, row.column[e]);
                const double shift =
                    scales->row[at.row] + scales->column[at.column] + k * scales->unit;
                narrow(&rises, normal, a.real, shift);
                narrow(&rises, normal, a.imaginary, shift);
            }
        }
    }
    return rises;
}

static bool raise_into_range(sb_run *run, const sb_pencil *pencil, sb_pencil_scales *scales) {
    if (is_plainly_exact(pencil, scales))
        return true;
    const sb_range rises = exact_rises(run, pencil, scales);
    for (int32_t i = 0; i < pencil->n; i++)
        scales->row[i] += sb_clamp(0, rises.low, rises.high);
    return rises.low <= rises.high;
}

bool sb_make_exact(sb_run *run, const sb_pencil *pencil, bool unit_is_fixed,
                   sb_pencil_scales *scales) {
    const int32_t n = pencil->n;
    sb_pool pool = {0};
    double *row = SB_TAKE(&pool, double, n), *column = SB_TAKE(&pool, double, n);
    const double unit = scales->unit;
    if (sb_allocated(run, &pool)) {
        memcpy(row, scales->row, (size_t)n * sizeof *row);
        memcpy(column, scales->column, (size_t)n * sizeof *column);
    }
    for (int k = 0; sb_ok(run); k++) {
        const double share = 1 - k / (double)FRACTIONS;
        sb_round_scales(row, n, share, 0.5, scales->row);
        sb_round_scales(column, n, share, 0.5, scales->column);
        scales->unit = unit_is_fixed ? unit : sb_nearest_whole(share * unit);
        if (raise_into_range(run, pencil, scales))
            break;
        run->report.outcome = STRICTBAL_OUT_OF_RANGE;
        if (k == FRACTIONS)
            sb_refuse(run, "under this unit no exact scaling was found within the type's range");
    }
    sb_release(&pool);
    return sb_ok(run);
}
