/* Plain sums of |b|^p are tried first. If p is not 1 or 2, or a sum is out of range, each norm is
 * taken relative to its own largest entry. */
#include "certify.h"

#include "kernels/targets.h"
#include "matrix/dense_sums.h"

#define LEAST_WEIGHT 0x1p-1000
#define LEAST_SUM 0x1p-900
#define MOST_SUM 0x1p900

typedef struct {
    sb_run *run;
    const sb_matrix *matrix;
    const sb_blocks *blocks;
    const int32_t *group; /* of each index; NULL if each is its own */
    int32_t count;        /* of the groups, each of which has a row's and a column's norm */
    strictbal_kind kind;
} measurement;

static inline int32_t group_of(const int32_t *group, int32_t i) {
    return group ? group[i] : i;
}

static double diagonal_weight(const measurement *m, int32_t i, const sb_view *view) {
    return m->run->options.diagonal ? sb_weight_at(view->kind, sb_view_row(view, i), i) : 0;
}

SB_INLINE void add_entries(const measurement *m, strictbal_type type, double p,
                           const int32_t *group, double *row_sum, double *column_sum) {
    const sb_matrix matrix = {m->matrix->pattern, type, .values = m->matrix->values};
    const bool diagonal = m->run->options.diagonal;
    for (int32_t i = 0; i < matrix.pattern.n; i++) {
        const sb_row row = sb_row_of(&matrix.pattern, i);
        const sb_blocks blocks = sb_blocks_in_row(m->blocks, i);
        const int32_t left_out = diagonal ? -1 : group_of(group, i);
        double sum = 0;
        for (int32_t k = 0; k < row.count; k++) {
            sb_prefetch_column(&matrix.pattern, row.first + k, column_sum, sizeof *column_sum);
            const int32_t j = row.column[k];
            const sb_entry b = sb_entry_at(&matrix, row.first + k);
            if (sb_is_zero(b) || group_of(group, j) == left_out || !sb_same_block(&blocks, i, j))
                continue;
            const double weight = sb_max(sb_plain_weight(b, p), LEAST_WEIGHT);
            sum += weight;
            column_sum[j] += weight;
        }
        row_sum[i] = sum;
        if (!sb_poll(m->run, row.count))
            return;
    }
}

/* Turn the sums of the indices into those of their groups, none of whose numbers is larger. */
static void fold(const measurement *m, double *sum) {
    for (int32_t i = 0; i < m->matrix->pattern.n && m->group && sb_poll(m->run, 2); i++) {
        const double own = sum[i];
        sum[i] = 0;
        sum[m->group[i]] += own;
    }
}

static void sum_by_entries(const measurement *m, double *row_sum, double *column_sum) {
    const double p = m->run->options.p;
    if (!SB_TOUCH(m->run, column_sum, m->matrix->pattern.n))
        return;
    memset(column_sum, 0, (size_t)m->matrix->pattern.n * sizeof *column_sum);
    if (m->matrix->type != STRICTBAL_FLOAT64 || p != 2)
        add_entries(m, m->matrix->type, p, m->group, row_sum, column_sum);
    else if (m->group) /* constants give the usual cases loops of their own */
        add_entries(m, STRICTBAL_FLOAT64, 2, m->group, row_sum, column_sum);
    else
        add_entries(m, STRICTBAL_FLOAT64, 2, NULL, row_sum, column_sum);
    fold(m, row_sum);
    fold(m, column_sum);
}

static bool is_known_alone(const sb_blocks *blocks, int32_t i) {
    return blocks->size && blocks->size[blocks->of[i]] == 1;
}

/* The imbalance from plain sums, or -1 if one is out of range. Two zeros are an index with no
 * edges if `zeros_are_exact` or it is alone in its component, and underflow otherwise. */
static double from_sums(const measurement *m, const double *row, const double *column,
                        bool zeros_are_exact) {
    double worst = 0, differences = 0, total = 0;
    for (int32_t i = 0; i < m->count; i++) {
        if (row[i] == 0 && column[i] == 0 && (zeros_are_exact || is_known_alone(m->blocks, i)))
            continue;
        const double low = sb_min(row[i], column[i]), high = sb_max(row[i], column[i]);
        if (!(low >= LEAST_SUM && high <= MOST_SUM && row[i] + column[i] > 0))
            return -1;
        worst = sb_max(worst, (high - low) / low);
        differences += high - low;
        total += row[i];
    }
    if (m->kind == STRICTBAL_WEAK_IMBALANCE)
        return total > 0 ? differences / total : 0;
    if (isinf(worst))
        return -1;
    return m->run->options.p == 1 ? worst : worst / (1 + sqrt(1 + worst));
}

static void gather_norms(const measurement *m, sb_norm *row_norm, sb_norm *column_norm) {
    const sb_pattern *pattern = &m->matrix->pattern;
    const strictbal_options *options = &m->run->options;
    if (!SB_TOUCH(m->run, row_norm, m->count) || !SB_TOUCH(m->run, column_norm, m->count))
        return;
    memset(row_norm, 0, (size_t)m->count * sizeof *row_norm);
    memset(column_norm, 0, (size_t)m->count * sizeof *column_norm);
    for (int32_t i = 0; i < pattern->n; i++) {
        const sb_row row = sb_row_of(pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            const int32_t j = row.column[k], g = group_of(m->group, i), h = group_of(m->group, j);
            const sb_entry b = sb_entry_at(m->matrix, row.first + k);
            if (sb_is_zero(b) || (h == g && !options->diagonal) || !sb_same_block(m->blocks, i, j))
                continue;
            const sb_wide modulus = sb_modulus(b);
            sb_norm_add(&row_norm[g], modulus, options->p);
            sb_norm_add(&column_norm[h], modulus, options->p);
        }
        if (!sb_poll(m->run, 8 * (int64_t)row.count))
            return;
    }
}

/* max(a, b) / min(a, b) */
static double ratio_of(sb_norm a, sb_norm b, double p) {
    const double root = pow(a.sum / b.sum, 1 / p);
    sb_wide ratio = sb_wide_over(a.largest, b.largest);
    sb_wide inverse = sb_wide_over(b.largest, a.largest);
    ratio.mantissa *= root;
    inverse.mantissa /= root;
    return sb_max(sb_max(sb_wide_value(ratio), sb_wide_value(inverse)), 1);
}

static double strict_from_norms(const measurement *m, const sb_norm *row, const sb_norm *column) {
    double worst = 1;
    for (int32_t i = 0; i < m->count && sb_poll(m->run, 8); i++)
        if (row[i].sum > 0)
            worst = sb_max(worst, ratio_of(row[i], column[i], m->run->options.p));
    return worst - 1;
}

static double weight_beside(sb_norm norm, sb_wide top, double p) {
    return norm.sum * sb_power(sb_min(sb_wide_value(sb_wide_over(norm.largest, top)), 1), p);
}

static double weak_from_norms(const measurement *m, const sb_norm *row, const sb_norm *column) {
    const int32_t n = m->count;
    sb_norm top = {0};
    for (int32_t i = 0; i < n; i++)
        if (row[i].sum > 0)
            sb_norm_add(&top, row[i].largest, INFINITY);
    double differences = 0, total = 0;
    for (int32_t i = 0; i < n && sb_poll(m->run, 8); i++)
        if (row[i].sum > 0) {
            const double r = weight_beside(row[i], top.largest, m->run->options.p);
            differences += fabs(r - weight_beside(column[i], top.largest, m->run->options.p));
            total += r;
        }
    return total > 0 ? differences / total : 0;
}

/* `room` holds three arrays of n doubles, each padded to `stride`. */
static double measure_by_kernel(const measurement *m, sb_dense_sums *sums, double *room,
                                int64_t stride) {
    const int32_t n = m->matrix->pattern.n;
    sb_matrix_view(m->matrix, m->run->options.p, &sums->view);
    for (int32_t i = 0; i < n; i++)
        room[i] = 1;
    sums->u = sums->v = room;
    sums->row = room + stride;
    sums->column = room + 2 * stride;
    sb_dense_sums_run(m->run, sums);
    if (!sb_ok(m->run))
        return -1;
    for (int32_t i = 0; i < n && m->run->options.diagonal; i++) {
        sums->row[i] += diagonal_weight(m, i, &sums->view);
        sums->column[i] += diagonal_weight(m, i, &sums->view);
    }
    return from_sums(m, sums->row, sums->column, false);
}

double sb_measure(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks,
                  const sb_groups *groups, strictbal_kind kind, sb_task produce, void *context) {
    const int32_t n = matrix->pattern.n;
    const measurement m = {run, matrix, blocks, groups->of, groups->of ? groups->count : n, kind};
    const int64_t stride = sb_padded(n);
    const bool has_edges = blocks->count < m.count;
    const bool quick =
        has_edges && !m.group && sb_matrix_view(matrix, run->options.p, &(sb_view){0});
    SB_POOL_WITH_ROOM(pool, 4096);
    /* Untouched memory is free, so the careful way's room serves the plain ways too. */
    void *room = sb_take(&pool, 2 * stride, sizeof(sb_norm));
    sb_dense_sums sums = {.scratch = quick ? sb_dense_sums_scratch(&pool, n) : NULL,
                          .label = blocks->label,
                          .produce = produce,
                          .context = context};
    double imbalance = -1;
    if (sb_allocated(run, &pool) && quick) {
        imbalance = measure_by_kernel(&m, &sums, room, stride);
    } else if (sb_ok(run)) {
        if (produce)
            sb_for_rows(run, sb_workload_of(&matrix->pattern), produce, context);
        if (!has_edges) {
            imbalance = 0;
        } else if (sb_ok(run) && (run->options.p == 1 || run->options.p == 2)) {
            double *row = room, *column = row + stride;
            sum_by_entries(&m, row, column);
            imbalance = sb_ok(run) ? from_sums(&m, row, column, true) : -1;
        }
    }
    if (imbalance < 0 && sb_ok(run)) {
        sb_norm *row = room, *column = row + stride;
        gather_norms(&m, row, column);
        if (sb_ok(run))
            imbalance = kind == STRICTBAL_WEAK_IMBALANCE ? weak_from_norms(&m, row, column)
                                                         : strict_from_norms(&m, row, column);
    }
    sb_release(&pool);
    return imbalance;
}
