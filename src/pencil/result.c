#include "result.h"

#include "dense.h"

/* In log2: the product of two such factors is a normal double. */
#define PLAIN_FACTOR 500.0

/* One coefficient's log-scales, by its stored lines and by the indices in them. */
typedef struct {
    const sb_matrix *matrix;
    const double *of_line, *of_index;
    double common;
    void *out;
} scaling;

static bool is_plain(const double *x, int32_t n, double common) {
    const sb_range range = sb_range_of(x, n);
    return range.low + common > -PLAIN_FACTOR && range.high + common < PLAIN_FACTOR;
}

static sb_wide line_factor(const scaling *s, int32_t line) {
    return sb_wide_times(sb_wide_exp2(s->of_line[line]), sb_wide_exp2(s->common));
}

static void write_by_kernel(sb_run *run, sb_pool *pool, const scaling *s) {
    const sb_matrix *matrix = s->matrix;
    const int64_t n = matrix->pattern.n, parts = sb_parts(matrix->type);
    double *factor = SB_TAKE(pool, double, (n * parts));
    if (!sb_allocated(run, pool))
        return;
    for (int64_t j = 0; j < n * parts; j++)
        factor[j] = sb_wide_value(sb_wide_exp2(s->of_index[j / parts]));
    for (int32_t line = 0; line < n && sb_poll(run, n); line++) {
        const int64_t first = line * matrix->pattern.ld;
        sb_kernels_in_use()->scale(sb_is_single(matrix->type), sb_address(matrix, first),
                                   (char *)s->out + (size_t)first * sb_type_size(matrix->type),
                                   n * parts, factor, sb_wide_value(line_factor(s, line)));
    }
}

static void write_real(const scaling *s, int64_t at, double a, sb_wide factor) {
    const bool single = sb_is_single(s->matrix->type);
    if (a != 0)
        a = copysign(sb_max(sb_wide_value(sb_wide_times(sb_wide_of(fabs(a)), factor)),
                            single ? 0x1p-149 : 0x1p-1074),
                     a);
    if (single)
        ((float *)s->out)[at] = (float)a;
    else
        ((double *)s->out)[at] = a;
}

static void write_by_entries(sb_run *run, sb_pool *pool, const scaling *s) {
    const sb_matrix *matrix = s->matrix;
    const int64_t n = matrix->pattern.n, parts = sb_parts(matrix->type);
    sb_wide *of_index = SB_TAKE(pool, sb_wide, n);
    if (!sb_allocated(run, pool))
        return;
    for (int32_t j = 0; j < n && sb_poll(run, 4); j++)
        of_index[j] = sb_wide_exp2(s->of_index[j]);
    for (int32_t line = 0; line < n && sb_poll(run, sb_row_of(&matrix->pattern, line).count);
         line++) {
        const sb_row row = sb_row_of(&matrix->pattern, line);
        const sb_wide own = line_factor(s, line);
        for (int32_t e = 0; e < row.count; e++) {
            const sb_entry a = sb_entry_at(matrix, row.first + e);
            const sb_wide factor = sb_wide_times(own, of_index[row.column[e]]);
            write_real(s, (row.first + e) * parts, a.real, factor);
            if (parts == 2)
                write_real(s, (row.first + e) * 2 + 1, a.imaginary, factor);
        }
    }
}

bool sb_write_pencil(sb_run *run, const sb_pencil *pencil, const sb_pencil_scales *scales,
                     void *const *out) {
    for (int32_t k = 0; k < pencil->count && sb_ok(run); k++) {
        const sb_matrix *matrix = &pencil->coefficient[k];
        const scaling s = {matrix, matrix->transposed ? scales->column : scales->row,
                           matrix->transposed ? scales->row : scales->column, k * scales->unit,
                           out[k]};
        SB_POOL_WITH_ROOM(pool, 4096);
        if (sb_is_dense(&matrix->pattern) && is_plain(s.of_line, pencil->n, s.common) &&
            is_plain(s.of_index, pencil->n, 0))
            write_by_kernel(run, &pool, &s);
        else
            write_by_entries(run, &pool, &s);
        sb_release(&pool);
    }
    return sb_ok(run);
}

/* The log2 ratio of the extreme norms of a pencil that is one block, if the kernels can tell. */
static bool measure_by_kernel(sb_run *run, sb_pool *pool, const sb_pencil *pencil, double *ratio) {
    sb_dense_pass pass;
    if (!sb_dense_pass_new(run, pool, pencil, &pass))
        return false;
    sb_dense_pass_run(run, &pass, false);
    if (!sb_ok(run) || !sb_all_trusted(pass.row, pass.n) || !sb_all_trusted(pass.column, pass.n))
        return false;
    const sb_range row = sb_range_of(pass.row, pass.n), column = sb_range_of(pass.column, pass.n);
    *ratio = log2(sb_max(row.high, column.high) / sb_min(row.low, column.low)) / run->options.p;
    return true;
}

static double measure_by_entries(sb_run *run, sb_pool *pool, const sb_pencil *pencil,
                                 const sb_pencil_scales *scales) {
    const int64_t n = pencil->n;
    const double p = run->options.p;
    sb_norm *norm = SB_TAKE_ZEROED(pool, sb_norm, 2 * n); /* rows, then columns */
    for (int32_t k = 0; k < pencil->count && sb_allocated(run, pool); k++) {
        const sb_matrix matrix = pencil->coefficient[k];
        for (int32_t line = 0; line < n && sb_poll(run, sb_row_of(&matrix.pattern, line).count);
             line++) {
            const sb_row row = sb_row_of(&matrix.pattern, line);
            for (int32_t e = 0; e < row.count; e++) {
                const sb_entry b = sb_entry_at(&matrix, row.first + e);
                const sb_position at = sb_position_of(&matrix, line, row.column[e]);
                if (sb_is_zero(b) || scales->row_block[at.row] != scales->column_block[at.column])
                    continue;
                const sb_wide modulus = sb_modulus(b);
                sb_norm_add(&norm[at.row], modulus, p);
                sb_norm_add(&norm[n + at.column], modulus, p);
            }
        }
    }
    sb_range logs = {INFINITY, -INFINITY};
    for (int64_t i = 0; i < 2 * n && sb_poll(run, 8); i++)
        if (norm[i].sum > 0) {
            const double log = sb_norm_log2(norm[i], p);
            logs = (sb_range){sb_min(logs.low, log), sb_max(logs.high, log)};
        }
    return sb_max(logs.high - logs.low, 0);
}

static bool is_one_block(const sb_pencil_scales *scales, int32_t n) {
    int32_t i = 0;
    while (i < n && scales->row_block[i] == 0)
        i++;
    return i == n;
}

double sb_measure_pencil(sb_run *run, const sb_pencil *pencil, const sb_pencil_scales *scales) {
    SB_POOL_WITH_ROOM(pool, 4096);
    double ratio;
    if (!is_one_block(scales, pencil->n) || !measure_by_kernel(run, &pool, pencil, &ratio))
        ratio = measure_by_entries(run, &pool, pencil, scales);
    sb_release(&pool);
    return expm1(ratio * SB_LN2);
}
