#include "groups.h"

#include "kernels/targets.h"

#include <float.h>

static uint64_t hash_of(int64_t label) {
    const uint64_t once = (uint64_t)label * UINT64_C(0x9e3779b97f4a7c15);
    return (once ^ once >> 32) * UINT64_C(0xd1342543de82ef95);
}

/* Number the labels, by a hash table of each one's first index, plus 1. Returns how many. */
static int32_t number_labels(sb_run *run, sb_pool *scratch, int32_t n, int32_t *of) {
    const int64_t *label = run->options.groups;
    const int bits = sb_exponent_of_normal(n) + 2;
    int32_t *table = SB_TAKE_ZEROED(scratch, int32_t, INT64_C(1) << bits), count = 0;
    if (!sb_allocated(run, scratch) || !SB_TOUCH(run, table, INT64_C(1) << bits))
        return 0;
    for (int32_t i = 0; i < n && sb_poll(run, 8); i++) {
        uint64_t at = hash_of(label[i]) >> (64 - bits);
        while (table[at] && label[table[at] - 1] != label[i] && sb_poll(run, 8))
            at = (at + 1) & (UINT64_MAX >> (64 - bits));
        of[i] = table[at] ? of[table[at] - 1] : count++;
        table[at] = table[at] ? table[at] : i + 1;
    }
    return count;
}

/* The norms of the blocks in one group's rows. */
typedef struct {
    const sb_matrix *matrix;
    const int32_t *of;
    double p;
    bool plain;    /* a norm holds only its sum of |a|^p */
    sb_norm *norm; /* for each group of columns */
    int32_t *seen; /* those whose norm is not zero */
    int32_t count;
} block_row;

SB_INLINE void add_row(block_row *b, int32_t i, strictbal_type type, double p, bool plain) {
    const sb_matrix matrix = {b->matrix->pattern, type, .values = b->matrix->values};
    const sb_row row = sb_row_of(&matrix.pattern, i);
    const int32_t *of = b->of;
    sb_norm *norm = b->norm;
    int32_t *seen = b->seen, count = b->count;
    for (int32_t k = 0; k < row.count; k++) {
        const sb_entry a = sb_entry_at(&matrix, row.first + k);
        const int32_t h = of[row.column[k]];
        if (sb_is_zero(a))
            continue;
        if (norm[h].sum == 0)
            seen[count++] = h;
        if (plain)
            norm[h].sum += sb_plain_weight(a, p);
        else
            sb_norm_add(&norm[h], sb_modulus(a), p);
    }
    b->count = count;
}

/* The norm over 2^level, kept positive and finite. */
static double value_of(const block_row *b, sb_norm norm, int64_t level) {
    if (b->plain)
        return b->p == 2 ? sqrt(norm.sum) : norm.sum;
    const double mantissa = norm.largest.mantissa * pow(norm.sum, 1 / b->p);
    return sb_clamp(sb_ldexp(mantissa, norm.largest.exponent - level), 0x1p-1074, DBL_MAX);
}

/* A block's norm can overflow where its entries do not, or lose digits as a subnormal number. So
 * the norms are centred in the range, if the entries leave room for that. */
static int64_t level_of(sb_extent extent) {
    if (extent.largest == 0)
        return 0;
    const int64_t low = sb_wide_of(extent.smallest).exponent,
                  high = sb_wide_of(extent.largest).exponent;
    return high - low < 2040 ? (low + high) / 2 : 0;
}

/* `first` and `next` list each group's members, and end in -1. */
static void sum_blocks(sb_run *run, block_row *b, const int32_t *first, const int32_t *next,
                       sb_matrix *norms) {
    const int64_t level = b->plain ? 0 : level_of(b->matrix->extent);
    int64_t *start = (int64_t *)norms->pattern.start, stored = 0;
    double *values = (double *)norms->values;
    for (int32_t g = 0; g < norms->pattern.n && sb_ok(run); g++) {
        b->count = 0;
        for (int32_t i = first[g]; i >= 0 && sb_ok(run); i = next[i]) {
            if (b->plain && b->p == 2 && b->matrix->type == STRICTBAL_FLOAT64)
                add_row(b, i, STRICTBAL_FLOAT64, 2, true); /* constants give it its own loop */
            else
                add_row(b, i, b->matrix->type, b->p, b->plain);
            sb_poll(run, 8 * (int64_t)sb_row_of(&b->matrix->pattern, i).count);
        }
        for (int32_t k = 0; k < b->count; k++, stored++) {
            const int32_t h = b->seen[k];
            values[start ? stored : g * norms->pattern.ld + h] = value_of(b, b->norm[h], level);
            b->norm[h].sum = 0;
            if (start)
                ((int32_t *)norms->pattern.column)[stored] = h;
        }
        if (start)
            start[g + 1] = stored;
    }
}

/* Room for the matrix of norms, which is zero. */
static sb_matrix new_norms(sb_pool *pool, const sb_matrix *matrix, int32_t m) {
    sb_matrix norms = {.pattern = {m, m, NULL, matrix->pattern.column},
                       .type = STRICTBAL_FLOAT64,
                       .transposed = matrix->transposed};
    int64_t most = (int64_t)m * m;
    if (!sb_is_dense(&matrix->pattern)) {
        most = most < sb_entry_count(&matrix->pattern) ? most : sb_entry_count(&matrix->pattern);
        norms.pattern.start = SB_TAKE_ZEROED(pool, int64_t, (int64_t)m + 1);
        norms.pattern.column = SB_TAKE(pool, int32_t, most);
    }
    norms.values = SB_TAKE_ZEROED(pool, double, most);
    return norms;
}

static void find_norms(sb_run *run, sb_pool *scratch, const sb_matrix *matrix, sb_groups *groups) {
    const int32_t n = matrix->pattern.n, m = groups->count;
    const double p = run->options.p;
    block_row b = {.matrix = matrix,
                   .of = groups->of,
                   .p = p,
                   .plain = (p == 1 || p == 2) && matrix->extent.smallest > 0x1p-400 &&
                            matrix->extent.largest < 0x1p400,
                   .norm = SB_TAKE_ZEROED(scratch, sb_norm, m),
                   .seen = SB_TAKE(scratch, int32_t, m)};
    int32_t *first = SB_TAKE(scratch, int32_t, m), *next = SB_TAKE(scratch, int32_t, n);
    if (!sb_allocated(run, scratch) || !SB_TOUCH(run, b.norm, m))
        return;
    memset(first, -1, (size_t)m * sizeof *first);
    for (int32_t i = n - 1; i >= 0 && sb_poll(run, 4); i--) {
        next[i] = first[groups->of[i]];
        first[groups->of[i]] = i;
    }
    sum_blocks(run, &b, first, next, &groups->norms);
}

bool sb_find_groups(sb_run *run, sb_pool *pool, sb_matrix *matrix, sb_groups *groups,
                    sb_blocks *by_index) {
    const int32_t n = matrix->pattern.n;
    SB_POOL_WITH_ROOM(scratch, 2048);
    int32_t *of = SB_TAKE(pool, int32_t, n);
    const int32_t m = sb_allocated(run, pool) && n > 0 ? number_labels(run, &scratch, n, of) : 0;
    if (m < n && sb_ok(run) && sb_matrix_check(run, matrix)) {
        *groups = (sb_groups){.count = m, .of = of, .norms = new_norms(pool, matrix, m)};
        if (sb_allocated(run, pool))
            find_norms(run, &scratch, matrix, groups);
    }
    sb_release(&scratch);
    if (!groups->of || !sb_ok(run) || !sb_find_blocks(run, pool, &groups->norms, &groups->blocks))
        return sb_ok(run);
    *by_index = (sb_blocks){.count = groups->blocks.count};
    if (groups->blocks.of) {
        by_index->of = SB_TAKE(pool, int32_t, n);
        by_index->giant = SB_TAKE_ZEROED(pool, uint64_t, n / 64 + 1);
        for (int32_t i = 0; i < n && sb_allocated(run, pool) && sb_poll(run, 4); i++)
            by_index->of[i] = groups->blocks.of[of[i]];
    }
    return sb_ok(run);
}
