/* exp(A) = T(A / 2^s)^(2^s), where T is Taylor's polynomial. docs/exponential.md has the reasons.
 *
 * A complex row is a real row of twice the length, with the parts in turn. */
#include "exponential.h"

#include <math.h>
#include <string.h>

#include "base/run.h"
#include "rows.h"

enum { POWERS = 4, DEGREE = POWERS * POWERS };

typedef sb_extended_row matrix; /* its rows, one after another */

typedef struct {
    sb_run *run;
    int64_t n, parts, width, length; /* width = n * parts numbers in a row, padded to length */
    matrix power[POWERS];            /* of A / 2^s, from the first */
    matrix y, next;                  /* the exponential so far is y + diag(apart) */
    matrix turned;                   /* i times a product's right factor */
    sb_extended_row spare;
    bool *apart;
    sb_row_term *terms; /* of the row that is being put together */
    int64_t term_count;
    double *balanced, *log2_scale;
    int64_t *block;
} workspace;

static const sb_extended ZERO = {0, 0, SB_ZERO_EXPONENT}, ONE = {0.5, 0, 1};

static sb_extended extended(double x, int exponent) {
    int own;
    double high = frexp(x, &own);
    return x == 0 ? ZERO : (sb_extended){high, 0, own + exponent};
}

static sb_extended inverse_factorial(int k) {
    double factorial = 1;
    while (k > 1)
        factorial *= k--;
    sb_extended x = extended(1 / factorial, 0);
    x.low = fma(-1 / factorial, factorial, 1) * x.high;
    return x;
}

static sb_extended get(matrix m, int64_t at) {
    return (sb_extended){m.high[at], m.low[at], m.exponent[at]};
}

static void set(matrix m, int64_t at, sb_extended x) {
    m.high[at] = x.high;
    m.low[at] = x.low;
    m.exponent[at] = x.exponent;
}

static double rounded(matrix m, int64_t at) {
    return m.high[at] == 0 ? 0 : ldexp(m.high[at], m.exponent[at]);
}

static sb_extended_row row(const workspace *w, matrix m, int64_t i) {
    int64_t at = i * w->length;
    return (sb_extended_row){m.high + at, m.low + at, m.exponent + at};
}

static int64_t diagonal(const workspace *w, int64_t i) {
    return i * (w->length + w->parts);
}

static void add_term(workspace *w, sb_extended factor, sb_extended_row term) {
    if (factor.high != 0)
        w->terms[w->term_count++] = (sb_row_term){factor, term};
}

static void store_terms(workspace *w, matrix m, int64_t i) {
    if (sb_ok(w->run) && sb_poll(w->run, w->term_count * w->length))
        sb_combine_rows(w->terms, w->term_count, w->length, row(w, m, i));
    w->term_count = 0;
}

static void prepare_right_factor(workspace *w, matrix right) {
    for (int64_t at = 0; w->parts == 2 && at < w->n * w->length; at += 2) {
        sb_extended x = get(right, at + 1);
        set(w->turned, at, (sb_extended){-x.high, -x.low, x.exponent});
        set(w->turned, at + 1, get(right, at));
    }
}

/* Row i of left * right, where `right` has been prepared. */
static void add_product(workspace *w, matrix left, matrix right, int64_t i) {
    for (int64_t k = 0, at = i * w->length; k < w->n; k++) {
        add_term(w, get(left, at++), row(w, right, k));
        if (w->parts == 2)
            add_term(w, get(left, at++), row(w, w->turned, k));
    }
}

static void advance(workspace *w) {
    matrix old = w->y;
    w->y = w->next;
    w->next = old;
}

/* y = T - I, by Horner's rule in the highest power (Paterson and Stockmeyer). */
static void sum_series(workspace *w, const sb_extended *coefficient) {
    prepare_right_factor(w, w->power[0]);
    for (int k = 1; k < POWERS; k++)
        for (int64_t i = 0; i < w->n; i++) {
            add_product(w, w->power[k - 1], w->power[0], i);
            store_terms(w, w->power[k], i);
        }
    prepare_right_factor(w, w->power[POWERS - 1]);
    for (int first = DEGREE - POWERS; first >= 0; first -= POWERS) {
        for (int64_t i = 0; i < w->n; i++) {
            if (first < DEGREE - POWERS)
                add_product(w, w->y, w->power[POWERS - 1], i);
            for (int k = POWERS - 1; k >= 0; k--)
                add_term(w, coefficient[first + k], row(w, w->power[k], i));
            store_terms(w, w->next, i);
        }
        advance(w);
    }
}

/* Move the 1 that is kept apart from diagonal entry i into y. */
static void join_one(workspace *w, int64_t i) {
    for (int64_t j = 0; j < w->length; j++)
        set(w->spare, j, j == i * w->parts ? ONE : ZERO);
    add_term(w, ONE, w->spare);
    add_term(w, ONE, row(w, w->y, i));
    store_terms(w, w->next, i);
    set(w->y, diagonal(w, i), get(w->next, diagonal(w, i)));
    w->apart[i] = false;
}

/* (Y + D)^2 = (Y^2 + DY + YD) + D. Keeping a 1 apart saves the digits of a slow rate beside it,
 * and would cost those of an entry that has decayed. */
static void square(workspace *w) {
    for (int64_t i = 0; i < w->n; i++)
        if (w->apart[i] && fabs(1 + rounded(w->y, diagonal(w, i))) < 0x1p-8)
            join_one(w, i);
    prepare_right_factor(w, w->y);
    for (int64_t i = 0; i < w->n; i++) {
        for (int64_t k = 0, j = 0; k < w->n; k++) {
            int ones = w->apart[i] + w->apart[k];
            for (int64_t part = 0; part < w->parts; part++, j++) {
                sb_extended x = get(w->y, i * w->length + j);
                x.exponent += ones - 1;
                set(w->spare, j, ones ? x : ZERO);
            }
        }
        add_product(w, w->y, w->y, i);
        add_term(w, ONE, w->spare);
        store_terms(w, w->next, i);
    }
    advance(w);
}

/* Whether the last squaring changed nothing beyond its rounding, which more would only magnify. */
static bool has_settled(const workspace *w) {
    for (int64_t at = 0; at < w->n * w->length; at++) {
        sb_extended x = get(w->y, at), old = get(w->next, at);
        int gap = old.exponent - x.exponent;
        if (gap < -1 || gap > 1 ||
            fabs((ldexp(old.high, gap) - x.high) + (ldexp(old.low, gap) - x.low)) > 0x1p-90)
            return false;
    }
    return true;
}

/* A bound on log2(n + the spectral radius of |A|), from the rows' sums inside the blocks. */
static double log2_reach(const workspace *w, const double *a) {
    const double shrink = 0x1p-64; /* so that no sum overflows */
    double most = 0;
    for (int64_t i = 0; i < w->n; i++) {
        double sum = (double)w->n * shrink;
        for (int64_t k = 0; k < w->n; k++, a += w->parts)
            if (w->block[i] == w->block[k])
                sum += fabs(a[0]) * shrink + (w->parts == 2 ? fabs(a[1]) * shrink : 0);
        most = fmax(most, sum);
    }
    return log2(most) + 64;
}

/* The series' relative error in an entry is about reach * (reach / 2^s)^16 / 17!. It is brought
 * under 2^-64, or to where rounding is larger. Balancing serves only to save squarings. */
static int count_squarings(workspace *w, const strictbal_matrix *a) {
    memset(w->block, 0, (size_t)w->n * sizeof *w->block);
    double reach = log2_reach(w, a->values);
    if (reach > 12) {
        strictbal_options options = w->run->options;
        options.eps = 1;
        strictbal_status status =
            strictbal_balance(a, w->balanced, w->log2_scale, w->block, &options, NULL);
        if (status != STRICTBAL_OK)
            return sb_fail(w->run, status, -1, -1);
        reach = fmin(reach, log2_reach(w, w->balanced));
    }
    return (int)ceil(reach + fmin(1 + reach / (double)DEGREE, 4));
}

static bool is_isolated(const workspace *w, int64_t i) {
    for (int64_t k = 0; k < w->n; k++)
        if (k != i && w->block[k] == w->block[i])
            return false;
    return true;
}

/* Squaring doubles the error of an angle. An isolated eigenvalue's can be had afresh. */
static void renew_phases(workspace *w, const double *a, int squarings_left) {
    for (int64_t i = 0; w->parts == 2 && i < w->n; i++) {
        const double *z = a + 2 * i * (w->n + 1);
        if (fabs(z[1]) < 0x1p48 || !is_isolated(w, i))
            continue;
        double angle = ldexp(z[1], -squarings_left);
        if (fabs(angle) < 0x1p48)
            continue;
        sb_extended root = extended(exp(fmin(ldexp(z[0], -squarings_left - 1), 709)), 0);
        double size = root.high * root.high;
        set(w->y, diagonal(w, i), extended(size * cos(angle), 2 * root.exponent));
        set(w->y, diagonal(w, i) + 1, extended(size * sin(angle), 2 * root.exponent));
        w->apart[i] = false;
    }
}

static void exponentiate(workspace *w, const strictbal_matrix *a, const sb_extended *coefficient,
                         double *out) {
    const double *values = a->values;
    int squarings = count_squarings(w, a);
    for (int64_t i = 0; i < w->n && sb_poll(w->run, w->width); i++) {
        w->apart[i] = true;
        for (int64_t j = 0; j < w->width; j++)
            set(w->power[0], i * w->length + j, extended(values[i * w->width + j], -squarings));
    }
    sum_series(w, coefficient);
    while (squarings-- > 0 && sb_ok(w->run)) {
        square(w);
        renew_phases(w, values, squarings);
        if (squarings > 32 && has_settled(w))
            break;
    }
    for (int64_t i = 0; i < w->n && sb_ok(w->run); i++) {
        if (w->apart[i])
            join_one(w, i);
        for (int64_t j = 0; j < w->width; j++)
            *out++ = rounded(w->y, i * w->length + j);
    }
}

/* Zeros, in one allocation: a small matrix would feel three. */
static matrix new_rows(workspace *w, sb_pool *pool, int64_t rows) {
    int64_t size = rows * w->length;
    double *room = sb_take(pool, size, 2 * sizeof(double) + sizeof(int32_t));
    if (!room)
        return (matrix){0};
    matrix m = {room, room + size, (int32_t *)(room + 2 * size)};
    for (int64_t at = 0; at < size; at += w->length)
        for (int64_t j = 0; j < w->length; j++)
            set(m, at + j, ZERO);
    sb_poll(w->run, size);
    return m;
}

static bool allocate(workspace *w, sb_pool *pool) {
    for (int k = 0; k < POWERS; k++)
        w->power[k] = new_rows(w, pool, w->n);
    w->y = new_rows(w, pool, w->n);
    w->next = new_rows(w, pool, w->n);
    if (w->parts == 2)
        w->turned = new_rows(w, pool, w->n);
    w->spare = new_rows(w, pool, 1);
    w->apart = SB_TAKE(pool, bool, w->n);
    w->terms = SB_TAKE(pool, sb_row_term, w->width + POWERS);
    w->balanced = SB_TAKE(pool, double, w->n * w->width);
    w->log2_scale = SB_TAKE(pool, double, w->n);
    w->block = SB_TAKE(pool, int64_t, w->n);
    return sb_allocated(w->run, pool);
}

strictbal_status sb_exponentials(const strictbal_matrix *a, int64_t count, double *out,
                                 const strictbal_options *options) {
    sb_run run = sb_run_begin(options, NULL);
    sb_pool pool = {0};
    workspace w = {.run = &run, .n = a->n, .parts = a->type == STRICTBAL_COMPLEX128 ? 2 : 1};
    w.width = w.n * w.parts;
    w.length = sb_padded(w.width);
    sb_extended coefficient[DEGREE];
    for (int k = 0; k < DEGREE; k++)
        coefficient[k] = inverse_factorial(k + 1);

    if (allocate(&w, &pool))
        for (int64_t k = 0, size = w.n * w.width; k < count && sb_ok(&run); k++) {
            strictbal_matrix one = *a;
            one.values = (const double *)a->values + k * size;
            exponentiate(&w, &one, coefficient, out + k * size);
        }
    sb_release(&pool);
    return sb_run_end(&run, NULL);
}
