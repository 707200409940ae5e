/* The rows and the columns of a matrix, walked alike however it is stored. */
#ifndef SB_LINES_H
#define SB_LINES_H

#include "kernels/targets.h"
#include "matrix/matrix.h"

#include <string.h>

/* All the rows, or all the columns. */
typedef struct {
    int32_t n;
    int64_t line_step, entry_step; /* dense only */
    const int64_t *start;          /* sparse: n + 1 offsets into the next two; dense: NULL */
    const int64_t *at;
    const int32_t *index;
} sb_lines;

typedef struct {
    int64_t at;    /* its place among the values */
    int32_t index; /* its column in a row, its row in a column */
} sb_place;

/* The rows of `a`, or its columns. In those of a sparse matrix, index i goes by the name
 * position[i], unless `position` is NULL. The caller tests the run. */
sb_lines sb_lines_of(sb_run *run, sb_pool *pool, const sb_matrix *a, const int32_t *position,
                     bool rows);

/* Copy the entries of `a` into `b`, which has the same layout, unless they are one array. */
void sb_copy_entries(sb_run *run, const strictbal_matrix *a, void *b);

/* Room for values laid out as those of `a` are, with n > 0. */
void *sb_take_like(sb_pool *pool, const strictbal_matrix *a);

/* Call an SB_INLINE function whose first argument is the type, with that as a constant. */
#define SB_FOR_TYPE(type, function, ...)                                                           \
    ((type) == STRICTBAL_FLOAT32     ? function(STRICTBAL_FLOAT32, __VA_ARGS__)                    \
     : (type) == STRICTBAL_FLOAT64   ? function(STRICTBAL_FLOAT64, __VA_ARGS__)                    \
     : (type) == STRICTBAL_COMPLEX64 ? function(STRICTBAL_COMPLEX64, __VA_ARGS__)                  \
                                     : function(STRICTBAL_COMPLEX128, __VA_ARGS__))

/* The lines in which an array is stored, or those `across` them. */
static inline sb_lines sb_dense_lines(int32_t n, int64_t ld, bool across) {
    return (sb_lines){n, across ? 1 : ld, across ? ld : 1, NULL, NULL, NULL};
}

static inline int32_t sb_line_length(const sb_lines *lines, int32_t i) {
    return lines->start ? (int32_t)(lines->start[i + 1] - lines->start[i]) : lines->n;
}

static inline sb_place sb_line_place(const sb_lines *lines, int32_t i, int32_t k) {
    if (lines->start)
        return (sb_place){lines->at[lines->start[i] + k], lines->index[lines->start[i] + k]};
    return (sb_place){i * lines->line_step + k * lines->entry_step, k};
}

SB_INLINE double sb_real_at(strictbal_type type, const void *values, int64_t at) {
    return sb_is_single(type) ? ((const float *)values)[at] : ((const double *)values)[at];
}

SB_INLINE sb_entry sb_entry_of(strictbal_type type, const void *values, int64_t at) {
    if (sb_parts(type) == 1)
        return (sb_entry){sb_real_at(type, values, at), 0};
    return (sb_entry){sb_real_at(type, values, 2 * at), sb_real_at(type, values, 2 * at + 1)};
}

SB_INLINE bool sb_is_zero_at(strictbal_type type, const void *values, int64_t at) {
    return sb_is_zero(sb_entry_of(type, values, at));
}

/* Of a dense matrix. It reads bits, and so raises no floating-point flag. `run` may be NULL. */
SB_INLINE bool sb_is_upper_triangular(sb_run *run, strictbal_type type, const strictbal_matrix *a) {
    const bool by_rows = a->order == STRICTBAL_ROW_MAJOR;
    const size_t size = sb_type_size(type), part = sb_is_single(type) ? 4 : 8;
    uint64_t bits = 0;
    for (int64_t i = 0; i < a->n && bits << (65 - 8 * part) == 0; i++) {
        const char *line = (const char *)a->values + (size_t)(i * a->ld) * size;
        const size_t first = by_rows ? 0 : (size_t)i + 1, end = (size_t)(by_rows ? i : a->n);
        for (size_t at = first * size; at < end * size; at += part) {
            uint32_t narrow = 0;
            uint64_t wide = 0;
            memcpy(part == 4 ? (void *)&narrow : &wide, line + at, part);
            bits |= narrow | wide;
        }
        if (run && !sb_poll(run, a->n))
            return false;
    }
    return bits << (65 - 8 * part) == 0; /* but for the sign */
}

SB_INLINE void sb_multiply_at(strictbal_type type, void *values, int64_t at, double factor) {
    float *f = (float *)values;
    double *d = (double *)values;
    for (int part = 0; part < sb_parts(type); part++) {
        const int64_t k = at * sb_parts(type) + part;
        if (sb_is_single(type))
            f[k] = (float)(f[k] * factor);
        else
            d[k] *= factor;
    }
}

#endif
