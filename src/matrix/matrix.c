#include "matrix.h"

static const char *fault_in(const strictbal_matrix *a) {
    if (!a)
        return "the matrix is NULL";
    if ((unsigned)a->type > STRICTBAL_COMPLEX128)
        return "the matrix's type is not a strictbal_type";
    if ((unsigned)a->order > STRICTBAL_COLUMN_MAJOR)
        return "the matrix's order is not a strictbal_order";
    if (a->n < 0 || a->n > INT32_MAX)
        return "n must be between 0 and 2^31 - 1";
    const int64_t most = (int64_t)(PTRDIFF_MAX / sb_type_size(a->type));
    if (a->index_bits == 0) {
        if (a->ld < a->n)
            return "the leading dimension must be at least n";
        if (a->n > 0 && a->ld > most / a->n)
            return "the matrix is larger than the address space";
        return a->n > 0 && !a->values ? "the matrix's values are NULL" : NULL;
    }
    if (a->index_bits != 32 && a->index_bits != 64)
        return "index_bits must be 32 or 64, or 0 for a dense matrix";
    if (a->nnz < 0 || a->nnz > most)
        return "nnz is negative or larger than the address space";
    if (!a->offsets || (a->nnz > 0 && (!a->values || !a->indices)))
        return "the matrix's values, offsets or indices are NULL";
    return NULL;
}

static bool fail_at(sb_run *run, const sb_matrix *matrix, strictbal_status status, int64_t i,
                    int64_t j) {
    return matrix->transposed ? sb_fail(run, status, j, i) : sb_fail(run, status, i, j);
}

static int64_t index_at(const void *indices, int bits, int64_t at) {
    return bits == 32 ? ((const int32_t *)indices)[at] : ((const int64_t *)indices)[at];
}

static bool open_dense(sb_run *run, sb_pool *pool, sb_matrix *matrix) {
    int32_t *column = SB_TAKE(pool, int32_t, matrix->pattern.n);
    if (!sb_allocated(run, pool))
        return false;
    for (int32_t j = 0; j < matrix->pattern.n; j++)
        column[j] = j;
    matrix->pattern.column = column;
    return true;
}

static bool read_offsets(sb_run *run, sb_pool *pool, const strictbal_matrix *a, sb_matrix *matrix) {
    int64_t *start = SB_TAKE(pool, int64_t, a->n + 1);
    if (!sb_allocated(run, pool))
        return false;
    for (int64_t i = 0; i <= a->n; i++) {
        start[i] = index_at(a->offsets, a->index_bits, i);
        if (i == 0 ? start[i] != 0 : start[i] < start[i - 1] || start[i] > a->nnz)
            return sb_fail(run, STRICTBAL_BAD_OFFSETS, i, -1);
    }
    matrix->pattern.start = start;
    return true;
}

/* Rows in ascending order hold no duplicate; the others are searched for one. */
static bool check_distinct(sb_run *run, const sb_matrix *matrix) {
    const sb_pattern *pattern = &matrix->pattern;
    sb_pool pool = {0};
    int32_t *last_row = SB_TAKE_ZEROED(&pool, int32_t, pattern->n);
    sb_allocated(run, &pool);
    for (int32_t i = 0; i < pattern->n; i++) {
        if (!sb_poll(run, pattern->start[i + 1] - pattern->start[i]))
            break;
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++) {
            if (last_row[pattern->column[at]] == i + 1)
                fail_at(run, matrix, STRICTBAL_DUPLICATE, i, pattern->column[at]);
            last_row[pattern->column[at]] = i + 1;
        }
    }
    sb_release(&pool);
    return sb_ok(run);
}

/* Whether 32-bit indices are in range and ascend in each row, by loops that vectorise: they do if
 * all their falls are from one row to the next. */
static bool are_sorted(sb_run *run, const int64_t *start, const int32_t *column, int32_t n) {
    enum { ROWS = 256 };
    for (int64_t first = 0; first < n; first += ROWS) {
        const int64_t last = first + ROWS < n ? first + ROWS : n;
        const int64_t begin = start[first], end = start[last];
        if (end - begin > INT32_MAX || !sb_poll(run, end - begin + ROWS))
            return false;
        int32_t falls = 0, outside = begin < end && (uint32_t)column[begin] >= (uint32_t)n;
        for (int64_t at = begin + 1; at < end; at++) {
            falls += column[at] <= column[at - 1];
            outside |= (uint32_t)column[at] >= (uint32_t)n;
        }
        for (int64_t i = first + 1; i < last; i++)
            if (start[i] > begin && start[i] < start[i + 1])
                falls -= column[start[i]] <= column[start[i] - 1];
        if (falls || outside)
            return false;
    }
    return true;
}

static bool read_indices(sb_run *run, sb_pool *pool, const strictbal_matrix *a, sb_matrix *matrix) {
    const int64_t *start = matrix->pattern.start, n = a->n;
    int32_t *narrowed =
        a->index_bits == 64 || !a->indices ? SB_TAKE(pool, int32_t, start[n]) : NULL;
    if (!sb_allocated(run, pool))
        return false;
    matrix->pattern.column = narrowed ? narrowed : (const int32_t *)a->indices;
    if (!narrowed && are_sorted(run, start, a->indices, (int32_t)n))
        return true;
    bool ascending = true;
    for (int64_t i = 0; i < n && sb_poll(run, start[i + 1] - start[i]); i++) {
        int64_t before = -1;
        for (int64_t at = start[i]; at < start[i + 1]; at++) {
            int64_t j = index_at(a->indices, a->index_bits, at);
            if (j < 0 || j >= n)
                return fail_at(run, matrix, STRICTBAL_BAD_INDEX, i, j);
            ascending &= j > before;
            before = j;
            if (narrowed)
                narrowed[at] = (int32_t)j;
        }
    }
    return sb_ok(run) && (ascending || check_distinct(run, matrix));
}

bool sb_matrix_open(sb_run *run, sb_pool *pool, const strictbal_matrix *a, sb_matrix *matrix) {
    if (!sb_ok(run))
        return false;
    const char *fault = fault_in(a);
    if (fault)
        return sb_refuse(run, fault);
    *matrix = (sb_matrix){.pattern = {.n = (int32_t)a->n, .ld = a->ld},
                          .type = a->type,
                          .transposed = a->order == STRICTBAL_COLUMN_MAJOR,
                          .values = a->values};
    if (a->index_bits == 0)
        return open_dense(run, pool, matrix);
    return read_offsets(run, pool, a, matrix) && read_indices(run, pool, a, matrix);
}

static bool fail_at_first_not_finite(sb_run *run, const sb_matrix *matrix, int32_t from_row) {
    for (int32_t i = from_row; i < matrix->pattern.n; i++) {
        sb_row row = sb_row_of(&matrix->pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            sb_entry a = sb_entry_at(matrix, row.first + k);
            if (!isfinite(a.real) || !isfinite(a.imaginary))
                return fail_at(run, matrix, STRICTBAL_NOT_FINITE, i, row.column[k]);
        }
    }
    return sb_fail(run, STRICTBAL_NOT_FINITE, -1, -1); /* another thread has rewritten it */
}

bool sb_matrix_check(sb_run *run, sb_matrix *matrix) {
    if (matrix->checked)
        return sb_ok(run);
    const sb_pattern *pattern = &matrix->pattern;
    const int32_t rows_at_once = sb_is_dense(pattern) && pattern->ld != pattern->n ? 1 : 64;
    matrix->extent = (sb_extent){INFINITY, 0};
    for (int32_t i = 0, rows; i < pattern->n; i += rows) {
        rows = pattern->n - i < rows_at_once ? pattern->n - i : rows_at_once;
        sb_row last = sb_row_of(pattern, i + rows - 1);
        int64_t first = sb_row_of(pattern, i).first, count = last.first + last.count - first;
        if (!sb_poll(run, count))
            return false;
        if (count > 0)
            sb_kernels_in_use()->extend(sb_is_single(matrix->type), sb_address(matrix, first),
                                        count * sb_parts(matrix->type), &matrix->extent);
        if (!isfinite(matrix->extent.largest))
            return fail_at_first_not_finite(run, matrix, i);
    }
    return matrix->checked = sb_ok(run);
}

void sb_matrix_test_triangle(sb_run *run, sb_matrix *matrix) {
    const sb_kernels *kernels = sb_kernels_in_use();
    const bool single = sb_is_single(matrix->type), lower = matrix->transposed;
    const int64_t n = matrix->pattern.n, ld = matrix->pattern.ld, parts = sb_parts(matrix->type);
    if (!sb_is_dense(&matrix->pattern) || n < 2 || !sb_is_zero(sb_entry_at(matrix, lower ? 1 : ld)))
        return;
    sb_extent extent = {INFINITY, 0};
    for (int64_t i = 0; i < n; i++) {
        const void *left = sb_address(matrix, i * ld),
                   *right = sb_address(matrix, i * ld + i + lower);
        const int64_t zeros = (lower ? n - 1 - i : i) * parts;
        if (!sb_poll(run, n) || kernels->skip_zeros(single, lower ? right : left, zeros) < zeros)
            return;
        kernels->extend(single, lower ? left : right, n * parts - zeros, &extent);
    }
    matrix->extent = extent;
    matrix->checked = isfinite(extent.largest);
    matrix->is_triangular = true;
}

bool sb_matrix_is_tame(const sb_matrix *matrix, double p, const double *x) {
    const sb_range range = sb_range_of(x, matrix->pattern.n);
    const double entries = sb_max(-log2(matrix->extent.smallest), log2(matrix->extent.largest) + 1);
    return (p == 1 || p == 2) &&
           p * (sb_max(entries, 0) + 2 * sb_max(-range.low, range.high)) < 900;
}

bool sb_matrix_is_roomy(const sb_matrix *matrix, const double *x) {
    const sb_range range = sb_range_of(x, matrix->pattern.n);
    return sb_max(-range.low, range.high) < 500 &&
           sb_ldexp(matrix->extent.largest, (int64_t)(range.high - range.low) + 2) <
               (sb_is_single(matrix->type) ? 0x1p127 : 0x1p1023);
}

bool sb_matrix_view(const sb_matrix *matrix, double p, sb_view *view) {
    if (!sb_is_dense(&matrix->pattern) || !(p == 2 || (p == 1 && sb_parts(matrix->type) == 1)))
        return false;
    sb_weight_kind modulus = sb_is_single(matrix->type) ? SB_ABS_FLOAT32 : SB_ABS_FLOAT64;
    *view = (sb_view){p == 2 ? (sb_weight_kind)matrix->type : modulus, matrix->pattern.n,
                      matrix->pattern.ld, matrix->values};
    return true;
}
