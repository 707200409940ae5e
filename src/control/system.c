/* The states' scales minimise |A|^2 + L^2 (ln |B|^2 + ln |C|^2), where the level L is the least
 * root-mean-square row norm that A can have. At the minimum the bordered matrix [A, b; c^T, 0] is
 * balanced, where b and c hold the norms of B's rows and C's columns, brought to the norm L. The
 * border is the last index, n. */
#include "control.h"

#include "base/parallel.h"

/* The log of the norm of row or column i. With `blocks`, off the diagonal and inside i's block. */
static double line_norm(sb_run *run, const sb_operand *a, int64_t i, bool is_row,
                        const int64_t *blocks) {
    double sum = 0, scale = 0x1p1000; /* of the entries, so that no square is out of range */
    for (int64_t k = 0; k < (is_row ? a->columns : a->rows); k++) {
        const sb_entry entry = sb_operand_at(run, a, is_row ? i : k, is_row ? k : i);
        if (blocks && (k == i || blocks[k] != blocks[i]))
            continue;
        while (sb_max(fabs(entry.real), fabs(entry.imaginary)) * scale > 0x1p400)
            scale *= 0x1p-500, sum *= 0x1p-1000;
        sum += sb_power(entry.real * scale, 2) + sb_power(entry.imaginary * scale, 2);
    }
    return sum > 0 ? log2(sum) / 2 - sb_exponent_of_normal(scale) : -INFINITY;
}

static void load_border(sb_logs *m, const sb_operand *b, const sb_operand *c) {
    for (int64_t i = 0, n = m->n - 1; i < n && sb_poll(m->run, b->columns + c->rows); i++) {
        m->logs[i * m->n + n] = line_norm(m->run, b, i, true, NULL);
        m->logs[n * m->n + i] = line_norm(m->run, c, i, false, NULL);
    }
}

typedef struct {
    double row, column;
} norms;

/* The logs of an index's norms, off the diagonal and inside its block. */
static norms norms_of(const sb_logs *m, int64_t i) {
    sb_norm row = {0}, column = {0};
    for (int64_t j = 0; j < m->n; j++)
        if (j != i) {
            sb_norm_add_log(&row, sb_inside_log(m, i, j));
            sb_norm_add_log(&column, sb_inside_log(m, j, i));
        }
    return (norms){sb_norm_log2(row, 2), sb_norm_log2(column, 2)};
}

static void add_gains(sb_logs *m, double on_b, double on_c) {
    for (int64_t i = 0, n = m->n - 1; i < n; i++)
        m->logs[i * m->n + n] += on_b, m->logs[n * m->n + i] += on_c;
}

/* What b and c lack of the level, on the states that lie between an input and an output. */
static norms lack_of(const sb_logs *m, double level) {
    const norms border = norms_of(m, m->n - 1);
    return border.row > -INFINITY ? (norms){level - border.row, level - border.column} : (norms){0};
}

/* Bring both to the level, by one gain and the border's own scale. */
static void level_border(sb_logs *m, double level) {
    const norms lack = lack_of(m, level);
    add_gains(m, (lack.row + lack.column) / 2, (lack.row + lack.column) / 2);
    m->x[m->n - 1] += (lack.column - lack.row) / 2;
}

static bool is_alone(const sb_logs *m, int64_t i) {
    int64_t count = 0;
    for (int64_t j = 0; j < m->n; j++)
        count += m->blocks[j] == m->blocks[i];
    return count == 1;
}

/* Osborne's iteration, with b and c brought to the level before each sweep. Returns whether it has
 * converged, as on most models it does in a tenth of the time of find_gain. */
static bool sweep(sb_logs *m, double level, double eps) {
    enum { MOST_SWEEPS = 100 };
    const int64_t size = m->n, n = size - 1;
    double *weight = m->scratch, *up = SB_TAKE(m->pool, double, 2 * size), worst = INFINITY;
    if (!sb_allocated(m->run, m->pool))
        return false;
    double *down = up + size;
    for (int64_t i = 0; i <= n && sb_poll(m->run, 8 * n); i++) {
        up[i] = down[i] = 1;
        for (int64_t j = 0; j <= n; j++)
            weight[i * size + j] = i == j ? 0 : exp2(2 * (sb_inside_log(m, i, j) - level));
    }
    for (int count = 0; count < MOST_SWEEPS && worst > eps && sb_poll(m->run, n * n); count++) {
        worst = 0;
        for (int64_t i = n; i >= 0; i--) {
            double row = 0, column = 0;
            for (int64_t j = 0; j <= n; j++)
                row += weight[i * size + j] * up[j], column += weight[j * size + i] * down[j];
            if (!(row > 0x1p-400 && row < 0x1p400 && column > 0x1p-400 && column < 0x1p400)) {
                if (!is_alone(m, i))
                    return false;
            } else if (i == n) {
                down[n] = 1 / row, up[n] = 1 / column;
            } else {
                const double inverse = 1 / sqrt(row * column);
                worst = sb_max(fabs(row * inverse * down[i] - 1), worst);
                up[i] = row * inverse, down[i] = column * inverse;
            }
        }
    }
    for (int64_t i = 0; i < n && sb_ok(m->run); i++)
        m->x[i] += log2(up[i]) / 2;
    return worst <= eps;
}

/* Balance with the gain at which b and c come out at the level. Their balanced size grows with the
 * gain, as a power of it between 1 and 1 / n. The gain is found by secants, and by halving where a
 * secant leaves the bracket. */
static void find_gain(sb_logs *m, double level, double eps) {
    enum { MOST_ROUNDS = 100 };
    double gain = 0, low = -INFINITY, high = INFINITY, last_lack = 0, step = 0;
    for (int round = 0; round < MOST_ROUNDS && sb_ok(m->run); round++) {
        sb_logs_balance(m, m->n, eps / 4);
        const norms both = lack_of(m, level);
        const double lack = (both.row + both.column) / 2;
        if (fabs(lack) <= sb_max(eps, 1e-12))
            break;
        *(lack > 0 ? &low : &high) = gain;
        step = lack / (step ? sb_clamp((last_lack - lack) / step, 1 / (double)m->n, 1) : 1);
        step = low <= gain + step && gain + step <= high ? step : (low + high) / 2 - gain;
        add_gains(m, step, step);
        gain += step, last_lack = lack;
    }
}

/* Round, and take whole steps while a ratio is over the bound. Each lowers the objective. */
static void make_whole(sb_logs *m, double level) {
    const int64_t n = m->n - 1;
    const double limit = 1 + log2(1 + sb_max(m->run->options.eps, 1e-12) / 2);
    for (int64_t i = 0; i <= n; i++)
        m->x[i] = rint(m->x[i] - m->x[n]);
    for (bool moved = true; moved;) {
        const norms lack = lack_of(m, level);
        add_gains(m, lack.column, lack.row);
        moved = false;
        for (int64_t i = 0; i < n && sb_poll(m->run, 16 * n); i++) {
            const norms own = norms_of(m, i);
            const double excess = own.row > -INFINITY ? own.row - own.column : 0;
            m->x[i] += fabs(excess) > limit ? rint(excess / 2) : 0;
            moved |= fabs(excess) > limit;
        }
        add_gains(m, -lack.column, -lack.row);
    }
}

/* Give the states the common factor at which B and C have the same norm. */
static void equalise_borders(sb_logs *m) {
    const int64_t n = m->n - 1;
    sb_norm b = {0}, c = {0};
    for (int64_t i = 0; i < n; i++)
        sb_norm_add_log(&b, sb_scaled_log(m, i, n)), sb_norm_add_log(&c, sb_scaled_log(m, n, i));
    const double shift = b.sum && c.sum ? (sb_norm_log2(b, 2) - sb_norm_log2(c, 2)) / 2 : 0;
    for (int64_t i = 0; i < n; i++)
        m->x[i] += (m->run->options.radix ? rint(shift) : shift) - m->x[n];
}

/* Of the matrices as returned. */
static double measure(sb_logs *m, sb_operand a, sb_operand b, sb_operand c, double level) {
    a.values = a.out, b.values = b.out, c.values = c.out;
    const int64_t n = a.rows;
    load_border(m, &b, &c);
    memset(m->x, 0, (size_t)m->n * sizeof *m->x);
    level_border(m, level);
    double worst = 0;
    for (int64_t i = 0; i < n && sb_poll(m->run, 8 * n); i++) {
        const double row =
            sb_log_add(2 * line_norm(m->run, &a, i, true, m->blocks), 2 * sb_inside_log(m, i, n));
        const double column =
            sb_log_add(2 * line_norm(m->run, &a, i, false, m->blocks), 2 * sb_inside_log(m, n, i));
        worst = row > -INFINITY ? sb_max(fabs(row - column) / 2, worst) : worst;
    }
    return exp2(worst) - 1;
}

static sb_operand member_of(sb_operand stack, int64_t k) {
    const size_t offset = (size_t)(k * stack.rows * stack.columns) * sb_type_size(stack.type);
    stack.values = (const char *)stack.values + offset, stack.out = (char *)stack.out + offset;
    return stack;
}

static void balance_model(sb_run *run, sb_pool *pool, const sb_models *models, int64_t k) {
    const sb_operand a = member_of(models->a, k), b = member_of(models->b, k),
                     c = member_of(models->c, k);
    const int64_t n = a.rows;
    const double eps = sb_min(run->options.eps / 4, SB_TIGHT_EPS);
    sb_logs m = sb_logs_new(run, pool, n + 1);
    for (int64_t i = 0; i < m.n - 1 && sb_poll(run, 8 * n); i++)
        for (int64_t j = 0; j < n; j++)
            m.logs[i * m.n + j] = sb_log_modulus(sb_operand_at(run, &a, i, j));
    load_border(&m, &b, &c);
    /* A norm is stationary at its minimum, so the level needs only half the digits. */
    const double level = sb_logs_balance(&m, n, sqrt(eps));
    sb_logs_find_blocks(&m);
    if (!sb_ok(run))
        return;
    level_border(&m, level);
    const bool is_balanced = sweep(&m, level, eps);
    level_border(&m, level);
    if (!is_balanced)
        find_gain(&m, level, eps);
    sb_logs_place(&m, level);
    if (run->options.radix)
        make_whole(&m, level);
    equalise_borders(&m);
    models->out_of_range[k] = !sb_rescale(&m, &a, &b, &c, models->log2_scale + k * n);
    if (sb_ok(run))
        models->imbalance[k] = measure(&m, a, b, c, level);
}

typedef struct {
    const sb_models *models;
    int64_t in_a_part;
} pass;

static void balance_part(void *context, sb_run *run, int32_t worker, int32_t part) {
    (void)worker;
    const pass *p = context;
    SB_POOL_WITH_ROOM(pool, 16384);
    const sb_pool empty = pool;
    const int64_t first = part * p->in_a_part;
    for (int64_t k = first; k < first + p->in_a_part && k < p->models->count && sb_ok(run); k++) {
        balance_model(run, &pool, p->models, k);
        sb_release_to(&pool, &empty);
    }
}

strictbal_status sb_balance_systems(const sb_models *models, const strictbal_options *options,
                                    strictbal_report *report) {
    enum { MOST_PARTS = 1024 };
    sb_run run = sb_run_begin(options, report);
    pass p = {models, models->count / MOST_PARTS + 1};
    const int32_t parts = (int32_t)((models->count + p.in_a_part - 1) / p.in_a_part);
    sb_for_long_parts(&run, (int32_t)sb_min(run.options.workers, SB_MOST_THREADS), parts,
                      balance_part, &p);
    return sb_run_end(&run, report);
}
