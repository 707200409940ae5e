/* Call dgebal_ and sgebal_ with floating-point traps on, as -ffpe-trap sets them, on matrices for
 * which LAPACK raises no exception. For test_c_libraries.py. */
#define _GNU_SOURCE
#undef NDEBUG
#include <assert.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>

void dgebal_(const char *, const int *, double *, const int *, int *, int *, double *, int *);
void sgebal_(const char *, const int *, float *, const int *, int *, int *, float *, int *);

enum { MOST = 80, WATCHED = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW };

/* Ones, but for the first row and column, and all times `size`. Returns the first two factors'
 * ratio. */
static double balance(int n, double size, double skew, int single) {
    static double a[MOST * MOST], scale[MOST];
    static float a_single[MOST * MOST], scale_single[MOST];
    int ilo, ihi, info;
    for (int k = 0; k < n * n; k++) {
        a[k] = size * (k == 0 ? 1 : k < n ? 1 / skew : k % n == 0 ? skew : 1);
        a_single[k] = single ? (float)a[k] : 0;
    }
    const int traps = fegetexcept();
    if (single)
        sgebal_("B", &n, a_single, &n, &ilo, &ihi, scale_single, &info);
    else
        dgebal_("B", &n, a, &n, &ilo, &ihi, scale, &info);
    assert(info == 0 && fegetexcept() == traps && !fetestexcept(WATCHED));
    return single ? scale_single[0] / scale_single[1] : scale[0] / scale[1];
}

int main(void) {
    for (int trapping = 0; trapping < 2; trapping++) {
        feclearexcept(FE_ALL_EXCEPT);
        feenableexcept(trapping ? WATCHED : 0);
        for (int n = 2; n <= MOST; n += 13) {
            assert(balance(n, 1, 1e160, 0) > 1e150);
            assert(balance(n, 1e200, 1e10, 0) > 1e5);
            assert(balance(n, 1e-200, 1e10, 0) > 1e5);
            assert(balance(n, 1, 1e25, 1) > 1e20);
            assert(balance(n, 0, 1, 0) > 0);
        }
    }
    printf("passed\n");
    return 0;
}
