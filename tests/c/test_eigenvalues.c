/* strictbal_eigenvalues on the system's LAPACK: its values and radii, the steps of its proof
 * against quadruple precision, and every allocation and poll failed in turn. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "dense/eigenvalues.h"
#include "dense/enclose.h"
#include "dense/lapack.h"
#include "faults.h"

void dgemm_(void), dgesv_(void), zgesv_(void), dgeev_(void), zgeev_(void), dggev_(void),
    zggev_(void);

static const strictbal_lapack LAPACK = {sizeof LAPACK, dgemm_, dgesv_, zgesv_,
                                        dgeev_,        zgeev_, dggev_, zggev_};

__extension__ typedef _Float128 quad;

enum { MOST = 44 };

static strictbal_matrix square(int n, const double *values) {
    return strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, n, values, n);
}

/* tridiag(2^20, 0, 2^-20) has the eigenvalues 2 cos(k pi / (n + 1)). */
static void test_a_matrix_in_bad_units_has_its_eigenvalues_within_small_radii(void) {
    static double a[MOST * MOST], values[2 * MOST], radii[MOST];
    for (int i = 0; i + 1 < MOST; i++)
        a[i * MOST + i + 1] = 0x1p-20, a[(i + 1) * MOST + i] = 0x1p20;
    const strictbal_matrix m = square(MOST, a);
    CHECK(strictbal_eigenvalues(&m, NULL, &LAPACK, values, radii, NULL, NULL) == STRICTBAL_OK);
    for (int k = 1; k <= MOST; k++) {
        int found = 0;
        for (int j = 0; j < MOST; j++)
            found +=
                fabsl(values[2 * j] - 2 * cosl(k * acosl(-1) / (MOST + 1))) <= radii[j] + 1e-18L &&
                values[2 * j + 1] == 0 && radii[j] < 1e-15;
        CHECK(found == 1);
    }
}

/* [[1, 1], [1, 0]] - lambda diag(1, 0) has the determinant -1, and the last block has 3 / 2. */
static void test_a_sparse_pencil_in_single_precision_has_its_infinities(void) {
    const float a[] = {1, 1, 1, 3}, b[] = {1, 0, 0, 0, 0, 0, 0, 0, 2};
    const int32_t offsets[] = {0, 2, 3, 4}, indices[] = {0, 1, 0, 2};
    const strictbal_matrix p =
        strictbal_sparse(STRICTBAL_FLOAT32, STRICTBAL_COLUMN_MAJOR, 3, 4, a, 32, offsets, indices);
    const strictbal_matrix q = strictbal_dense(STRICTBAL_FLOAT32, STRICTBAL_COLUMN_MAJOR, 3, b, 3);
    double values[6], radii[3];
    CHECK(strictbal_eigenvalues(&p, &q, &LAPACK, values, radii, NULL, NULL) == STRICTBAL_OK);
    CHECK(isinf(values[0]) && isinf(values[2]) && values[4] == 1.5 && values[5] == 0);
    CHECK(isinf(radii[0]) && isinf(radii[1]) && radii[2] < 1e-15);
}

static void test_bad_arguments_are_refused(void) {
    const double a[] = {1, 2, NAN, 4};
    const strictbal_matrix bad = square(2, a), one = square(1, a), none = square(0, a);
    strictbal_lapack lacking = LAPACK;
    lacking.dggev = NULL;
    double values[4];
    strictbal_report report = strictbal_empty_report();
    CHECK(strictbal_eigenvalues(&bad, NULL, &LAPACK, values, NULL, NULL, &report) ==
          STRICTBAL_NOT_FINITE);
    CHECK(report.row == 1 && report.column == 0);
    CHECK(strictbal_eigenvalues(NULL, NULL, &LAPACK, values, NULL, NULL, NULL) ==
          STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_eigenvalues(&one, NULL, NULL, values, NULL, NULL, NULL) ==
          STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_eigenvalues(&one, NULL, &LAPACK, NULL, NULL, NULL, NULL) ==
          STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_eigenvalues(&one, &none, &LAPACK, values, NULL, NULL, NULL) ==
          STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_eigenvalues(&one, &one, &lacking, values, NULL, NULL, NULL) ==
          STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_eigenvalues(&one, NULL, &lacking, values, NULL, NULL, NULL) == STRICTBAL_OK);
    CHECK(strictbal_eigenvalues(&none, NULL, &LAPACK, NULL, NULL, NULL, NULL) == STRICTBAL_OK);
}

enum { N = 5 };

/* E = inv(Z) R for a real basis, by Gauss and Jordan. A is taken at a corner of its ball. */
static void exact_remainder(const sb_eigenproblem *p, const sb_enclosure *c, quad m[N][2 * N]) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            quad side[2] = {0, sb_is_pencil(p) ? 0 : c->x.re[i + j * N]};
            for (int k = 0; k < N; k++) {
                const double doubt = p->a.doubt.re ? p->a.doubt.re[i + k * N] : 0;
                side[0] += ((quad)p->a.high.re[i + k * N] + doubt) * c->x.re[k + j * N];
                side[1] += sb_is_pencil(p) ? (quad)p->b.high.re[i + k * N] * c->x.re[k + j * N] : 0;
            }
            m[i][j] = side[!c->discs[j].reciprocal];
            m[i][N + j] = side[c->discs[j].reciprocal] - c->t[j].re * m[i][j];
        }
    for (int k = 0; k < N; k++) {
        for (int i = k + 1; i < N; i++)
            for (int j = 2 * N - 1; j >= k && fabs((double)m[i][k]) > fabs((double)m[k][k]); j--) {
                const quad kept = m[i][j];
                m[i][j] = m[k][j], m[k][j] = kept;
            }
        for (int j = 2 * N - 1; j >= k; j--)
            m[k][j] /= m[k][k];
        for (int i = 0; i < N; i++)
            for (int j = 2 * N - 1; j >= k && i != k; j--)
                m[i][j] -= m[i][k] * m[k][j];
    }
}

/* The radii have room to spare, so they alone would not show a missing rounding error. */
static void test_the_remainder_is_within_its_bound_in_every_entry(void) {
    int checked = 0;
    for (int seed = 0; seed < 3000; seed++) {
        snprintf(check_subject, sizeof check_subject, "seed %d", seed);
        sb_work work = {sb_run_begin(NULL, NULL), {0}, &LAPACK}, *w = &work;
        sb_eigenproblem p = {.a.high = sb_zeros(w, N, N, false)};
        p.b.high = seed % 2 ? sb_zeros(w, N, N, false) : p.b.high;
        p.a.doubt = seed % 5 ? p.a.doubt : sb_zeros(w, N, N, false);
        for (int at = 0; at < N * N; at++) { /* symmetric or nearly triangular, for real values */
            const int i = at % N, j = at / N, key = seed * 64 + (i < j ? i + j * N : j + i * N);
            const double size = exp2(-(seed % 7) * (i + j)) * (seed % 3 || i <= j ? 1 : 0x1p-30);
            p.a.high.re[at] = sb_noise(key) * size;
            if (p.b.high.re)
                p.b.high.re[at] =
                    (i == j ? 1 : sb_noise(key + 32) / 8) * exp2(-(seed % 4) * (i + j));
            if (p.a.doubt.re)
                p.a.doubt.re[at] = 0x1p-90 * size;
        }
        const sb_eigensystem e = sb_geev(w, p.a.high, p.b.high, true, false);
        sb_enclosure c = sb_new_enclosure(w, N);
        for (int at = 0; at < N * N && seed % 11 == 0; at++) /* a poor basis has a large defect */
            e.right.re[at] = sb_noise(seed + at % N) + 0x1p-40 * e.right.re[at];
        sb_enclose(w, &p, e.alpha, e.beta, e.right, &c);
        if (c.doubt.re && !c.e.im) {
            quad m[N][2 * N];
            exact_remainder(&p, &c, m);
            for (int at = 0; at < N * N; at++)
                CHECK(fabs((double)(m[at % N][N + at / N] - c.e.re[at])) <= c.doubt.re[at]);
            checked++;
        }
        sb_release(&w->pool);
    }
    CHECK(checked > 2500);
}

/* Whether the values from k on pair off with the discs that are not `used`. */
static bool pair_off(const sb_disc *discs, sb_eigensystem e, int k, unsigned used) {
    for (int j = 0; k < e.alpha.rows && j < e.alpha.rows; j++) {
        const sb_complex top = sb_get(e.alpha, k), bottom = sb_get(e.beta, k);
        const sb_complex z = discs[j].reciprocal ? sb_over(bottom, top) : sb_over(top, bottom);
        const bool is_inside = isinf(discs[j].radius) ||
                               sb_abs(sb_minus(z, discs[j].centre)) <= discs[j].radius + 1e-13;
        if (!(used >> j & 1) && is_inside && pair_off(discs, e, k + 1, used | 1u << j))
            return true;
    }
    return k == e.alpha.rows;
}

static void test_the_discs_hold_for_matrices_on_the_edge_of_the_bound(void) {
    int finite = 0;
    for (int seed = 0; seed < 4000; seed++) {
        snprintf(check_subject, sizeof check_subject, "seed %d", seed);
        sb_work work = {sb_run_begin(NULL, NULL), {0}, &LAPACK}, *w = &work;
        const int n = 2 + seed % 5;
        const sb_array bound = sb_zeros(w, n, n, false), a = sb_identity(w, n),
                       b = sb_identity(w, n);
        sb_disc discs[6];
        int64_t labels[6];
        for (int j = 0; j < n; j++) {
            const int key = seed * 256 + j * 32;
            discs[j] =
                (sb_disc){{round(5 * sb_noise(key)) / 4, 0}, 0, seed % 2 && sb_noise(key + 1) > 0};
            for (int i = 0, at = j * n; i < n; i++, at++) {
                bound.re[at] = exp2(round(7 * sb_noise(key + 2 + i)) - 8 - seed % 3);
                const double sign = seed % 4 < 2 || sb_noise(key + 10 + i) > 0 ? 1 : -1;
                (discs[j].reciprocal ? b : a).re[at] =
                    (i == j ? discs[j].centre.re : 0) + sign * bound.re[at];
            }
        }
        sb_find_radii(w, bound, discs, labels);
        CHECK(pair_off(discs, sb_geev(w, a, b, false, false), 0, 0));
        finite += isfinite(discs[0].radius) != 0;
        sb_release(&w->pool);
    }
    CHECK(finite > 3000);
}

/* Between them these take every stage. */
static const struct {
    int n, is_pencil;
    double a[16], b[16];
} EXAMPLES[] = {
    {2, 0, {1, 2, -3, 1}, {0}},
    {3, 0, {1, 1e-9, 1e-30, 1e9, 1e-20, 1, 0, 1e-40, 1e-33}, {0}},
    {3, 0, {2, 256, 1, 0x1p-8, 2, 0x1p-8, 1, 256, 2}, {0}},
    {4, 0, {0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, -3e6, 1e-15}, {0}},
    {3, 0, {1, 1, 0, 1, 0, 1, -1, 0, 2}, {0}},
    {4,
     1,
     {-1, -4, 2, 1, 4, -12, 14, 2, 2, -14, -17, 0.5, 3, -2.5, 4, 0},
     {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}},
    {3, 1, {1, 2, 3, 2, 4, 6, 1, 0, 5}, {3, 1, 4, 6, 2, 8, 1, 1, 0}},
    {2, 1, {1, 1, 1, 1}, {2, 2, 2, 2}},
    {3, 1, {0, 1, 0, 0, 0, 1, -1e-60, 1, -1e-15}, {1, 0, 0, 0, 1, 0, 0, 0, 1e-90}},
};

static long polls, interrupted_at, allocations;

static int interrupted(void *context) {
    (void)context;
    return ++polls == interrupted_at;
}

static strictbal_status run(int k, long failing, long poll, double *out) {
    const strictbal_matrix a = square(EXAMPLES[k].n, EXAMPLES[k].a),
                           b = square(EXAMPLES[k].n, EXAMPLES[k].b);
    strictbal_options options = strictbal_default_options();
    options.interrupted = interrupted;
    sb_eigen_task task = {.values = out, .radii = out + 8, .left = out + 16, .right = out + 48};
    polls = 0, interrupted_at = poll;
    faults_begin(failing, (int)(failing + poll) % 2 ? 0xff : 0);
    const strictbal_status status = sb_solve_eigenproblem(&a, EXAMPLES[k].is_pencil ? &b : NULL,
                                                          &LAPACK, &task, &options, NULL);
    allocations = faults_end();
    CHECK(faults_leaked() == 0);
    return status;
}

static void test_any_allocation_or_poll_may_fail(void) {
    for (int k = 0; k < COUNT(EXAMPLES); k++) {
        double first[80] = {0}, again[80] = {0};
        snprintf(check_subject, sizeof check_subject, "example %d", k);
        CHECK(run(k, 0, 0, first) == STRICTBAL_OK);
        const long all_allocations = allocations, all_polls = polls;
        CHECK(run(k, 0, -1, again) == STRICTBAL_OK && memcmp(first, again, sizeof first) == 0);
        for (long at = 1; at <= all_allocations; at++)
            CHECK(run(k, at, 0, again) == STRICTBAL_NO_MEMORY);
        for (long at = 1; at <= all_polls; at++)
            CHECK(run(k, 0, at, again) == STRICTBAL_INTERRUPTED);
    }
}

int main(void) {
    RUN(test_a_matrix_in_bad_units_has_its_eigenvalues_within_small_radii);
    RUN(test_a_sparse_pencil_in_single_precision_has_its_infinities);
    RUN(test_bad_arguments_are_refused);
    RUN(test_the_remainder_is_within_its_bound_in_every_entry);
    RUN(test_the_discs_hold_for_matrices_on_the_edge_of_the_bound);
    RUN(test_any_allocation_or_poll_may_fail);
}
