/* The error bounds of product.h, against quadruple precision. There a product of doubles is exact,
 * and a sum of k of them errs by 2^-113 k of their magnitudes, far under the bounds. */
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "dense/product.h"

__extension__ typedef _Float128 quad;
void dgemm_(void);

static const strictbal_lapack LAPACK = {.size = sizeof LAPACK, .dgemm = dgemm_};

static quad quad_abs(quad x) {
    return x < 0 ? -x : x;
}

/* Its entries span `bits` bits, with one sign if that is 0, and lie in a band if it is odd. */
static sb_twofold random_matrix(sb_work *w, int rows, int columns, bool is_complex, int bits) {
    const sb_twofold a = {.high = sb_zeros(w, rows, columns, is_complex),
                          .low = sb_zeros(w, rows, columns, is_complex)};
    for (int k = 0; k < rows * columns << is_complex; k++) {
        const double x = drand48() + drand48() * 0x1p-40 - (bits ? 0.5 : 0);
        const bool is_zero = bits % 2 && abs(k % rows - k / rows % columns) > 2;
        a.high.re[k] = is_zero ? 0 : ldexp(x, (int)((drand48() - 0.5) * bits));
        a.low.re[k] = a.high.re[k] * (drand48() - 0.5) * 0x1p-53;
    }
    return a;
}

static quad part_of(sb_twofold a, int at, bool imaginary) {
    const double *high = imaginary ? a.high.im : a.high.re, *low = imaginary ? a.low.im : a.low.re;
    return high ? (quad)high[at] + (quad)(low ? low[at] : 0) : 0;
}

static void check_product(sb_twofold a, sb_twofold b, sb_twofold c, double bound) {
    const int m = (int)a.high.rows, terms = (int)a.high.columns;
    for (int at = 0; at < sb_count(c.high); at++) {
        quad re = 0, im = 0, size = 0;
        for (int k = 0, i = at % m, j = at / m * terms; k < terms; k++, i += m, j++) {
            const quad ar = part_of(a, i, false), ai = part_of(a, i, true);
            const quad br = part_of(b, j, false), bi = part_of(b, j, true);
            re += ar * br - ai * bi, im += ar * bi + ai * br;
            size += (quad_abs(ar) + quad_abs(ai)) * (quad_abs(br) + quad_abs(bi));
        }
        CHECK(quad_abs(part_of(c, at, false) - re) + quad_abs(part_of(c, at, true) - im) <=
              (quad)bound * size);
        CHECK(!c.size.re || quad_abs((quad)c.size.re[at] - size) <= (quad)1e-12 * size);
        CHECK(!c.low.re || c.high.re[at] + c.low.re[at] == c.high.re[at]);
    }
}

static void test_products_keep_their_bounds(void) {
    static const int SHAPES[][3] = {{1, 1, 1}, {2, 3, 1},    {3, 1, 6},   {4, 4, 4},
                                    {7, 9, 5}, {5, 1000, 2}, {9, 1500, 5}};
    static const int BITS[] = {0, 2, 41, 600};
    for (int k = 0; k < COUNT(SHAPES) * 16; k++) {
        const int *shape = SHAPES[k / 16], terms = shape[1];
        snprintf(check_subject, sizeof check_subject, "case %d", k);
        sb_work w = {sb_run_begin(NULL, NULL), {0}, &LAPACK};
        const sb_twofold a = random_matrix(&w, shape[0], terms, k & 1, BITS[k / 4 % 4]);
        const sb_twofold b = random_matrix(&w, terms, shape[2], k & 2, BITS[k / 4 % 4]);
        const sb_twofold a1 = {.high = a.high}, b1 = {.high = b.high};
        const sb_twofold plain = {.high = sb_product(&w, a.high, b.high)};
        check_product(a1, b1, plain, (terms + 2) * SB_UNIT);
        check_product(a1, b1, sb_twofold_product(&w, a.high, b.high), sb_twofold_error(terms));
        const sb_twofold c = {.high = sb_zeros(&w, shape[0], shape[2], k & 3),
                              .low = sb_zeros(&w, shape[0], shape[2], k & 3)};
        sb_add_product(&w, 0.5, a, b, c);
        sb_add_product(&w, 0.5, a, b, c);
        check_product(a, b, c, 2 * sb_twofold_error(terms));
        CHECK(sb_ok(&w.run));
        sb_release(&w.pool);
    }
}

int main(void) {
    /* A process chooses its kernels once, so a child takes those without FMA. */
    const pid_t child = fork();
    if (child == 0)
        setenv("STRICTBAL_KERNEL", "portable", 1);
    RUN(test_products_keep_their_bounds);
    int status = 0;
    CHECK(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
    return 0;
}
