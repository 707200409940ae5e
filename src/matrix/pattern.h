/* Where the entries of a matrix lie, dense or sparse, behind one way of walking a row:
 *
 *     sb_row row = sb_row_of(pattern, i);
 *     for (int32_t k = 0; k < row.count; k++)   entry row.first + k is in column row.column[k]
 */
#ifndef SB_PATTERN_H
#define SB_PATTERN_H

#include "base/parallel.h"

typedef struct {
    int32_t n;
    int64_t ld;            /* dense only */
    const int64_t *start;  /* sparse: n + 1 offsets; dense: NULL */
    const int32_t *column; /* sparse: one for each entry; dense: 0 .. n - 1, shared by all rows */
} sb_pattern;

typedef struct {
    int64_t first;
    int32_t count;
    const int32_t *column;
} sb_row;

static inline bool sb_is_dense(const sb_pattern *pattern) {
    return !pattern->start;
}

static inline sb_row sb_row_of(const sb_pattern *pattern, int32_t i) {
    if (sb_is_dense(pattern))
        return (sb_row){i * pattern->ld, pattern->n, pattern->column};
    int64_t first = pattern->start[i];
    return (sb_row){first, (int32_t)(pattern->start[i + 1] - first), pattern->column + first};
}

static inline int64_t sb_entry_count(const sb_pattern *pattern) {
    return sb_is_dense(pattern) ? (int64_t)pattern->n * pattern->n : pattern->start[pattern->n];
}

static inline sb_workload sb_workload_of(const sb_pattern *pattern) {
    return (sb_workload){pattern->n, sb_entry_count(pattern)};
}

/* Ask for the line of `array` that the entry a little after `at` will need. Rows of a sparse matrix
 * are too short for the processor to look that far ahead by itself. Unless it is inlined first, GCC
 * takes this for a function without effect, and drops the calls. */
#if defined(__GNUC__) || defined(__clang__)
__attribute__((always_inline)) static inline void
sb_prefetch_column(const sb_pattern *pattern, int64_t at, const void *array, size_t size) {
    enum { AHEAD = 64, CACHED = 1 << 19 }; /* a smaller array stays in the second-level cache */
    if (!sb_is_dense(pattern) && (size_t)pattern->n * size > CACHED &&
        at + AHEAD < pattern->start[pattern->n])
        __builtin_prefetch((const char *)array + (size_t)pattern->column[at + AHEAD] * size);
}
#else
#define sb_prefetch_column(pattern, at, array, size) ((void)0)
#endif

#endif
