/* Call a Fortran dgebal on a copy of each matrix of a stack, with no Python between the calls. */
#include <string.h>

typedef void dgebal(const char *job, const int *n, double *a, const int *lda, int *ilo, int *ihi,
                    double *scale, int *info, size_t job_length);

/* For n up to 64. */
void call_on_each(dgebal *routine, const double *stack, int count, int n) {
    static double a[64 * 64], scale[64];
    const size_t entries = (size_t)(n * n);
    int ilo, ihi, info;
    for (int k = 0; k < count; k++, stack += entries) {
        memcpy(a, stack, entries * sizeof *a);
        routine("B", &n, a, &n, &ilo, &ihi, scale, &info, 1);
    }
}
