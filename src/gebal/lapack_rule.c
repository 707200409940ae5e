#include "lapack_rule.h"

#include <math.h>
#include <stdlib.h>

/* A row or a column, copied out as doubles in LAPACK's order. */
typedef struct {
    double *part; /* its real numbers */
    int64_t count;
    const double *inside; /* those of them that lie inside the block */
    int64_t inside_count;
    sb_extent extent; /* of them all */
    double unit;      /* a power of two near the largest inside the block; 0 if that is */
} line_copy;

/* What the rule needs to know of a line. */
typedef struct {
    double norm; /* inside the block */
    double peak; /* the modulus of the whole line's largest entry by |real| + |imaginary| */
} line_size;

static double rounded(strictbal_type type, double x) {
    return sb_is_single(type) ? (float)x : x;
}

static double power_near(double x) {
    return sb_two_to(sb_lesser(sb_greater(sb_exponent_of_normal(x), -1000), 1000));
}

/* Append entries first .. end - 1 of a dense line. `sign` is that with which the exponents of
 * their other indices enter, or 0 if the values are scaled already. */
SB_INLINE void copy_dense(strictbal_type type, const sb_gebal *g, const sb_lines *lines, int32_t i,
                          int32_t first, int32_t end, int32_t sign, line_copy *copy) {
    const int64_t parts = sb_parts(type), step = lines->entry_step, start = i * lines->line_step;
    const int32_t *exponent = g->exponent + first, own = g->exponent[i];
    const double unbias = sb_two_to(g->bias);
    double *part = copy->part + copy->count;
    for (int64_t k = 0; k < end - first; k++) {
        sb_entry x = sb_entry_of(type, g->values, start + (first + k) * step);
        part[parts * k] = x.real;
        if (parts == 2)
            part[2 * k + 1] = x.imaginary;
    }
    for (int64_t k = 0; sign && k < parts * (end - first); k++)
        part[k] = part[k] * unbias * sb_two_to(sign * (exponent[k / parts] - own));
    copy->count += parts * (end - first);
}

/* Append the entries of line i that lie inside the block, or those that lie outside it. */
SB_INLINE void copy_entries_of(strictbal_type type, const sb_gebal *g, const sb_lines *lines,
                               int32_t i, bool inside, int32_t sign, line_copy *copy) {
    if (lines->start) {
        for (int32_t k = 0, length = sb_line_length(lines, i); k < length; k++) {
            sb_place place = sb_line_place(lines, i, k);
            if (sb_in_block(g, place.index) == inside) {
                sb_entry x = sb_entry_of(type, g->values, place.at);
                copy->part[copy->count++] = x.real;
                if (sb_parts(type) == 2)
                    copy->part[copy->count++] = x.imaginary;
            }
        }
    } else if (inside) {
        copy_dense(type, g, lines, i, g->lo, g->hi + 1, sign, copy);
    } else if (lines == &g->columns) { /* below the block and on its left are only zeros */
        copy_dense(type, g, lines, i, 0, g->lo, sign, copy);
    } else {
        copy_dense(type, g, lines, i, g->hi + 1, lines->n, sign, copy);
    }
}

static line_copy copy_line(const sb_gebal *g, const sb_lines *lines, int32_t i, int32_t sign,
                           double *room) {
    line_copy copy = {.part = room, .extent = {INFINITY, 0}};
    const bool column = lines == &g->columns;
    SB_FOR_TYPE(g->a.type, copy_entries_of, g, lines, i, !column, sign, &copy);
    const int64_t split = copy.count;
    SB_FOR_TYPE(g->a.type, copy_entries_of, g, lines, i, column, sign, &copy);
    copy.inside = column ? room + split : room;
    copy.inside_count = column ? copy.count - split : split;
    sb_kernels_in_use()->extend(false, copy.inside, copy.inside_count, &copy.extent);
    copy.unit = copy.extent.largest == 0 ? 0 : power_near(copy.extent.largest);
    if (copy.count > copy.inside_count)
        sb_kernels_in_use()->extend(false, column ? room : room + split,
                                    copy.count - copy.inside_count, &copy.extent);
    return copy;
}

/* Within inside_count * 2^-53 of the truth. The 2^-200 is too small to count, and keeps the squares
 * from underflow, which is slow. */
static double plain_norm(const line_copy *line) {
    const double down = 1 / line->unit;
    double sums[8] = {0}, sum = 0;
    int64_t k = 0;
    for (; k + 8 <= line->inside_count; k += 8)
        for (int lane = 0; lane < 8; lane++) {
            double x = line->inside[k + lane] * down + 0x1p-200;
            sums[lane] += x * x;
        }
    for (; k < line->inside_count; k++)
        sum += (line->inside[k] * down) * (line->inside[k] * down);
    for (int lane = 0; line->inside_count >= 8 && lane < 8; lane++)
        sum += sums[lane];
    return sqrt(sum) * line->unit;
}

/* Summed in twice the precision, so that lines of equal norm come out equal in any order. */
static double precise_norm(const line_copy *line) {
    const double down = 1 / line->unit;
    double sum = 0, error = 0;
    for (int64_t k = 0; k < line->inside_count; k++) {
        if (line->inside[k] == 0)
            continue;
        /* Through fma, so that no compiler fuses the square into the sum. */
        double x = line->inside[k] * down, square = fma(x, x, 0);
        double next = sum + square, taken = next - sum;
        error += (sum - (next - taken)) + (square - taken) + fma(x, x, -square);
        sum = next;
    }
    double root = sqrt(sum);
    return (root + (fma(-root, root, sum) + error) / (2 * root)) * line->unit;
}

/* As with the reference BLAS, a NaN is the peak only if it comes first. */
static double peak_of(strictbal_type type, const line_copy *line) {
    const int parts = sb_parts(type);
    if (parts == 1 && isfinite(line->extent.largest))
        return line->extent.largest;
    const double *peak = line->part;
    double peak_size = 0;
    for (const double *x = line->part; x < line->part + line->count; x += parts) {
        double size = rounded(type, fabs(x[0]) + (parts == 2 ? fabs(x[1]) : 0));
        if (size > peak_size || x == line->part) {
            peak_size = size;
            peak = x;
        }
    }
    return rounded(type, hypot(peak[0], parts == 2 ? peak[1] : 0));
}

/* Double one line and halve the other until their norms are within a factor of two, or one nears
 * the end of the range. Take the step if it cuts the sum of the norms by a twentieth. */
static int32_t shift_for(strictbal_type type, line_size column, line_size row, int32_t exponent) {
    const int32_t guard = sb_guard_of(type);
    const double ceiling = sb_two_to(guard), floor = sb_two_to(-guard);
    column.norm = rounded(type, column.norm);
    row.norm = rounded(type, row.norm);
    const bool up = column.norm < row.norm;
    line_size light = up ? column : row, heavy = up ? row : column;
    const double before = rounded(type, light.norm + heavy.norm);
    /* Steps that are sure to be taken are taken at once. */
    const int32_t by_norms =
        (sb_exponent_of_normal(heavy.norm) - sb_exponent_of_normal(light.norm)) / 2;
    const int32_t by_ceiling =
        guard - sb_exponent_of_normal(light.norm > light.peak ? light.norm : light.peak);
    const int32_t by_floor =
        guard + sb_exponent_of_normal(heavy.norm < heavy.peak ? heavy.norm : heavy.peak);
    int32_t count = sb_lesser(sb_lesser(by_norms, guard), sb_lesser(by_ceiling, by_floor)) - 2;
    count = isfinite(heavy.norm) ? sb_greater(count, 0) : 0;
    light = (line_size){light.norm * sb_two_to(count), light.peak * sb_two_to(count)};
    heavy = (line_size){heavy.norm * sb_two_to(-count), heavy.peak * sb_two_to(-count)};
    for (; count < guard; count++) {
        double half = heavy.norm / 2;
        bool apart = up ? light.norm < half : light.norm <= half;
        if (!(apart && light.norm < ceiling && light.peak < ceiling && half > floor &&
              heavy.peak > floor))
            break;
        light.norm *= 2;
        light.peak *= 2;
        heavy.norm = half;
        heavy.peak /= 2;
    }
    const int32_t shift = up ? count : -count;
    if (rounded(type, light.norm + heavy.norm) >= rounded(type, rounded(type, 0.95) * before))
        return 0;
    return exponent + shift < -guard || exponent + shift > guard ? 0 : shift;
}

/* The shift if the column's norm is too small by this relative error, and the row's too large. */
static int32_t shift_despite(strictbal_type type, line_size column, line_size row, int32_t exponent,
                             double error) {
    column.norm *= 1 + error;
    row.norm *= 1 - error;
    return shift_for(type, column, row, exponent);
}

sb_rule_step sb_apply_rule(const sb_gebal *g, int32_t i, bool unapplied, double *room) {
    const strictbal_type type = g->a.type;
    const int32_t sign = unapplied, exponent = g->exponent[i];
    const line_copy column = copy_line(g, &g->columns, i, -sign, room);
    const line_copy row = copy_line(g, &g->rows, i, sign, room + sb_parts(type) * g->a.n);
    if (column.unit == 0 || row.unit == 0)
        return (sb_rule_step){.exact = true};
    line_size c = {plain_norm(&column), 0}, r = {plain_norm(&row), 0};
    if (c.norm < 2 * r.norm && r.norm < 2 * c.norm && isfinite(column.extent.largest))
        return (sb_rule_step){.exact = true};
    c.peak = peak_of(type, &column);
    r.peak = peak_of(type, &row);
    if (isnan(c.norm + c.peak + r.norm + r.peak))
        return (sb_rule_step){.met_nan = true};
    const double doubt = (double)(column.inside_count + row.inside_count + 8) * 0x1p-52;
    int32_t shift = shift_despite(type, c, r, exponent, doubt);
    if (shift != shift_despite(type, c, r, exponent, -doubt)) {
        c.norm = precise_norm(&column);
        r.norm = precise_norm(&row);
        shift = shift_for(type, c, r, exponent);
    }
    const double least = (shift > 0 ? row : column).extent.smallest * sb_two_to(-abs(shift));
    return (sb_rule_step){shift, shift == 0 || least > sb_two_to(-sb_normal_range(type)), false};
}
