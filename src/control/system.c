/* The states' scales minimise |A|^2 + L^2 (ln |B|^2 + ln |C|^2), where the level L is the least
 * root-mean-square row norm that A can have. At the minimum the bordered matrix [A, b; c^T, 0] is
 * balanced, where b and c hold the norms of B's rows and C's columns, brought to the norm L. The
 * border is the last index, n. */
#include "control.h"

#include "base/parallel.h"
#include "kernels/targets.h"

/* The norm of row or column i. With `blocks`, off the diagonal and inside i's block. */
SB_INLINE sb_wide line_norm(sb_run *run, const sb_operand *a, int64_t i, bool is_row,
                            const int64_t *blocks) {
    double sum = 0, scale = 0x1p1000; /* of the entries, so that no square is out of range */
    for (int64_t k = 0; k < (is_row ? a->columns : a->rows); k++) {
        const sb_entry entry = sb_operand_at(a, is_row ? i : k, is_row ? k : i);
        if (blocks && (k == i || blocks[k] != blocks[i]))
            continue;
        double square;
        while (!((square = sb_power(entry.real * scale, 2) + sb_power(entry.imaginary * scale, 2)) <
                 0x1p800)) {
            if (sb_checked_size(run, entry).mantissa == 0)
                return (sb_wide){0, 0};
            scale *= 0x1p-500;
            sum *= 0x1p-1000;
        }
        sum += square;
    }
    return sb_wide_over(sb_size_of((sb_entry){sqrt(sum), 0}), sb_wide_of(scale));
}

static void load_border(sb_scales *m, const sb_operand *b, const sb_operand *c) {
    for (int64_t i = 0, n = m->n - 1; i < n && sb_poll(m->run, b->columns + c->rows); i++) {
        m->sizes[i * m->n + n] = line_norm(m->run, b, i, true, NULL);
        m->sizes[n * m->n + i] = line_norm(m->run, c, i, false, NULL);
    }
}

static void add_gains(sb_scales *m, double on_b, double on_c) {
    m->gain[0] += on_b;
    m->gain[1] += on_c;
    sb_scales_move(m, m->n - 1, m->x[m->n - 1]);
}

/* What c and b lack of the level, on the states that lie between an input and an output. */
static sb_line_norms lack_of(const sb_scales *m, double level) {
    const sb_line_norms own = sb_line_norms_of(m, m->n - 1);
    return own.row > -INFINITY ? (sb_line_norms){level - own.row, level - own.column}
                               : (sb_line_norms){0};
}

/* Bring both to the level, by one gain and the border's own scale. */
static void level_border(sb_scales *m, double level) {
    const sb_line_norms lack = lack_of(m, level);
    sb_scales_move(m, m->n - 1, m->x[m->n - 1] + (lack.column - lack.row) / 2);
    add_gains(m, (lack.row + lack.column) / 2, (lack.row + lack.column) / 2);
}

static bool is_alone(const sb_scales *m, int64_t i) {
    int64_t count = 0;
    for (int64_t j = 0; j < m->n; j++)
        count += m->blocks[j] == m->blocks[i];
    return count == 1;
}

/* Osborne's iteration, with b and c brought to the level before each sweep. Returns whether it has
 * converged, as on most models it does in a tenth of the time of find_gain. */
static bool sweep(sb_scales *m, double level, double eps) {
    enum { MOST_SWEEPS = 100 };
    const int64_t size = m->n, n = size - 1;
    double *weight = m->scratch, *up = SB_TAKE(m->pool, double, 2 * size), worst = INFINITY;
    if (!sb_allocated(m->run, m->pool))
        return false;
    double *down = up + size;
    const sb_wide unit = sb_wide_exp2(-level);
    for (int64_t i = 0; i <= n && sb_poll(m->run, 8 * n); i++) {
        up[i] = down[i] = 1;
        for (int64_t j = 0; j <= n; j++)
            weight[i * size + j] =
                sb_power(sb_wide_value(sb_wide_times(sb_inside_size(m, i, j), unit)), 2);
    }
    for (int count = 0; count < MOST_SWEEPS && worst > eps && sb_poll(m->run, n * n); count++) {
        worst = 0;
        for (int64_t i = n; i >= 0; i--) {
            double row = 0, column = 0;
            /* The factor that has just changed comes last, so that the sums need not wait for it.
             */
            for (int64_t k = i + n; k > i; k--) {
                const int64_t j = k > n ? k - size : k;
                row += weight[i * size + j] * up[j];
                column += weight[j * size + i] * down[j];
            }
            if (!(row > 0x1p-400 && row < 0x1p400 && column > 0x1p-400 && column < 0x1p400)) {
                if (!is_alone(m, i))
                    return false;
            } else if (i == n) {
                down[n] = 1 / row;
                up[n] = 1 / column;
            } else {
                const double inverse = 1 / sqrt(row * column);
                worst = sb_max(fabs(row * inverse * down[i] - 1), worst);
                up[i] = row * inverse;
                down[i] = column * inverse;
            }
        }
    }
    for (int64_t i = 0; i < n && sb_ok(m->run); i++)
        sb_scales_move(m, i, m->x[i] + log2(up[i]) / 2);
    return worst <= eps;
}

/* Balance with the gain at which b and c come out at the level. Their balanced size grows with the
 * gain, as a power of it between 1 and 1 / n. The gain is found by secants, and by halving where a
 * secant leaves the bracket. */
static void find_gain(sb_scales *m, double level, double eps) {
    enum { MOST_ROUNDS = 100 };
    double gain = 0, low = -INFINITY, high = INFINITY, last_lack = 0, step = 0;
    for (int round = 0; round < MOST_ROUNDS && sb_ok(m->run); round++) {
        sb_scales_balance(m, m->n, eps / 4);
        const sb_line_norms both = lack_of(m, level);
        const double lack = (both.row + both.column) / 2;
        if (fabs(lack) <= sb_max(eps, 1e-12))
            break;
        *(lack > 0 ? &low : &high) = gain;
        step = lack / (step != 0 ? sb_clamp((last_lack - lack) / step, 1 / (double)m->n, 1) : 1);
        step = low <= gain + step && gain + step <= high ? step : (low + high) / 2 - gain;
        add_gains(m, step, step);
        gain += step;
        last_lack = lack;
    }
}

/* Round, and take whole steps while a ratio is over the bound. Each lowers the objective. */
static void make_whole(sb_scales *m, double level) {
    const int64_t n = m->n - 1;
    const double limit = 1 + log2(1 + sb_max(m->run->options.eps, 1e-12) / 2);
    for (int64_t i = 0; i <= n; i++)
        sb_scales_move(m, i, rint(m->x[i] - m->x[n]));
    for (bool moved = true; moved;) {
        const sb_line_norms lack = lack_of(m, level);
        add_gains(m, lack.column, lack.row);
        moved = false;
        for (int64_t i = 0; i < n && sb_poll(m->run, 16 * n); i++) {
            const sb_line_norms own = sb_line_norms_of(m, i);
            const double excess = own.row > -INFINITY ? own.row - own.column : 0;
            if (fabs(excess) > limit) {
                sb_scales_move(m, i, m->x[i] + rint(excess / 2));
                moved = true;
            }
        }
        add_gains(m, -lack.column, -lack.row);
    }
}

/* The states' log-scales, with the common factor at which B and C have the same norm. */
static void equalise_borders(const sb_scales *m, double *x) {
    const int64_t n = m->n - 1;
    sb_norm b = {0}, c = {0};
    for (int64_t i = 0; i < n; i++) {
        sb_norm_add_size(&b, sb_scaled_size(m, i, n));
        sb_norm_add_size(&c, sb_scaled_size(m, n, i));
    }
    const double shift = b.sum > 0 && c.sum > 0 ? (sb_norm_log2(b, 2) - sb_norm_log2(c, 2)) / 2 : 0;
    for (int64_t i = 0; i < n; i++)
        x[i] = m->x[i] - m->x[n] + (m->run->options.radix ? rint(shift) : shift);
}

/* Of the matrices as returned. */
static double measure(sb_scales *m, sb_operand a, sb_operand b, sb_operand c, double level) {
    a.values = a.out;
    b.values = b.out;
    c.values = c.out;
    const int64_t n = a.rows;
    load_border(m, &b, &c);
    for (int64_t i = 0; i <= n; i++)
        sb_scales_move(m, i, 0);
    level_border(m, level);
    double worst = 0;
    for (int64_t i = 0; i < n && sb_poll(m->run, 8 * n); i++) {
        sb_norm row = {0}, column = {0};
        sb_norm_add_size(&row, line_norm(m->run, &a, i, true, m->blocks));
        sb_norm_add_size(&row, sb_inside_size(m, i, n));
        sb_norm_add_size(&column, line_norm(m->run, &a, i, false, m->blocks));
        sb_norm_add_size(&column, sb_inside_size(m, n, i));
        if (row.sum > 0) {
            const double ratio = sb_wide_value(sb_wide_over(row.largest, column.largest)) *
                                 sqrt(row.sum / column.sum);
            worst = sb_max(sb_max(ratio, 1 / ratio) - 1, worst);
        }
    }
    return worst;
}

static sb_operand member_of(sb_operand stack, int64_t k) {
    const size_t offset = (size_t)(k * stack.rows * stack.columns) * sb_type_size(stack.type);
    stack.values = (const char *)stack.values + offset;
    stack.out = (char *)stack.out + offset;
    return stack;
}

static void balance_model(sb_run *run, sb_pool *pool, const sb_models *models, int64_t k) {
    const sb_operand a = member_of(models->a, k), b = member_of(models->b, k),
                     c = member_of(models->c, k);
    const int64_t n = a.rows;
    const double eps = sb_min(run->options.eps / 4, SB_TIGHT_EPS);
    sb_scales m = sb_scales_new(run, pool, n + 1);
    for (int64_t i = 0; i < m.n - 1 && sb_poll(run, 8 * n); i++)
        for (int64_t j = 0; j < n; j++)
            m.sizes[i * m.n + j] = sb_checked_size(run, sb_operand_at(&a, i, j));
    load_border(&m, &b, &c);
    /* A norm is stationary at its minimum, so the level needs only half the digits. */
    const double level = sb_scales_balance(&m, n, sqrt(eps));
    sb_scales_find_blocks(&m);
    if (!sb_ok(run))
        return;
    level_border(&m, level);
    const bool is_balanced = sweep(&m, level, eps);
    level_border(&m, level);
    if (!is_balanced)
        find_gain(&m, level, eps);
    sb_scales_place(&m, level);
    if (run->options.radix)
        make_whole(&m, level);
    equalise_borders(&m, models->log2_scale + k * n);
    models->out_of_range[k] = !sb_rescale(run, pool, &a, &b, &c, models->log2_scale + k * n);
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
    SB_POOL_WITH_ROOM(pool, 32768);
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
