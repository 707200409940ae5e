#include "lines.h"

static int32_t renamed(const int32_t *position, int64_t i) {
    return position ? position[i] : (int32_t)i;
}

/* A counting sort of the stored entries: by the line that stores them, or `across` those. */
static sb_lines sparse_lines(sb_run *run, sb_pool *pool, const sb_pattern *pattern,
                             const int32_t *position, bool across) {
    const int64_t n = pattern->n, count = sb_entry_count(pattern);
    int64_t *start = SB_TAKE_ZEROED(pool, int64_t, n + 2), *at = SB_TAKE(pool, int64_t, count);
    int32_t *index = SB_TAKE(pool, int32_t, count);
    if (sb_allocated(run, pool) && SB_TOUCH(run, start, n) && SB_TOUCH(run, at, count))
        SB_TOUCH(run, index, count);
    for (int filling = 0; filling < 2 && sb_ok(run); filling++) {
        for (int64_t i = 0; i < n; i++) {
            int64_t first = pattern->start[i], end = pattern->start[i + 1];
            if (!sb_poll(run, 4 * (end - first)))
                break;
            for (int64_t k = first; k < end; k++) {
                int32_t major = renamed(position, i);
                int32_t minor = renamed(position, pattern->column[k]);
                int64_t *next = start + 1 + (across ? minor : major);
                if (filling) {
                    at[*next] = k;
                    index[(*next)++] = across ? major : minor;
                } else {
                    next[1]++;
                }
            }
        }
        for (int64_t i = 0; !filling && i < n; i++)
            start[i + 2] += start[i + 1];
    }
    return (sb_lines){(int32_t)n, 0, 0, start, at, index};
}

sb_lines sb_lines_of(sb_run *run, sb_pool *pool, const sb_matrix *a, const int32_t *position,
                     bool rows) {
    const sb_pattern *pattern = &a->pattern;
    const bool across = rows == a->transposed;
    if (!sb_is_dense(pattern))
        return sparse_lines(run, pool, pattern, position, across);
    return sb_dense_lines(pattern->n, pattern->ld, across);
}

void sb_copy_entries(sb_run *run, const strictbal_matrix *a, void *b) {
    const size_t size = sb_type_size(a->type);
    const bool at_once = a->index_bits || (a->ld == a->n && a->n <= 256);
    const int64_t lines = at_once ? 1 : a->n;
    const int64_t length = a->index_bits ? a->nnz : at_once ? a->n * a->n : a->n;
    for (int64_t i = 0; b != a->values && length > 0 && i < lines && sb_poll(run, length); i++) {
        size_t skip = (size_t)(i * a->ld) * size;
        memcpy((char *)b + skip, (const char *)a->values + skip, (size_t)length * size);
    }
}

void *sb_take_like(sb_pool *pool, const strictbal_matrix *a) {
    return sb_take(pool, a->index_bits ? a->nnz : a->ld * (a->n - 1) + a->n, sb_type_size(a->type));
}
