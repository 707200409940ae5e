/* Each entry bounds x[j] - x[i] on both sides, and x = 0 meets all the bounds. Bellman and Ford's
 * relaxation finds the largest x below the given one that meets them too. */
#include "confine.h"

#include "scales.h"

enum { MOST_PASSES = 64 };

static double top_exponent(const sb_matrix *matrix) {
    return sb_is_single(matrix->type) ? 127 : 1023;
}

/* Of the least subnormal number. */
static double bottom_exponent(const sb_matrix *matrix) {
    return sb_is_single(matrix->type) ? -149 : -1074;
}

static double span_of(const sb_matrix *matrix, const double *x) {
    const sb_range range = sb_range_of(x, matrix->pattern.n);
    return range.high - range.low;
}

bool sb_is_roomy(const sb_matrix *matrix, const double *x) {
    const sb_range range = sb_range_of(x, matrix->pattern.n);
    return sb_max(-range.low, range.high) < 500 &&
           sb_ldexp(matrix->extent.largest, (int64_t)(range.high - range.low) + 2) <
               sb_ldexp(1, (int64_t)top_exponent(matrix));
}

static bool stays_normal(const sb_matrix *matrix, const double *x) {
    return log2(matrix->extent.smallest) - span_of(matrix, x) > 1 - top_exponent(matrix) + 1;
}

static double exponent_of_last_bit(double part) {
    const sb_wide a = sb_wide_of(fabs(part));
    const uint64_t digits = (uint64_t)(a.mantissa * 0x1p52);
    return (double)(a.exponent - 52 + sb_wide_of((double)(digits & (0 - digits))).exponent);
}

/* The bounds on x[j] - x[i], now `growth`, for an entry that is not zero. */
static sb_range room_of(const sb_matrix *matrix, sb_entry a, double growth, bool exact) {
    const sb_wide larger = sb_wide_of(sb_max(fabs(a.real), fabs(a.imaginary)));
    sb_range room = {-INFINITY, top_exponent(matrix) - (double)larger.exponent};
    if (!exact) {
        if (growth > room.high) /* few entries need the logarithm */
            room.high += sb_max(1 - log2(larger.mantissa) - 0x1p-24, 0);
        return room;
    }
    if (a.real != 0)
        room.low = bottom_exponent(matrix) - exponent_of_last_bit(a.real);
    if (a.imaginary != 0)
        room.low = sb_max(room.low, bottom_exponent(matrix) - exponent_of_last_bit(a.imaginary));
    return room;
}

/* One pass over the entries inside the blocks. Returns the largest fraction of x that meets every
 * bound as it was found; `relax` also mends each broken bound. */
static double visit(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, bool backward,
                    bool relax, double *x) {
    const int32_t n = matrix->pattern.n;
    double fraction = 1;
    for (int32_t turn = 0; turn < n; turn++) {
        const int32_t i = backward ? n - 1 - turn : turn;
        const sb_row row = sb_row_of(&matrix->pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            const int32_t j = row.column[k];
            const sb_entry a = sb_entry_at(matrix, row.first + k);
            if (sb_is_zero(a) || !sb_same_block(blocks, i, j))
                continue;
            const sb_range room = room_of(matrix, a, x[j] - x[i], run->options.radix != 0);
            if (x[j] > x[i] + room.high) {
                fraction = sb_min(fraction, room.high / (x[j] - x[i]) * (1 - 0x1p-30));
                x[j] = relax ? x[i] + room.high : x[j];
            } else if (x[i] > x[j] - room.low) {
                fraction = sb_min(fraction, room.low / (x[j] - x[i]) * (1 - 0x1p-30));
                x[i] = relax ? x[j] - room.low : x[i];
            }
        }
        if (!sb_poll(run, 2 * (int64_t)row.count))
            return 1;
    }
    return fraction;
}

static bool surely_fits(const sb_run *run, const sb_matrix *matrix, const double *x) {
    return sb_is_roomy(matrix, x) && (!run->options.radix || stays_normal(matrix, x));
}

/* log2 of the p-norm of B inside the blocks, or of A if x is NULL. */
static double norm_inside(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks,
                          const double *x, double p, bool diagonal) {
    sb_norm norm = {0};
    for (int32_t i = 0; i < matrix->pattern.n; i++) {
        const sb_row row = sb_row_of(&matrix->pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            const int32_t j = row.column[k];
            const sb_entry a = sb_entry_at(matrix, row.first + k);
            if (sb_is_zero(a) || !sb_same_block(blocks, i, j) || (j == i && !diagonal))
                continue;
            const sb_wide factor = sb_wide_exp2(x ? x[j] - x[i] : 0);
            sb_norm_add(&norm, sb_wide_times(sb_modulus(a), factor), p);
        }
        if (!sb_poll(run, 8 * (int64_t)row.count))
            break;
    }
    return sb_norm_log2(norm, p);
}

static bool raises_norm(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks,
                        const double *x) {
    const double p = run->options.p;
    return norm_inside(run, matrix, blocks, x, p, false) >
           norm_inside(run, matrix, blocks, NULL, p, false);
}

/* Relaxing can take n passes, and can raise the norm above A's. Shrinking toward zero does neither,
 * by convexity, and rounding down keeps a whole-numbered bound on a difference. */
static bool relax_indices(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks,
                          double *x) {
    const int32_t n = matrix->pattern.n;
    const double fraction = visit(run, matrix, blocks, false, false, x);
    if (fraction == 1)
        return sb_ok(run);
    if (sb_solving(run))
        run->report.outcome = STRICTBAL_OUT_OF_RANGE;
    sb_pool pool = {0};
    double *relaxed = SB_TAKE(&pool, double, n);
    if (sb_allocated(run, &pool)) {
        memcpy(relaxed, x, (size_t)n * sizeof *x);
        bool fits = false;
        for (int pass = 0; pass < MOST_PASSES && !fits; pass++)
            fits = visit(run, matrix, blocks, pass % 2, true, relaxed) == 1;
        fits = fits && (run->options.radix || !raises_norm(run, matrix, blocks, relaxed));
        for (int32_t i = 0; i < n; i++)
            x[i] = fits                 ? relaxed[i]
                   : run->options.radix ? floor(fraction * x[i])
                                        : fraction * x[i];
    }
    sb_release(&pool);
    return sb_ok(run);
}

/* ---- Whole components, under a radix ---- */

/* One pass over the entries between components, none of which may grow past 2^cap. Mends a broken
 * bound by lowering a component's shift, and returns whether there was none. */
static bool visit_links(sb_run *run, const sb_matrix *matrix, const int32_t *block, bool backward,
                        double cap, const double *x, double *shift) {
    const int32_t n = matrix->pattern.n;
    bool fits = true;
    for (int32_t turn = 0; turn < n; turn++) {
        const int32_t i = backward ? n - 1 - turn : turn;
        const sb_row row = sb_row_of(&matrix->pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            const int32_t j = row.column[k];
            const sb_entry a = sb_entry_at(matrix, row.first + k);
            if (sb_is_zero(a) || block[i] == block[j])
                continue;
            const double growth = x[j] - x[i] + shift[block[j]] - shift[block[i]];
            sb_range room = room_of(matrix, a, growth, true);
            if (growth > x[j] - x[i])
                room.high = sb_min(room.high,
                                   sb_max(floor(cap - sb_wide_log2(sb_modulus(a))), x[j] - x[i]));
            shift[block[j]] -= sb_max(growth - room.high, 0);
            shift[block[i]] -= sb_max(room.low - growth, 0);
            fits &= room.low <= growth && growth <= room.high;
        }
        if (!sb_poll(run, 4 * (int64_t)row.count))
            break;
    }
    return fits;
}

/* Moving a component as one costs it no balance. Returns whether that alone made B exact; if not,
 * x is as it was. */
static bool relax_components(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks,
                             double cap, double *x) {
    const int32_t n = matrix->pattern.n;
    sb_pool pool = {0};
    double *shift = SB_TAKE_ZEROED(&pool, double, blocks->count),
           *moved = SB_TAKE(&pool, double, n);
    bool fits = false;
    for (int pass = 0; pass < MOST_PASSES && !fits && sb_allocated(run, &pool); pass++)
        fits = visit_links(run, matrix, blocks->of, pass % 2, cap, x, shift);
    for (int32_t i = 0; i < n && fits; i++)
        moved[i] = x[i] + shift[blocks->of[i]];
    fits = fits && span_of(matrix, moved) <= sb_span_allowed(&run->options);
    if (fits)
        memcpy(x, moved, (size_t)n * sizeof *x);
    sb_release(&pool);
    return fits;
}

bool sb_confine_inside(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, double *x) {
    if (!blocks->of || surely_fits(run, matrix, x))
        return sb_ok(run);
    return relax_indices(run, matrix, blocks, x);
}

bool sb_confine(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks, double *x) {
    if (surely_fits(run, matrix, x))
        return sb_ok(run);
    if (run->options.radix && blocks->of) {
        /* The bound on the entries between components gives way before the balance does. */
        const double cap = norm_inside(run, matrix, blocks, x, INFINITY, true) + 1;
        if (relax_components(run, matrix, blocks, cap, x) ||
            relax_components(run, matrix, blocks, INFINITY, x))
            return sb_ok(run);
    }
    return relax_indices(run, matrix, &(sb_blocks){.count = 1}, x);
}
