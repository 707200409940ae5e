/* LAPACK's exponents from the streaming sweep.
 *
 * While no step rounds an entry, the matrix at any moment is A scaled by the exponents so far, and
 * need not be written. Away from the ends of the range, LAPACK's step depends only on the ratio of
 * the two sums of squares. An index for which either is in doubt goes to sb_apply_rule. */
#include "lapack_rule.h"
#include "solve/sweeps/dense_sweep.h"

#include <math.h>
#include <stdlib.h>

/* The sweep's factors are 4^exponent, and a product of two must stay in range. */
enum { WIDEST_EXPONENT = 230 };

/* Up to this order, setting up the kernels costs more than they save. */
enum { SMALL_ORDER = 24 };

typedef struct {
    sb_gebal *g;
    int32_t sign;            /* -1 if the sweep sees the transpose */
    const double *diagonal;  /* the weights that the streaming sweep leaves out */
    double *room;            /* for sb_apply_rule, taken when it is first needed */
    int32_t lowest, highest; /* of all exponents so far, and 0 */
    int32_t exact_span;      /* no entry is rounded while highest - lowest is at most this */
    int32_t free_exponent;   /* no guard of LAPACK's holds back an exponent up to this size, */
    double free_sum[2];      /* if both sums lie between these */
    double sound_sum;        /* what underflow has taken from a larger sum is negligible */
    bool stepped, abandoned;
} stream;

/* A step pays if the norms differ by more than 7 to 3, and leaves them within a factor of two. */
static const double PAYS = 49.0 / 9;

/* More than the rounding error of a sum, or of a norm in single precision. */
static const double DOUBT = 0x1p-18;

/* floor((log2(ratio) + 2) / 4), if a step pays. */
static int32_t shift_at(double ratio) {
    return ratio > 1 / PAYS && ratio < PAYS ? 0 : (sb_exponent_of_normal(ratio) + 1026) / 4 - 256;
}

static void note_exponent(stream *s, int32_t exponent) {
    s->lowest = sb_lesser(s->lowest, exponent);
    s->highest = sb_greater(s->highest, exponent);
    s->sound_sum = sb_two_to(2 * (s->highest - s->lowest) - 930);
}

/* Decide from the sums alone, if they leave no doubt. */
SB_INLINE bool decide_quickly(const stream *s, int32_t exponent, double row, double column,
                              int32_t *shift) {
    const double light = row < column ? row : column, heavy = row < column ? column : row;
    if (!(row + column < 0x1p1000 && light > s->sound_sum))
        return false;
    *shift = 0;
    if (heavy < light * (PAYS * (1 - DOUBT)))
        return true;
    const double ratio = row / column;
    const int32_t least = shift_at(ratio * (1 - DOUBT)), most = shift_at(ratio * (1 + DOUBT));
    *shift = s->sign * least;
    exponent += *shift;
    return least == most && light > s->free_sum[0] && heavy < s->free_sum[1] &&
           abs(least) <= s->free_exponent && abs(exponent) <= s->free_exponent &&
           sb_greater(s->highest, exponent) - sb_lesser(s->lowest, exponent) <= s->exact_span;
}

static int32_t decide_carefully(stream *s, int32_t i) {
    sb_gebal *g = s->g;
    if (!s->room)
        s->room = sb_rule_room(g);
    sb_rule_step step = {0, false, false};
    if (sb_allocated(g->run, &g->pool) && sb_poll(g->run, 8 * g->a.n))
        step = sb_apply_rule(g, i, true, s->room);
    s->abandoned = !step.exact || abs(g->exponent[i] + step.shift) > WIDEST_EXPONENT;
    return s->abandoned ? 0 : step.shift;
}

/* Step the block's k-th index, whose sums include the diagonal. False if it stays as it is. */
SB_INLINE bool step(stream *s, int32_t k, double row, double column) {
    int32_t *exponent = &s->g->exponent[s->g->lo + k], shift;
    if (!decide_quickly(s, *exponent, row, column, &shift))
        shift = decide_carefully(s, s->g->lo + k);
    if (shift == 0)
        return false;
    *exponent += shift;
    note_exponent(s, *exponent);
    return true;
}

/* The exponent of the factor on the k-th column of weights. */
static int32_t weight_exponent(const stream *s, int32_t k) {
    return 2 * s->sign * s->g->exponent[s->g->lo + k];
}

static double step_in_sweep(void *context, int32_t k, double row, double column, double v) {
    stream *s = context;
    if (s->abandoned || !step(s, k, row + s->diagonal[k], column + s->diagonal[k]))
        return v;
    s->stepped = true;
    return sb_two_to(weight_exponent(s, k));
}

static void sweep_large(stream *s, const sb_view *view) {
    sb_gebal *g = s->g;
    const int64_t padded = sb_padded(view->n);
    double *vectors = SB_TAKE(&g->pool, double, 4 * padded + sb_dense_sweep_room(view->n));
    if (!sb_allocated(g->run, &g->pool))
        return;
    const sb_dense_sweep sweep = {*view, vectors, vectors + padded, vectors + 2 * padded,
                                  vectors + 4 * padded};
    double *diagonal = vectors + 3 * padded;
    for (int32_t k = 0; k < view->n; k++) {
        sweep.u[k] = sweep.v[k] = 1;
        diagonal[k] = sb_weight_at(view->kind, sb_view_row(view, k), k);
    }
    s->diagonal = diagonal;
    sb_dense_sweep_prime(g->run, &sweep);
    do {
        s->stepped = false;
        sb_dense_sweep_run(g->run, &sweep, step_in_sweep, s);
    } while (s->stepped && !s->abandoned && sb_ok(g->run));
}

/* Each weight lies beside its mirror image, so that one loop sums a row and a column. The run ends
 * once every index in turn has stayed as it is, even in the middle of a sweep. */
static void sweep_small(stream *s, const sb_view *view) {
    const int32_t n = view->n;
    double weight[SMALL_ORDER][SMALL_ORDER][2], factor[SMALL_ORDER][2];
    for (int32_t i = 0; i < n; i++) {
        const void *row = sb_view_row(view, i);
        factor[i][0] = factor[i][1] = 1;
        for (int32_t j = 0; j < n; j++)
            weight[i][j][0] = weight[j][i][1] = sb_weight_at(view->kind, row, j);
    }
    for (int32_t i = 0, quiet = 0; quiet < n && !s->abandoned; i = i + 1 < n ? i + 1 : 0) {
        double sum[2] = {0, 0};
        for (int32_t j = 0; j < n; j++)
            for (int side = 0; side < 2; side++)
                sum[side] += weight[i][j][side] * factor[j][side];
        quiet++;
        if (step(s, i, sum[0] * factor[i][1], sum[1] * factor[i][0])) {
            factor[i][0] = sb_two_to(weight_exponent(s, i));
            factor[i][1] = sb_two_to(-weight_exponent(s, i));
            quiet = 0;
        }
    }
}

static void set_limits(stream *s) {
    const sb_gebal *g = s->g;
    const int32_t guard = sb_guard_of(g->a.type);
    s->exact_span = ilogb(g->extent.smallest) + sb_normal_range(g->a.type);
    s->free_exponent = sb_lesser(guard - 1, WIDEST_EXPONENT);
    if (sb_block_order(g) < g->a.n) /* entries outside the block are guarded, but in no sum */
        s->free_exponent = sb_lesser(s->free_exponent, guard - 2 - ilogb(g->extent.largest));
    /* The largest entry of a line is within 2^16 of its norm. */
    s->free_sum[0] = sb_two_to(-2 * sb_lesser(guard - 18, 500));
    s->free_sum[1] = sb_two_to(2 * sb_lesser(guard - 2, 500));
    note_exponent(s, 0);
}

bool sb_find_streaming(sb_gebal *g) {
    const sb_view view = {(sb_weight_kind)g->a.type, sb_block_order(g), g->a.ld,
                          sb_block_corner(g)};
    stream s = {.g = g, .sign = g->a.order == STRICTBAL_ROW_MAJOR ? 1 : -1};
    set_limits(&s);
    if (view.n <= SMALL_ORDER)
        sweep_small(&s, &view);
    else
        sweep_large(&s, &view);
    return !s.abandoned && sb_ok(g->run);
}
