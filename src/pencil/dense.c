#include "dense.h"

#include "decompose.h"

enum {
    SMALLEST_ORDER = 6,
    SMALLEST_SAMPLED = 32,
    SAMPLES = 8,
    PLAIN_SWEEPS = 4,
    PATIENCE = 10,
    MOST_SWEEPS = 300
};

#define MOST_EXTRAPOLATION 16.0 /* of a step, in log2 */

/* A row with about this many zeros to an entry is left to the sparse path. */
enum { THINNEST = 24 };

static double *ones(sb_pool *pool, int32_t n) {
    double *x = SB_TAKE(pool, double, n);
    for (int32_t i = 0; x && i < n; i++)
        x[i] = 1;
    return x;
}

static void find_bandwidths(sb_run *run, const sb_matrix *a, int32_t width[2]) {
    const sb_kernels *kernels = sb_kernels_in_use();
    const int64_t n = a->pattern.n, parts = sb_parts(a->type);
    for (int64_t i = 0; i < n && sb_poll(run, n / 8); i++) {
        const int64_t row = i * a->pattern.ld;
        if (i > width[0])
            width[0] = (int32_t)(i - kernels->skip_zeros(sb_is_single(a->type), sb_address(a, row),
                                                         (i - width[0]) * parts) /
                                         parts);
        for (int64_t j = i + width[1] + 1; j < n; j++) {
            j += kernels->skip_zeros(sb_is_single(a->type), sb_address(a, row + j),
                                     (n - j) * parts) /
                 parts;
            width[1] = j < n ? (int32_t)(j - i) : width[1];
        }
    }
}

bool sb_dense_pass_new(sb_run *run, sb_pool *pool, const sb_pencil *pencil, sb_dense_pass *pass) {
    const int32_t n = pencil->n;
    if (n < SMALLEST_ORDER)
        return false;
    *pass = (sb_dense_pass){n, pencil->count, .view = SB_TAKE(pool, sb_view, pencil->count)};
    for (int32_t k = 0; k < pencil->count; k++)
        if (!sb_allocated(run, pool) ||
            pencil->coefficient[k].transposed != pencil->coefficient[0].transposed ||
            !sb_matrix_view(&pencil->coefficient[k], run->options.p, &pass->view[k]))
            return false;
    pass->strip = SB_TAKE(pool, sb_strip, pencil->count);
    const int64_t stride = sb_padded(n) | 8; /* an odd number of cache lines */
    for (int32_t k = 0; pass->strip && k < pencil->count; k++)
        pass->strip[k] =
            (sb_strip){.weights = SB_TAKE(pool, double, (SB_STRIP * stride)), .stride = stride};
    pass->bandwidth = sb_take_zeroed(pool, pencil->count, sizeof *pass->bandwidth);
    for (int32_t k = 0; pass->bandwidth && k < pencil->count; k++)
        find_bandwidths(run, &pencil->coefficient[k], pass->bandwidth[k]);
    pass->gain = ones(pool, pencil->count);
    pass->v = ones(pool, n);
    pass->row = SB_TAKE(pool, double, n);
    pass->column = SB_TAKE(pool, double, n);
    return sb_allocated(run, pool);
}

/* Each call of the kernel spreads the strip before it over the columns, so there is one more call
 * than there are strips. Past the end it reads row 0, with a factor of zero. Only the
 * columns in which one of the two strips can have entries are read. */
void sb_dense_pass_run(sb_run *run, const sb_dense_pass *pass, bool divides) {
    const int32_t n = pass->n;
    memset(pass->column, 0, (size_t)n * sizeof *pass->column);
    for (int32_t k = 0; k < pass->count; k++)
        memset(pass->strip[k].weights, 0,
               (size_t)pass->strip[k].stride * SB_STRIP * sizeof(double));
    for (int64_t first = 0; first < n + SB_STRIP && sb_poll(run, (int64_t)n * pass->count);
         first += SB_STRIP) {
        double sum[SB_STRIP] = {0};
        for (int32_t k = 0; k < pass->count; k++) {
            const int64_t low = first - SB_STRIP - pass->bandwidth[k][0];
            const int64_t high = first + SB_STRIP + pass->bandwidth[k][1];
            const int64_t begin = low > 0 ? low / 8 * 8 : 0, end = high < n ? high : n;
            const sb_view *view = &pass->view[k];
            sb_strip strip = pass->strip[k];
            strip.weights += begin;
            for (int r = 0; r < SB_STRIP; r++)
                strip.next[r] =
                    (const char *)sb_view_row(view, first + r < n ? (int32_t)first + r : 0) +
                    (size_t)begin * sb_element_size(view->kind);
            sb_kernels_in_use()->sweep_strip(view->kind, &strip, (int32_t)(end - begin),
                                             pass->v + begin, pass->column + begin);
            for (int r = 0; r < SB_STRIP; r++)
                sum[r] += pass->gain[k] * strip.dot[r];
        }
        for (int r = 0; r < SB_STRIP; r++) {
            if (first + r < n)
                pass->row[first + r] = sum[r];
            const double factor = first + r >= n ? 0 : divides ? 1 / sum[r] : 1;
            for (int32_t k = 0; k < pass->count; k++)
                pass->strip[k].factor[r] = factor * pass->gain[k];
        }
    }
}

static bool has_entry(const sb_matrix *a, int64_t i, int64_t j) {
    return !sb_is_zero(sb_entry_at(a, i * a->pattern.ld + j));
}

/* Whether the diagonal is full, and each index has entries to and from the first. In a large array
 * one of the two may be its predecessor's, as in a Hessenberg matrix. */
static bool has_full_arrow(const sb_matrix *a) {
    const bool is_large = a->pattern.n >= SMALLEST_SAMPLED;
    for (int32_t i = 0; i < a->pattern.n; i++) {
        const bool from = has_entry(a, 0, i), to = has_entry(a, i, 0);
        if (!has_entry(a, i, i) ||
            (from != to ? !is_large || !has_entry(a, i - to, i - from) : !from))
            return false;
    }
    return true;
}

/* Fill `columns` with those of some entries in each row, drawn at random and perhaps twice. */
static bool draw_entries(sb_run *run, const sb_matrix *a, int64_t per_row, int32_t *columns) {
    const int32_t n = a->pattern.n;
    uint64_t state = 0;
    for (int32_t i = 0; i < n && sb_poll(run, THINNEST * per_row); i++)
        for (int64_t found = 0, misses = 0; found < per_row;) {
            state = state * UINT64_C(6364136223846793005) + 1;
            const int32_t j = (int32_t)((state >> 32) * (uint64_t)n >> 32);
            if (has_entry(a, i, j))
                columns[i * per_row + found++] = j;
            else if (++misses > THINNEST * per_row)
                return false;
        }
    return sb_ok(run);
}

/* If a part of the entries is one block, so is the whole. With log n of them in each row, the part
 * is likely to reach every column. */
static bool has_sample_of_one_block(sb_run *run, const sb_matrix *a) {
    const int32_t n = a->pattern.n;
    const int64_t per_row = 2 * sb_wide_of(n).exponent;
    sb_pool pool = {0};
    int64_t *start = SB_TAKE(&pool, int64_t, (int64_t)n + 1);
    int32_t *columns = SB_TAKE(&pool, int32_t, (n * per_row));
    sb_decomposition parts = {0};
    bool is_one = sb_allocated(run, &pool) && draw_entries(run, a, per_row, columns);
    if (is_one) {
        for (int64_t i = 0; i <= n; i++)
            start[i] = i * per_row;
        parts.moduli.pattern = (sb_pattern){n, 0, start, columns};
        is_one =
            sb_decompose_pattern(run, NULL, &parts) && parts.rank == n && parts.blocks.count == 1;
    }
    sb_release(&parts.pool);
    sb_release(&pool);
    return is_one;
}

/* A coefficient that makes the pencil one block, or NULL. */
static const sb_matrix *full_coefficient(sb_run *run, const sb_pencil *pencil) {
    for (int32_t k = 0; k < pencil->count; k++)
        if (has_full_arrow(&pencil->coefficient[k]) ||
            (pencil->n >= SMALLEST_SAMPLED &&
             has_sample_of_one_block(run, &pencil->coefficient[k])))
            return &pencil->coefficient[k];
    return NULL;
}

static double exponent_at(const sb_matrix *a, int64_t i, int64_t j) {
    return (double)sb_modulus(sb_entry_at(a, i * a->pattern.ld + j)).exponent;
}

/* Column factors that undo the units: the mean exponent of each column's first few entries, each
 * relative to its row. A row counts if it meets those before it. False if a column is left out. */
static bool choose_start(sb_run *run, const sb_matrix *a, const sb_dense_pass *pass,
                         int32_t *samples) {
    const int32_t n = pass->n;
    double *first = pass->row, *rest = pass->column;
    memset(samples, 0, (size_t)n * sizeof *samples);
    memset(rest, 0, (size_t)n * sizeof *rest);
    for (int32_t i = 0, wanting = n; i < n && wanting > 0 && sb_poll(run, 4 * (int64_t)n); i++) {
        double total = 0, count = 0;
        for (int32_t j = 0; j < n; j++)
            if (samples[j] > 0 && has_entry(a, i, j)) {
                total += exponent_at(a, i, j) - first[j];
                count++;
            }
        if (i > 0 && count == 0)
            continue;
        const double level = count > 0 ? floor(total / count) : 0;
        for (int32_t j = 0; j < n; j++)
            if (samples[j] < SAMPLES && has_entry(a, i, j)) {
                if (samples[j] == 0)
                    first[j] = exponent_at(a, i, j) - level;
                rest[j] += exponent_at(a, i, j) - level - first[j];
                wanting -= ++samples[j] == SAMPLES;
            }
    }
    for (int32_t j = 0; j < n; j++) {
        if (!sb_ok(run) || samples[j] == 0)
            return false;
        pass->v[j] = exp2(-run->options.p * (first[j] + floor(rest[j] / samples[j])));
    }
    return true;
}

/* The state of Anderson's acceleration, which moves each column's factor from its start. */
static sb_small acceleration_new(sb_pool *pool, int32_t n) {
    const int64_t width = sb_padded(n);
    double *room = SB_TAKE_ZEROED(pool, double, (6 + 2 * SB_DEPTH) * width);
    sb_small s = {.n = n, .width = (int32_t)width};
    double **vectors[] = {&s.x, &s.u, &s.v, &s.ratio, &s.gap, &s.goal, &s.gap_change};
    for (int k = 0; k < 7 && room; k++)
        *vectors[k] = room + k * width;
    s.goal_change = room ? s.gap_change + SB_DEPTH * width : NULL;
    for (int64_t j = 0; j < width && room; j++)
        s.ratio[j] = 1;
    return s;
}

/* Plain sweeps settle a full array. Where the weight lies along the diagonal they are slow, and
 * are accelerated for as long as the least ratio keeps falling. */
static bool sinkhorn(sb_run *run, sb_pool *pool, const sb_dense_pass *pass, double goal) {
    const int32_t n = pass->n;
    sb_small mix = {0};
    double *start = NULL, least = INFINITY, checked = INFINITY;
    for (int sweeps = 1; sweeps < MOST_SWEEPS && sb_all_trusted(pass->v, n); sweeps++) {
        sb_dense_pass_run(run, pass, true);
        run->report.steps += n;
        if (!sb_ok(run) || !sb_all_trusted(pass->row, n) || !sb_all_trusted(pass->column, n))
            return false;
        sb_range sums = {1, 1};
        for (int32_t j = 0; j < n; j++) {
            pass->column[j] *= pass->v[j];
            sums =
                (sb_range){sb_min(sums.low, pass->column[j]), sb_max(sums.high, pass->column[j])};
        }
        least = sb_min(least, log2(sums.high / sums.low));
        if (least <= goal)
            return true;
        if (sweeps % PATIENCE == 0 && least > sb_max(0.6 * checked, 2 * goal))
            return false;
        checked = sweeps % PATIENCE == 0 || sweeps == PLAIN_SWEEPS ? least : checked;
        if (sweeps == PLAIN_SWEEPS) {
            mix = acceleration_new(pool, n);
            start = SB_TAKE(pool, double, n);
            if (!sb_allocated(run, pool))
                return false;
            memcpy(start, pass->v, (size_t)n * sizeof *start);
        }
        for (int32_t j = 0; j < n && start; j++)
            mix.ratio[j] = sb_power(1 / sb_max(pass->column[j], 0x1p-400), 2);
        if (start) {
            sb_kernels_in_use()->step_anderson(&mix, MOST_EXTRAPOLATION);
            const sb_range moves = sb_range_of(mix.x, n);
            if (moves.high - moves.low > (double)SB_SMALL_REACH)
                return false;
        }
        for (int32_t j = 0; j < n; j++)
            pass->v[j] = start ? start[j] * mix.v[j] : pass->v[j] / pass->column[j];
    }
    return false;
}

/* Of a factor of the weights. Here p is 1 or 2, so the division is exact. */
static double log_scale(const sb_run *run, double factor) {
    const sb_wide wide = sb_wide_of(factor);
    return sb_log_scale(run, (double)wide.exponent / run->options.p,
                        log2(wide.mantissa) / run->options.p);
}

static bool equalise(sb_run *run, sb_pool *pool, const sb_pencil *pencil, const sb_dense_pass *pass,
                     double eps, sb_pencil_scales *scales) {
    const sb_matrix *full = full_coefficient(run, pencil);
    for (int32_t k = 0; k < pencil->count; k++)
        pass->gain[k] = exp2(run->options.p * k * scales->unit);
    if (!full || !sb_all_trusted(pass->gain, pencil->count))
        return false;
    if (!choose_start(run, full, pass, scales->row_block) ||
        !sinkhorn(run, pool, pass, run->options.p * log1p(eps) / SB_LN2))
        return false;
    double *row = full->transposed ? scales->column : scales->row;
    double *column = full->transposed ? scales->row : scales->column;
    for (int32_t i = 0; i < pencil->n; i++) {
        row[i] = -log_scale(run, pass->row[i]);
        column[i] = log_scale(run, pass->v[i]);
        scales->row_block[i] = scales->column_block[i] = 0;
    }
    scales->block_count = 1;
    return true;
}

bool sb_equalise_dense(sb_run *run, const sb_pencil *pencil, double eps, sb_pencil_scales *scales) {
    SB_POOL_WITH_ROOM(pool, 4096);
    sb_dense_pass pass;
    const bool done = sb_dense_pass_new(run, &pool, pencil, &pass) &&
                      equalise(run, &pool, pencil, &pass, eps, scales);
    sb_release(&pool);
    return done;
}
