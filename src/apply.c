#include "apply.h"

#include "kernels/targets.h"

#include <float.h>

bool sb_scaling_new(sb_run *run, sb_pool *pool, const sb_matrix *matrix, const double *x, void *out,
                    sb_scaling *scaling) {
    const int64_t n = matrix->pattern.n, parts = sb_parts(matrix->type);
    *scaling = (sb_scaling){.matrix = matrix, .out = out};
    if (sb_matrix_is_roomy(matrix, x))
        scaling->plain = SB_TAKE(pool, double, n *parts);
    else
        scaling->factor = SB_TAKE(pool, sb_wide, n);
    if (!sb_allocated(run, pool))
        return false;
    for (int64_t i = 0; scaling->factor && i < n && sb_poll(run, 4); i++)
        scaling->factor[i] = sb_wide_exp2(x[i]);
    for (int64_t i = 0; scaling->plain && i < n && sb_poll(run, n < 4096 ? n : 4096); i += 4096)
        sb_kernels_in_use()->powers(x + i, n - i < 4096 ? n - i : 4096, scaling->plain + i);
    for (int64_t i = n - 1; scaling->plain && parts == 2 && i >= 0 && sb_poll(run, 1); i--)
        scaling->plain[2 * i] = scaling->plain[2 * i + 1] = scaling->plain[i];
    return sb_ok(run);
}

/* Store b, the scaled value of a, as real number `at` of the output. */
static inline void store(bool single, void *out, int64_t at, double a, double b) {
    const double least = single ? 0x1p-149 : 0x1p-1074, most = single ? FLT_MAX : DBL_MAX;
    if (!(fabs(b) >= least && fabs(b) <= most) && a != 0)
        b = copysign(fabs(b) < least ? least : most, a);
    if (single)
        ((float *)out)[at] = (float)b;
    else
        ((double *)out)[at] = b;
}

static inline double times(double a, sb_wide factor) {
    if (a == 0)
        return a;
    return copysign(sb_wide_value(sb_wide_times(sb_wide_of(fabs(a)), factor)), a);
}

/* Between equal factors, as on the diagonal, an entry is copied. */
SB_INLINE void apply_by_entries(const sb_scaling *scaling, strictbal_type type, bool is_plain,
                                int32_t begin, int32_t end) {
    const sb_matrix matrix = {scaling->matrix->pattern, type, .values = scaling->matrix->values};
    const int64_t parts = sb_parts(type);
    const double *plain = scaling->plain;
    void *out = scaling->out;
    for (int32_t i = begin; i < end; i++) {
        const sb_row row = sb_row_of(&matrix.pattern, i);
        const double own = is_plain ? plain[i * parts] : 1;
        for (int32_t k = 0; k < row.count; k++) {
            const int64_t at = row.first + k, j = row.column[k];
            const sb_entry a = sb_entry_at(&matrix, at);
            sb_entry b;
            if (is_plain) {
                sb_prefetch_column(&matrix.pattern, at, plain, (size_t)parts * sizeof *plain);
                const double factor = plain[j * parts] / own;
                b = (sb_entry){a.real * factor, a.imaginary * factor};
            } else {
                const sb_wide factor = sb_wide_over(scaling->factor[j], scaling->factor[i]);
                b = (sb_entry){times(a.real, factor), times(a.imaginary, factor)};
            }
            store(sb_is_single(type), out, at * parts, a.real, b.real);
            if (parts == 2)
                store(sb_is_single(type), out, at * parts + 1, a.imaginary, b.imaginary);
        }
    }
}

SB_INLINE void apply_by_kernel(const sb_scaling *scaling, strictbal_type type, int32_t begin,
                               int32_t end) {
    const sb_matrix matrix = *scaling->matrix;
    const sb_kernels *kernels = sb_kernels_in_use();
    const int64_t n = matrix.pattern.n, parts = sb_parts(type), size = (int64_t)sb_type_size(type);
    const double *plain = scaling->plain;
    for (int64_t i = begin; i < end; i++) {
        const char *in = (const char *)matrix.values + i * matrix.pattern.ld * size;
        char *out = (char *)scaling->out + i * matrix.pattern.ld * size, diagonal[16];
        int64_t from = 0, count = n;
        if (matrix.is_triangular) {
            from = matrix.transposed ? 0 : i;
            count = matrix.transposed ? i + 1 : n - i;
            memset(out + (matrix.transposed ? count : 0) * size, 0, (size_t)((n - count) * size));
        }
        sb_copy_element(type, diagonal, in + i * size);
        kernels->scale(sb_is_single(type), in + from * size, out + from * size, count * parts,
                       plain + from * parts, 1 / plain[i * parts]);
        sb_copy_element(type, out + i * size, diagonal);
    }
}

void sb_apply_rows(void *context, int32_t part, int32_t begin, int32_t end) {
    (void)part;
    const sb_scaling *scaling = context;
    const strictbal_type type = scaling->matrix->type;
    const bool by_kernel = sb_is_dense(&scaling->matrix->pattern) && !scaling->has_groups;
    if (!scaling->plain)
        apply_by_entries(scaling, type, false, begin, end);
    else if (type == STRICTBAL_FLOAT64 && by_kernel) /* a constant gives it a loop of its own */
        apply_by_kernel(scaling, STRICTBAL_FLOAT64, begin, end);
    else if (type == STRICTBAL_FLOAT64)
        apply_by_entries(scaling, STRICTBAL_FLOAT64, true, begin, end);
    else if (by_kernel)
        apply_by_kernel(scaling, type, begin, end);
    else
        apply_by_entries(scaling, type, true, begin, end);
}
