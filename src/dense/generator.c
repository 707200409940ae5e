#include "generator.h"

#include "base/error_free.h"

sb_fault sb_generator_fault(sb_array a, bool by_rows, double tolerance) {
    for (int64_t j = 0, n = a.rows; j < n; j++) {
        double rates = 0; /* halved, so that a sum near the largest double does not overflow */
        for (int64_t i = 0; i < n; i++) {
            const sb_complex entry = sb_get(a, by_rows ? j + i * n : i + j * n);
            const char *cause = entry.im != 0            ? "an entry is not real"
                                : i != j && entry.re < 0 ? "a rate is negative"
                                                         : NULL;
            if (cause)
                return (sb_fault){cause, by_rows ? j : i, by_rows ? i : j};
            rates += i == j ? 0 : entry.re / 2;
        }
        const double miss = fabs(rates + a.re[j + j * n] / 2) - (double)n * 0x1p-1073;
        if (!(miss / tolerance <= rates && isfinite(rates)))
            return (sb_fault){"the diagonal entry is not minus the sum of the rates", j, j};
    }
    return (sb_fault){0};
}

/* Set the entry `at`, which is zero, so that its column sums to zero. Each pass of error-free sums
 * leaves the total as it is and moves more of it into the last term (Ogita, Rump and Oishi,
 * "Accurate sum and dot product", 2005). `terms` is room for a column. */
static void close_column(sb_twofold a, int64_t at, double *terms) {
    const int64_t n = a.high.rows;
    memcpy(terms, a.high.re + at / n * n, (size_t)n * sizeof *terms);
    double rest, rest_size;
    do {
        rest = rest_size = 0;
        for (int64_t i = 1; i < n; i++) {
            const double sum = terms[i - 1] + terms[i];
            terms[i - 1] = sb_sum_error(terms[i - 1], terms[i], sum);
            terms[i] = sum;
            rest += terms[i - 1];
            rest_size += fabs(terms[i - 1]);
        }
    } while (rest_size > (double)n * SB_UNIT * fabs(terms[n - 1]));
    const double sum = terms[n - 1] + rest;
    a.high.re[at] = -sum;
    a.low.re[at] = -sb_sum_error(terms[n - 1], rest, sum);
}

/* `a` in a matrix of order n, with its last row or its diagonal set so that the sums are zero. */
static sb_twofold closed(sb_work *w, sb_array a, int64_t n) {
    const sb_twofold q = {sb_zeros(w, n, n, false), sb_zeros(w, n, n, false), {0}};
    const sb_array terms = sb_zeros(w, n, 1, false);
    for (int64_t j = 0; j < a.columns && terms.re && sb_poll(&w->run, n); j++) {
        const int64_t at = (n > a.rows ? n - 1 : j) + j * n;
        memcpy(q.high.re + j * n, a.re + j * a.rows, (size_t)a.rows * sizeof(double));
        q.high.re[at] = 0;
        close_column(q, at, terms.re);
    }
    return q;
}

sb_twofold sb_generator_of_rates(sb_work *w, sb_array a) {
    return closed(w, a, a.rows);
}

sb_twofold sb_generator_with_sink(sb_work *w, sb_array a) {
    for (int64_t j = 0; j < a.columns; j++)
        for (int64_t i = 0; i < a.rows; i++)
            if (a.im || (i != j && a.re[i + j * a.rows] < 0))
                return (sb_twofold){0};
    const sb_twofold q = closed(w, a, a.rows + 1);
    for (int64_t j = 0; j < q.high.columns; j++)
        if (!(q.high.re[a.rows + j * q.high.rows] >= -1))
            return (sb_twofold){0};
    return q;
}
