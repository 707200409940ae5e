#include "scales.h"

#include "matrix/components.h"

sb_scales sb_scales_new(sb_run *run, sb_pool *pool, int64_t n) {
    sb_scales m = {.run = run, .pool = pool};
    m.sizes = SB_TAKE_ZEROED(pool, sb_wide, n * n);
    m.scratch = SB_TAKE(pool, double, n *n);
    m.x = SB_TAKE_ZEROED(pool, double, n);
    m.up = SB_TAKE(pool, sb_wide, n);
    m.down = SB_TAKE(pool, sb_wide, n);
    m.blocks = SB_TAKE_ZEROED(pool, int64_t, n);
    m.n = sb_allocated(run, pool) ? n : 0;
    for (int64_t i = 0; i < m.n; i++)
        m.up[i] = m.down[i] = (sb_wide){1, 0};
    return m;
}

void sb_scales_move(sb_scales *m, int64_t i, double x) {
    m->up[i] = sb_wide_exp2(m->x[i] = x);
    m->down[i] = sb_wide_over((sb_wide){1, 0}, m->up[i]);
    if (i == m->n - 1) {
        m->up[i] = sb_wide_exp2(m->gain[0] + x);
        m->down[i] = sb_wide_exp2(m->gain[1] - x);
    }
}

sb_line_norms sb_line_norms_of(const sb_scales *m, int64_t i) {
    sb_norm row = {0}, column = {0};
    for (int64_t j = 0; j < m->n; j++)
        if (j != i) {
            sb_norm_add_size(&row, sb_inside_size(m, i, j));
            sb_norm_add_size(&column, sb_inside_size(m, j, i));
        }
    return (sb_line_norms){sb_norm_log2(row, 2), sb_norm_log2(column, 2)};
}

void sb_scales_find_blocks(sb_scales *m) {
    for (int64_t k = 0; k < m->n * m->n; k++)
        m->scratch[k] = m->sizes[k].mantissa;
    const strictbal_matrix a =
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, m->n, m->scratch, m->n);
    sb_matrix pattern;
    sb_blocks blocks;
    if (sb_ok(m->run) && sb_matrix_open(m->run, m->pool, &a, &pattern) &&
        sb_find_blocks(m->run, m->pool, &pattern, &blocks))
        for (int64_t i = 0; i < m->n; i++)
            m->blocks[i] = blocks.of ? blocks.of[i] : 0;
}

/* Balance the nearest magnitudes that doubles hold, into `scratch`. Returns whether to do so again:
 * some were out of range, and x has moved. */
static bool balance_magnitudes(sb_scales *m, int64_t n, double eps, double *shift) {
    bool is_clipped = false, has_moved = false;
    for (int64_t i = 0; i < n && sb_poll(m->run, 8 * n); i++)
        for (int64_t j = 0; j < n; j++) {
            const sb_wide size = sb_scaled_size(m, i, j);
            const double value = sb_wide_value(size);
            m->scratch[i * n + j] = size.mantissa != 0 ? sb_clamp(value, 0x1p-1074, 0x1p1023) : 0;
            is_clipped |= m->scratch[i * n + j] != value;
        }
    const strictbal_matrix a =
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, n, m->scratch, n);
    strictbal_options options = strictbal_default_options();
    strictbal_report report = strictbal_empty_report();
    options.eps = eps;
    options.interrupted = m->run->options.interrupted;
    options.context = m->run->options.context;
    const strictbal_status status =
        sb_ok(m->run) ? strictbal_balance(&a, m->scratch, shift, m->blocks, &options, &report)
                      : m->run->status;
    if (status != STRICTBAL_OK)
        return sb_fail(m->run, status, -1, -1);
    m->run->report.steps += report.steps;
    for (int64_t i = 0; i < n; i++) {
        sb_scales_move(m, i, m->x[i] + shift[i]);
        has_moved |= fabs(shift[i]) > 1;
    }
    return is_clipped && has_moved;
}

/* Of the balanced magnitudes in `scratch`. */
static double level_of(const sb_scales *m, int64_t n) {
    double largest = 0, sum = 0;
    for (int64_t i = 0; i < n && sb_poll(m->run, n); i++)
        for (int64_t j = 0; j < n; j++) {
            m->scratch[i * n + j] *= m->blocks[i] == m->blocks[j];
            largest = sb_max(largest, m->scratch[i * n + j]);
        }
    for (int64_t k = 0; k < n * n && largest > 0 && sb_ok(m->run); k++)
        sum += sb_power(m->scratch[k] / largest, 2);
    return sum > 0 ? log2(largest) + log2(sum / (double)n) / 2 : 0;
}

double sb_scales_balance(sb_scales *m, int64_t order, double eps) {
    enum { MOST_ROUNDS = 16 }; /* each gains the range of a double */
    const sb_pool mark = *m->pool;
    double *shift = SB_TAKE(m->pool, double, order);
    for (int round = 0; round < MOST_ROUNDS && sb_allocated(m->run, m->pool); round++)
        if (!balance_magnitudes(m, order, eps, shift))
            break;
    sb_release_to(m->pool, &mark);
    return level_of(m, order);
}

/* The state of an index in sb_scales_place: placed, or linked from or to one that is. */
enum { FROM_PLACED = 1, TO_PLACED = 2, PLACED = 4 };

static void mark_placed(const sb_scales *m, int64_t block, unsigned char *state) {
    const int64_t n = m->n;
    for (int64_t i = 0; i < n; i++) {
        state[i] |= m->blocks[i] == block ? PLACED : 0;
        for (int64_t j = 0; j < n && m->blocks[i] == block; j++)
            if (m->blocks[j] != block)
                state[j] |= (m->sizes[i * n + j].mantissa != 0 ? FROM_PLACED : 0) |
                            (m->sizes[j * n + i].mantissa != 0 ? TO_PLACED : 0);
    }
}

/* Place the nearest block that is linked on that side, if there is one. Going down or up the
 * triangular order to its end keeps all of a block's links to placed ones on one side. */
static bool place_next(sb_scales *m, double level, int side, unsigned char *state) {
    const int64_t n = m->n, sign = side == FROM_PLACED ? 1 : -1;
    int64_t block = -1;
    for (int64_t i = 0; i < n; i++)
        if ((state[i] & (side | PLACED)) == side &&
            (block < 0 || sign * (m->blocks[i] - block) < 0))
            block = m->blocks[i];
    if (block < 0)
        return false;
    sb_norm links = {0};
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < n && m->blocks[j] == block; i++)
            if (state[i] & PLACED)
                sb_norm_add_size(&links,
                                 sign > 0 ? sb_scaled_size(m, i, j) : sb_scaled_size(m, j, i));
    const double shift = (double)sign * (level - sb_norm_log2(links, 2));
    for (int64_t j = 0; j < n; j++)
        if (m->blocks[j] == block)
            sb_scales_move(m, j, m->x[j] + shift);
    mark_placed(m, block, state);
    return sb_poll(m->run, 8 * n);
}

void sb_scales_place(sb_scales *m, double level) {
    unsigned char *state = (unsigned char *)m->scratch;
    bool has_several = false;
    for (int64_t i = 0; i < m->n; i++) {
        state[i] = 0;
        has_several |= m->blocks[i] != 0;
    }
    for (int64_t i = m->n - 1; has_several && i >= 0 && sb_ok(m->run); i--) {
        if (state[i] & PLACED)
            continue;
        mark_placed(m, m->blocks[i], state);
        for (bool went_up = true; went_up && sb_ok(m->run);) {
            while (place_next(m, level, FROM_PLACED, state))
                continue;
            for (went_up = false; place_next(m, level, TO_PLACED, state);)
                went_up = true;
        }
    }
}

void sb_scales_make_symplectic(sb_scales *m) {
    for (int64_t i = 0, half = m->n / 2; i < half; i++) {
        sb_scales_move(m, i, (m->x[i] - m->x[half + i]) / 2);
        sb_scales_move(m, half + i, -m->x[i]);
    }
}
