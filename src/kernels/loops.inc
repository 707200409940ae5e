/* The kernels, written once and included once for each instruction set. The including file
 * defines LANES, the type `vec` of that many doubles, the vec_ operations on it, TARGET (the
 * attribute of a function that may use them), TABLE and TABLE_NAME. */

#include <float.h>
#include <math.h>

/* Call function(kind, ...) with the kind as a constant, so that each kind gets its own loop. */
#define FOR_KIND(kind, function, ...)                                                              \
    ((kind) == SB_SQUARE_FLOAT64      ? function(SB_SQUARE_FLOAT64, __VA_ARGS__)                   \
     : (kind) == SB_SQUARE_FLOAT32    ? function(SB_SQUARE_FLOAT32, __VA_ARGS__)                   \
     : (kind) == SB_SQUARE_COMPLEX64  ? function(SB_SQUARE_COMPLEX64, __VA_ARGS__)                 \
     : (kind) == SB_SQUARE_COMPLEX128 ? function(SB_SQUARE_COMPLEX128, __VA_ARGS__)                \
     : (kind) == SB_ABS_FLOAT32       ? function(SB_ABS_FLOAT32, __VA_ARGS__)                      \
                                      : function(SB_ABS_FLOAT64, __VA_ARGS__))

/* The `kind` and `single` arguments are constants wherever these functions are inlined. */

/* The numbers from j on, of which `left` > 0 are there. */
SB_INLINE TARGET vec load_reals(bool single, const void *in, int64_t j, int64_t left) {
    if (left < LANES)
        return vec_load_first(single, (const char *)in + j * (single ? 4 : 8), left);
    return single ? vec_load_floats((const float *)in + j) : vec_load((const double *)in + j);
}

SB_INLINE TARGET void store_reals(bool single, void *out, int64_t j, int64_t left, vec x) {
    if (left < LANES)
        vec_store_first(single, (char *)out + j * (single ? 4 : 8), x, left);
    else if (single)
        vec_store_floats((float *)out + j, x);
    else
        vec_store((double *)out + j, x);
}

SB_INLINE TARGET vec load_some_weights(sb_weight_kind kind, const void *row, int64_t j,
                                       int64_t left) {
    const bool single =
        kind == SB_SQUARE_FLOAT32 || kind == SB_SQUARE_COMPLEX64 || kind == SB_ABS_FLOAT32;
    if (kind == SB_SQUARE_COMPLEX64 && left >= LANES)
        return vec_load_float_pair_squares((const float *)row + 2 * j);
    if (kind == SB_SQUARE_COMPLEX64 || kind == SB_SQUARE_COMPLEX128)
        return vec_pair_squares(load_reals(single, row, 2 * j, 2 * left),
                                2 * left > LANES
                                    ? load_reals(single, row, 2 * j + LANES, 2 * left - LANES)
                                    : vec_fill(0));
    const vec x = load_reals(single, row, j, left);
    return kind == SB_ABS_FLOAT32 || kind == SB_ABS_FLOAT64 ? vec_abs(x) : vec_mul(x, x);
}

SB_INLINE TARGET vec load_weights(sb_weight_kind kind, const void *row, int64_t j) {
    return load_some_weights(kind, row, j, LANES);
}

/* One value for each row of a strip. Named fields stay in registers where an array may not. */
typedef struct {
    vec a, b, c, d;
} quad;

SB_INLINE TARGET quad load_quad(sb_weight_kind kind, const void *const rows[SB_STRIP], int64_t j,
                                int64_t left) {
    return (quad){
        load_some_weights(kind, rows[0], j, left), load_some_weights(kind, rows[1], j, left),
        load_some_weights(kind, rows[2], j, left), load_some_weights(kind, rows[3], j, left)};
}

SB_INLINE TARGET quad fill_quad(const double value[SB_STRIP]) {
    return (quad){vec_fill(value[0]), vec_fill(value[1]), vec_fill(value[2]), vec_fill(value[3])};
}

SB_INLINE TARGET quad add_dots(quad dots, quad weights, vec x) {
    return (quad){vec_fma(weights.a, x, dots.a), vec_fma(weights.b, x, dots.b),
                  vec_fma(weights.c, x, dots.c), vec_fma(weights.d, x, dots.d)};
}

SB_INLINE TARGET vec spread_over(vec sum, quad weights, quad factors) {
    sum = vec_fma(weights.a, factors.a, sum);
    sum = vec_fma(weights.b, factors.b, sum);
    sum = vec_fma(weights.c, factors.c, sum);
    return vec_fma(weights.d, factors.d, sum);
}

SB_INLINE TARGET void spread(quad weights, quad factors, double *column) {
    vec_store(column, spread_over(vec_load(column), weights, factors));
}

SB_INLINE TARGET void store_dots(quad dots, double dot[SB_STRIP]) {
    vec_store_sums(dot, dots.a, dots.b, dots.c, dots.d);
}

/* Lanes of ones, with a zero in `lane` if that is one of them; -12 <= lane <= 12. */
SB_INLINE TARGET vec all_but(int64_t lane) {
    static const double window[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 1, 1,
                                    1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    return vec_load(window + 12 - lane);
}

/* A strip on its way along the columns. */
typedef struct {
    const void *rows[SB_STRIP];
    quad factors, labels, dots;
    bool is_long; /* so that the matrix outgrows the nearer caches */
} strip_sums;

/* Add the columns from j on, of which `left` are there. With labels, only the weights whose column
 * has the label of their row. The first row has its diagonal in lane `diagonal`, if it `crosses`.
 */
SB_INLINE TARGET void add_columns(sb_weight_kind kind, strip_sums *s, const double *label,
                                  const double *v, double *column, int64_t j, int64_t left,
                                  bool crosses, int64_t diagonal) {
    for (int k = 0; k < SB_STRIP && s->is_long; k++)
        SB_PREFETCH((uintptr_t)s->rows[k] + (size_t)j * sb_element_size(kind) + 1024);
    quad w = load_quad(kind, s->rows, j, left);
    if (label) {
        const vec labels = load_reals(false, label, j, left);
        w = (quad){vec_if_equal(labels, s->labels.a, w.a), vec_if_equal(labels, s->labels.b, w.b),
                   vec_if_equal(labels, s->labels.c, w.c), vec_if_equal(labels, s->labels.d, w.d)};
    }
    if (crosses)
        w = (quad){vec_mul(w.a, all_but(diagonal)), vec_mul(w.b, all_but(diagonal + 1)),
                   vec_mul(w.c, all_but(diagonal + 2)), vec_mul(w.d, all_but(diagonal + 3))};
    s->dots = add_dots(s->dots, w, load_reals(false, v, j, left));
    store_reals(false, column, j, left,
                spread_over(load_reals(false, column, j, left), w, s->factors));
}

SB_INLINE TARGET void sum_rows_of(sb_weight_kind kind, const sb_view *view, const double *label,
                                  int32_t begin, int32_t end, const double *u, const double *v,
                                  double *row, double *column) {
    const int64_t n = view->n, whole = n - n % LANES;
    const size_t stride = (size_t)view->ld * sb_element_size(kind);
    for (int64_t first = begin; first < end; first += SB_STRIP) {
        strip_sums s;
        s.is_long = n >= 768;
        double factor[SB_STRIP], own[SB_STRIP], dot[SB_STRIP] = {0};
        for (int k = 0; k < SB_STRIP; k++) {
            const int64_t i = first + k < end ? first + k : first;
            s.rows[k] = (const char *)view->values + (size_t)i * stride;
            factor[k] = first + k < end ? u[i] : 0;
            own[k] = label ? label[i] : 0;
        }
        s.factors = fill_quad(factor), s.labels = fill_quad(own), s.dots = fill_quad(dot);
        int64_t j = 0;
        for (; j + LANES <= first; j += LANES)
            add_columns(kind, &s, label, v, column, j, LANES, false, 0);
        for (; j < first + SB_STRIP && j < whole; j += LANES)
            add_columns(kind, &s, label, v, column, j, LANES, true, first - j);
        for (; j < whole; j += LANES)
            add_columns(kind, &s, label, v, column, j, LANES, false, 0);
        if (j < n)
            add_columns(kind, &s, label, v, column, j, n % LANES, j < first + SB_STRIP, first - j);
        store_dots(s.dots, first + SB_STRIP <= end ? row + first : dot);
        for (int k = 0; first + SB_STRIP > end && first + k < end; k++)
            row[first + k] = dot[k];
    }
}

static TARGET void sum_rows(const sb_view *view, int32_t begin, int32_t end, const double *u,
                            const double *v, double *row, double *column) {
    FOR_KIND(view->kind, sum_rows_of, view, NULL, begin, end, u, v, row, column);
}

static TARGET void sum_rows_inside(const sb_view *view, const double *label, int32_t begin,
                                   int32_t end, const double *u, const double *v, double *row,
                                   double *column) {
    if (label) /* so that the loops need not ask */
        FOR_KIND(view->kind, sum_rows_of, view, label, begin, end, u, v, row, column);
    else
        sum_rows(view, begin, end, u, v, row, column);
}

SB_INLINE TARGET void sweep_strip_of(sb_weight_kind kind, sb_strip *strip, int32_t count,
                                     const double *v, double *column) {
    const void *const next[] = {strip->next[0], strip->next[1], strip->next[2], strip->next[3]};
    const int64_t stride = strip->stride;
    double *a = strip->weights, *b = a + stride, *c = b + stride, *d = c + stride;
    double dot[SB_STRIP] = {0};
    quad factors = fill_quad(strip->factor), dots = fill_quad(dot);
    int64_t j = 0;
    for (; j + LANES <= count; j += LANES) {
        spread((quad){vec_load(a + j), vec_load(b + j), vec_load(c + j), vec_load(d + j)}, factors,
               column + j);
        const quad w = load_quad(kind, next, j, LANES);
        dots = add_dots(dots, w, vec_load(v + j));
        vec_store(a + j, w.a);
        vec_store(b + j, w.b);
        vec_store(c + j, w.c);
        vec_store(d + j, w.d);
    }
    store_dots(dots, dot);
    for (; j < count; j++)
        for (int k = 0; k < SB_STRIP; k++) {
            column[j] += a[k * stride + j] * strip->factor[k];
            a[k * stride + j] = sb_weight_at(kind, next[k], j);
            dot[k] += a[k * stride + j] * v[j];
        }
    for (int k = 0; k < SB_STRIP; k++)
        strip->dot[k] = dot[k];
}

static TARGET void sweep_strip(sb_weight_kind kind, sb_strip *strip, int32_t count, const double *v,
                               double *column) {
    FOR_KIND(kind, sweep_strip_of, strip, count, v, column);
}

#include "labelled.inc"
#include "rises.inc"
#include "small.inc"

SB_INLINE TARGET void scale_of(bool single, const void *in, void *out, int64_t count,
                               const double *column, double row) {
    const double least = single ? 0x1p-149 : 0x1p-1074;
    const vec rows = vec_fill(row), high = vec_fill(least), low = vec_fill(-least);
    int64_t j = 0;
    for (; j + 2 * LANES <= count; j += 2 * LANES) {
        const vec a = load_reals(single, in, j, LANES),
                  next_a = load_reals(single, in, j + LANES, LANES);
        vec b = vec_mul(a, vec_mul(vec_load(column + j), rows));
        vec next_b = vec_mul(next_a, vec_mul(vec_load(column + j + LANES), rows));
        if (vec_any_less(vec_min(vec_abs(b), vec_abs(next_b)), high)) {
            b = vec_larger_of_same_sign(b, vec_max(vec_min(a, high), low));
            next_b = vec_larger_of_same_sign(next_b, vec_max(vec_min(next_a, high), low));
        }
        store_reals(single, out, j, LANES, b);
        store_reals(single, out, j + LANES, LANES, next_b);
    }
    for (; j < count; j += LANES) {
        const vec a = load_reals(single, in, j, count - j);
        const vec b = vec_mul(a, vec_mul(load_reals(false, column, j, count - j), rows));
        store_reals(single, out, j, count - j,
                    vec_larger_of_same_sign(b, vec_max(vec_min(a, high), low)));
    }
}

static TARGET void scale(bool single, const void *in, void *out, int64_t count,
                         const double *column, double row) {
    if (single)
        scale_of(true, in, out, count, column, row);
    else
        scale_of(false, in, out, count, column, row);
}

SB_INLINE TARGET void extend_of(bool single, const void *in, int64_t count, sb_extent *extent) {
    const vec zero = vec_fill(0);
    vec low = vec_fill(extent->smallest), high = vec_fill(extent->largest);
    vec poison = vec_mul(high, zero); /* stays zero while every number is finite */
    int64_t j = 0;
    for (; j + 2 * LANES <= count; j += 2 * LANES) {
        const vec a = vec_abs(load_reals(single, in, j, LANES));
        const vec b = vec_abs(load_reals(single, in, j + LANES, LANES));
        low = vec_min(low, vec_min(vec_zero_to_infinity(a), vec_zero_to_infinity(b)));
        high = vec_max(high, vec_max(a, b));
        poison = vec_fma(vec_fma(a, zero, b), zero, poison);
    }
    for (; j < count; j += LANES) {
        const vec a = vec_abs(load_reals(single, in, j, count - j));
        low = vec_min(low, vec_zero_to_infinity(a));
        high = vec_max(high, a);
        poison = vec_fma(a, zero, poison);
    }
    *extent = (sb_extent){smallest_lane(low), vec_largest(high) + vec_sum(poison)};
}

static TARGET void extend(bool single, const void *in, int64_t count, sb_extent *extent) {
    if (single)
        extend_of(true, in, count, extent);
    else
        extend_of(false, in, count, extent);
}

SB_INLINE TARGET int64_t skip_zeros_of(bool single, const void *in, int64_t count) {
    int64_t j = 0;
    while (j + 2 * LANES <= count &&
           vec_all_zero(load_reals(single, in, j, LANES), load_reals(single, in, j + LANES, LANES)))
        j += 2 * LANES;
    while (j < count && sb_real_of(single, in, j) == 0)
        j++;
    return j;
}

static TARGET int64_t skip_zeros(bool single, const void *in, int64_t count) {
    return single ? skip_zeros_of(true, in, count) : skip_zeros_of(false, in, count);
}

SB_INLINE TARGET uint64_t nonzero_bits_of(bool single, const void *in, int64_t count) {
    uint64_t bits = 0;
    for (int64_t j = 0; j < count; j += LANES)
        bits |= vec_nonzero_bits(load_reals(single, in, j, count - j)) << j;
    return bits;
}

static TARGET uint64_t nonzero_bits(bool single, const void *in, int64_t count) {
    if (count == 64) /* a constant, so that the loop is unrolled */
        return single ? nonzero_bits_of(true, in, 64) : nonzero_bits_of(false, in, 64);
    return single ? nonzero_bits_of(true, in, count) : nonzero_bits_of(false, in, count);
}

#include "lanes.inc"

const sb_kernels TABLE = {TABLE_NAME,   LANES,       sum_rows,      sum_rows_inside, sweep_strip,
                          weigh_inside, tally,       skip_light,    try_rises,       scale,
                          extend,       skip_zeros,  nonzero_bits,  copy_small,      sum_small,
                          survey_small, step_jacobi, log_small,     step_anderson,   powers,
                          load_lanes,   store_lanes, measure_lanes, balance_lanes,   gebal_lanes};
