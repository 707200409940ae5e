#include "scales.h"

#include "matrix/components.h"

sb_logs sb_logs_new(sb_run *run, sb_pool *pool, int64_t n) {
    sb_logs m = {run, pool, n, NULL, NULL, NULL, NULL};
    m.logs = SB_TAKE(pool, double, n *n);
    m.scratch = SB_TAKE(pool, double, n *n);
    m.x = SB_TAKE_ZEROED(pool, double, n);
    m.blocks = SB_TAKE_ZEROED(pool, int64_t, n);
    for (int64_t i = 0; i < n && sb_allocated(run, pool) && sb_poll(run, n); i++)
        for (int64_t j = 0; j < n; j++)
            m.logs[i * n + j] = -INFINITY;
    m.n = sb_allocated(run, pool) ? n : 0;
    return m;
}

void sb_logs_find_blocks(sb_logs *m) {
    for (int64_t k = 0; k < m->n * m->n; k++)
        m->scratch[k] = m->logs[k] > -INFINITY;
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
static bool balance_magnitudes(sb_logs *m, int64_t n, double eps, double *shift) {
    bool is_clipped = false, has_moved = false;
    for (int64_t i = 0; i < n && sb_poll(m->run, 8 * n); i++)
        for (int64_t j = 0; j < n; j++) {
            const double log = sb_scaled_log(m, i, j), held = sb_clamp(log, -1074, 1023);
            is_clipped |= log > -INFINITY && held != log;
            m->scratch[i * n + j] = log > -INFINITY ? exp2(held) : 0;
        }
    const strictbal_matrix a =
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, n, m->scratch, n);
    strictbal_options options = strictbal_default_options();
    strictbal_report report = strictbal_empty_report();
    options.eps = eps;
    options.interrupted = m->run->options.interrupted, options.context = m->run->options.context;
    const strictbal_status status =
        sb_ok(m->run) ? strictbal_balance(&a, m->scratch, shift, m->blocks, &options, &report)
                      : m->run->status;
    if (status != STRICTBAL_OK)
        return sb_fail(m->run, status, -1, -1);
    m->run->report.steps += report.steps;
    for (int64_t i = 0; i < n; i++) {
        m->x[i] += shift[i];
        has_moved |= fabs(shift[i]) > 1;
    }
    return is_clipped && has_moved;
}

/* Of the balanced magnitudes in `scratch`. */
static double level_of(const sb_logs *m, int64_t n) {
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

double sb_logs_balance(sb_logs *m, int64_t order, double eps) {
    enum { MOST_ROUNDS = 16 }; /* each gains the range of a double */
    const sb_pool mark = *m->pool;
    double *shift = SB_TAKE(m->pool, double, order);
    for (int round = 0; round < MOST_ROUNDS && sb_allocated(m->run, m->pool); round++)
        if (!balance_magnitudes(m, order, eps, shift))
            break;
    sb_release_to(m->pool, &mark);
    return level_of(m, order);
}

/* The state of an index in sb_logs_place: placed, or linked from or to one that is. */
enum { FROM_PLACED = 1, TO_PLACED = 2, PLACED = 4 };

static void mark_placed(const sb_logs *m, int64_t block, unsigned char *state) {
    const int64_t n = m->n;
    for (int64_t i = 0; i < n; i++) {
        state[i] |= m->blocks[i] == block ? PLACED : 0;
        for (int64_t j = 0; j < n && m->blocks[i] == block; j++)
            if (m->blocks[j] != block)
                state[j] |= (m->logs[i * n + j] > -INFINITY ? FROM_PLACED : 0) |
                            (m->logs[j * n + i] > -INFINITY ? TO_PLACED : 0);
    }
}

/* Place the nearest block that is linked on that side, if there is one. Going down or up the
 * triangular order to its end keeps all of a block's links to placed ones on one side. */
static bool place_next(sb_logs *m, double level, int side, unsigned char *state) {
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
                sb_norm_add_log(&links, sign > 0 ? sb_scaled_log(m, i, j) : sb_scaled_log(m, j, i));
    const double shift = (double)sign * (level - sb_norm_log2(links, 2));
    for (int64_t j = 0; j < n; j++)
        m->x[j] += m->blocks[j] == block ? shift : 0;
    mark_placed(m, block, state);
    return sb_poll(m->run, 8 * n);
}

void sb_logs_place(sb_logs *m, double level) {
    unsigned char *state = (unsigned char *)m->scratch;
    if (sb_ok(m->run))
        memset(state, 0, (size_t)m->n);
    for (int64_t i = m->n - 1; i >= 0 && sb_ok(m->run); i--) {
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

void sb_logs_make_symplectic(sb_logs *m) {
    for (int64_t i = 0, half = m->n / 2; i < half; i++) {
        m->x[i] = (m->x[i] - m->x[half + i]) / 2;
        m->x[half + i] = 0 - m->x[i];
    }
}
