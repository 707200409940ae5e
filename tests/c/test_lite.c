/* strictbal_lite.h under the sanitizers, on arrays of just the size that it asks for, with entries
 * from anywhere in the range. It must raise no overflow, division by zero or invalid operation. */
#include "check.h"
#include "strictbal_lite.h"

#include <fenv.h>

static uint64_t next_random(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state >> 33;
}

static int below(int limit) {
    return (int)(next_random() % (uint64_t)limit);
}

static double balance(int single, int parts, int n, void *a, int ld, int sweeps, double *scale,
                      double *work) {
    if (parts == 2)
        return (single ? strictbal_lite_c : strictbal_lite_z)(n, a, ld, sweeps, scale, work);
    return single ? strictbal_lite_s(n, a, ld, sweeps, scale, work)
                  : strictbal_lite_d(n, a, ld, sweeps, scale, work);
}

static void try_one(int single, int parts) {
    const int n = 1 + below(9), ld = n + below(2), count = ((n - 1) * ld + n) * parts;
    const int least = single ? -149 : -1074, range = (single ? 125 : 1021) - least;
    const int width = 1 + below(below(2) ? range : range / 4),
              low = least + below(range - width + 2);
    const int sweeps = below(3) ? INT32_MAX : below(3), zeros = below(4);
    void *a = malloc((size_t)count * (single ? sizeof(float) : sizeof(double)));
    double *scale = malloc((size_t)n * sizeof *scale), *work = malloc(4 * (size_t)n * sizeof *work);
    for (int k = 0; k < count; k++) {
        const double x = below(4) < zeros ? 0 : ldexp(below(15) - 7, low + below(width));
        if (single)
            ((float *)a)[k] = (float)x;
        else
            ((double *)a)[k] = x;
    }
    feclearexcept(FE_ALL_EXCEPT);
    const double imbalance = balance(single, parts, n, a, ld, sweeps, scale, work);
    CHECK(!fetestexcept(FE_OVERFLOW | FE_DIVBYZERO | FE_INVALID));
    CHECK(imbalance >= 0);
    const double again = balance(single, parts, n, a, ld, 0, scale, work);
    CHECK(again == imbalance || fabs(again - imbalance) <= 1e-13 * (1 + imbalance));
    free(a);
    free(scale);
    free(work);
}

static void raises_no_exception_and_measures_what_it_returns(void) {
    for (int k = 0; k < 20000; k++)
        try_one(k % 2, 1 + k / 2 % 2);
}

int main(void) {
    RUN(raises_no_exception_and_measures_what_it_returns);
    return 0;
}
