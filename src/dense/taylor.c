#include "taylor.h"

#include "base/error_free.h"

enum { POWERS = 4, DEGREE = POWERS * POWERS };

/* What underflows can matter once it is multiplied by a large entry. So the units change where an
 * entry would pass 2^LARGEST_ENTRY, and all are held times 2^HEADROOM, which leaves their products
 * in range. Entries are then kept down to 2^-1400. */
enum { LARGEST_ENTRY = 64, HEADROOM = 420 };

/* The exponential so far is X = (Y + D) / one, where D is diagonal, with `one` wherever `apart`
 * is 1. Keeping a 1 apart saves the digits of a slow rate beside it. */
typedef struct {
    sb_work *w;
    const sb_exponent *problem;
    int64_t n, parts;
    sb_twofold y, next; /* the low parts are empty in double precision */
    sb_array error;     /* if tracked: a sample of Y's */
    double *apart;      /* 1 or 0 */
    double one;
    double *unit; /* X[i,j] is the caller's entry times 2^(unit[j] - unit[i]) */
    uint64_t seed;
} iterate;

/* ---- Matrices in either precision ---- */

static sb_twofold zeros(const iterate *x, int64_t rows, int64_t columns) {
    sb_twofold a = {.high = sb_zeros(x->w, rows, columns, false)};
    if (x->problem->precision != SB_IN_DOUBLE)
        a.low = sb_zeros(x->w, rows, columns, false);
    return a;
}

/* The square matrix that column k holds, its imaginary parts after the real ones. */
static inline sb_array plane_in(const iterate *x, sb_array list, int k) {
    double *re = list.re ? list.re + k * list.rows : NULL;
    return (sb_array){x->n, x->n, re, re && x->parts == 2 ? re + x->n * x->n : NULL};
}

static inline sb_twofold matrix_in(const iterate *x, sb_twofold list, int k) {
    return (sb_twofold){plane_in(x, list.high, k), plane_in(x, list.low, k), {0}};
}

static void add_to_entry(sb_twofold a, int64_t at, double term) {
    const double high = a.high.re[at] + term;
    const double low = a.low.re ? a.low.re[at] + sb_sum_error(a.high.re[at], term, high) : 0;
    a.high.re[at] = high + low;
    if (a.low.re)
        a.low.re[at] = sb_sum_error(high, low, a.high.re[at]);
}

static sb_complex diagonal(const iterate *x, int64_t i) {
    return sb_plus(sb_get(x->y.high, i * (x->n + 1)), (sb_complex){x->apart[i] * x->one, 0});
}

static inline double magnitude(sb_array a, int64_t at) {
    return fabs(a.re[at]) + (a.im ? fabs(a.im[at]) : 0);
}

/* ---- Range ---- */

/* The least change of units after which no entry of A / 2^s reaches 2. It is a longest path, found
 * by Dijkstra's method with the balance as its potential. */
static void choose_units(iterate *x, int squarings) {
    const sb_exponent *p = x->problem;
    bool *is_open = SB_TAKE(&x->w->pool, bool, x->n);
    if (!sb_allocated(&x->w->run, &x->w->pool))
        return;
    memset(is_open, true, (size_t)x->n);
    for (int64_t step = 0; step < x->n && sb_poll(&x->w->run, x->n); step++) {
        int64_t j = -1;
        for (int64_t i = 0; i < x->n; i++)
            if (is_open[i] && (j < 0 || p->block[i] > p->block[j] ||
                               (p->block[i] == p->block[j] &&
                                x->unit[i] - p->log2_scale[i] > x->unit[j] - p->log2_scale[j])))
                j = i;
        is_open[j] = false;
        for (int64_t i = 0; i < x->n; i++) {
            const sb_complex a = sb_get(p->a.high, i + j * x->n);
            if (is_open[i] && (a.re != 0 || a.im != 0)) {
                const int64_t exponent = sb_wide_of(sb_max(fabs(a.re), fabs(a.im))).exponent;
                x->unit[i] = sb_max(x->unit[i], x->unit[j] + (double)(exponent - squarings));
            }
        }
    }
}

static void shift_entry(iterate *x, int64_t at, int64_t exponent) {
    const sb_array planes[] = {x->y.high, x->y.low, x->error};
    for (int k = 0; k < 3 && planes[k].re; k++)
        sb_set(planes[k], at, sb_shifted(sb_get(planes[k], at), exponent));
}

/* Whether an entry is over the limit or not finite, or has been so large that it cost headroom. */
static bool is_large(const iterate *x) {
    /* Magnitudes compare as their bits do, and this form is vectorised. */
    const uint64_t limit = (uint64_t)(1023 + HEADROOM + LARGEST_ENTRY + 1) << 52;
    uint64_t passed = 0, bits;
    for (int64_t k = 0; k < x->parts * x->n * x->n; k++) {
        memcpy(&bits, x->y.high.re + k, sizeof bits);
        passed |= limit - (bits << 1 >> 1);
    }
    return passed >> 63 || x->one != sb_ldexp(1, HEADROOM);
}

/* Bring each unit as near to the caller's as its row and column allow. */
static void move_units(iterate *x) {
    const int64_t n = x->n;
    double limit = sb_ldexp(x->one, LARGEST_ENTRY);
    for (int64_t i = 0; i < n; i++)
        limit = sb_max(limit, magnitude(x->y.high, i * (n + 1)));
    for (int64_t i = 0; i < n && sb_poll(&x->w->run, n); i++) {
        double row = 0, column = 0;
        for (int64_t k = 0; k < n; k++)
            if (k != i) {
                row = sb_max(row, magnitude(x->y.high, i + k * n));
                column = sb_max(column, magnitude(x->y.high, k + i * n));
            }
        const double least = logb(row) - logb(limit), most = logb(limit) - logb(column);
        const double shift =
            least <= most ? sb_clamp(-x->unit[i], least, most) : floor((least + most) / 2);
        x->unit[i] += shift;
        for (int64_t k = 0; shift != 0 && k < n; k++)
            if (k != i) {
                shift_entry(x, i + k * n, -(int64_t)shift);
                shift_entry(x, k + i * n, (int64_t)shift);
            }
    }
}

/* Make room for the next square. False if an entry has overflowed. */
static bool rescale(iterate *x) {
    const int64_t n = x->n;
    const bool was_large = is_large(x);
    if (was_large && !isfinite(sb_largest(x->y.high)))
        return false;
    const sb_range units = sb_range_of(x->unit, (int32_t)n);
    if (was_large || units.low < units.high)
        move_units(x);
    if (!was_large || !is_large(x))
        return true;
    const double headroom = logb(x->one), exponent = logb(sb_largest(x->y.high)) - headroom;
    const double shift = sb_min(HEADROOM, floor(508 - log2((double)n) / 2) - exponent) - headroom;
    for (int64_t k = 0; shift != 0 && k < n * n; k++)
        shift_entry(x, k, (int64_t)shift);
    x->one = sb_ldexp(x->one, (int64_t)shift);
    return true;
}

/* ---- Errors ---- */

/* The root of the sum of |X[i,j] X[j,i]|. No change of units moves it, nor takes the Frobenius norm
 * below it. It stops short of zero, where the products underflow. */
static double invariant_norm(const iterate *x) {
    const int64_t n = x->n;
    double sum = 0;
    for (int64_t j = 0; j < n; j++) {
        const sb_complex z = diagonal(x, j);
        double column = (z.re * z.re + z.im * z.im) / 2;
        for (int64_t i = 0; i < j; i++)
            column += magnitude(x->y.high, i + j * n) * magnitude(x->y.high, j + i * n);
        sum += column / (double)n;
    }
    return sqrt(2 * sum) * sqrt((double)n) / x->one + 0x1p-900;
}

/* Add to each entry of the error a random share of the rounding of terms of that size. The shares
 * lean to one side, so that they cannot cancel by chance along a positive eigenvector. */
static void add_rounding(iterate *x, sb_array size) {
    for (int64_t k = 0, count = sb_count(size); k < x->parts * count; k++) {
        x->seed = x->seed * 6364136223846793005u + 1442695040888963407u; /* Knuth's generator */
        const double share = (double)(x->seed >> 11) * 0x1p-52 - 0.5;
        x->error.re[k] += 2 * SB_UNIT * SB_UNIT * share * size.re[k % count];
    }
}

/* To first order, the error of X^2 is X E + E X, and the product's own. */
static void propagate_error(iterate *x) {
    const sb_pool mark = x->w->pool;
    const sb_array whole = sb_copy(x->w, x->y.high), old = sb_copy(x->w, x->error);
    for (int64_t i = 0; i < old.rows; i++)
        whole.re[i * (x->n + 1)] += x->apart[i] * x->one;
    const sb_array sum =
        sb_add(x->w, sb_product(x->w, whole, old), 1, sb_product(x->w, old, whole));
    sb_assign(x->error, sb_scale(x->w, sum, NULL, NULL, -logb(x->one)));
    add_rounding(x, x->next.size);
    sb_release_to(&x->w->pool, &mark);
}

/* The largest error over the largest entry, in balanced units. */
static double relative_error(const iterate *x) {
    const double *scale = x->problem->log2_scale;
    double error = -INFINITY, size = -INFINITY;
    for (int64_t j = 0; j < x->n && sb_poll(&x->w->run, x->n); j++)
        for (int64_t i = 0, at = j * x->n; i < x->n; i++, at++) {
            const double shift = scale[j] - x->unit[j] - (scale[i] - x->unit[i]);
            const double entry = i == j ? sb_abs(diagonal(x, i)) : magnitude(x->y.high, at);
            error = sb_max(error, logb(magnitude(x->error, at)) + shift);
            size = sb_max(size, logb(entry) + shift);
        }
    return isfinite(size) ? exp2(error - size) : 0;
}

/* Whether an entry of the square just made, whose root is in `next`, lost 8 bits to cancellation.
 */
static bool has_cancelled(const iterate *x, sb_array root) {
    const sb_array terms = sb_product(x->w, root, root);
    for (int64_t k = 0; k < sb_count(terms); k++)
        if (k % (x->n + 1) && terms.re[k] / x->one > 0x1p8 * magnitude(x->y.high, k) + 0x1p-900)
            return true;
    return false;
}

/* ---- The series and its squares ---- */

/* Y = T - I, by Horner's rule in the highest power (Paterson and Stockmeyer). */
static void sum_series(iterate *x, int squarings) {
    const int64_t n = x->n, count = n * n;
    const sb_twofold powers = zeros(x, x->parts * count, POWERS), a = x->problem->a;
    const sb_twofold sums = zeros(x, x->parts * count, POWERS), weights = zeros(x, POWERS, POWERS);
    if (!sb_ok(&x->w->run))
        return;
    const sb_twofold first = matrix_in(x, powers, 0), last = matrix_in(x, powers, POWERS - 1);
    for (int64_t j = 0; j < n && sb_poll(&x->w->run, n); j++)
        for (int64_t i = 0, at = j * n; i < n; i++, at++) {
            const int64_t shift = (int64_t)(x->unit[j] - x->unit[i]) + HEADROOM - squarings;
            sb_set(first.high, at, sb_shifted(sb_get(a.high, at), shift));
            if (a.low.re && first.low.re)
                first.low.re[at] = sb_ldexp(a.low.re[at], shift);
        }
    double factorial = 1;
    for (int k = 0; k < DEGREE; k++) {
        const double inverse = weights.high.re[k] = 1 / (factorial *= k + 1);
        const double near_one = inverse * factorial;
        if (weights.low.re)
            weights.low.re[k] =
                (1 - near_one - sb_product_error(inverse, factorial, near_one, SB_FUSED)) * inverse;
    }
    for (int k = 1; k < POWERS; k++)
        sb_add_product(x->w, 1 / x->one, matrix_in(x, powers, k - 1), first,
                       matrix_in(x, powers, k));
    sb_add_product(x->w, 1, powers, weights, sums);
    for (int k = POWERS - 1; k > 0; k--)
        sb_add_product(x->w, 1 / x->one, matrix_in(x, sums, k), last, matrix_in(x, sums, k - 1));
    x->y = matrix_in(x, sums, 0);
    x->next = matrix_in(x, sums, 1);
    for (int64_t i = 0; i < n; i++)
        x->apart[i] = 1;
}

static void join_one(iterate *x, int64_t i) {
    add_to_entry(x->y, i * (x->n + 1), x->apart[i] * x->one);
    x->apart[i] = 0;
}

/* (Y + D)^2 = (Y^2 + DY + YD) + D^2. An entry that has decayed would lose digits beside its 1. */
static void square(iterate *x) {
    const int64_t n = x->n;
    const sb_twofold y = x->y, next = x->next;
    for (int64_t i = 0; i < n; i++) {
        const sb_complex z = diagonal(x, i);
        if (sb_magnitude(z) < x->one / 2)
            join_one(x, i);
    }
    for (int64_t j = 0, at = 0; j < x->parts * n; j++, at += n) {
        const double *apart = x->apart, own = apart[j < n ? j : j - n];
        for (int64_t i = 0; i < n; i++)
            next.high.re[at + i] = (apart[i] + own) * y.high.re[at + i];
        for (int64_t i = 0; i < n && y.low.re; i++)
            next.low.re[at + i] = (apart[i] + own) * y.low.re[at + i];
    }
    if (x->error.re)
        memset(next.size.re, 0, (size_t)(n * n) * sizeof(double));
    sb_add_product(x->w, 1 / x->one, y, y, next);
    if (x->error.re)
        propagate_error(x);
    x->y = next;
    x->next = y;
}

/* What squaring doubles in a generator is the error of a column's sum, which is known to be 1. */
static void restore_sums(iterate *x) {
    const int64_t n = x->n;
    const sb_pool mark = x->w->pool;
    const sb_twofold y = x->y, ones = zeros(x, 1, n), excess = zeros(x, 1, n);
    for (int64_t j = 0; j < n && sb_ok(&x->w->run); j++) {
        ones.high.re[j] = 1;
        excess.high.re[j] = (x->apart[j] - 1) * x->one;
    }
    sb_add_product(x->w, 1, ones, y, excess);
    for (int64_t j = 0; j < n && sb_ok(&x->w->run); j++) {
        const double share = excess.high.re[j] / x->one, *high = y.high.re + j * n;
        double *least = (y.low.re ? y.low.re : y.high.re) + j * n;
        for (int64_t i = 0; i < n; i++)
            least[i] -= share * high[i];
        least[j] -= x->apart[j] * excess.high.re[j];
    }
    sb_release_to(&x->w->pool, &mark);
}

/* Squaring doubles the error of exp(z) for an isolated eigenvalue z, which can be had afresh. */
static void renew_isolated(iterate *x, int squarings_left) {
    for (int64_t i = 0, at = 0; i < x->n; i++, at += x->n + 1) {
        if (!x->problem->is_isolated[i])
            continue;
        const sb_complex z = sb_shifted(sb_get(x->problem->a.high, at), -squarings_left);
        if (sb_abs(z) < (x->y.low.re ? 0x1p48 : 1))
            continue;
        const double root = exp(z.re / 2), size = root * x->one * root;
        sb_set(x->y.high, at, (sb_complex){size * cos(z.im), size * sin(z.im)});
        const sb_array errors[] = {x->y.low, x->error};
        for (int k = 0; k < 2 && errors[k].re; k++)
            sb_set(errors[k], at, (sb_complex){0, 0});
        x->apart[i] = 0;
    }
}

/* The series' relative error in an entry is about norm * (norm / 2^s)^16 / 17!. It is brought under
 * 2^-56 norm in double precision, and in twofold under 2^-58 or to where rounding is larger. */
static int count_squarings(const sb_exponent *p) {
    const double spare =
        p->precision == SB_IN_DOUBLE ? 0.5 : sb_min((10 + p->log2_norm) / (double)DEGREE, 4);
    return (int)ceil(p->log2_norm + spare);
}

/* X in the caller's units, in place. */
static void finish(iterate *x) {
    const sb_array y = x->y.high;
    const double headroom = logb(x->one);
    for (int64_t j = 0; j < x->n && sb_poll(&x->w->run, x->n); j++) {
        join_one(x, j);
        for (int64_t i = 0, at = j * x->n; i < x->n; i++, at++) {
            const int64_t shift = (int64_t)(x->unit[i] - x->unit[j] - headroom);
            if (x->y.low.re) /* restore_sums leaves it too large to drop */
                y.re[at] += x->y.low.re[at];
            sb_set(y, at, sb_shifted(sb_get(y, at), shift));
        }
    }
}

sb_exponential sb_taylor_exponential(sb_work *w, const sb_exponent *p) {
    const int64_t n = p->a.high.rows;
    iterate x = {w, p, n, p->a.high.im ? 2 : 1, .one = sb_ldexp(1, HEADROOM)};
    sb_exponential result = {0};
    x.apart = SB_TAKE(&w->pool, double, n);
    x.unit = SB_TAKE_ZEROED(&w->pool, double, n);
    if (!sb_allocated(&w->run, &w->pool))
        return result;
    int left = count_squarings(p);
    if (p->block && logb(sb_largest(p->a.high)) > left)
        choose_units(&x, left);
    sum_series(&x, left);
    if (p->precision == SB_TRACKED) {
        x.error = sb_zeros(w, n, n, x.parts == 2);
        x.y.size = x.next.size = sb_zeros(w, n, n, false);
    }
    for (double norm = 0; sb_ok(&w->run); left--) {
        if (p->conserves) {
            restore_sums(&x);
        } else {
            if (left > 0 && !rescale(&x))
                break;
            const double root = norm; /* a NaN, from an overflow in the last square, is ignored */
            norm = invariant_norm(&x);
            result.nonnormality = sb_max(root * (root / norm), result.nonnormality);
        }
        if (x.error.re && isfinite(sb_largest(x.y.high)))
            result.error = relative_error(&x);
        /* Once no digit is left, more squarings would only turn the error into zero or overflow. */
        if (result.error > 0.1 && left > 0)
            result.error = INFINITY;
        if (left == 0 || isinf(result.error))
            break;
        const sb_array root =
            left == 1 && p->is_checked ? sb_magnitudes(w, x.y.high) : (sb_array){0};
        for (int64_t i = 0; i < root.rows; i++)
            root.re[i * (n + 1)] = sb_abs(diagonal(&x, i));
        square(&x);
        result.cancels = root.re && has_cancelled(&x, root);
        if (p->is_isolated)
            renew_isolated(&x, left - 1);
    }
    if (sb_ok(&w->run))
        finish(&x);
    result.value = x.y.high;
    return result;
}
