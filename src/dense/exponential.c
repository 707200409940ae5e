/* Chooses, for each matrix, the cheapest arithmetic in which taylor.c gets it right.
 *
 * The caller's rows are the columns here, since the exponential commutes with transposition. */
#include "exponential.h"

#include "generator.h"
#include "taylor.h"

enum {
    SMALL_ORDER = 16,  /* up to it, twofold precision takes little longer than double */
    MIDDLE_ORDER = 32, /* up to it, twofold precision is used unless double loses next to nothing */
    CHECKED_ORDER = 200 /* up to it, entries between blocks that cancel get twofold precision */
};

/* The log2 of the rate at which states trade mass, from which squaring costs double precision too
 * many digits; and how much more twofold precision bears. */
enum { STIFF = 13, MORE_IN_TWOFOLD = 32 };

/* The bound on the error above which a precision gives way to the next. */
static double tolerated(sb_precision precision, int64_t n) {
    return precision == SB_IN_DOUBLE && n <= MIDDLE_ORDER ? 1e-13 : 1e-4;
}

/* Largest sums of a column's magnitudes, inside its block, each as log2(n + the sum). */
typedef struct {
    double all, coupled, off_diagonal; /* `coupled` leaves out the isolated eigenvalues */
    bool are_rates;                    /* nothing off the diagonal is negative or complex */
} norms;

static norms measure(sb_array a, const int64_t *block, const bool *is_isolated) {
    const double shrink = 0x1p-64; /* so that no sum overflows */
    const int64_t n = a.rows;
    norms found = {.are_rates = true};
    for (int64_t j = 0; j < n; j++) {
        double sum = 0;
        for (int64_t i = 0; i < n; i++) {
            const sb_complex z = sb_get(a, i + j * n);
            if (i != j && (!block || block[i] == block[j])) {
                sum += fabs(z.re) * shrink + fabs(z.im) * shrink;
                found.are_rates &= (z.re >= 0) & (z.im == 0);
            }
        }
        const sb_complex z = sb_get(a, j + j * n);
        found.off_diagonal = sb_max(found.off_diagonal, sum);
        sum += fabs(z.re) * shrink + fabs(z.im) * shrink;
        found.all = sb_max(found.all, sum);
        found.coupled = sb_max(found.coupled, is_isolated && is_isolated[j] ? 0 : sum);
    }
    found.all = log2(found.all + (double)n * shrink) + 64;
    found.coupled = log2(found.coupled + (double)n * shrink) + 64;
    found.off_diagonal = log2(found.off_diagonal + (double)n * shrink) + 64;
    return found;
}

/* Real values are only viewed, and must stay as they are. */
static sb_array array_of(sb_work *w, const double *values, int64_t n, bool is_complex) {
    return is_complex ? sb_unpack(w, values, n, n, true) : (sb_array){n, n, (double *)values, NULL};
}

/* Balancing tells how few squarings will do, and in which units to measure. `values` holds p->a. */
static norms balance(sb_work *w, const double *values, bool is_complex, sb_exponent *p) {
    const int64_t n = p->a.high.rows;
    double *log2_scale = SB_TAKE(&w->pool, double, n);
    int64_t *block = SB_TAKE(&w->pool, int64_t, n), *size = SB_TAKE_ZEROED(&w->pool, int64_t, n);
    bool *is_isolated = SB_TAKE(&w->pool, bool, n);
    const sb_pool mark = w->pool;
    double *b = SB_TAKE(&w->pool, double, n *n << is_complex);
    if (!sb_allocated(&w->run, &w->pool))
        return (norms){0};
    const strictbal_matrix a =
        strictbal_dense(is_complex ? STRICTBAL_COMPLEX128 : STRICTBAL_FLOAT64,
                        STRICTBAL_COLUMN_MAJOR, n, values, n);
    strictbal_options options = strictbal_default_options();
    options.eps = 1;
    options.interrupted = w->run.options.interrupted;
    options.context = w->run.options.context;
    const strictbal_status status = strictbal_balance(&a, b, log2_scale, block, &options, NULL);
    if (status != STRICTBAL_OK) {
        sb_fail(&w->run, status, -1, -1);
        return (norms){0};
    }
    for (int64_t i = 0; i < n; i++)
        size[block[i]]++;
    for (int64_t i = 0; i < n; i++)
        is_isolated[i] = size[block[i]] == 1;
    p->log2_scale = log2_scale;
    p->block = block;
    p->is_isolated = is_isolated;
    p->is_checked = size[0] < n && n <= CHECKED_ORDER;
    const norms found = measure(array_of(w, b, n, is_complex), block, is_isolated);
    sb_release_to(&w->pool, &mark);
    return found;
}

/* The leading block of order n of a generator's exponential; empty if q is. */
static sb_array of_generator(sb_work *w, sb_twofold q, int64_t n, bool transposed) {
    if (!q.high.re || !sb_ok(&w->run))
        return (sb_array){0};
    const sb_exponent p = {.a = q,
                           .precision = n <= SMALL_ORDER ? SB_IN_TWOFOLD : SB_IN_DOUBLE,
                           .log2_norm = measure(q.high, NULL, NULL).all,
                           .conserves = true};
    const sb_array x = sb_select(w, sb_taylor_exponential(w, &p).value, NULL, n, NULL, n);
    return transposed ? sb_transpose(w, x, false) : x;
}

static sb_array of_any_matrix(sb_work *w, sb_array a, const double *values, bool is_complex,
                              double *error) {
    const int64_t n = a.rows;
    sb_exponent p = {.a.high = a, .precision = n <= SMALL_ORDER ? SB_IN_TWOFOLD : SB_IN_DOUBLE};
    norms norm = n <= SMALL_ORDER ? measure(a, NULL, NULL) : (norms){.all = INFINITY};
    if (norm.all >
        (double)STIFF) /* below it, the squarings that balancing saves are not worth its time */
        norm = balance(w, values, is_complex, &p);
    if (norm.are_rates &&
        norm.off_diagonal > (double)(STIFF + (n <= SMALL_ORDER) * MORE_IN_TWOFOLD)) {
        sb_array x = of_generator(w, sb_generator_with_sink(w, a), n, false);
        if (!x.re)
            x = of_generator(w, sb_generator_with_sink(w, sb_transpose(w, a, false)), n, true);
        if (x.re)
            return x;
        p.precision = SB_IN_TWOFOLD;
    }
    for (double nonnormality = 1; sb_ok(&w->run); p.precision++) {
        /* A rounding of size |X|^2 is doubled by each later squaring, and can be magnified by the
         * factors on both of its sides. */
        const double unit = p.precision == SB_IN_DOUBLE ? SB_UNIT : SB_UNIT * SB_UNIT;
        const double if_normal = unit * exp2(norm.coupled);
        if (p.precision != SB_TRACKED &&
            if_normal * pow(nonnormality, 3) > tolerated(p.precision, n))
            continue;
        if (p.precision == SB_TRACKED && !p.block)
            norm = balance(w, values, is_complex, &p);
        p.log2_norm = norm.all;
        p.is_checked &= p.precision == SB_IN_DOUBLE;
        const sb_pool mark = w->pool;
        const sb_exponential x = sb_taylor_exponential(w, &p);
        nonnormality = sb_max(x.nonnormality / sqrt((double)n), 1);
        if (p.precision == SB_TRACKED ||
            (!x.cancels && if_normal * pow(nonnormality, 3) <= tolerated(p.precision, n))) {
            *error = sb_max(*error, x.error);
            return x.value;
        }
        sb_release_to(&w->pool, &mark);
    }
    return (sb_array){0};
}

/* How far the sums of x are from 1, if `a` is a generator but for the rounding of its diagonal. */
static double drift(sb_array a, sb_array x, bool by_rows, double tolerance) {
    double most = 0;
    if (sb_generator_fault(a, by_rows, tolerance).cause)
        return 0;
    for (int64_t j = 0, n = x.rows; j < n; j++) {
        double sum = -1;
        for (int64_t i = 0; i < n; i++)
            sum += x.re[by_rows ? j + i * n : i + j * n];
        most = isnan(sum) ? INFINITY : sb_max(most, fabs(sum));
    }
    return most;
}

static void exponentiate(sb_work *w, sb_exponent_stack *s, const double *values, double *out) {
    const double tolerance = 2 * (double)(s->n + 1) * s->unit;
    sb_array a = array_of(w, values, s->n, s->is_complex), x;
    if (!sb_ok(&w->run))
        return;
    a = sb_real_if_possible(a);
    if (s->sums == SB_ANY_MATRIX) {
        x = of_any_matrix(w, a, values, s->is_complex, &s->error);
        for (int by_rows = 0; by_rows < 2 && sb_ok(&w->run); by_rows++)
            s->drift = sb_max(s->drift, drift(a, x, by_rows, tolerance));
    } else {
        const bool transposed = s->sums == SB_COLUMNS_SUM_TO_ZERO;
        const sb_fault fault = sb_generator_fault(a, transposed, tolerance);
        if (fault.cause) {
            sb_refuse(&w->run, fault.cause);
            w->run.report.row = fault.column;
            w->run.report.column = fault.row;
        }
        const sb_twofold q = sb_generator_of_rates(w, transposed ? sb_transpose(w, a, false) : a);
        x = of_generator(w, q, s->n, transposed);
    }
    if (sb_ok(&w->run))
        sb_pack(x, out, s->is_complex);
}

strictbal_status sb_exponentials(sb_exponent_stack *s, const strictbal_lapack *lapack,
                                 const strictbal_options *options, strictbal_report *report) {
    SB_POOL_WITH_ROOM(pool, 1 << 14);
    sb_work w = {sb_run_begin(options, report), pool, lapack};
    const int64_t size = s->n * s->n << !!s->is_complex;
    s->error = s->drift = 0;
    for (int64_t k = 0; size && k < s->count && sb_ok(&w.run); k++) {
        s->at = k;
        exponentiate(&w, s, s->values + k * size, s->out + k * size);
        sb_release_to(&w.pool, &pool);
    }
    return sb_run_end(&w.run, report);
}
